#include "LossCounter.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <utility>

#include "Output.h"

using namespace omnetpp;

namespace lre {

/** The signals in a statistic's source: its names that are followed neither by a parenthesis nor by a submodule's dot or index. */
static TextList findSignalsIn(const std::string& source)
{
    TextList signals;
    std::string name;
    for (char letter : source + ",") {
        if (isalnum(static_cast<unsigned char>(letter)) || letter == '_')
            name += letter;
        else if (letter != ' ') {
            if (!name.empty() && !isdigit(static_cast<unsigned char>(name[0])) && letter != '(' && letter != '.' && letter != '[')
                signals.push_back(name);
            name.clear();
        }
    }
    return signals;
}

LossCounter::LossCounter(std::shared_ptr<Run> run, const std::string& lost)
    : run(run), lost(lost), patterns(StatisticPattern::parseList(lost)),
      attacher([this](const std::string& path, cProperty *statistic) { return chooseMode(path, statistic); })
{
}

LossCounter::~LossCounter()
{
    for (Signal signal : std::set<Signal>(subscriptions))
        network->unsubscribe(signal, this);
    attaching = nullptr;
}

bool LossCounter::matches(const std::string& path)
{
    bool any = false;
    for (const StatisticPattern& pattern : patterns) {
        if (pattern.matches(path)) {
            matched.insert(pattern.typed);
            any = true;
        }
    }
    return any;
}

std::string LossCounter::chooseMode(const std::string& statisticPath, cProperty *statistic)
{
    if (!matches(statisticPath))
        return "";
    std::string source = unquoted(statistic->getValue("source"));
    for (const std::string& name : source.empty() ? TextList{statistic->getIndex()} : findSignalsIn(source)) {
        statisticSignals.insert(name);
        if (network)
            listenTo(name);
    }
    attaching = this;
    return "lreLoss";
}

void LossCounter::attach()
{
    if (network)
        return attacher.attachToBuiltModules();
    attacher.start();
    // Only now, so that this comes after the recorders of the network's own statistics.
    network = getSimulation()->getSystemModule();
    for (const std::string& name : statisticSignals)
        listenTo(name);
    listenToMatchingSignals();
}

void LossCounter::listenTo(const std::string& signalName)
{
    Signal signal = cComponent::registerSignal(signalName.c_str());
    if (subscriptions.insert(signal).second)
        network->subscribe(signal, this);
}

void LossCounter::listenToMatchingSignals()
{
    std::set<std::string> names = getRegisteredSignals();
    names.merge(getDeclaredByUnusedTypes("signal"));
    forEachComponent(network, [&](Source component) {
        for (const char *name : getDeclared(component, "signal"))
            names.insert(name);
    });
    for (const StatisticPattern& pattern : patterns)
        for (const std::string& name : names)
            if (matchesPattern(splitLastName(pattern.path).second, name))
                listenTo(name);
}

void LossCounter::check()
{
    listenToMatchingSignals();  // some are registered only during initialization
    std::set<std::string> paths, declaredNames, components;
    forEachComponent(network, [&](Source component) {
        components.insert(component->getFullPath());
        for (const char *name : getDeclared(component, "statistic")) {
            declaredNames.insert(name);
            paths.insert(component->getFullPath() + "." + name);
        }
        for (const char *name : getDeclared(component, "signal")) {
            declaredNames.insert(name);
            paths.insert(component->getFullPath() + "." + name);
            findMatchingComponent(component, cComponent::registerSignal(name));
        }
    });
    std::set<std::string> laterNames = getDeclaredByUnusedTypes("signal");
    laterNames.merge(getDeclaredByUnusedTypes("statistic"));
    for (const StatisticPattern& pattern : patterns) {
        auto [module, name] = splitLastName(pattern.path);
        auto hasMatch = [](const std::string& wanted, const std::set<std::string>& candidates) {
            cPatternMatcher matcher(wanted.c_str(), true, true, true);
            return std::any_of(candidates.begin(), candidates.end(), [&](const std::string& text) { return matcher.matches(text.c_str()); });
        };
        bool isDeclared = hasMatch(name, declaredNames), comesLater = hasMatch(name, laterNames);
        if (!isDeclared && !comesLater && hasMatch(name, getRegisteredSignals()) && hasMatch(module, components))
            matched.insert(pattern.typed);  // the model emits it without @signal, so any module may be its source
        if (matched.count(pattern.typed))
            continue;
        std::string problem = "'" + pattern.typed + "' (lost) matches no statistic or signal";
        std::string nearest = "The nearest are: " + listNearest(pattern.path, paths);
        if (isDeclared ? !run->options.silenceGiven : !comesLater)
            run->refuse(problem + ". " + nearest + (isDeclared ? ". If its module is created later, set lre-max-silence" : ""));
        warn(problem + " yet. " + nearest + ".");
    }
}

TextList LossCounter::getUnmatched() const
{
    TextList unmatched;
    for (const StatisticPattern& pattern : patterns)
        if (!matched.count(pattern.typed))
            unmatched.push_back(pattern.typed);
    return unmatched;
}

int LossCounter::findMatchingComponent(Source source, Signal signal)
{
    for (cComponent *component = source; component; component = component->getParentModule())
        if (matches(component->getFullPath() + "." + cComponent::getSignalName(signal)))
            return component->getId();
    return -1;
}

void LossCounter::mark(cComponent *component, bool isZero)
{
    sawZero |= isZero && getSimulation()->getEventNumber() > 0;  // a running count begins with 0
    if (isZero)
        return;
    if (markedId < 0 || markedEvent != getSimulation()->getEventNumber())
        markedId = component->getId();
    markedEvent = getSimulation()->getEventNumber();
}

void LossCounter::count(Source source, Signal signal, bool isZero)
{
    auto [entry, isNew] = matchingIds.try_emplace({source->getId(), signal}, -1);
    if (isNew)
        entry->second = findMatchingComponent(source, signal);
    int id = std::exchange(markedId, -1);
    // A filter such as `count` also sends a first value of its own, which no emission follows.
    if (id < 0 || markedEvent != getSimulation()->getEventNumber()) {
        sawZero |= isZero && entry->second >= 0 && getSimulation()->getEventNumber() > 0;
        id = isZero ? -1 : entry->second;
    }
    if (id < 0)
        return;
    if (!streams.count(id)) {
        StreamInfo info;
        info.module = getSimulation()->getComponent(id)->getFullPath();
        info.loss = lost;
        streams[id] = run->declare(info, nullptr);
    }
    run->collect(streams[id], simTime(), INFINITY);
}

#if OMNETPP_VERSION >= 0x0600
cResultRecorder *LossRecorder::clone() const
{
    LossCounter::attaching = counter;
    return cResultRecorder::clone();
}
#endif

void LossRecorder::hear(bool isZero)
{
    if (!counter)
        throw cRuntimeError("The recording mode lreLoss cannot be set by hand; name the statistic in lre-lost");
    if (Run::current())  // the counter ends with the run, and a module may still emit as it is deleted
        counter->mark(getComponent(), isZero);
}

}  // namespace lre
