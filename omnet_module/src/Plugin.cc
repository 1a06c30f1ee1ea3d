// Hooks the library into OMNeT++. All registrations are in this file and in Options.cc.

#include <omnetpp.h>

#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <typeinfo>
#include <utility>

#include "Description.h"
#include "LRE.h"
#include "LossCounter.h"
#include "LreRecorder.h"
#include "Output.h"
#include "StudyRun.h"
#include "Supervisor.h"
#include "Watcher.h"

using namespace omnetpp;

namespace lre {

/** The usual event heap, with a call between events. Unlike a timer, it adds no event to the model's own. */
class ObservedEventHeap : public cEventHeap
{
  public:
    cEvent *removeFirst() override
    {
        if (--Run::eventsUntilCall > 0 && !cEventHeap::isEmpty() && !Splitter::active)
            return cEventHeap::removeFirst();
        return removeFirstAndCall();
    }

  private:
    [[gnu::noinline]] cEvent *removeFirstAndCall()
    {
        // First of all, because a scheduler may count on getting the event that it has peeked at.
        cEvent *next = cEventHeap::removeFirst();
        if (Splitter::active && next)
            Splitter::active->betweenEvents(next);
        if ((Run::eventsUntilCall <= 0 || !next) && Run::current()) {
            Watcher::current()->attachToBuiltModules();
            Run::current()->betweenEvents(next);
        }
        return next;
    }
};

class Plugin : public cISimulationLifecycleListener
{
  public:
    /** Spares the user a NED path, which would also switch off OMNeT++'s default of the working directory. */
    static void loadNedTypes()
    {
        if (cModuleType::find("lre.LreMonitor") || cModuleType::find("lre.LRE"))
            return;
        for (const char *name : {"LreMonitor", "LRE"})
            cSimulation::loadNedFile((std::string(INSTALLED_NED_ROOT) + "/lre/" + name + ".ned").c_str(), "lre");
    }

    static void copyForRun()
    {
        study::endCopy(EXIT_FAILURE);  // its run failed before it began
        tellOfProcess();
        if (!study::canBeCopied())
            std::_Exit(0);  // the supervisor then gives each run a process of its own
        study::continueInCopy();
        ownProcess = getpid();
    }

  protected:
    void lifecycleEvent(SimulationLifecycleEventType event, cObject *) override
    {
        if (Splitter::active)
            Splitter::active->noteLifecycleEvent(event);
        if (event == LF_ON_STARTUP)
            loadNedTypes();
        else if (event == LF_PRE_NETWORK_SETUP)
            beginRun();
        else if (event == LF_ON_SHUTDOWN) {
            endRun();
            Run::releaseEngine();
            study::endCopy(EXIT_FAILURE);
        }
        else if (event == LF_ON_RUN_END && !hasSucceeded)
            study::endCopy(EXIT_FAILURE);
        else if (event == LF_POST_NETWORK_DELETE)
            closeRun();
        else if (!Run::current())
            return;
        else if (event == LF_POST_NETWORK_SETUP)
            tellOfNetwork();
        else if (event == LF_PRE_NETWORK_INITIALIZE)
            Watcher::current()->attach();
        else if (event == LF_POST_NETWORK_INITIALIZE) {
            Watcher::current()->check();
            Run::current()->start();
        }
        else if (event == LF_ON_SIMULATION_START && firstEventComesAtOnce())
            Run::current()->awaitFirstEvent();
        else if (event == LF_PRE_NETWORK_FINISH)
            Run::current()->conclude();
        else if (event == LF_POST_NETWORK_FINISH)
            Run::current()->finish();
        else if (event == LF_ON_SIMULATION_SUCCESS)
            hasSucceeded = true;
        else if (event == LF_ON_SIMULATION_ERROR) {
            hasSucceeded = false;
            Run::current()->abort(Ending::describeCurrentException());
        }
        else if (event == LF_PRE_NETWORK_DELETE)
            endRun();
    }

  private:
    /** Another scheduler may wait for the clock or a socket, and must stay open to Ctrl-C meanwhile. */
    static bool firstEventComesAtOnce()
    {
        cSimulation *simulation = getSimulation();
        return dynamic_cast<ObservedEventHeap *>(simulation->getFES()) && dynamic_cast<cSequentialScheduler *>(simulation->getScheduler());
    }

