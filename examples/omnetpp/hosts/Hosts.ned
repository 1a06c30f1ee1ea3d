//
// Sends requests to the server and receives its replies. As in INET, the signal carries the packet, and the
// statistics derive numbers from it. Exactly:
//
//   P(delay > x) = exp(-x / 20 ms)
//   P(replySize > n) = (1500 - n) / 1500, for n bytes
//
simple App
{
    parameters:
        volatile double requestGap @unit(s) = default(exponential(100ms));
        @signal[packetReceived](type=omnetpp::cPacket);
        @statistic[delay](source=dataAge(packetReceived); unit=s; record=mean,vector?);
        @statistic[replySize](source=packetBytes(packetReceived); unit=B; record=mean,vector?);
    gates:
        input in @directIn;
}

module Host
{
    submodules:
        app: App;
}

simple Server
{
    parameters:
        volatile double responseTime @unit(s) = default(exponential(20ms));
        volatile int replySize @unit(B) = default(intuniform(1B, 1500B));
    gates:
        input in @directIn;
}

//
// Creates hosts named visitor0, visitor1, ... in mid-run, and deletes each after its stay.
//
simple Turnstile
{
    parameters:
        volatile double arrivalGap @unit(s) = default(exponential(5s));
        volatile double stay @unit(s) = default(uniform(20s, 100s));
        int maxVisitors = default(20);  // in all; -1 for no end
}

network Hosts
{
    parameters:
        int numHosts = default(200);
    submodules:
        server: Server;
        host[numHosts]: Host;
        turnstile: Turnstile;
}
