// An M/M/1 queue at load 0.7, with a service of 1 s, that does things which make copying hard.
simple Tricky
{
    parameters:
        string habit = default("");  // what it does in every process
        string fault = default("");  // what it does in a retrial only
        @signal[delay](type=simtime_t);
        @signal[jobs](type=long);
        @signal[noise](type=double);
        @statistic[delay](unit=s; record=mean,histogram,vector?);
        @statistic[jobs](record=timeavg,vector?; interpolationmode=sample-hold);
        @statistic[noise](record=timeavg; interpolationmode=sample-hold);
}

// Its stack is copied with the process.
simple Ticker
{
    parameters:
        bool ticks = default(false);
}

network TrickyNet
{
    parameters:
        int queues = default(1);
    submodules:
        queue[queues]: Tricky;
        ticker: Ticker;
}
