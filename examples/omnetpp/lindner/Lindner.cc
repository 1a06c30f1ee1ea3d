#include <omnetpp.h>

using namespace omnetpp;

class Sender : public cSimpleModule
{
  public:
    ~Sender() override { cancelAndDelete(timer); }

  protected:
    void initialize() override
    {
        timer = new cMessage("timer");
        scheduleAt(par("gap").doubleValue(), timer);
    }

    void handleMessage(cMessage *) override
    {
        send(new cPacket("packet"), "out");
        scheduleAt(simTime() + par("gap").doubleValue(), timer);
    }

  private:
    cMessage *timer = nullptr;
};

Define_Module(Sender);

class Receiver : public cSimpleModule
{
  protected:
    void handleMessage(cMessage *packet) override
    {
        emit(interarrivalTimeSignal, simTime() - lastArrival);
        lastArrival = simTime();
        delete packet;
    }

  private:
    simsignal_t interarrivalTimeSignal = registerSignal("interarrivalTime");
    simtime_t lastArrival;
};

Define_Module(Receiver);
