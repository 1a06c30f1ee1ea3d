import lre.LRE;
import lre.LreMonitor;

// Emits exponential values of mean 1, one each second, and misbehaves on request.
simple Emitter
{
    parameters:
        string kind = default("double");  // how `value` is emitted; see Probe.cc
        string signalName = default("value");
        bool emitAtStart = default(false);
        int after = default(-1);  // so many values, then
        string then = default("");  // "idle", "drain", "throw", "end", "exit" or "leave"
        string inFinish = default("");  // "emit", "throw", or the number of a signal to raise
        double sleep = default(0);  // real seconds for each event
        bool useTemplate = default(false);
        bool echo = default(false);  // has every other emitter emit too, last one first
        bool passive = default(false);
        @signal[value];
        @signal[never];
        @statistic[value](record=count,vector?);
        @statistic[level](source=value; interpolationmode=sample-hold; record=vector?);
        @statistic[never](record=count);
        @statisticTemplate[flow](record=count);
}

// Like Emitter, with a signal that has no number for the usual recorders.
simple Raw
{
    parameters:
        @class(Emitter);
        string kind;
        string signalName = default("value");
        bool emitAtStart = default(false);
        int after = default(-1);
        string then = default("");
        string inFinish = "";
        double sleep = default(0);
        bool useTemplate = false;
        bool echo = false;
        bool passive = false;
        @signal[value];
}

simple Labeller extends Raw
{
    kind = "labelled";
    @statistic[byFlow](source=demux(value); record=count);
}

simple Declared extends Raw
{
    kind = "double";
    @statistic[declared](source=value; record=lre);
}

// Has a statistic that no network has at its start.
module Guest
{
    parameters:
        @statistic[guestValue](source=value; record=count);
        @statistic[innerValue](source=inner.value; record=count);
        @signal[guestSignal];
    submodules:
        inner: Raw { kind = "double"; }
}

// Handles a packet each second, of 200 and 100 bytes in turn. It drops some, and delays the others exponentially.
simple Link
{
    parameters:
        int dropEvery = default(4);
        bool dropsQuietly = default(false);  // drops as many again, with a signal that is not declared
        bool idle = default(false);
        @signal[delay];
        @signal[packetReceived](type=omnetpp::cPacket);
        @signal[packetDropped](type=omnetpp::cPacket);
        @statistic[delay](unit=s; record=mean);
        @statistic[doubledDelay](source=2*delay; unit=s; record=mean);
        @statistic[packetReceived](record=count,"sum(packetBytes)","vector(packetBytes)"; interpolationmode=none);
        @statistic[packetDropped](record=count);
        @statistic[droppedBytes](source=packetBytes(packetDropped); record=sum);
        @statistic[dropCount](source=count(packetDropped); record=last);
        @statistic[busyShare](source=delay; record=timeavg);
}

module Node
{
    parameters:
        @statistic[droppedInside](source=packetDropped; record=count);
    submodules:
        link: Link;
}

simple Door
{
    parameters:
        double opensAt;
        string guestType = default("Guest");
}

network Plain
{
    parameters:
        int count = default(1);
    submodules:
        emitter[count]: Emitter;
}

network Late extends Plain
{
    submodules:
        door: Door;
}

network Links
{
    parameters:
        int count = default(1);
    submodules:
        node[count]: Node;
}

network LateLink
{
    submodules:
        door: Door { opensAt = 0; guestType = "Node"; }
}

network MonitoredLink extends Links
{
    submodules:
        monitor: LreMonitor { signalName = "delay"; }
}

network Labelled
{
    submodules:
        emitter: Labeller;
}

network InNed
{
    submodules:
        emitter: Declared;
}

// The monitor comes last, so that it is initialised after the emitters.
network Monitored
{
    parameters:
        int count = default(1);
    submodules:
        emitter[count]: Raw { kind = default("double"); }
        monitor: LreMonitor { signalName = default("value"); }
}

network Old
{
    submodules:
        emitter: Raw { kind = default("double"); }
        lre: LRE;
}
