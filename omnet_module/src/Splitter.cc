#include "Splitter.h"

#include "Names.h"
#include "Reseeding.h"
#include "Run.h"
#include "Supervisor.h"

using namespace omnetpp;

namespace lre {

static const std::string CANNOT_SPLIT = "split: this simulation cannot be copied: ";
static const std::string WITHOUT_SPLITTING = ". Run it without splitting";

// A process may inherit sockets, which its model knows nothing of.
static const size_t inheritedSockets = Copier::countSockets();

Splitter::Splitter(Run& run, const std::vector<StreamInfo>& declared) : run(run)
{
    refuseIfUncopyable();
    for (const StreamInfo& info : declared)
        declare(info);
    seed = strtoull(getEnvir()->getConfigEx()->getVariable(CFGVAR_SEEDSET), nullptr, 10);
    JsonObject model;
    model.raw("statistics", states.describe()).integer("types", getComponentTypes().size());
    Reply reply = run.client->exchange(Kind::Split, model.integer("objects", cOwnedObject::getLiveObjectCount()));
    states.follow(SplitOrder::parseNumbers(reply.get("states")));
    copier.whileWaiting = [this] { return keepWaiting(); };
    active = this;
}

Splitter::~Splitter()
{
    halt();
}

void Splitter::refuseIfUncopyable() const
{
    cSimulation *simulation = getSimulation();
    std::string obstacle;
    if (getEnvir()->isGUI())
        throw InputError(CANNOT_SPLIT + "it has a window. Run it with -u Cmdenv");
    if (!dynamic_cast<cSequentialScheduler *>(simulation->getScheduler()))
        obstacle = std::string("its scheduler, ") + simulation->getScheduler()->getClassName() + ", depends on the real time or on other processes";
    else if (std::string(simulation->getFES()->getClassName()) != "lre::ObservedEventHeap")
        obstacle = "it has a futureeventset-class of its own, which hides the moments between events";
    else
        obstacle = Copier::findObstacle(inheritedSockets + 1 + supervisor::hasSocket());  // the one leads to the engine
    if (!obstacle.empty())
        throw InputError(CANNOT_SPLIT + obstacle + WITHOUT_SPLITTING);
}

void Splitter::betweenEvents(cEvent *next)
{
    run.nextEventTime = next->getArrivalTime();
    if (!copier.isRetrial() && (!run.client || run.stopScheduled))
        return halt();
    double now = run.toSeconds(run.simulation->getSimTime());
    if (!trials)
        return follow(Trials::Step::END, now);
    if (states.takeChange())
        trials->setGuide(trial, trials->order.guideAt(states.getValues()));
    trials->traceStates(trial, states.getValues(), now);
    if (Trials::Step step = trials->afterEvent(trial, now); step != Trials::Step::GO_ON)
        follow(step, now);
}

void Splitter::follow(Trials::Step step, double now)
{
    try {
        for (; step != Trials::Step::GO_ON; step = trials->decide(trial, now)) {
            if (step == Trials::Step::COPY)
                copyProcess();
            else if (copier.isRetrial())
                copier.endRetrial();
            else if (run.client && run.simulation->getSimTime() >= run.warmupPeriod)
                takeNextOrder(now);
            if (!active || !trials || (!copier.isRetrial() && !run.client))
                return;
        }
    }
    catch (const RetrialError& error) {
        halt();
        // The client stays, so that the results so far are saved.
        std::string message = error.isRefusal ? CANNOT_SPLIT + error.what() + WITHOUT_SPLITTING : std::string("split: ") + error.what();
        if (error.isRefusal)
            run.reporter.reportRefusal(message);
        run.scheduleEnd(message, true);
    }
    catch (const std::runtime_error& error) {
        halt();
        run.fail(error);
    }
}

void Splitter::takeNextOrder(double now)
{
    JsonObject counts;
    counts.integer("events", run.simulation->getEventNumber());
    std::string_view numbers = trials ? std::string_view(static_cast<char *>(tally->get()), tallySize * sizeof(double)) : "";
    orderFields = run.client->exchange(Kind::Split, counts, numbers);
    if (trials && trials->get(Trials::TROUBLE) == Trials::ENDED)
        return halt();

    SplitOrder order([&](const char *name) { return orderFields.get(name); });
    if (!order.factors.empty())
        refuseIfUncopyable();
    tallySize = Trials::tallySize(order, states.getValues().size());
    tally = std::make_unique<SharedMemory>(tallySize * sizeof(double));
    trials = std::make_unique<Trials>(order, static_cast<double *>(tally->get()));
    states.setGuide(order.guide);
    std::vector<Trial::Held> held;
    for (size_t number = 0; number < streams.size(); number++)
        assignPlace(number, held);
    trial = trials->beginMainTrial(held, order.guideAt(states.getValues()), now);
    // The time brings in the main trial's own random numbers, so that runs with pinned seeds differ as it does.
    seed = mixSeeds(seed, run.simulation->getSimTime().raw());
}

void Splitter::declare(const StreamInfo& info)
{
    streams.push_back({info.module, info.name, info.group, info.loss, {}});
    if (active && trials)  // a retrial may be the first to create a module, or to lose a packet
        assignPlace(streams.size() - 1, trial.held);
}

void Splitter::assignPlace(size_t number, std::vector<Trial::Held>& held)
{
    DeclaredStream& stream = streams[number];
    auto has = [&](const char *name, const std::string& text) {
        return std::count(orderFields.fields.begin(), orderFields.fields.end(), std::make_pair(std::string(name), text)) > 0;
    };
    stream.place = NOT_WATCHED;
    if (stream.loss.empty() ? !has("stream", std::to_string(number)) && !has("pool", stream.group + " " + stream.name)
                            : !has("lost", stream.loss) || has("rival", stream.module))
        return;
    if (!stream.loss.empty() && !orderFields.get("only_losses_of").empty() && !has("only_losses_of", stream.module)) {
        stream.place = UNCLEAR_LOSS;
        return;
    }
    // Only weighting by time needs each stream's last value.
    if (held.empty() || orderFields.get("timing") != "samples")
        held.push_back(stream.latest);
    stream.place = held.size() - 1;
}

void Splitter::refuseLoss(const DeclaredStream& stream)
{
    copier.failRetrial("it is unclear which result the losses of " + stream.module +
                       " belong to. Pool the modules (--pool modules), or give each result its own losses with lre-lost");
}

void Splitter::copyProcess()
{
    silentSeconds = 0;
    bool isCopy = copier.copy();
    if (!isCopy) {
        if (silentSeconds >= run.options.connection.timeout)
            throw RetrialError("a retrial hangs: it finished no event in " + std::to_string(static_cast<int>(silentSeconds)) +
                               " s. If an event may take that long, raise lre-timeout", false);
        return;
    }
    // The engine and the supervisor are the main trial's. ZeroMQ does not survive a fork, so the client is not even destroyed.
    static_cast<void>(run.client.release());
    run.over = run.concluded = true;
    trial.becomeRetrial();
    try {
        if (!reseedGenerators(mixSeeds(seed, static_cast<uint64_t>(trials->get(Trials::RETRIALS)))))
            copier.failRetrial("its rng-class does not take a new seed set, so all retrials would be the same", true);
    }
    catch (const std::exception& error) {
        copier.failRetrial(std::string("its rng-class cannot be reseeded (") + error.what() + ")", true);
    }
}

bool Splitter::keepWaiting()
{
    // Calls are counted, and no clock is read, so that time in which the run was suspended does not count.
    double progress = trials->get(Trials::RETRIAL_EVENTS) + trials->get(Trials::RETRIALS);
    silentSeconds = progress == std::exchange(lastProgress, progress) ? silentSeconds + Copier::WATCH_SECONDS : 0;
    run.readClock();
    if (silentSeconds < run.options.connection.timeout && run.client && !run.stopScheduled && !Ending::wasSignalled())
        return true;
    trials->giveUp(Trials::ENDED, trial.stage);
    return false;
}

void Splitter::noteLifecycleEvent(SimulationLifecycleEventType event)
{
    if (!copier.isRetrial())
        return event == LF_PRE_NETWORK_FINISH || event == LF_ON_SIMULATION_ERROR ? halt() : void();
    std::string where = " at t=" + simTime().str() + "s, in stage " + std::to_string(trial.stage);
    if (event == LF_ON_SIMULATION_ERROR)
        copier.failRetrial("a retrial failed" + where + ", because " + Ending::describeCurrentException().text);
    // The main trial is about to reach the same limit.
    EndCause cause = run.ending->describe(run.simulation->getFES()->isEmpty());
    if (cause.kind.find("time-limit") == std::string::npos)
        copier.failRetrial("a retrial ended" + where + ", because " + cause.text + ". Splitting needs a steady state, in a model that runs for ever");
    trials->giveUp(Trials::ENDED, trial.stage);
    copier.endRetrial();
}

void Splitter::halt()
{
    if (active == this)
        active = nullptr;
    for (DeclaredStream& stream : streams)
        stream.place = NOT_WATCHED;
}

}  // namespace lre
