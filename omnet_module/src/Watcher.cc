#include "Watcher.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "Names.h"
#include "Output.h"

using namespace omnetpp;

namespace lre {

static const std::string MODES = "result-recording-modes";

/** The filter of each mode `lre` in a list of recording modes. */
static TextList findLreFilters(const char *modes)
{
    TextList filters;
    for (const std::string& mode : cStringTokenizer(unquoted(modes).c_str(), ", ").asVector()) {
        std::string recorder = mode.substr(0, mode.find('('));
        if (recorder == "lre" || recorder == "+lre")
            filters.push_back(getFilter(mode));
    }
    return filters;
}

static const char *readModes(const std::string& statisticPath)
{
    return getEnvir()->getConfig()->getPerObjectConfigValue(statisticPath.c_str(), MODES.c_str());
}

/** The filters of the `lre` recorders that a statistic gets without us: from the ini, or from its own record= list. */
static TextList findOwnLreFilters(const std::string& path, cProperty *statistic)
{
    if (!getEnvir()->getConfig()->getAsBool(path.c_str(), cConfigOption::get("statistic-recording")))
        return {};
    std::string modes = unquoted(readModes(path));
    auto has = [&](const char *word) { return modes.find(word) != std::string::npos; };
    bool keepsList = modes.empty() || (modes.size() > 1 && strchr("+-", modes[0])) || has("default") || has("all");
    if (statistic && keepsList && !has("-lre"))
        modes += "," + joinValues(statistic, "record");
    return findLreFilters(modes.c_str());
}

/** A bare name of a statistic whose values are packets stands for the numbers that the model records of them. */
static std::string chooseFilter(const StatisticPattern& pattern, cProperty *statistic)
{
    return pattern.filter.empty() ? findObjectFilter(statistic) : pattern.filter;
}

static std::string templateRemedy(const std::string& pattern)
{
    return "lre-watch cannot reach a statistic made from a @statisticTemplate: for that, set '" + pattern + "." + MODES +
           " = +lre' and leave statistic-recording on";
}

std::unique_ptr<Watcher>& Watcher::current()
{
    static std::unique_ptr<Watcher> watcher;
    return watcher;
}

Watcher::Watcher(std::shared_ptr<Run> run)
    : run(run), attacher([this](const std::string& path, cProperty *statistic) { return chooseModes(path, statistic); })
{
    try {
        for (const StatisticPattern& pattern : StatisticPattern::parseList(run->options.watch))
            wanted.push_back({pattern, true});
    }
    catch (const std::exception& error) {
        run->refuse("lre-watch: cannot read '" + run->options.watch + "': " + error.what());
    }
    std::vector<const char *> entries = getEnvir()->getConfigEx()->getKeyValuePairs();
    for (size_t i = 0; i + 1 < entries.size(); i += 2) {
        auto [pattern, option] = splitLastName(entries[i]);
        if (option == MODES && !findLreFilters(entries[i + 1]).empty())
            wanted.push_back({StatisticPattern(pattern, true), false});
    }
    run->explainSilence = [this](EndInfo& end) { explainSilence(end); };
}

Watcher::~Watcher()
{
    run->explainSilence = [](EndInfo&) {};
}

std::string Watcher::chooseModes(const std::string& statisticPath, cProperty *statistic) const
{
    std::set<std::string> filters;
    for (const WantedName& name : wanted) {
        const StatisticPattern& pattern = name.pattern;
        if (!name.watched)
            continue;
        bool namesLabel = statistic && pattern.matchesLabelOf(statisticPath) && joinValues(statistic, "source").find("demux") != std::string::npos;
        if (!pattern.matches(statisticPath) && !namesLabel)
            continue;
        TextList own = findOwnLreFilters(statisticPath, statistic);
        if (pattern.filter.empty() ? own.empty() : std::count(own.begin(), own.end(), pattern.filter) == 0)
            filters.insert(chooseFilter(pattern, statistic));
    }
    std::string modes;
    for (const std::string& filter : filters)
        modes += (modes.empty() ? "" : ",") + withFilter("lre", filter);
    return modes;
}

TextList Watcher::noteStream(const Recording& recording)
{
    std::string path = recording.module + "." + recording.name;
    TextList watched;
    for (WantedName& name : wanted) {
        const StatisticPattern& pattern = name.pattern;
        bool matches = recording.label.empty() ? recording.isAttached && pattern.matchesLabelOf(path)
                                               : pattern.matches(recording.module + "." + recording.label + ":" + recording.name);
        if (!matches && !pattern.matches(path))
            continue;
        if ((recording.isAttached || !pattern.filter.empty()) && chooseFilter(pattern, recording.statistic) != recording.filter)
            continue;
        if (name.watched)
            watched.push_back(pattern.typed);
        if (std::exchange(name.matched, true))
            continue;
        name.module = recording.module;
        name.unit = recording.statistic ? joinValues(recording.statistic, "unit") : "";
        name.hasSamples = !recording.statistic;  // there is nothing to compare a plain signal with
        if (name.placeholder != Run::NO_STREAM)
            run->withdraw(name.placeholder);
    }
    return watched;
}

void Watcher::noteSample(const TextList& watched)
{
    for (WantedName& name : wanted)
        name.hasSamples |= std::count(watched.begin(), watched.end(), name.pattern.typed) > 0;
}

void Watcher::countLosses(const TextMap& settings)
{
    std::string lost = run->options.lost.empty() && settings.count("lost") ? settings.at("lost") : run->options.lost;
    if (lost.empty() || lost == "none" || lossCounters.count(lost))
        return;
    try {
        auto counter = std::make_unique<LossCounter>(run, lost);
        lossCounters[lost] = std::move(counter);
    }
    catch (const std::exception& error) {
        run->refuse("lost: cannot read '" + lost + "': " + error.what());
    }
    if (checked)
        Run::eventsUntilCall = 0;  // OMNeT++ allows no new listener while it tells of a new module
    else if (attached && !isAttaching())
        lossCounters[lost]->attach();
}

void Watcher::attach()
{
    if (!run->options.watch.empty())
        attacher.start();
    if (!wanted.empty() || run->hasStreams())
        drops.start();
    countLosses({});
    attached = true;
    attachToBuiltModules();
}

void Watcher::attachToBuiltModules()
{
    attacher.attachToBuiltModules();
    drops.attachToBuiltModules();
    for (const auto& entry : lossCounters)
        entry.second->attach();
}

void Watcher::check()
{
    attachToBuiltModules();
    checked = true;
    bool needsStreams = run->options.supervised && run->options.purpose == Purpose::Evaluate;
    if (!wanted.empty() || (needsStreams && !run->hasStreams())) {
        std::set<std::string> statistics, fromTemplates;
        bool hasTemplates = false;
        forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
            for (const char *name : getDeclared(component, "statistic"))
                statistics.insert(component->getFullPath() + "." + name);
            if (getDeclared(component, "statisticTemplate").empty())
                return;
            hasTemplates = true;
            for (cResultRecorder *recorder : findRecorders(component))
                if (!component->getProperties()->get("statistic", recorder->getStatisticName()))
                    fromTemplates.insert(component->getFullPath() + "." + recorder->getStatisticName());
        });
        for (const std::string& path : fromTemplates)
            if (!chooseModes(path, nullptr).empty())
                run->refuse("'" + path + "' is watched, but " + templateRemedy(path));
        statistics.insert(fromTemplates.begin(), fromTemplates.end());
        for (WantedName& name : wanted)
            if (!name.matched)
                explainOrAwait(name, statistics, hasTemplates);
        if (needsStreams && !run->hasStreams())
            run->refuse("Nothing is evaluated, so nothing would stop this run. Name a statistic with --watch or --ask, such as: " +
                        listNearest("", statistics));
    }
    for (const auto& entry : lossCounters)
        entry.second->check();
}

