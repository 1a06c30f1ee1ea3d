#include <omnetpp.h>

using namespace omnetpp;

/** Turns a packet into the time since its creation. */
class DataAgeFilter : public cObjectResultFilter
{
  public:
    using cObjectResultFilter::receiveSignal;
    void receiveSignal(cResultFilter *, simtime_t_cref t, cObject *object, cObject *details) override
    {
        fire(this, t, t - check_and_cast<cPacket *>(object)->getCreationTime(), details);
    }
};

Register_ResultFilter("dataAge", DataAgeFilter);

class App : public cSimpleModule
{
  public:
    ~App() override { cancelAndDelete(timer); }

  protected:
    void initialize() override
    {
        server = getSimulation()->getSystemModule()->getSubmodule("server");
        timer = new cMessage("timer");
        scheduleAt(simTime() + par("requestGap").doubleValue(), timer);
    }

    void handleMessage(cMessage *message) override
    {
        if (message == timer) {
            sendDirect(new cPacket("request"), server, "in");
            scheduleAt(simTime() + par("requestGap").doubleValue(), timer);
        }
        else {
            emit(packetReceivedSignal, message);
            delete message;
        }
    }

  private:
    simsignal_t packetReceivedSignal = registerSignal("packetReceived");
    cModule *server = nullptr;
    cMessage *timer = nullptr;
};

Define_Module(App);

class Server : public cSimpleModule
{
  protected:
    void handleMessage(cMessage *message) override
    {
        auto packet = check_and_cast<cPacket *>(message);
        cModule *sender = packet->getSenderModule();
        if (!sender) {  // a visitor that has left
            delete packet;
            return;
        }
        packet->setByteLength(par("replySize").intValue());
        sendDirect(packet, par("responseTime").doubleValue(), SIMTIME_ZERO, sender, "in");
    }
};

Define_Module(Server);

class Turnstile : public cSimpleModule
{
  protected:
    void initialize() override { awaitVisitor(); }

    void handleMessage(cMessage *message) override
    {
        if (auto visitor = static_cast<cModule *>(message->getContextPointer())) {
            visitor->callFinish();
            visitor->deleteModule();
            delete message;
            return;
        }
        std::string name = "visitor" + std::to_string(visitors++);
        message->setContextPointer(cModuleType::get("Host")->createScheduleInit(name.c_str(), getSimulation()->getSystemModule()));
        scheduleAt(simTime() + par("stay").doubleValue(), message);
        awaitVisitor();
    }

  private:
    long visitors = 0;

    void awaitVisitor()
    {
        if (visitors != par("maxVisitors").intValue())
            scheduleAt(simTime() + par("arrivalGap").doubleValue(), new cMessage("visit"));
    }
};

Define_Module(Turnstile);
