#include <omnetpp.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>
#include <utility>

using namespace omnetpp;

#if OMNETPP_VERSION < 0x0600
using intval_t = long;
using uintval_t = unsigned long;
#endif

Register_PerRunConfigOption(CFGID_PROBE_REBUILD, "probe-rebuild", CFG_BOOL, "false", "Rebuild the network after a few events.");

/** Does to the kernel what Qtenv's "Rebuild network" does: a new network, and no finish() for the old one. */
class Rebuilder : public cISimulationLifecycleListener
{
    void lifecycleEvent(SimulationLifecycleEventType event, cObject *) override
    {
        if (event != LF_ON_SIMULATION_START || !getEnvir()->getConfig()->getAsBool(CFGID_PROBE_REBUILD))
            return;
        cSimulation *simulation = getSimulation();
        for (int i = 0; i < 700; i++)
            simulation->executeEvent(simulation->takeNextEvent());
        cModuleType *network = simulation->getNetworkType();
        simulation->deleteNetwork();
        simulation->setupNetwork(network);
        simulation->callInitialize();
    }
    void listenerRemoved() override { delete this; }
};

/** Like INET, which fills a table before each network is set up. */
class SetupCounter : public cISimulationLifecycleListener
{
  public:
    static inline int setups = 0;

  protected:
    void lifecycleEvent(SimulationLifecycleEventType event, cObject *) override { setups += event == LF_PRE_NETWORK_SETUP; }
    void listenerRemoved() override { delete this; }
};

EXECUTE_ON_STARTUP(getEnvir()->addLifecycleListener(new SetupCounter));

class Emitter : public cSimpleModule
{
  public:
    ~Emitter() override { cancelAndDelete(timer); }

  protected:
    void initialize() override
    {
        static Rebuilder *rebuilder = new Rebuilder;
        getEnvir()->addLifecycleListener(rebuilder);
        signal = registerSignal(par("signalName"));
        kind = par("kind").stdstringValue();
        then = par("then").stdstringValue();
        after = par("after");
        sleep = par("sleep");
        echo = par("echo");
        if (par("useTemplate"))
            getEnvir()->addResultRecorders(this, signal, "flow1", getProperties()->get("statisticTemplate", "flow"));
        if (par("emitAtStart"))
            emit(signal, 1000.0);
        if (!par("passive").boolValue())
            scheduleAt(simTime() + 1, timer = new cMessage("timer"));
    }

    void handleMessage(cMessage *) override
    {
        if (sleep > 0)
            std::this_thread::sleep_for(std::chrono::duration<double>(sleep));
        if (emitted != after) {
            for (int i = getVectorSizeOrZero() - 1; i > 0; i--)
                check_and_cast<Emitter *>(getParentModule()->getSubmodule("emitter", i))->emitOne();
            emitOne();
        }
        else if (then == "drain")
            return;
        else if (then == "throw")
            throw cRuntimeError("the probe gave up");
        else if (then == "end")
            endSimulation();
        else if (then == "exit")
            std::exit(0);
        else if (then == "leave") {
            callFinish();
            return deleteModule();
        }
        scheduleAt(simTime() + 1, timer);
    }

    void finish() override
    {
        std::string inFinish = par("inFinish").stdstringValue();
        if (inFinish == "emit")
            emit(signal, 1000.0);
        else if (inFinish == "throw")
            throw cRuntimeError("the probe gave up");
        else if (!inFinish.empty())
            std::raise(std::stoi(inFinish));
        recordScalar("emitted", emitted);
        recordScalar("setupsSoFar", SetupCounter::setups);
        static int emittersSoFar = 0;
        recordScalar("emittersSoFar", ++emittersSoFar);
    }

  private:
    cMessage *timer = nullptr;
    simsignal_t signal = SIMSIGNAL_NULL;
    std::string kind, then;
    long emitted = 0, after = -1;
    double sleep = 0;
    bool echo = false;

    int getVectorSizeOrZero() { return echo ? getVectorSize() : 0; }

    void emitOne()
    {
        Enter_Method_Silent();
        double x = exponential(1.0);
        emitted++;
        if (kind == "double")
            emit(signal, x);
        else if (kind == "bool")
            emit(signal, emitted % 2 == 0);
        else if (kind == "signed")
            emit(signal, static_cast<intval_t>(-(emitted % 2)));
        else if (kind == "unsigned")
            emit(signal, static_cast<uintval_t>(emitted % 2 * 3));
        else if (kind == "time")
            emit(signal, SimTime(emitted % 2 * 250, SIMTIME_MS));
        else if (kind == "string")
            emit(signal, "text");
        else if (kind == "stamped") {  // 5 holds for three quarters of the time, by the stamps alone
            cTimestampedValue value(simTime() - emitted % 2 * 0.5, emitted % 2 * 5.0);
            emit(signal, &value);
        }
        else if (kind == "stampedInteger") {
            cTimestampedValue value(simTime(), static_cast<intval_t>(emitted % 2 * 7));
            emit(signal, &value);
        }
        else if (kind == "labelled") {
            cNamedObject label(emitted % 2 ? "odd" : "even");
            emit(signal, x, &label);
        }
        else {
            cPacket packet;
            emit(signal, &packet);
        }
    }
};

Define_Module(Emitter);

class Link : public cSimpleModule
{
  protected:
    void initialize() override
    {
        if (!par("idle").boolValue())
            scheduleAt(simTime() + 1, new cMessage("timer"));
    }

    void handleMessage(cMessage *timer) override
    {
        long number = ++sent, period = par("dropEvery");
        cPacket packet;
        packet.setByteLength(100 * (1 + number % 2));
        if (number % period == 0)
            emit(registerSignal("packetDropped"), &packet);
        else if (number % period == 1 && par("dropsQuietly"))
            emit(registerSignal("undeclaredDrop"), "text");
        else {
            emit(registerSignal("packetReceived"), &packet);
            emit(registerSignal("delay"), exponential(1.0));
        }
        scheduleAt(simTime() + 1, timer);
    }

  private:
    long sent = 0;
    simsignal_t registeredEarly = registerSignal("undeclaredDrop");
};

Define_Module(Link);

class Door : public cSimpleModule
{
  protected:
    void initialize() override { scheduleAt(par("opensAt").doubleValue(), new cMessage("open")); }

    void handleMessage(cMessage *message) override
    {
        delete message;
        cModuleType::get(par("guestType"))->createScheduleInit("guest", getParentModule());
    }
};

Define_Module(Door);

class OwnHeap : public cEventHeap
{
};

Register_Class(OwnHeap);

/** Sends SIGTERM in the instant after Cmdenv has set its handlers, before it takes the first event. */
class Interrupter : public cSequentialScheduler
{
    bool sent = false;

    cEvent *takeNextEvent() override
    {
        if (!std::exchange(sent, true))
            std::raise(SIGTERM);
        return cSequentialScheduler::takeNextEvent();
    }
};

Register_Class(Interrupter);
