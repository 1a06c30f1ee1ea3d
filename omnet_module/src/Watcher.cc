#include "Watcher.h"

#include <algorithm>
#include <cstring>

#include "Names.h"
#include "Output.h"

using namespace omnetpp;

namespace lre {

static const std::string MODES = "result-recording-modes";

/** Makes cStatisticBuilder add the mode `lre`, and no other, to chosen statistics. */
class OnlyLreConfiguration : public cConfiguration
{
  public:
    std::set<std::string> chosen;

    using cConfiguration::getConfigValue;
    using cConfiguration::getPerObjectConfigValue;
    const char *getPerObjectConfigValue(const char *path, const char *key) const override
    {
        if (strcmp(key, "statistic-recording") == 0)
            return chosen.count(path) ? "true" : "false";
        return key == MODES ? "lre" : real->getPerObjectConfigValue(path, key);
    }
    const char *getConfigValue(const char *key) const override { return real->getConfigValue(key); }
    const KeyValue& getConfigEntry(const char *key) const override { return real->getConfigEntry(key); }
    const KeyValue& getPerObjectConfigEntry(const char *path, const char *key) const override { return real->getPerObjectConfigEntry(path, key); }
    const char *substituteVariables(const char *value) const override { return real->substituteVariables(value); }

    // These would go through getPerObjectConfigEntry(), which has no entry to offer.
    using cConfiguration::getAsBool;
    using cConfiguration::getAsString;
    bool getAsBool(const char *path, cConfigOption *option, bool fallback) const override
    {
        return parseBool(getPerObjectConfigValue(path, option->getName()), option->getDefaultValue(), fallback);
    }
    std::string getAsString(const char *path, cConfigOption *option, const char *fallback) const override
    {
        return parseString(getPerObjectConfigValue(path, option->getName()), option->getDefaultValue(), fallback);
    }

  private:
    cConfiguration *real = getEnvir()->getConfig();
};

static bool asksForLre(const char *modes)
{
    for (std::string mode : cStringTokenizer(unquoted(modes).c_str(), ", ").asVector()) {
        mode = mode.substr(0, mode.find('('));
        if (mode == "lre" || mode == "+lre")
            return true;
    }
    return false;
}

static bool iniAsksForLre(const std::string& statisticPath)
{
    return asksForLre(getEnvir()->getConfig()->getPerObjectConfigValue(statisticPath.c_str(), MODES.c_str()));
}

static bool isRecorded(const std::string& statisticPath)
{
    return getEnvir()->getConfig()->getAsBool(statisticPath.c_str(), cConfigOption::get("statistic-recording"));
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

Watcher::Watcher(std::shared_ptr<Run> run) : run(run)
{
    for (const std::string& pattern : run->options.watch)
        addPattern(pattern, true);
    std::vector<const char *> entries = getEnvir()->getConfigEx()->getKeyValuePairs();
    for (size_t i = 0; i + 1 < entries.size(); i += 2) {
        auto [pattern, option] = splitLastName(entries[i]);
        if (option == MODES && asksForLre(entries[i + 1]))
            addPattern(pattern, false);
    }
}

Watcher::~Watcher()
{
    if (network)
        network->unsubscribe(POST_MODEL_CHANGE, this);
}

void Watcher::addPattern(const std::string& text, bool watched)
{
    for (Pattern& pattern : patterns) {
        if (pattern.text == text) {
            pattern.inIni |= !watched;
            return;
        }
    }
    patterns.push_back({text, std::make_unique<cPatternMatcher>(text.c_str(), true, true, true), watched, !watched});
}

void Watcher::noteRecorder(const std::string& statisticPath)
{
    for (Pattern& pattern : patterns) {
        if (pattern.matched || !pattern.matcher->matches(statisticPath.c_str()))
            continue;
        pattern.matched = true;
        if (pattern.placeholder != Run::NO_STREAM)
            run->withdraw(pattern.placeholder);
    }
}

bool Watcher::needsRecorder(const std::string& statisticPath)
{
    auto watches = [&](Pattern& pattern) { return pattern.watched && pattern.matcher->matches(statisticPath.c_str()); };
    return std::any_of(patterns.begin(), patterns.end(), watches) && !(iniAsksForLre(statisticPath) && isRecorded(statisticPath));
}

/** Whether the statistic's own record= list brings the recorder already. */
static bool nedAsksForLre(cProperty *statistic, const std::string& path)
{
    bool listed = false;
    for (int i = 0; i < statistic->getNumValues("record"); i++)
        listed |= strcmp(statistic->getValue("record", i), "lre") == 0;
    std::string modes = unquoted(getEnvir()->getConfig()->getPerObjectConfigValue(path.c_str(), MODES.c_str()));
    auto has = [&](const char *word) { return modes.find(word) != std::string::npos; };
    bool keepsList = modes.empty() || (modes.size() > 1 && strchr("+-", modes[0])) || has("default") || has("all");
    return listed && keepsList && !has("-lre") && isRecorded(path);
}

void Watcher::attachTo(cComponent *component, bool ownSignals, bool submoduleSignals)
{
    OnlyLreConfiguration configuration;
    for (const char *name : getDeclared(component, "statistic")) {
        cProperty *property = component->getProperties()->get("statistic", name);
        std::string path = component->getFullPath() + "." + name;
        bool namesSubmodule = unquoted(property->getValue("source")).find('.') != std::string::npos;
        if ((namesSubmodule ? submoduleSignals : ownSignals) && needsRecorder(path) && !nedAsksForLre(property, path))
            configuration.chosen.insert(path);
    }
    if (!configuration.chosen.empty())
        cStatisticBuilder(&configuration).addResultRecorders(component);
}

void Watcher::attach()
{
    if (run->options.watch.empty())
        return;
    network = getSimulation()->getSystemModule();
    forEachComponent(network, [this](cComponent *component) { attachTo(component); });
    network->subscribe(POST_MODEL_CHANGE, this);
}

void Watcher::receiveSignal(cComponent *, simsignal_t, cObject *change, cObject *)
{
#if OMNETPP_VERSION >= 0x0600
    if (auto built = dynamic_cast<cPostModuleBuildNotification *>(change))
        attachTo(built->module);
#else
    // OMNeT++ 5 tells only of a module's creation, when the submodules that a source may name do not exist yet.
    if (auto added = dynamic_cast<cPostModuleAddNotification *>(change)) {
        attachTo(added->module, true, false);
        unbuiltModules.push_back(added->module->getId());
        Run::eventsUntilCall = 0;
    }
#endif
    if (auto connected = dynamic_cast<cPostGateConnectNotification *>(change))
        if (cChannel *channel = connected->gate->getChannel())
            attachTo(channel);
}

void Watcher::attachToBuiltModules()
{
    for (int id : unbuiltModules)
        if (cModule *module = getSimulation()->getModule(id))
            attachTo(module, false, true);
    unbuiltModules.clear();
}

void Watcher::check()
{
    attachToBuiltModules();
    if (patterns.empty() && (run->hasStreams() || !run->options.supervised))
        return;
    std::set<std::string> statistics, fromTemplates;
    bool hasTemplates = false;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (const char *name : getDeclared(component, "statistic"))
            statistics.insert(component->getFullPath() + "." + name);
        if (getDeclared(component, "statisticTemplate").empty())
            return;
        hasTemplates = true;
        for (cResultRecorder *recorder : component->getResultRecorders())
            if (!component->getProperties()->get("statistic", recorder->getStatisticName()))
                fromTemplates.insert(component->getFullPath() + "." + recorder->getStatisticName());
    });
    for (const std::string& path : fromTemplates)
        if (needsRecorder(path))
            run->refuse("'" + path + "' is watched, but " + templateRemedy(path));
    statistics.insert(fromTemplates.begin(), fromTemplates.end());
    for (Pattern& pattern : patterns)
        if (!pattern.matched)
            explainOrAwait(pattern, statistics, hasTemplates);
    if (run->options.supervised && !run->hasStreams())
        run->refuse("Nothing is evaluated, so nothing would stop this run. Name a statistic with --watch, such as: " +
                    listNearest("", statistics));
}

