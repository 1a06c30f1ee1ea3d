//
// An M/M/1 queue with its own arrivals. In the steady state, which needs load < 1:
//
//   P(waitingTime > x) = load * exp(-(1 - load) * x / serviceTime)
//   P(queueLength > k) = load ^ (k + 2), as a share of time
//
simple Queue
{
    parameters:
        double load = default(0.8);
        double serviceTime @unit(s) = default(10ms);  // the mean
        @signal[waitingTime](type=simtime_t);
        @signal[queueLength](type=long);  // without the job in service
        @statistic[waitingTime](title="waiting time"; unit=s; record=mean,vector?);
        @statistic[queueLength](title="queue length"; record=timeavg,vector?; interpolationmode=sample-hold);
}

network MM1
{
    submodules:
        queue: Queue;
}
