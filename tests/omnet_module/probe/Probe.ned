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
        string then = default("");  // "idle", "drain", "throw", "end" or "leave"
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

simple Door
{
    parameters:
        double opensAt;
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
