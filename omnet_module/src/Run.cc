#include "Run.h"

#include <algorithm>
#include <climits>
#include <utility>

#include "Output.h"
#include "Supervisor.h"

using namespace omnetpp;

namespace lre {

static const double POLL_SECONDS = 0.05;
static const int LONGEST_STRIDE = 1024;

/** Ends the run right after the present event. It is no message, so fingerprints do not see it. */
class EndEvent : public cEvent
{
  public:
    EndEvent(const std::string& message, bool isError, simtime_t time) : cEvent("lre-end"), message(message), isError(isError)
    {
        setArrivalTime(time);
        setSchedulingPriority(SHRT_MIN);
    }
    cEvent *dup() const override { return new EndEvent(message, isError, getArrivalTime()); }
    cObject *getTargetObject() const override { return nullptr; }
    void execute() override
    {
        std::unique_ptr<EndEvent> self(this);
        if (isError)
            throw cRuntimeError("%s", message.c_str());
        Run::current()->endCause = {"stopped", message};
        throw cTerminationException("Stopped by lre-bridge: %s", message.c_str());
    }

  private:
    std::string message;
    bool isError;
};

static std::shared_ptr<EngineProcess> privateEngine;

std::shared_ptr<Run>& Run::current()
{
    static std::shared_ptr<Run> run;
    return run;
}

void Run::releaseEngine()
{
    privateEngine.reset();
}

void Run::connect()
{
    ConnectionOptions connection = options.connection;
    if (connection.endpoint.empty()) {
        if (!privateEngine || !privateEngine->update()) {
            const char *python = getenv("LRE_PYTHON");
            privateEngine = std::make_shared<EngineProcess>(python && *python ? python : INSTALLED_PYTHON);
        }
        connection.engine = privateEngine;
    }
    client = std::make_unique<Client>(connection, options.info);
    eventsUntilCall = 0;
    client->onWarning = [this](const std::string& warning) { warnWithHints(warning); };
    client->onSnapshot = [this](const Reply& reply) { reporter.receiveSnapshot(reply); };
}

Run::StreamId Run::declare(const StreamInfo& info, cComponent *component)
{
    if (splitter)
        splitter->declare(info);
    else if (!started)
        earlyStreams.push_back(info);
    if (!over && options.purpose != Purpose::Describe) {
        talk([&] {
            reporter.addStream(component);
            if (std::string problem = concluded ? "" : reporter.takeProblem(); !problem.empty())
                throw InputError(problem);
            if (!client)
                connect();
            client->declare(info);
        });
    }
    return streamCount++;
}

void Run::close(StreamId stream)
{
    if (splitter)
        splitter->collect(stream, toSeconds(simulation->getSimTime()), NAN);
    if (client)
        talk([&] { client->close(stream, toSeconds(simulation->getSimTime())); });
}

void Run::withdraw(StreamId stream)
{
    if (client)
        talk([&] { client->withdraw(stream); });
}

void Run::collectAndTalk(StreamId stream, simtime_t t, double value)
{
    talk([&] { client->add(stream, toSeconds(t), value, simulation->getEventNumber() - warmupEvents); });
    if (!seesEvents)  // the model has a future event set of its own
        readClock();
}

void Run::requestTables()
{
    if (client)
        talk([&] { client->requestSnapshot("tables"); });
}

void Run::refuse(const std::string& message) const
{
    reporter.reportRefusal(message);
    throw cRuntimeError("%s", message.c_str());
}

void Run::start()
{
    if (client)
        talk([&] { client->synchronize(); });
    if (client && client->wantsSplitting())
        talk([&] { splitter = std::make_unique<Splitter>(*this, earlyStreams); });
    earlyStreams = {};
    if (!failure.empty())
        throw cRuntimeError("%s", failure.c_str());
    started = true;
    eventsUntilCall = 0;
    ending = std::make_unique<Ending>();
    reporter.start(client ? client->getResultCount() : 0);
}

void Run::awaitFirstEvent()
{
    if (ending && followsEvents()) {
        ending->holdSignals();
        eventsUntilCall = 0;
    }
}

void Run::betweenEvents(cEvent *next)
{
    if (ending)
        ending->watchSignals();
    seesEvents = true;
    drained = !next;
    eventsUntilCall = INT64_MAX;
    if (!followsEvents() || drained)
        return;
    nextEventTime = next->getArrivalTime();
    readClock();
    eventsUntilCall = stride;
    if (simulation->getSimTime() < warmupPeriod) {
        warmupEvents = simulation->getEventNumber();
        eventsUntilCall = 1;
    }
    else if (client)
        talk([&] { eventsUntilCall = std::min(eventsUntilCall, client->advance(simulation->getEventNumber() - warmupEvents)); });
}

void Run::readClock()
{
    double now = secondsNow();
    stride = now - lastClockRead < 1e-3 ? std::min(2 * stride, LONGEST_STRIDE) : 1;
    lastClockRead = now;
    if (!started || concluded || now < nextPoll)
        return;
    nextPoll = now + std::min(POLL_SECONDS, options.connection.timeout / 16);
    ending->watchSignals();
    if (client) {
        talk([&] {
            reporter.requestSnapshots(client.get(), now);
            client->poll();
        });
    }
    else
        reporter.requestSnapshots(nullptr, now);
    if (supervisor::isGone() && !stopScheduled)
        scheduleEnd("the command that started it is gone", false);
}

void Run::warnWithHints(const std::string& warning)
{
    EndInfo explained;
    if (!concluded && warning.find("had no sample") != std::string::npos)
        explainSilence(explained);
    warn(explained.hints.empty() ? warning : warning + " " + explained.hints.begin()->second);
}

void Run::noteEnd()
{
    concluded = stopScheduled = true;
    if (!endCause)
        endCause = ending->describe(seesEvents ? drained : simulation->getFES()->isEmpty());
    ending.reset();
    reporter.reportEnd(*endCause);
    endInfo.ending = endCause->text;
    endInfo.time = toSeconds(simulation->getSimTime());
    if (endCause->kind == "stopped")
        endInfo.timeLimit = readLimit("sim-time-limit");
    if (client)
        explainSilence(endInfo);
}

void Run::conclude()
{
    if (!started || concluded)
        return;
    SignalHold hold;  // outside the event loop, a signal would kill the process at once
    noteEnd();
    if (client)
        talk([&] { reporter.publish(results.emplace(client->preview(endInfo))); });
}

void Run::collectResults()
{
    if (client) {
        talk([&] {
            bool isPublished = client->isPreviewCurrent();
            results = client->finish(endInfo);
            if (!isPublished)
                reporter.publish(*results);
        });
    }
    client.reset();
    over = true;
    if (results)
        reporter.printSummary(*results);
    if (std::string problem = reporter.takeProblem(); failure.empty())
        failure = problem;
}

void Run::finish()
{
    conclude();
    if (!std::exchange(started, false))
        return;
    collectResults();
    if (results)
        reporter.recordScalars(*results);
    reporter.recordEnd(*endCause);
    if (!failure.empty())
        throw cRuntimeError("%s", std::exchange(failure, "").c_str());
}

void Run::abort(const EndCause& cause)
{
    if (!std::exchange(started, false)) {
        client.reset();
        over = true;
        return;
    }
    failure.clear();  // OMNeT++ has shown it already
    if (!concluded) {
        endCause = cause;
        noteEnd();
    }
    collectResults();
    if (!failure.empty())
        warn(std::exchange(failure, ""));
}

void Run::fail(const std::runtime_error& error)
{
    client.reset();
    over = true;
    if (options.continueOnFailure && dynamic_cast<const EngineError *>(&error)) {
        warn(std::string(error.what()) + "\nThe simulation goes on, and nothing will stop it for precision (lre-on-failure = continue).");
        return;
    }
    failure = error.what();
    if (dynamic_cast<const InputError *>(&error))
        reporter.reportRefusal(failure);
    if (started && !concluded)
        scheduleEnd(failure, true);
}

void Run::scheduleEnd(const std::string& message, bool isError)
{
    stopScheduled = true;
    simulation->insertEvent(new EndEvent(message, isError, std::max(simTime(), nextEventTime)));
}

}  // namespace lre
