// Names of statistics as users type them, which is also as they stand in a .vec file.

#ifndef LRE_STATISTICPATTERN_H
#define LRE_STATISTICPATTERN_H

#include <omnetpp.h>

#include <memory>
#include <string>
#include <vector>

namespace lre {

/** Such as `delay`, `**.host[0..3].delay:vector`, `flow1:delay` or `packetReceived:vector(packetBytes)`. */
class StatisticPattern
{
  public:
    /** A path may begin anywhere below the network, unless it is the key of an ini entry. */
    explicit StatisticPattern(const std::string& typed, bool isIniKey = false);

    /** Patterns are separated by spaces or commas. */
    static std::vector<StatisticPattern> parseList(const std::string& list);

    std::string typed;
    std::string path;    // without `:vector`, and beginning with `**.` if the network was not named
    std::string filter;  // what stood in `:vector(...)`

    bool matches(const std::string& statisticPath) const { return matcher->matches(statisticPath.c_str()); }
    /** Whether it names a label of that statistic, which the filter `demux` would have to make. */
    bool matchesLabelOf(const std::string& statisticPath) const { return unlabelled && unlabelled->matches(statisticPath.c_str()); }

  private:
    std::shared_ptr<omnetpp::cPatternMatcher> matcher, unlabelled;
};

/** From "lre(packetBytes)" to "packetBytes", and back. A plain mode has the filter "". */
std::string getFilter(const std::string& mode);
std::string withFilter(const std::string& recorder, const std::string& filter);

/** The name in a .vec file, but without a plain `:vector`. */
std::string nameWithFilter(const std::string& name, const std::string& filter);

/** If a statistic's values are objects, such as packets: the filter with which its `record` list makes numbers of them. */
std::string findObjectFilter(omnetpp::cProperty *statistic);

/** The values of a key, separated by commas. */
std::string joinValues(omnetpp::cProperty *property, const char *key);

}  // namespace lre

#endif
