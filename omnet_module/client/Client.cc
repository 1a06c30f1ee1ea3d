#include "Client.h"

#include <algorithm>
#include <cstdlib>

namespace lre {

// LAG + 1 batches pass between the deciding sample and the stop: under 1,000 samples, or under 10 % of all.
static const uint64_t SMALLEST_BATCH = 250;
static const uint64_t BATCHES_PER_TOTAL = 40;
static const uint64_t BATCHES_PER_TOTAL_FAR_FROM_STOP = 5;
static const uint64_t LARGEST_BATCH = 1 << 19;
static const size_t ROOM_FOR_LAST_EVENT = 1 << 14;
static const size_t LARGEST_CHANGES = 1 << 22;
static const int64_t SILENT_EVENTS_PER_BATCH = 1 << 16;

template <typename T>
static std::string_view bytesOf(const std::vector<T>& column, size_t count)
{
    return {reinterpret_cast<const char *>(column.data()), count * sizeof(T)};
}

Client::Client(const ConnectionOptions& options, const RunInfo& run)
    : connection(options), eventsPerBatch(std::clamp<int64_t>(run.maxSilence / 100, 100, 1 << 20)),
      silentEventsPerBatch(run.adaptiveSilence ? SILENT_EVENTS_PER_BATCH : eventsPerBatch)
{
    JsonObject hello;
    hello.text("run", run.run).text("network", run.network).texts("itervars", run.itervars);
    hello.number("start_time", run.startTime).integer("max_silence", run.maxSilence).flag("adaptive_silence", run.adaptiveSilence);
    hello.text("settings", run.settings).text("task", run.task).flag("can_split", run.canSplit);
    connection.send(Kind::Hello, hello.str());
    prepareBatch();
}

uint32_t Client::declare(const StreamInfo& stream)
{
    JsonObject change;
    change.integer("declare", streamCount).text("module", stream.module).text("name", stream.name);
    change.text("unit", stream.unit).text("group", stream.group).texts("attributes", stream.attributes);
    change.texts("settings", stream.settings).text("spelling", stream.spelling).texts("labels", stream.labels);
    change.list("watched", stream.watched).text("loss", stream.loss).flag("awaited", stream.awaited).flag("doubtful", stream.doubtful);
    addChange(change.text("table", stream.table).flag("stop", stream.stop));
    lastDeclaringBatch = batchesSent + 1;
    // The new stream may need columns that were left out so far, so the samples in this batch get stand-ins.
    sendsOnlyValues = false;
    makeRoom();
    if (!sendsTimes)
        std::fill_n(batch->times.begin(), size, lastTime);
    if (!sendsEvents)
        std::fill_n(batch->events.begin(), size, static_cast<uint32_t>(lastSampleEvent - 1));
    sendsTimes = sendsEvents = true;
    return streamCount++;
}

void Client::close(uint32_t stream, double time)
{
    addChange(JsonObject().integer("close", stream).number("time", time));
}

void Client::withdraw(uint32_t stream)
{
    addChange(JsonObject().integer("withdraw", stream));
}

void Client::addChange(const JsonObject& change)
{
    if (changes.bytes() > LARGEST_CHANGES)
        sendBatch();
    changes.raw(change.str());
}

void Client::prepareBatch()
{
    // The engine pays for every stream in a batch, so many streams get larger ones.
    uint64_t largest = std::clamp<uint64_t>(uint64_t{1024} * streamCount, 1 << 16, LARGEST_BATCH);
    limit = std::clamp(samplesSent / BATCHES_PER_TOTAL, SMALLEST_BATCH, largest);
    uint64_t beforeStop = earliestStop - std::min(samplesSent, earliestStop);
    uint64_t wanted = isBrief ? largest : samplesSent / BATCHES_PER_TOTAL_FAR_FROM_STOP;
    limit = std::max<uint64_t>(limit, std::min({wanted, beforeStop / (LAG + 2), largest}));
    batchStartEvent = getLastEvent();
    size = 0;
    batch = &rooms[batchesSent % (LAG + 2)];
    makeRoom();
}

void Client::makeRoom()
{
    size_t room = limit + ROOM_FOR_LAST_EVENT;
    batch->values.resize(room);
    if (sendsOnlyValues)
        return;
    batch->times.resize(room);
    batch->streams.resize(room);
    batch->events.resize(room);
}

void Client::sendBatch()
{
    size_t labelled = streamCount > 1 ? size : 0;
    JsonObject head;
    head.integer("event", getLastEvent()).integer("last_event", lastSampleEvent).number("last_time", lastTime).raw("changes", changes.str());
    connection.send(Kind::Batch, head.str(), {bytesOf(batch->values, size), bytesOf(batch->times, sendsTimes ? size : 0),
                                              bytesOf(batch->streams, labelled), bytesOf(batch->events, sendsEvents ? labelled : 0)});
    changes = JsonArray();
    samplesSent += size;
    batchesSent++;
    prepareBatch();
    if (batchesSent > LAG)
        awaitBatch(batchesSent - LAG);
}

void Client::awaitBatch(uint64_t number)
{
    while (batchesAnswered < number)
        handle(connection.receive());
    if (stoppingBatch != 0 && stoppingBatch <= number)
        stopping = true;
}

void Client::handle(const Reply& reply)
{
    for (const auto& field : reply.fields)
        if (field.first == "warning")
            onWarning(field.second);
    if (reply.header.kind == Kind::Results) {
        snapshotsUnderWay.erase(reply.get("content"));
        onSnapshot(reply);
    }
    else if (!greeted)
        greeted = true;
    else {
        batchesAnswered++;
        announcedStop = strtoull(reply.get("earliest_stop").c_str(), nullptr, 10);
        announcedBrief = !reply.get("brief").empty();
        splits = !reply.get("split").empty();
        resultCount = atol(reply.get("results").c_str());
        if (batchesAnswered >= lastDeclaringBatch) {
            const std::string& unused = reply.get("unused");
            sendsTimes = unused.find("times") == std::string::npos;
            sendsEvents = unused.find("events") == std::string::npos;
            sendsOnlyValues = streamCount == 1 && !sendsTimes && !sendsEvents;
            makeRoom();
        }
        if (reply.header.kind == Kind::Stop && stoppingBatch == 0) {
            stoppingBatch = batchesAnswered;
            stopReason = reply.get("reason");
        }
    }
}

void Client::synchronize()
{
    sendBatch();
    awaitBatch(batchesSent);
    // Only here, where the size of batches cannot depend on how early an answer came.
    earliestStop = announcedStop;
    isBrief = announcedBrief;
    prepareBatch();
}

void Client::poll()
{
    while (auto reply = connection.poll())
        handle(*reply);
}

void Client::requestSnapshot(const std::string& content)
{
    if (snapshotsUnderWay.insert(content).second)
        connection.send(Kind::Snapshot, JsonObject().text("content", content).str());
}

static JsonObject describe(const EndInfo& end)
{
    JsonObject request;
    request.text("ending", end.ending).number("time", end.time).number("time_limit", end.timeLimit);
    JsonArray drops;
    for (const auto& [module, counts] : end.drops)
        for (const auto& [name, count] : counts)
            drops.raw(JsonObject().text("module", module).text("name", name).integer("count", count).str());
    return request.texts("hints", end.hints).list("warnings", end.warnings).list("only_zeros", end.onlyZeros).raw("drops", drops.str());
}

const Reply& Client::preview(const EndInfo& end)
{
    sendBatch();
    samplesAtPreview = samplesSent;
    previewed = ask(Kind::Snapshot, describe(end).text("content", "final"));
    return *previewed;
}

Reply Client::finish(const EndInfo& end)
{
    if (isPreviewCurrent()) {
        ask(Kind::Finish, JsonObject().flag("report", false));
        return *previewed;
    }
    sendBatch();
    return ask(Kind::Finish, describe(end));
}

Reply Client::exchange(Kind kind, const JsonObject& request, std::string_view column)
{
    sendBatch();
    return ask(kind, request, {column});
}

Reply Client::ask(Kind kind, const JsonObject& request, std::initializer_list<std::string_view> columns)
{
    uint64_t number = connection.send(kind, request.str(), columns);
    while (true) {
        Reply reply = connection.receive();
        if (reply.header.sequence == number)
            return reply;
        handle(reply);
    }
}

}  // namespace lre