void Watcher::explainOrAwait(Pattern& pattern, const std::set<std::string>& statistics, bool hasTemplates)
{
    const auto [module, name] = splitLastName(pattern.text);
    cPatternMatcher nameMatcher(name.c_str(), true, true, true);
    bool nameExists = false;
    for (const std::string& path : statistics) {
        if (pattern.matcher->matches(path.c_str())) {  // an earlier key or statistic-recording overrules the mode
            if (iniAsksForLre(path))
                warn("statistic-recording = false switches off the lre recorder of " + path + "; lre-watch would reach it.");
            return;
        }
        nameExists |= nameMatcher.matches(splitLastName(path).second.c_str());
    }
    bool mayAppear = nameExists && run->options.silenceGiven;
    for (const std::string& declared : getDeclaredByUnusedTypes("statistic"))
        mayAppear |= nameMatcher.matches(declared.c_str());
    mayAppear |= pattern.inIni && !nameExists && (hasTemplates || !getDeclaredByUnusedTypes("statisticTemplate").empty());

    std::string problem = "'" + pattern.text + "' (" + (pattern.watched ? "lre-watch" : MODES) + ") matches no statistic";
    std::string nearest = "The nearest are: " + listNearest(pattern.text, statistics);
    if (!mayAppear) {
        std::string message = problem + ". " + nearest;
        if (nameExists)
            message += ". If its module is created later, set lre-max-silence to the number of events to wait";
        else if (hasTemplates)
            message += ". Note that " + templateRemedy(pattern.text);
        run->refuse(message);
    }
    warn(problem + " yet. Waiting up to " + std::to_string(run->options.info.maxSilence) +
         " events (lre-max-silence) for a module that has it. " + nearest + ".");
    StreamInfo info;
    info.module = module;
    info.name = name;
    info.group = "awaited " + pattern.text;
    info.settings = readSettings(pattern.text);
    info.stop = readStop(pattern.text);
    pattern.placeholder = run->declare(info, nullptr);
}

}  // namespace lre
