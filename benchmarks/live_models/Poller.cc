#include <omnetpp.h>

#include <vector>

using namespace omnetpp;

class Poller : public cSimpleModule
{
  protected:
    void initialize() override
    {
        for (cModule::SubmoduleIterator module(getParentModule()); !module.end(); ++module)
            if (*module != this)
                sensors.push_back(*module);
        scheduleAt(1, new cMessage("poll"));
    }

    void handleMessage(cMessage *timer) override
    {
        for (cModule *sensor : sensors)
            sensor->emit(waitingTimeSignal, exponential(0.05));
        scheduleAt(simTime() + 1, timer);
    }

  private:
    simsignal_t waitingTimeSignal = registerSignal("waitingTime");
    std::vector<cModule *> sensors;
};

Define_Module(Poller);
