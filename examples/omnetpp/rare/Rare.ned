// Poisson arrivals.
simple JobSource
{
    parameters:
        volatile double gap @unit(s);
    gates:
        output out;
}

// One server, with a queue in front of it.
simple Station
{
    parameters:
        volatile double serviceTime @unit(s);
        int capacity = default(-1);  // places in the queue, or -1 for no limit
        @signal[queueLength](type=long);  // without the job in service
        @signal[dropped](type=long);
        @statistic[queueLength](record=timeavg,vector?; interpolationmode=sample-hold);
        @statistic[dropped](record=count);
    gates:
        input in;
        output out;
}

simple JobSink
{
    parameters:
        @signal[delay](type=simtime_t);
        @statistic[delay](unit=s; record=mean,vector?);
    gates:
        input in;
}

//
// Stations in a row. Nothing in this model knows of splitting.
//
network Line
{
    parameters:
        int stations = default(1);
    submodules:
        source: JobSource;
        station[stations]: Station;
        sink: JobSink;
    connections:
        source.out --> station[0].in;
        for i = 1 .. stations - 1 {
            station[i - 1].out --> station[i].in;
        }
        station[stations - 1].out --> sink.in;
}