    static void beginRun()
    {
        endRun();
        if (!isFirstRun)
            study::endCopy(EXIT_FAILURE);
        cFutureEventSet *events = getSimulation()->getFES();
        if (typeid(*events) == typeid(cEventHeap))
            getSimulation()->setFES(new ObservedEventHeap);
        auto run = std::make_shared<Run>();
        tellOfProcess();
        // To describe a model, only its first network is built. A copy does that, as it cannot be taken down again.
        bool isSkipped = run->options.purpose == Purpose::Describe && !isFirstRun;
        bool isCopied = run->options.purpose == Purpose::Describe && isFirstRun;
        isFirstRun = false;
        if (isCopied) {
            study::continueInCopy();
            ownProcess = getpid();
        }
        if (supervisor::hasSocket())
            supervisor::tell(JsonObject().raw("configured", describeConfiguration(run->options)));
        if (isSkipped)
            throw cRuntimeError("This run is skipped, as lre-bridge only asked for its configuration");
        if (run->options.isOfStudy)
            study::beginFiles(run->options);
        study::spareOtherFiles(run->options);
        Watcher::current() = std::make_unique<Watcher>(run);
        Run::current() = run;
        [[maybe_unused]] static const int once = std::atexit(endRunAtExit);
    }

    static void tellOfProcess()
    {
        static bool told = false;
        if (supervisor::hasSocket() && !std::exchange(told, true))
            supervisor::tell(JsonObject().raw("loaded", describeProcess()));
    }

    static void tellOfNetwork()
    {
        if (Run::current()->options.purpose != Purpose::Describe)
            return supervisor::tell(JsonObject().raw("built", JsonObject().integer("draws", countDraws()).str()));
        supervisor::tell(JsonObject().raw("built", describeNetwork()));
        // Going on to initialization would make OMNeT++ delete the result files of an earlier run.
        std::_Exit(0);
    }

    /** By now its files are complete. */
    static void closeRun()
    {
        if (!std::exchange(hasSucceeded, false))
            return;
        supervisor::tell(JsonObject().flag("succeeded", true));
        study::endCopy(EXIT_SUCCESS);
    }

    static inline bool hasSucceeded = false, isFirstRun = true;
    static inline pid_t ownProcess = getpid();

    static void endRunAtExit()
    {
        if (Run::current() && getpid() == ownProcess)  // a copy made by fork() has no results of its own
            Run::current()->abort({"exit", "the model called exit()"});
    }

    static void endRun()
    {
        if (Run::current())
            Run::current()->abort({"unknown", "its network was deleted"});
        Watcher::current().reset();
        Run::current().reset();
    }

    void listenerRemoved() override { delete this; }
};

/**
 * As `futureeventset-class`, it has each run carried out by a copy of the process. OMNeT++ makes one for each run,
 * and clears it before any listener hears of the run. INET's would otherwise prepare for a run that never comes.
 */
class CopyingEventHeap : public ObservedEventHeap
{
  public:
    void clear() override
    {
        if (std::exchange(isNew, false))
            Plugin::copyForRun();
        ObservedEventHeap::clear();
    }

  private:
    bool isNew = true;
};

#if OMNETPP_VERSION >= 0x0600
static void install()
{
    getEnvir()->addLifecycleListener(new Plugin);
}
#else
// OMNeT++ 5 forgets listeners that are added while libraries load. It makes a snapshot manager just before each
// run, so the factory of that class is the first place to add one.
static void install()
{
    static cObjectFactory *original = cObjectFactory::get(cConfigOption::get("snapshotmanager-class")->getDefaultValue());
    auto create = []() -> cObject * {
        static bool installed = false;
        if (!std::exchange(installed, true)) {
            getEnvir()->addLifecycleListener(new Plugin);
            Plugin::loadNedTypes();
        }
        return original->createOne();
    };
    auto cast = [](cObject *object) -> void * { return original->isInstance(object) ? object : nullptr; };
    classes.getInstance()->add(new cObjectFactory(original->getFullName(), create, cast));
}
#endif

static void prepareProcess()
{
    fillClosedStandardStreams();
    install();
    // A type that extends one of ours needs it loaded first. Elsewhere that waits, as the NED path may hold a copy.
    if (supervisor::hasSocket())
        Plugin::loadNedTypes();
}

EXECUTE_ON_STARTUP(prepareProcess());

Register_ResultRecorder2("lre", LreRecorder, "Answers questions about the input values, and stops the run when the answers are precise enough. NaN is counted and left out, or is a gap in time.");
Register_ResultRecorder2("lreLoss", LossRecorder, "Added by lre-bridge itself to the statistics that `lre-lost` names.");
Register_ResultRecorder2("lreDrop", DropRecorder, "Added by lre-bridge itself to the statistics that look like drops.");
Register_ResultRecorder2("lreState", StateRecorder, "Added by lre-bridge itself to the statistics that may guide splitting.");
Register_Class(CopyingEventHeap);
Define_Module(LreMonitor);
Define_Module(LRE);

}  // namespace lre
