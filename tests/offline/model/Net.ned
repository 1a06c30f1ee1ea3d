simple Emitter
{
    parameters:
        double mean;
        @signal[delay];
        @signal[level];
        @signal[never];
        @statistic[delay](record=vector; unit=ms; interpolationmode=none; title="a \"delay\", quoted");
        @statistic[level](record=vector; interpolationmode=sample-hold);
        @statistic[never](record=vector);
}

network Net
{
    submodules:
        host[3]: Emitter;
}
