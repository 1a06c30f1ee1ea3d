#include "LreMonitor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "Names.h"
#include "Output.h"
#include "Watcher.h"

using namespace omnetpp;

namespace lre {

static std::string inCamelCase(std::string name)
{
    for (size_t at; (at = name.find('_')) != std::string::npos;)
        name.replace(at, 2, 1, static_cast<char>(toupper(name[at + 1])));
    return name;
}

LreMonitor::LreMonitor()
{
    getEnvir()->addLifecycleListener(this);
}

LreMonitor::~LreMonitor()
{
    getEnvir()->removeLifecycleListener(this);
    for (Signal signal : std::set<Signal>(subscriptions))
        network->unsubscribe(signal, this);
    for (const auto& entry : streams)
        if (entry.second != Run::NO_STREAM)
            run->close(entry.second);
}

std::string LreMonitor::formatNumber(double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", value);
    return digits;
}

void LreMonitor::readParameters()
{
    signalParameter = "signalName";
    info.name = par("signalName").stdstringValue();
    info.module = par("sources").stdstringValue();
    info.unit = par("unit").stdstringValue();
    info.stop = par("stop").boolValue();
    for (const std::string& name : getSettingNames()) {
        cPar& parameter = par(name == "ask" ? "questions" : inCamelCase(name).c_str());
        if (parameter.getType() == cPar::BOOL)
            info.settings[name] = parameter.boolValue() ? "true" : "false";
        else if (parameter.getType() == cPar::DOUBLE && !std::isnan(parameter.doubleValue()))
            info.settings[name] = formatNumber(parameter.doubleValue());
        else if (parameter.getType() == cPar::STRING && (name == "levels" || *parameter.stringValue()))
            info.settings[name] = parameter.stdstringValue();
    }
    // NED reserves the word `ask`, so no parameter can have that name, but an ini file can use it all the same.
    if (const char *questions = getEnvir()->getConfigEx()->getParameterValue(getFullPath().c_str(), "ask", true))
        info.settings["ask"] = unquoted(questions);
    else
        info.labels["ask"] = "questions";

    double xMin = par("xMin"), xMax = par("xMax"), xStep = par("xStep");
    if (std::isnan(xMin) && std::isnan(xMax) && std::isnan(xStep))
        return;
    if (std::isnan(xMax) || std::isnan(xStep) || info.settings["levels"] != "auto")
        run->refuse(getFullPath() + ": give either levels, or xMax and xStep with an optional xMin");
    info.settings["levels"] = formatNumber(std::isnan(xMin) ? 0 : xMin) + ".." + formatNumber(xMax) + " step " + formatNumber(xStep);
    info.labels["levels"] = "xMin, xMax, xStep";
}

void LreMonitor::lifecycleEvent(SimulationLifecycleEventType event, Details)
{
    if (event == LF_PRE_NETWORK_INITIALIZE)  // initialize() would be too late for what others emit in theirs
        prepare();
    else if (event == LF_POST_NETWORK_INITIALIZE)
        check();
}

void LreMonitor::initialize()
{
    if (!network) {  // created in mid-run
        prepare();
        listen();
    }
}

bool LreMonitor::isDeclaredBy(Source component) const
{
    std::vector<const char *> declared = getDeclared(component, "signal");
    return std::any_of(declared.begin(), declared.end(), [&](const char *name) { return matchesPattern(name, info.name); });
}

void LreMonitor::prepare()
{
    cContextSwitcher context(this);
    network = getSimulation()->getSystemModule();
    readParameters();
    info.spelling = "ned";
    info.group = getFullPath();
    info.stop = info.stop && readStop(info.group + "." + info.name);
    sources.setPattern(info.module.c_str(), true, true, true);
    StreamInfo awaited = info;
    awaited.awaited = true;
    placeholder = run->declare(awaited, nullptr);
    Watcher::current()->countLosses(info.settings);

    bool declared = false;
    forEachComponent(network, [&](Source component) {
        if (!isDeclaredBy(component))
            return;
        declared = true;
        if (component->isChannel() || static_cast<cModule *>(component)->isSimple())
            streamOf(component);  // so that the run waits for it
    });
    // Subscribing registers the name, after which a typing error cannot be told from a signal that the model
    // registers in initialize(). Later runs of this process must wait like the first, to see the same values.
    static std::set<std::string> registeredLate;
    if (declared || (getRegisteredSignals().count(info.name) && !registeredLate.count(info.name)))
        listen();
    else
        registeredLate.insert(info.name);
}

void LreMonitor::listen()
{
    listening = true;
    for (Signal signal : {registerSignal(info.name.c_str()), PRE_MODEL_CHANGE}) {
        network->subscribe(signal, this);
        subscriptions.insert(signal);
    }
}

void LreMonitor::check()
{
    if (placeholder == Run::NO_STREAM)
        return;
    std::set<std::string> signals = getRegisteredSignals(), components;
    bool declared = false, hasSource = false, mayAppear = false;
    forEachComponent(network, [&](Source component) {
        for (const char *name : getDeclared(component, "signal"))
            signals.insert(name);
        declared |= isDeclaredBy(component);
        hasSource |= sources.matches(component->getFullPath().c_str());
        components.insert(component->getFullPath());
    });
    for (const std::string& name : getDeclaredByUnusedTypes("signal"))
        mayAppear |= matchesPattern(name, info.name);
    std::string parameter = getFullPath() + "." + signalParameter;
    if (!declared && !mayAppear && !signals.count(info.name))
        run->refuse(parameter + ": there is no signal '" + info.name + "'. The nearest are: " + listNearest(info.name, signals) +
                    ". A signal that is first used in mid-run must be declared with @signal");
    if (!hasSource && !mayAppear && !run->options.silenceGiven)
        run->refuse(getFullPath() + ".sources: '" + info.module + "' matches no module. The nearest are: " + listNearest(info.module, components) +
                    ". If the module is created later, set lre-max-silence to the number of events to wait");
    if (!hasSource || (!declared && mayAppear))
        warn(parameter + ": nothing in '" + info.module + "' has the signal '" + info.name + "' yet. Waiting up to " +
             std::to_string(run->options.info.maxSilence) + " events (lre-max-silence) for it.");
    else if (!listening)
        warn(parameter + ": '" + info.name + "' is not declared with @signal, so values emitted during initialization were missed.");
    if (!listening)
        listen();
}

Run::StreamId LreMonitor::streamOf(Source source)
{
    auto found = streams.find(source->getId());
    if (found != streams.end())
        return found->second;
    StreamInfo own = info;
    own.module = source->getFullPath();
    if (!sources.matches(own.module.c_str()))
        return streams[source->getId()] = Run::NO_STREAM;
    if (placeholder != Run::NO_STREAM)
        run->withdraw(std::exchange(placeholder, Run::NO_STREAM));
    own.watched = Watcher::current()->noteStream({own.module, own.name, "", ""});
    return streams[source->getId()] = run->declare(own, source);
}

void LreMonitor::collect(Source source, simtime_t_cref t, double value)
{
    Run::StreamId stream = streamOf(source);
    if (stream != Run::NO_STREAM)
        run->collect(stream, t, value);
}

void LreMonitor::receiveSignal(Source source, Signal signal, cObject *object, Details)
{
    if (signal == PRE_MODEL_CHANGE) {
        auto forget = [this](Source component) {
            auto found = streams.find(component->getId());
            if (found != streams.end() && found->second != Run::NO_STREAM)
                run->close(std::exchange(found->second, Run::NO_STREAM));
        };
        if (auto deletion = dynamic_cast<cPreModuleDeleteNotification *>(object))
            forget(deletion->module);
        else if (auto cut = dynamic_cast<cPreGateDisconnectNotification *>(object); cut && cut->gate->getChannel())
            forget(cut->gate->getChannel());
        return;
    }
    auto stamped = dynamic_cast<cITimestampedValue *>(object);
    if (!stamped)
        return refuse(source, std::string("an object (") + (object ? object->getClassName() : "nullptr") + ")");
    simtime_t t = stamped->getTimestamp(signal);
    switch (stamped->getValueType(signal)) {
        case SIMSIGNAL_BOOL: return collect(source, t, stamped->boolValue(signal));
        case SIMSIGNAL_DOUBLE: return collect(source, t, stamped->doubleValue(signal));
        case SIMSIGNAL_SIMTIME: return collect(source, t, stamped->simtimeValue(signal).dbl());
#if OMNETPP_VERSION >= 0x0600
        case SIMSIGNAL_INT: return collect(source, t, stamped->intValue(signal));
        case SIMSIGNAL_UINT: return collect(source, t, stamped->uintValue(signal));
#else
        case SIMSIGNAL_LONG: return collect(source, t, stamped->longValue(signal));
        case SIMSIGNAL_ULONG: return collect(source, t, stamped->unsignedLongValue(signal));
#endif
        default: return refuse(source, "a timestamped string or object");
    }
}

void LreMonitor::refuse(Source source, const std::string& what)
{
    if (streamOf(source) != Run::NO_STREAM)
        throw cRuntimeError("%s needs numbers, but the signal '%s' carries %s. Use the recorder: it takes a @statistic "
                            "that turns the signal into a number, such as source=packetBytes(%s), with "
                            "result-recording-modes = +lre or 'lre-bridge run --watch'",
                            getFullPath().c_str(), info.name.c_str(), what.c_str(), info.name.c_str());
}

}  // namespace lre
