// What a network has to offer, for finding statistics and for explaining a name that matches nothing.

#ifndef LRE_NAMES_H
#define LRE_NAMES_H

#include <omnetpp.h>

#include <functional>
#include <set>
#include <string>

namespace lre {

/** Visits a module, and all modules and channels inside it. */
void forEachComponent(omnetpp::cModule *module, const std::function<void(omnetpp::cComponent *)>& visit);

/** The names in @statistic[...], @signal[...] or the like. */
std::vector<const char *> getDeclared(omnetpp::cComponent *component, const char *property);

/** The same, over the loaded NED types of which the network has no instance yet. */
std::set<std::string> getDeclaredByUnusedTypes(const char *property);

/** Matches as keys in an ini file do. */
bool matchesPattern(const std::string& pattern, const std::string& text);

/** Splits "a.b.c" into "a.b" and "c", minding ranges such as [0..3]. */
std::pair<std::string, std::string> splitLastName(const std::string& path);

/** The few candidates that are most like `wanted`, separated by commas. */
std::string listNearest(const std::string& wanted, const std::set<std::string>& candidates);

}  // namespace lre

#endif
