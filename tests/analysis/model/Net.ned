simple Emitter
{
    parameters:
        double mean;
        @signal[delay];
        @signal[level];
        @signal[never];
        @statistic[delay](record=vector,mean,histogram; unit=ms; interpolationmode=none; title="a \"delay\", quoted");
        @statistic[level](record=vector,timeavg,timeWeightedHistogram; interpolationmode=sample-hold);
        @statistic[never](record=vector,stats,mean);
}

simple Converter
{
    parameters:
        string units;
}

network Units
{
    submodules:
        converter: Converter;
}

network Net
{
    submodules:
        host[3]: Emitter;
}
