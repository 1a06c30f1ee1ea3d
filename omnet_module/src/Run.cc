#include "Run.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <sstream>
#include <utility>

#include "Output.h"

using namespace omnetpp;

namespace lre {

static const double POLL_SECONDS = 0.05;
static const double PROGRESS_SECONDS = 0.5;
static const double FIRST_SAVE_SECONDS = 2;
static const double GUESSED_SECONDS_PER_RESULT = 1e-3;
static const double SAVE_SECONDS = 5;
static const double SHARE_FOR_SAVING = 0.02;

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
    clearFile(options.resultFile);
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
    client->onWarning = warn;
    client->onSnapshot = [this](const Reply& reply) { receiveSnapshot(reply); };
}

Run::StreamId Run::declare(const StreamInfo& info, cComponent *component)
{
    componentIds.push_back(component ? component->getId() : -1);
    if (!over) {
        talk([&] {
            if (!client)
                connect();
            client->declare(info);
        });
    }
    return componentIds.size() - 1;
}

void Run::close(StreamId stream)
{
    if (client)
        talk([&] { client->close(stream); });
}

void Run::withdraw(StreamId stream)
{
    if (client)
        talk([&] { client->withdraw(stream); });
}

void Run::addTable(const std::string& group, const TableFiles& files)
{
    tables[group] = files;
    try {
        for (const std::string& path : {files.output, files.progress})
            if (!path.empty())
                clearFile(path);
    }
    catch (const InputError& error) {
        fail(error);
    }
}

void Run::requestTables()
{
    if (client)
        talk([&] { client->requestSnapshot("tables"); });
}

void Run::refuse(const std::string& message) const
{
    if (options.supervised)
        tellSupervisor(JsonObject().text("refused", message).str());
    throw cRuntimeError("%s", message.c_str());
}

void Run::start()
{
    if (client)
        talk([&] { client->synchronize(); });
    if (!failure.empty())
        throw cRuntimeError("%s", failure.c_str());
    started = true;
    eventsUntilCall = 0;
    ending = std::make_unique<Ending>();
    double guessedCost = client ? client->getResultCount() * GUESSED_SECONDS_PER_RESULT : 0;
    nextSave = secondsNow() + std::max(FIRST_SAVE_SECONDS, guessedCost / SHARE_FOR_SAVING);
    if (options.supervised) {
        auto absolute = [](const std::string& path) { return path.empty() ? path : std::filesystem::absolute(path).string(); };
        JsonObject files;
        files.text("result_file", absolute(options.resultFile)).text("vector_file", absolute(options.vectorFile));
        tellSupervisor(JsonObject().raw("started", files.str()).str());
    }
}

void Run::awaitFirstEvent()
{
    if (client && ending) {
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
    if (!client || drained)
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
    stride = now - lastClockRead < 1e-3 ? std::min(2 * stride, 256) : 1;
    lastClockRead = now;
    if (!client || !started || now < nextPoll)
        return;
    nextPoll = now + std::min(POLL_SECONDS, options.connection.timeout / 16);
    ending->watchSignals();
    talk([&] {
        if (now >= nextSave) {
            nextSave = INFINITY;
            client->requestSnapshot("results");
        }
        if (options.supervised && now >= nextProgress) {
            nextProgress = now + PROGRESS_SECONDS;
            client->requestSnapshot("progress");
        }
        client->poll();
    });
}

void Run::receiveSnapshot(const Reply& reply)
{
    double received = secondsNow();
    std::string content = reply.get("content");
    try {
        if (content == "progress")
            tellSupervisor("{\"progress\":" + reply.get("progress") + "}");
        else if (content == "tables")
            writeTables(reply, false);
        else
            writeFile(options.resultFile, reply.get("document"));
    }
    catch (const InputError& error) {  // a full disk may have room again by the end
        warn(error.what());
    }
    if (content == "results") {
        double cost = atof(reply.get("seconds").c_str()) + secondsNow() - received;
        nextSave = received + std::max(SAVE_SECONDS, cost / SHARE_FOR_SAVING);
    }
}

void Run::writeTables(const Reply& reply, bool final)
{
    for (const auto& [group, files] : tables) {
        std::string text = reply.get("table " + group);
        const std::string& path = final ? files.output : files.progress;
        if (!path.empty() && !text.empty())
            writeFile(path, text);
        if (!final && files.printProgress)
            std::cout << text << std::flush;
    }
}

void Run::recordScalars(const std::string& lines)
{
    std::istringstream input(lines);
    for (std::string line; std::getline(input, line);) {
        std::string stream, module, name, value, unit;
        std::istringstream columns(line);
        for (std::string *column : {&stream, &module, &name, &value, &unit})
            std::getline(columns, *column, '\t');
        size_t index = strtoul(stream.c_str(), nullptr, 10);
        bool pooled = stream.empty() || index >= componentIds.size();
        cComponent *component = pooled ? nullptr : simulation->getComponent(componentIds[index]);
        if (!component && !pooled)  // the module was deleted, or never came
            name = module + "." + name;
        opp_string_map attributes;
        if (!unit.empty())
            attributes["unit"] = unit;
        getEnvir()->recordScalar(component ? component : simulation->getSystemModule(), name.c_str(),
                                 strtod(value.c_str(), nullptr), &attributes);
    }
}

void Run::finish(const std::string& givenEnding, bool withScalars)
{
    bool wanted = client && started;
    std::string why = wanted && givenEnding.empty() ? ending->describe(seesEvents ? drained : simulation->getFES()->isEmpty()) : givenEnding;
    ending.reset();
    over = true;
    if (wanted) {
        try {
            Reply reply = client->finish(why);
            if (!options.supervised)
                std::cout << "\n" << reply.get("summary") << "\n" << std::flush;
            if (withScalars)
                recordScalars(reply.get("scalars"));
            writeFile(options.resultFile, reply.get("document"));
            writeTables(reply, true);
            if (!options.supervised)
                std::cout << "The results are in " << options.resultFile << std::endl;
        }
        catch (const std::runtime_error& error) {
            fail(error);
        }
    }
    client.reset();
    std::string unreported = std::exchange(failure, "");
    if (!unreported.empty() && withScalars)
        throw cRuntimeError("%s", unreported.c_str());
    if (!unreported.empty() && wanted)  // the run is failing already
        warn(unreported);
}

void Run::fail(const std::runtime_error& error)
{
    bool running = started && !over;
    client.reset();
    over = true;
    if (options.continueOnFailure && dynamic_cast<const EngineError *>(&error)) {
        warn(std::string(error.what()) + "\nThe simulation goes on, and nothing will stop it for precision (lre-on-failure = continue).");
        return;
    }
    failure = error.what();
    if (options.supervised && dynamic_cast<const InputError *>(&error))
        tellSupervisor(JsonObject().text("refused", failure).str());
    if (running)
        scheduleEnd(failure, true);
}

void Run::scheduleEnd(const std::string& message, bool isError)
{
    stopScheduled = true;
    simulation->insertEvent(new EndEvent(message, isError, std::max(simTime(), nextEventTime)));
}

}  // namespace lre
