#ifndef LRE_CLIENT_H
#define LRE_CLIENT_H

#include <algorithm>
#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <vector>

#include "Connection.h"

namespace lre {

/** The fields of a hello message. */
struct RunInfo {
    std::string run, network;
    TextMap itervars;
    double startTime = 0;
    int64_t maxSilence = 100000000;
    bool adaptiveSilence = false;
    std::string settings, task;
    bool canSplit = false;
};

/** The fields of a stream's declaration. */
struct StreamInfo {
    std::string module, name, unit, group;
    TextMap attributes, settings, labels;
    std::string spelling = "ini";
    std::string table;
    TextList watched;
    std::string loss;
    bool stop = true, awaited = false, doubtful = false;
};

/** The fields of a finish message. */
struct EndInfo {
    EndInfo(const std::string& ending = "") : ending(ending) {}

    std::string ending;  ///< completes the sentence "The run ended because ..."
    double time = NAN, timeLimit = NAN;
    TextMap hints;
    TextList warnings, onlyZeros;
    std::map<std::string, std::map<std::string, int64_t>> drops;  ///< by module, and then by statistic
};

/**
 * One run's conversation with an engine: samples go out in batches, and a stop comes back.
 *
 * Batches are cut by counts alone, and the answer to one takes effect LAG batches later, however early it arrives.
 * So the same samples stop at the same point under any load, and a slow engine slows the caller.
 * Methods throw InputError and EngineError, after which the object can only be destroyed.
 */
class Client
{
  public:
    static constexpr uint64_t LAG = 2;

    std::function<void(const std::string&)> onWarning = [](const std::string&) {};
    std::function<void(const Reply&)> onSnapshot = [](const Reply&) {};

    Client(const ConnectionOptions& options, const RunInfo& run);

    uint32_t declare(const StreamInfo& stream);
    /** No more samples will come: the stream is reported, and holds nothing up. */
    void close(uint32_t stream, double time = NAN);
    /** Takes back a stream that had no sample: it is not reported. */
    void withdraw(uint32_t stream);

    /** Allocates nothing, except when it completes a batch. Event numbers never decrease. */
    void add(uint32_t stream, double time, double value, int64_t event)
    {
        // A batch ends between events where it can, so that the engine can order an event's samples.
        if (isFull() && (event != lastSampleEvent || size == batch->values.size()))
            sendBatch();
        append(stream, time, value, event);
    }

    /** Unless the batch is full, append() does the same as add(). It never throws, and never moves the stop. */
    bool isFull() const { return size >= limit; }
    void append(uint32_t stream, double time, double value, int64_t event)
    {
        lastSampleEvent = event;
        lastTime = time;
        batch->values[size] = value;
        if (sendsOnlyValues) {
            size++;
            return;
        }
        if (sendsTimes)
            batch->times[size] = time;
        batch->streams[size] = stream;
        if (sendsEvents)
            batch->events[size] = static_cast<uint32_t>(event);
        size++;
    }

    /**
     * Tells that this event is over, so that rare samples do not wait long, and silence is noticed.
     * Returns how many events may pass before the next call. Calling earlier changes nothing.
     */
    int64_t advance(int64_t event)
    {
        if (event >= getEventLimit()) {
            lastEventPassed = event;
            sendBatch();
        }
        return getEventLimit() - event;
    }

    /** Sends what is pending and waits for the answer, for instance to have the settings checked. */
    void synchronize();
    /** Checks for life and delivers snapshots. Call it a few times a second; it never moves the stop. */
    void poll();
    /** Asks for "results", "progress" or "tables", unless that is already under way. */
    void requestSnapshot(const std::string& content);
    /** The results as they are if no further sample comes. */
    const Reply& preview(const EndInfo& end);
    /** Ends the conversation, and returns the results. */
    Reply finish(const EndInfo& end);
    /** Whether finish() will return what preview() did. After its stop, the engine takes no more samples. */
    bool isPreviewCurrent() const { return previewed && (stoppingBatch != 0 || samplesSent + size == samplesAtPreview); }

    /** Sends what is pending, then the request with its one column, and waits for the reply. */
    Reply exchange(Kind kind, const JsonObject& request, std::string_view column = "");

    /** As of the latest answer: whether a stream has the setting `split`. */
    bool wantsSplitting() const { return splits; }
    bool shouldStop() const { return stopping; }
    /** As of the latest answer; pooled streams count once. */
    long getResultCount() const { return resultCount; }
    const std::string& getStopReason() const { return stopReason; }

  private:
    struct Columns {
        std::vector<double> values, times;
        std::vector<uint32_t> streams, events;
    };

    // ZeroMQ reads a batch where it lies, so its room is used again only once it is answered.
    // The connection comes later, and is therefore destroyed earlier.
    Columns rooms[LAG + 2];
    Connection connection;
    Columns *batch = nullptr;
    bool sendsTimes = true, sendsEvents = true, sendsOnlyValues = false;
    uint64_t lastDeclaringBatch = 0;
    size_t size = 0, limit = 0;
    uint64_t samplesSent = 0, earliestStop = 0, announcedStop = 0;
    int64_t lastEventPassed = 0, lastSampleEvent = 0, batchStartEvent = 0;
    const int64_t eventsPerBatch, silentEventsPerBatch;
    double lastTime = 0;
    uint32_t streamCount = 0;
    long resultCount = 0;
    JsonArray changes;
    uint64_t batchesSent = 0, batchesAnswered = 0, stoppingBatch = 0;
    bool greeted = false, stopping = false, splits = false, isBrief = false, announcedBrief = false;
    std::string stopReason;
    std::set<std::string> snapshotsUnderWay;
    std::optional<Reply> previewed;
    uint64_t samplesAtPreview = 0;

    int64_t getLastEvent() const { return std::max(lastEventPassed, lastSampleEvent); }
    int64_t getEventLimit() const { return std::min(batchStartEvent + eventsPerBatch, getLastEvent() + silentEventsPerBatch); }
    void addChange(const JsonObject& change);
    void prepareBatch();
    void makeRoom();
    void sendBatch();
    void awaitBatch(uint64_t number);
    Reply ask(Kind kind, const JsonObject& request, std::initializer_list<std::string_view> columns = {});
    void handle(const Reply& reply);
};

}  // namespace lre

#endif