void Watcher::explainOrAwait(WantedName& wantedName, const std::set<std::string>& statistics, bool hasTemplates)
{
    const StatisticPattern& pattern = wantedName.pattern;
    const auto [module, name] = splitLastName(pattern.path);
    cPatternMatcher nameMatcher(name.c_str(), true, true, true);
    bool nameExists = false;
    for (const std::string& path : statistics) {
        if (pattern.matches(path)) {  // an earlier key or statistic-recording overrules the mode
            if (!findLreFilters(readModes(path)).empty())
                warn("statistic-recording = false switches off the lre recorder of " + path + "; lre-watch would reach it.");
            return;
        }
        nameExists |= nameMatcher.matches(splitLastName(path).second.c_str());
    }
    bool mayAppear = nameExists && run->options.silenceGiven;
    for (const std::string& declared : getDeclaredByUnusedTypes("statistic"))
        mayAppear |= nameMatcher.matches(declared.c_str());
    auto isTheSame = [&](const WantedName& other) { return other.pattern.path == pattern.path; };
    bool inIni = std::any_of(wanted.begin(), wanted.end(), [&](const WantedName& other) { return isTheSame(other) && !other.watched; });
    mayAppear |= inIni && !nameExists && (hasTemplates || !getDeclaredByUnusedTypes("statisticTemplate").empty());

    std::string problem = "'" + pattern.path + "' (" + (wantedName.watched ? "lre-watch" : MODES) + ") matches no statistic";
    std::string nearest = "The nearest are: " + listNearest(pattern.path, statistics);
    if (!mayAppear) {
        std::string message = problem + ". " + nearest;
        if (nameExists)
            message += ". If its module is created later, set lre-max-silence to the number of events to wait";
        else if (hasTemplates)
            message += ". Note that " + templateRemedy(pattern.path);
        run->refuse(message);
    }
    if (std::any_of(wanted.begin(), wanted.end(), [&](const WantedName& other) { return isTheSame(other) && other.placeholder != Run::NO_STREAM; }))
        return;
    wantedName.unit = findUnitInUnusedTypes(name);
    if (std::set<std::string> alike = findStatisticNamesIn(wantedName.unit); !nameExists && !alike.empty())
        nearest = "The network has these statistics in " + wantedName.unit + ": " + listSome({alike.begin(), alike.end()});
    StreamInfo info;
    info.awaited = true;
    info.doubtful = nameExists && !run->options.silenceGiven;  // more likely a mistyped path than a module to come
    if (nameExists)
        wantedName.nearest = problem + ". " + nearest + ".";
    std::string wait = info.doubtful ? "briefly (see lre-max-silence)" : "up to " + std::to_string(run->options.info.maxSilence) + " events (lre-max-silence)";
    warn(problem + " yet. Waiting " + wait + " for a module that has it. " + nearest + ". 'lre-bridge list -- SIMULATION' shows all.");
    info.module = module;
    info.name = name;
    info.group = "awaited " + pattern.path;
    info.settings = readSettings(pattern.path);
    info.stop = readStop(pattern.path);
    for (const WantedName& other : wanted)
        if (isTheSame(other))
            info.watched.push_back(other.pattern.typed);
    wantedName.placeholder = run->declare(info, nullptr);
}

