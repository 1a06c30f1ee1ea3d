#include "StateStatistics.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "../client/Wire.h"
#include "Names.h"
#include "RecorderAttacher.h"

using namespace omnetpp;

namespace lre {

StateStatistics::StateStatistics()
{
    current = this;
}

StateStatistics::~StateStatistics()
{
    if (current == this)
        current = nullptr;
}

std::string StateStatistics::describe()
{
    JsonArray statistics;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (const char *name : getDeclared(component, "statistic")) {
            cProperty *property = component->getProperties()->get("statistic", name);
            TextMap attributes;
            for (const char *key : {"interpolationmode", "timeWeighted", "record"})
                for (int i = 0; i < property->getNumValues(key); i++)
                    attributes[key] += (i ? "," : "") + std::string(property->getValue(key, i));
            paths.push_back(component->getFullPath() + "." + name);
            statistics.raw(JsonObject().text("path", paths.back()).texts("attributes", attributes).str());
        }
    });
    return statistics.str();
}

static std::set<cIListener *> findListeners()
{
    std::set<cIListener *> listeners;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (simsignal_t signal : component->getLocalListenedSignals())
            for (cIListener *listener : component->getLocalSignalListeners(signal))
                listeners.insert(listener);
    });
    return listeners;
}

/** An expression such as count(pushed) - count(pulled) has no value until each of its filters has given one. */
static void emitInitialValue([[maybe_unused]] cIListener *listener)
{
#if OMNETPP_VERSION >= 0x0600
    struct Access : cResultListener {
        using cResultListener::callEmitInitialValue;
    };
    if (auto filter = dynamic_cast<cResultListener *>(listener))
        (filter->*&Access::callEmitInitialValue)();
#endif
}

void StateStatistics::follow(const std::vector<double>& chosen)
{
    std::vector<std::string> followed;
    for (double index : chosen)
        followed.push_back(paths.at(static_cast<size_t>(index)));
    paths = followed;
    values.assign(paths.size(), 0);
    isMember.assign(paths.size(), false);
    std::set<std::string> wanted(paths.begin(), paths.end());
    std::set<cIListener *> earlier = findListeners();
    RecorderAttacher([&](const std::string& path, cProperty *) { return wanted.count(path) ? "lreState" : ""; }).start();
    for (cIListener *listener : findListeners())
        if (!earlier.count(listener))
            emitInitialValue(listener);
}

void StateStatistics::setGuide(const std::vector<double>& members)
{
    isMember.assign(paths.size(), false);
    for (double member : members)
        isMember.at(static_cast<size_t>(member)) = true;
}

void StateRecorder::subscribedTo(cResultFilter *prev)
{
    cNumericResultRecorder::subscribedTo(prev);
    if (StateStatistics *states = StateStatistics::current)
        place = std::find(states->paths.begin(), states->paths.end(), getComponent()->getFullPath() + "." + getStatisticName()) - states->paths.begin();
}

void StateRecorder::set(double value)
{
    StateStatistics *states = StateStatistics::current;
    if (!states || place >= states->values.size() || !std::isfinite(value))
        return;
    states->values[place] = value;
    states->guideChanged |= states->isMember[place];
}

}  // namespace lre
