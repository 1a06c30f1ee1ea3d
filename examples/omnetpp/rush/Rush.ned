//
// A link with a finite buffer and Poisson arrivals. It is overloaded during a rush at the start of each run, and has
// an ordinary load afterwards. Such a scenario has no steady state: its value is that over a whole run.
//
simple Link
{
    parameters:
        double rushLoad = default(1.2);
        double rushDuration @unit(s) = default(6s);
        double load = default(0.5);  // after the rush
        double transmissionTime @unit(s) = default(1ms);  // the mean of an exponential distribution
        int capacity = default(50);  // packets, with the one being transmitted
        @signal[sent](type=long);
        @signal[delay](type=simtime_t);
        @signal[dropped](type=long);
        @signal[backlog](type=long);
        @statistic[sent](record=count);
        @statistic[delay](unit=s; record=count,mean,max,vector?);
        @statistic[dropped](record=count);
        @statistic[backlog](record=timeavg,vector?; interpolationmode=sample-hold);
}

network Rush
{
    submodules:
        link: Link;
}