/** The names of a few statistics, those in the given unit if there are any, and those of modules near `module` first. */
static std::string listAlternatives(const std::map<std::string, std::string>& units, const std::string& module, const std::string& unit)
{
    bool byUnit = !unit.empty() && std::any_of(units.begin(), units.end(), [&](const auto& entry) { return entry.second == unit; });
    std::set<std::pair<long, std::string>> ranked;
    for (const auto& [path, itsUnit] : units)
        if (!byUnit || itsUnit == unit)
            ranked.emplace(module.begin() - std::mismatch(module.begin(), module.end(), path.begin(), path.end()).first, splitLastName(path).second);
    TextList names;
    for (const auto& entry : ranked)
        if (std::count(names.begin(), names.end(), entry.second) == 0)
            names.push_back(entry.second);
    return "These statistics" + (byUnit ? " in " + unit : "") + " do have samples: " + listSome(names) + ".";
}

void Watcher::explainSilence(EndInfo& end) const
{
    end.drops = DropWatch::counts;
    for (const auto& [lost, counter] : lossCounters)
        if (counter->gaveOnlyZeros())
            end.onlyZeros.push_back(lost);
    for (const auto& entry : lossCounters)
        for (const std::string& pattern : entry.second->getUnmatched())
            end.warnings.push_back("No loss was counted for '" + pattern + "', which matched no statistic or signal in this run.");
    auto isSilent = [](const WantedName& name) { return name.watched && !name.hasSamples; };
    if (std::none_of(wanted.begin(), wanted.end(), isSilent))
        return;
    std::map<std::string, std::string> units = findStatisticsWithSamples();
    for (const WantedName& name : wanted)
        if (!name.matched && !name.nearest.empty())
            end.hints[name.pattern.typed] = name.nearest;
        else if (isSilent(name) && !units.empty())
            end.hints[name.pattern.typed] = listAlternatives(units, name.module, name.unit);
}

}  // namespace lre
