#ifndef LRE_RUN_H
#define LRE_RUN_H

#include <omnetpp.h>

#include <memory>

#include "../client/Client.h"
#include "Ending.h"
#include "Options.h"

namespace lre {

/** Where a result goes in the predecessor's layout. An empty name means nowhere. */
struct TableFiles {
    std::string output, progress;
    bool printProgress = false;
};

/**
 * What all streams of one simulation run share: the client, the stop and the result files.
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

    /** The scalars go to `component`, which may be nullptr. */
    StreamId declare(const StreamInfo& info, omnetpp::cComponent *component);
    void close(StreamId stream);
    void withdraw(StreamId stream);
    bool hasStreams() const { return !componentIds.empty(); }

    void collect(StreamId stream, omnetpp::simtime_t_cref t, double value)
    {
        if (!client || t < warmupPeriod)
            return;
        // Dividing gives the double nearest to the time as result files print it, which SimTime::dbl() does not.
        double seconds = static_cast<double>(t.raw()) / timeScale;
        talk([&] { client->add(stream, seconds, value, simulation->getEventNumber() - warmupEvents); });
        if (!seesEvents)  // the model has a future event set of its own
            readClock();
    }

    /** The event heap counts this down, and calls betweenEvents() at zero, or when it has no next event. */
    static inline int64_t eventsUntilCall = 0;
    void betweenEvents(omnetpp::cEvent *next);

    void addTable(const std::string& group, const TableFiles& files);
    void requestTables();

    /** Throws an error for a mistake in the user's names or parameters. */
    [[noreturn]] void refuse(const std::string& message) const;

    /** After initialization: has the settings checked. */
    void start();
    /** Just before the event loop, if that will call betweenEvents() at once. */
    void awaitFirstEvent();
    /** Writes the results, once. An empty `ending` is worked out here. */
    void finish(const std::string& ending, bool withScalars);

  private:
    omnetpp::cSimulation *const simulation = omnetpp::getSimulation();
    const omnetpp::simtime_t warmupPeriod = simulation->getWarmupPeriod();
    const double timeScale = static_cast<double>(omnetpp::SimTime::getScale());
    std::unique_ptr<Client> client;
    std::unique_ptr<Ending> ending;
    std::vector<int> componentIds;
    std::map<std::string, TableFiles> tables;
    omnetpp::simtime_t nextEventTime;
    int64_t warmupEvents = 0;
    bool seesEvents = false, drained = false, started = false, over = false, stopScheduled = false;
    std::string failure;

    // The clock is read every `stride` events.
    int stride = 1;
    double lastClockRead = 0, nextPoll = 0, nextProgress = 0, nextSave = 0;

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

    void connect();
    void readClock();
    void receiveSnapshot(const Reply& reply);
    void writeTables(const Reply& reply, bool final);
    void recordScalars(const std::string& lines);
    void fail(const std::runtime_error& error);
    void scheduleEnd(const std::string& message, bool isError);
};

}  // namespace lre

#endif
