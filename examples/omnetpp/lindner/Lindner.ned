import lre.LreMonitor;

simple Sender
{
    parameters:
        volatile double gap @unit(s) = default(exponential(150ms));
    gates:
        output out;
}

simple Receiver
{
    parameters:
        @signal[interarrivalTime](type=simtime_t);
        @statistic[interarrivalTime](unit=s; record=mean,vector?);
    gates:
        input in;
}

//
// The experiment of Lindner, Elsner, Tran and Timm-Giel. Exactly, P(interarrivalTime > x) = exp(-x / 150 ms).
//
network Lindner
{
    submodules:
        sender: Sender;
        receiver: Receiver;
        monitor: LreMonitor {
            signalName = "interarrivalTime";
            unit = "s";
            levels = default("0..1s step 100ms");
        }
    connections:
        sender.out --> receiver.in;
}
