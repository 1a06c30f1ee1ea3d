#ifndef LRE_RUN_H
#define LRE_RUN_H

#include <omnetpp.h>

#include <memory>
#include <optional>

#include "../client/Client.h"
#include "Ending.h"
#include "Options.h"
#include "Reporter.h"
#include "Splitter.h"

namespace lre {

/**
 * What all streams of one simulation run share: it passes their samples to the engine, and ends the run when told to.
 *
 * Only refuse(), start() and finish() throw. In between, the stop and errors are raised by an event of their own, because an
 * exception that passes through a result recorder fails the run.
 */
class Run
{
  public:
    using StreamId = uint32_t;
    static constexpr StreamId NO_STREAM = UINT32_MAX;

    /** The run of the present network. Recorders and monitors keep it, as they may outlive it. */
    static std::shared_ptr<Run>& current();
    /** Ends the private engine, which otherwise serves the next run too. */
    static void releaseEngine();

    const RunOptions options;
    Reporter reporter{options};
    /** Adds what is known about names that stayed without samples. */
    std::function<void(EndInfo&)> explainSilence = [](EndInfo&) {};

    /** The scalars go to `component`, which may be nullptr. */
    StreamId declare(const StreamInfo& info, omnetpp::cComponent *component);
    void close(StreamId stream);
    void withdraw(StreamId stream);
    bool hasStreams() const { return streamCount > 0; }

    void collect(StreamId stream, omnetpp::simtime_t_cref t, double value)
    {
        if (t < warmupPeriod)
            return;
        if (splitter)
            splitter->collect(stream, toSeconds(t), value);
        if (!client)
            return;
        if (client->isFull() || !seesEvents)
            return collectAndTalk(stream, t, value);
        client->append(stream, toSeconds(t), value, simulation->getEventNumber() - warmupEvents);
    }

    /** The event heap counts this down, and calls betweenEvents() at zero, or when it has no next event. */
    static inline int64_t eventsUntilCall = 0;
    void betweenEvents(omnetpp::cEvent *next);

    void requestTables();

    /** Throws an error for a mistake in the user's names or parameters. */
    [[noreturn]] void refuse(const std::string& message) const;

    /** After initialization: has the settings checked. */
    void start();
    /** Just before the event loop, if that will call betweenEvents() at once. */
    void awaitFirstEvent();
    /** After the event loop: secures the results, so that nothing in the model's finish() can lose them. */
    void conclude();
    /** After the model's finish(), which may have emitted further samples. */
    void finish();
    /** In place of finish(), when the run ends in another way. */
    void abort(const EndCause& cause);

  private:
    friend class EndEvent;
    friend class Splitter;

    omnetpp::cSimulation *const simulation = omnetpp::getSimulation();
    const omnetpp::simtime_t warmupPeriod = simulation->getWarmupPeriod();
    const double timeScale = static_cast<double>(omnetpp::SimTime::getScale());
    std::unique_ptr<Client> client;
    std::unique_ptr<Splitter> splitter;
    std::vector<StreamInfo> earlyStreams;  // until it is known whether a splitter needs them
    std::unique_ptr<Ending> ending;
    std::optional<EndCause> endCause;
    std::optional<Reply> results;
    EndInfo endInfo;
    StreamId streamCount = 0;
    omnetpp::simtime_t nextEventTime;
    int64_t warmupEvents = 0;
    bool seesEvents = false, drained = false, started = false, concluded = false, over = false, stopScheduled = false;
    std::string failure;

    // The clock is read every `stride` events.
    int stride = 1;
    double lastClockRead = 0, nextPoll = 0;

    template <typename Action>
    void talk(Action action)
    {
        try {
            action();
            if (client->shouldStop() && !stopScheduled)
                scheduleEnd(client->getStopReason(), false);
        }
        catch (const std::runtime_error& error) {
            fail(error);
        }
    }

    /** Dividing gives the double nearest to the time as result files print it, which SimTime::dbl() does not. */
    double toSeconds(omnetpp::simtime_t_cref t) const { return static_cast<double>(t.raw()) / timeScale; }
    bool followsEvents() const { return !concluded && (client || options.supervised); }

    void connect();
    [[gnu::noinline]] void collectAndTalk(StreamId stream, omnetpp::simtime_t t, double value);
    void readClock();
    void warnWithHints(const std::string& warning);
    void noteEnd();
    void collectResults();
    void fail(const std::runtime_error& error);
    void scheduleEnd(const std::string& message, bool isError);
};

}  // namespace lre

#endif
