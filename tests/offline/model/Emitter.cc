#include <cstdio>
#include <omnetpp.h>

using namespace omnetpp;

// Emits random values, and prints each as it goes: the truth that the recorded files are compared with.
class Emitter : public cSimpleModule
{
    cMessage timer;

  public:
    ~Emitter() override { cancelEvent(&timer); }

  protected:
    void initialize() override { scheduleAt(0, &timer); }

    void handleMessage(cMessage *) override
    {
        double delay = exponential(par("mean").doubleValue());
        emit(registerSignal("delay"), delay);
        emit(registerSignal("level"), intuniform(0, 3));
        if (simTime() >= getSimulation()->getWarmupPeriod())
            printf("emitted %d %s %.17g\n", getIndex(), simTime().str().c_str(), delay);
        scheduleAt(simTime() + intuniform(0, 2) * 0.001, &timer);  // ties in time, which event numbers resolve
    }
};

Define_Module(Emitter);
