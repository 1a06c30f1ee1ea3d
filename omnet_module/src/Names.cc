#include "Names.h"

#include <omnetpp/resultrecorders.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numeric>
#include <tuple>

#include "Options.h"

using namespace omnetpp;

namespace lre {

void forEachComponent(cModule *module, const std::function<void(cComponent *)>& visit)
{
    visit(module);
    for (cModule::ChannelIterator channel(module); !channel.end(); ++channel)
        visit(*channel);
    for (cModule::SubmoduleIterator submodule(module); !submodule.end(); ++submodule)
        forEachComponent(*submodule, visit);
}

std::vector<cResultRecorder *> findRecorders(cComponent *component)
{
    std::vector<cIListener *> listeners;
    for (simsignal_t signal : component->getLocalListenedSignals())
        for (cIListener *listener : component->getLocalSignalListeners(signal))
            listeners.push_back(listener);
    std::vector<cResultRecorder *> recorders;
    for (size_t i = 0; i < listeners.size(); i++) {
        if (auto *recorder = dynamic_cast<cResultRecorder *>(listeners[i]))
            recorders.push_back(recorder);
        else if (auto *filter = dynamic_cast<cResultFilter *>(listeners[i]))
            for (cResultListener *delegate : filter->getDelegates())
                listeners.push_back(delegate);
    }
    return recorders;
}

std::vector<const char *> getDeclared(cComponent *component, const char *property)
{
    return component->getProperties()->getIndicesFor(property);
}

static void forEachPropertyOfUnusedTypes(const char *property, const std::function<void(cProperty *)>& visit)
{
    struct TypeWithProperties : cComponentType {
        using cComponentType::getProperties;  // protected
    };
    std::set<cObject *> used;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) { used.insert(component->getComponentType()); });
    for (cComponentType *type : getComponentTypes()) {
        if (used.count(type))
            continue;
        try {
            cProperties *properties = (type->*&TypeWithProperties::getProperties)();
            for (const char *name : properties->getIndicesFor(property))
                visit(properties->get(property, name));
        }
        catch (const std::exception&) {  // a type that cannot be resolved cannot be created either
        }
    }
}

std::set<std::string> getDeclaredByUnusedTypes(const char *property)
{
    std::set<std::string> names;
    forEachPropertyOfUnusedTypes(property, [&](cProperty *declaration) { names.insert(declaration->getIndex()); });
    return names;
}

std::string findUnitInUnusedTypes(const std::string& statisticName)
{
    std::string unit;
    forEachPropertyOfUnusedTypes("statistic", [&](cProperty *statistic) {
        if (unit.empty() && statistic->getIndex() == statisticName)
            unit = unquoted(statistic->getValue("unit"));
    });
    return unit;
}

std::vector<cComponentType *> getComponentTypes()
{
    struct Collector : cVisitor {
        std::vector<cComponentType *> types;
        void note(cObject *object)
        {
            if (auto type = dynamic_cast<cComponentType *>(object))
                types.push_back(type);
        }
#if OMNETPP_VERSION >= 0x0600
        bool visit(cObject *object) override { return note(object), true; }
#else
        void visit(cObject *object) override { note(object); }
#endif
    } collector;
    // All types have one owner, and the network's type is one of them.
    collector.processChildrenOf(getSimulation()->getNetworkType()->getOwner());
    return collector.types;
}

std::set<std::string> getRegisteredSignals()
{
    std::set<std::string> names;
    for (simsignal_t id = 0; cComponent::getSignalName(id); id++)
        names.insert(cComponent::getSignalName(id));
    names.erase(cComponent::getSignalName(PRE_MODEL_CHANGE));
    names.erase(cComponent::getSignalName(POST_MODEL_CHANGE));
    return names;
}

bool matchesPattern(const std::string& pattern, const std::string& text)
{
    return cPatternMatcher(pattern.c_str(), true, true, true).matches(text.c_str());
}

std::pair<std::string, std::string> splitLastName(const std::string& path)
{
    int depth = 0;
    for (size_t i = path.size(); i-- > 0;) {
        depth += (path[i] == ']' || path[i] == '}') - (path[i] == '[' || path[i] == '{');
        if (path[i] == '.' && depth == 0)
            return {path.substr(0, i), path.substr(i + 1)};
    }
    return {"**", path};
}

static size_t editDistance(const std::string& a, const std::string& b)
{
    std::vector<size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (unsigned char letter : a) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= b.size(); j++) {
            size_t replaced = diagonal + (tolower(letter) != tolower(static_cast<unsigned char>(b[j - 1])));
            diagonal = row[j];
            row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

std::string listNearest(const std::string& wanted, const std::set<std::string>& candidates)
{
    const size_t shown = 6, shownOfOneName = 2;
    std::string wantedName = splitLastName(wanted).second;
    std::vector<std::tuple<size_t, size_t, std::string>> ranked;
    for (const std::string& candidate : candidates)
        ranked.emplace_back(editDistance(wantedName, splitLastName(candidate).second), editDistance(wanted, candidate), candidate);
    std::sort(ranked.begin(), ranked.end());
    std::string list;
    std::multiset<std::string> names;
    for (const auto& entry : ranked) {
        std::string name = splitLastName(std::get<2>(entry)).second;
        if (names.size() < shown && names.count(name) < shownOfOneName) {
            list += (names.empty() ? "" : ", ") + std::get<2>(entry);
            names.insert(name);
        }
    }
    return list.empty() ? "none" : list;
}

std::string listSome(const std::vector<std::string>& names)
{
    const size_t shown = 12;
    std::string list;
    for (size_t i = 0; i < std::min(names.size(), shown); i++)
        list += (i > 0 ? ", " : "") + names[i];
    return names.size() > shown ? list + " and " + std::to_string(names.size() - shown) + " more" : list;
}

std::set<std::string> findStatisticNamesIn(const std::string& unit)
{
    std::set<std::string> names;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (const char *name : getDeclared(component, "statistic"))
            if (!unit.empty() && unquoted(component->getProperties()->get("statistic", name)->getValue("unit")) == unit)
                names.insert(name);
    });
    return names;
}

static bool hasSeenValue(cResultRecorder *recorder)
{
    if (auto vector = dynamic_cast<VectorRecorder *>(recorder))
        return !std::isnan(vector->getLastValue());
    if (auto count = dynamic_cast<CountRecorder *>(recorder))
        return count->getCount() > 0;
    if (auto mean = dynamic_cast<MeanRecorder *>(recorder))
        return !std::isnan(mean->getMean());
    if (auto summary = dynamic_cast<StatisticsRecorder *>(recorder))
        return summary->getStatistic() && summary->getStatistic()->getCount() > 0;
    if (auto largest = dynamic_cast<MaxRecorder *>(recorder))
        return std::isfinite(largest->getMax());
    return false;
}

std::map<std::string, std::string> findStatisticsWithSamples()
{
    std::map<std::string, std::string> units;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        if (getDeclared(component, "statistic").empty())
            return;
        for (cResultRecorder *recorder : findRecorders(component)) {
            cProperty *statistic = component->getProperties()->get("statistic", recorder->getStatisticName());
            if (statistic && hasSeenValue(recorder))
                units[component->getFullPath() + "." + recorder->getStatisticName()] = unquoted(statistic->getValue("unit"));
        }
    });
    return units;
}

}  // namespace lre
