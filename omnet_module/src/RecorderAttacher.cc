#include "RecorderAttacher.h"

#include <cstring>

#include "Names.h"
#include "Run.h"

using namespace omnetpp;

namespace lre {

/** Makes cStatisticBuilder add the chosen modes to the chosen statistics, and nothing else. */
class ChosenModesConfiguration : public cConfiguration
{
  public:
    TextMap modes;  // by the statistic's path

    using cConfiguration::getConfigValue;
    using cConfiguration::getPerObjectConfigValue;
    const char *getPerObjectConfigValue(const char *path, const char *key) const override
    {
        if (strcmp(key, "statistic-recording") == 0)
            return modes.count(path) ? "true" : "false";
        return real->getPerObjectConfigValue(path, key);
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
        return strcmp(option->getName(), "result-recording-modes") == 0 ? modes.at(path) : real->getAsString(path, option, fallback);
    }

  private:
    cConfiguration *real = getEnvir()->getConfig();
};

RecorderAttacher::~RecorderAttacher()
{
    if (network)
        network->unsubscribe(POST_MODEL_CHANGE, this);
}

void RecorderAttacher::start()
{
    network = getSimulation()->getSystemModule();
    forEachComponent(network, [this](cComponent *component) { attachTo(component); });
    network->subscribe(POST_MODEL_CHANGE, this);
}

void RecorderAttacher::attachTo(cComponent *component, bool ownSignals, bool submoduleSignals)
{
    ChosenModesConfiguration configuration;
    for (const char *name : getDeclared(component, "statistic")) {
        cProperty *property = component->getProperties()->get("statistic", name);
        bool namesSubmodule = unquoted(property->getValue("source")).find('.') != std::string::npos;
        if (!(namesSubmodule ? submoduleSignals : ownSignals))
            continue;
        std::string path = component->getFullPath() + "." + name;
        if (std::string modes = choose(path, property); !modes.empty())
            configuration.modes[path] = modes;
    }
    if (configuration.modes.empty())
        return;
    attaching = true;
    try {
        cStatisticBuilder(&configuration).addResultRecorders(component);
    }
    catch (const cRuntimeError& error) {  // such as a filter that does not exist
        Run::current()->refuse(error.what());
    }
    attaching = false;
}

void RecorderAttacher::receiveSignal(cComponent *, simsignal_t, cObject *change, cObject *)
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

void RecorderAttacher::attachToBuiltModules()
{
    for (int id : unbuiltModules)
        if (cModule *module = getSimulation()->getModule(id))
            attachTo(module, false, true);
    unbuiltModules.clear();
}

}  // namespace lre
