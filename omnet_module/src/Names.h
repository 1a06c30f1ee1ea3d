// What a network has to offer, for finding statistics and for explaining a name that matches nothing.

#ifndef LRE_NAMES_H
#define LRE_NAMES_H

#include <omnetpp.h>

#include <functional>
#include <map>
#include <set>
#include <string>

namespace lre {

// The types in which signals carry integers.
#if OMNETPP_VERSION >= 0x0600
using Signed = omnetpp::intval_t;
using Unsigned = omnetpp::uintval_t;
#else
using Signed = long;
using Unsigned = unsigned long;
#endif

/** Visits a module, and all modules and channels inside it. */
void forEachComponent(omnetpp::cModule *module, const std::function<void(omnetpp::cComponent *)>& visit);

/** Those that listen to the component's own signals, directly or behind filters. */
std::vector<omnetpp::cResultRecorder *> findRecorders(omnetpp::cComponent *component);

/** The names in @statistic[...], @signal[...] or the like. */
std::vector<const char *> getDeclared(omnetpp::cComponent *component, const char *property);

/** The same, over the loaded NED types of which the network has no instance yet. */
std::set<std::string> getDeclaredByUnusedTypes(const char *property);

/** The unit that those types give a statistic of this name, or "". */
std::string findUnitInUnusedTypes(const std::string& statisticName);

/** Every NED type that is loaded. */
std::vector<omnetpp::cComponentType *> getComponentTypes();

/** The signals that have been given a number so far. */
std::set<std::string> getRegisteredSignals();

/** Matches as keys in an ini file do. */
bool matchesPattern(const std::string& pattern, const std::string& text);

/** Splits "a.b.c" into "a.b" and "c", minding ranges such as [0..3]. */
std::pair<std::string, std::string> splitLastName(const std::string& path);

/** The few candidates that are most like `wanted`, separated by commas. */
std::string listNearest(const std::string& wanted, const std::set<std::string>& candidates);

/** The first few, separated by commas, and how many more there are. */
std::string listSome(const std::vector<std::string>& names);

/** The names of the network's statistics that declare this unit; none for "". */
std::set<std::string> findStatisticNamesIn(const std::string& unit);

/** The statistics to which the model's own recorders have seen a value come, with their units, by their full paths. */
std::map<std::string, std::string> findStatisticsWithSamples();

}  // namespace lre

#endif
