#include "Reporter.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <sstream>
#include <utility>

#include "Description.h"
#include "Output.h"
#include "Supervisor.h"

using namespace omnetpp;

namespace lre {

static const double PROGRESS_SECONDS = 0.5;
static const double FIRST_SAVE_SECONDS = 2;
static const double GUESSED_SECONDS_PER_RESULT = 1e-3;
static const double SAVE_SECONDS = 5;
static const double SHARE_FOR_SAVING = 0.02;

/** Dividing gives the double nearest to the time as result files print it, which SimTime::dbl() does not. */
static double secondsSimulated()
{
    return static_cast<double>(simTime().raw()) / static_cast<double>(SimTime::getScale());
}

void Reporter::addStream(cComponent *component)
{
    if (componentIds.empty())
        clear(options.resultFile);
    componentIds.push_back(component ? component->getId() : -1);
}

void Reporter::addTable(const std::string& group, const TableFiles& files)
{
    tables[group] = files;
    clear(files.output);
    clear(files.progress);
}

void Reporter::clear(const std::string& path)
{
    try {
        if (!path.empty())
            clearFile(path);
    }
    catch (const InputError& error) {
        if (supervisor::hasSocket())  // the results will reach the supervisor all the same
            warn(error.what());
        else
            problem = error.what();
    }
}

void Reporter::write(const std::string& path, const std::string& text)
{
    try {
        if (!path.empty() && !text.empty())
            writeFile(path, text);
    }
    catch (const InputError& error) {
        problem += (problem.empty() ? "" : ". ") + std::string(error.what());
    }
}

std::string Reporter::takeProblem()
{
    return std::exchange(problem, "");
}

void Reporter::start(long resultCount)
{
    nextSave = secondsNow() + std::max(FIRST_SAVE_SECONDS, resultCount * GUESSED_SECONDS_PER_RESULT / SHARE_FOR_SAVING);
    if (options.supervised) {
        auto absolute = [](const std::string& path) { return path.empty() ? path : std::filesystem::absolute(path).string(); };
        JsonObject files;
        files.text("result_file", absolute(options.resultFile)).text("vector_file", absolute(options.vectorFile));
        supervisor::tellOrPrint(JsonObject().raw("started", files.str()));
    }
}

void Reporter::requestSnapshots(Client *client, double now)
{
    if (client && now >= nextSave && !options.isOfStudy) {  // a study has no use for part of a run
        nextSave = INFINITY;
        client->requestSnapshot("results");
    }
    if (options.supervised && now >= nextProgress) {
        nextProgress = now + PROGRESS_SECONDS;
        if (client)
            client->requestSnapshot("progress");
        else
            reportProgress(JsonObject().text("run", options.info.run).integer("samples", 0).integer("results", 0).integer("waiting", 0).str());
    }
}

void Reporter::reportProgress(const std::string& fromEngine) const
{
    std::string clocks = JsonObject().number("time", simTime().dbl()).integer("event", getSimulation()->getEventNumber()).str();
    std::string joined = fromEngine.substr(0, fromEngine.rfind('}')) + "," + clocks.substr(1);
    supervisor::tellOrPrint(JsonObject().raw("progress", joined));
}

void Reporter::receiveSnapshot(const Reply& reply)
{
    double received = secondsNow();
    std::string content = reply.get("content");
    if (content == "progress")
        reportProgress(reply.get("progress"));
    else if (content == "tables") {
        for (const auto& [group, files] : tables) {
            write(files.progress, reply.get("table " + group));
            if (files.printProgress)
                std::cout << reply.get("table " + group) << std::flush;
        }
    }
    else {
        supervisor::tell(JsonObject().raw("results", reply.get("document")));
        write(options.resultFile, reply.get("document"));
        double cost = atof(reply.get("seconds").c_str()) + secondsNow() - received;
        nextSave = received + std::max(SAVE_SECONDS, cost / SHARE_FOR_SAVING);
    }
    if (!problem.empty())  // no error, as a full disk may have room again by the end
        warn(takeProblem());
}

void Reporter::reportRefusal(const std::string& message) const
{
    if (options.supervised)
        supervisor::tellOrPrint(JsonObject().text("refused", message));
}

void Reporter::reportEnd(const EndCause& cause) const
{
    JsonObject end;
    end.text("cause", cause.kind).text("text", cause.text).number("time", secondsSimulated()).integer("events", getSimulation()->getEventNumber());
    supervisor::tell(JsonObject().raw("ended", end.integer("draws", countDraws()).str()));
}

void Reporter::publish(const Reply& results)
{
    std::string document = results.get("document");
    supervisor::tell(JsonObject().raw("results", document));
    problem.clear();
    write(options.resultFile, document);
    for (const auto& [group, files] : tables)
        write(files.output, results.get("table " + group));
    if (!problem.empty())
        supervisor::tell(JsonObject().text("problem", problem));
}

void Reporter::recordScalars(const Reply& results) const
{
    cSimulation *simulation = getSimulation();
    std::istringstream input(results.get("scalars"));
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

void Reporter::recordEnd(const EndCause& cause) const
{
    opp_string_map attributes;
    attributes["cause"] = cause.kind;
    attributes["unit"] = "s";
    getEnvir()->recordScalar(getSimulation()->getSystemModule(), "lre:end", secondsSimulated(), &attributes);
}

void Reporter::printSummary(const Reply& results) const
{
    if (options.supervised)
        return;
    std::cout << "\n" << results.get("summary") << std::endl;
    if (problem.empty())
        std::cout << "The results are in " << options.resultFile << std::endl;
}

}  // namespace lre
