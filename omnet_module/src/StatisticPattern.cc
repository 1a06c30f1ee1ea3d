#include "StatisticPattern.h"

#include <algorithm>
#include <cctype>

#include "Names.h"
#include "Options.h"

using namespace omnetpp;

namespace lre {

static std::string getInnermost(std::string filter)
{
    while (!getFilter(filter).empty())
        filter = getFilter(filter);
    return filter;
}

static bool beginsWithNetwork(const std::string& path)
{
    std::string first = path;
    while (first != splitLastName(first).second)
        first = splitLastName(first).first;
    return first != path && (first.find("**") != std::string::npos || matchesPattern(first, getSimulation()->getNetworkType()->getName()));
}

StatisticPattern::StatisticPattern(const std::string& typed, bool isIniKey) : typed(typed), path(typed)
{
    const std::string suffix = ":vector";
    size_t at = typed.rfind(suffix);
    if (at != std::string::npos && at > 0) {
        std::string mode = typed.substr(at + 1);
        if (mode == withFilter("vector", getFilter(mode))) {
            filter = getFilter(mode);
            path.resize(at);
        }
    }
    // OMNeT++ would take an unknown name for a variable, and give the recorder no value at all.
    std::string innermost = getInnermost(filter);
    bool isName = std::all_of(innermost.begin(), innermost.end(), [](unsigned char letter) { return isalnum(letter) || letter == '_'; });
    if (!innermost.empty() && isName && !cResultFilterType::find(innermost.c_str()))
        throw cRuntimeError("there is no result filter '%s'", innermost.c_str());
    if (!isIniKey && !beginsWithNetwork(path))
        path = "**." + path;
    matcher = std::make_shared<cPatternMatcher>(path.c_str(), true, true, true);
    const auto [module, name] = splitLastName(path);
    if (size_t colon = name.rfind(':'); colon != std::string::npos)
        unlabelled = std::make_shared<cPatternMatcher>((module + "." + name.substr(colon + 1)).c_str(), true, true, true);
}

std::vector<StatisticPattern> StatisticPattern::parseList(const std::string& list)
{
    std::vector<StatisticPattern> patterns;
    std::string word;
    int depth = 0;
    for (char letter : list) {
        depth += (letter == '(') - (letter == ')');
        if (depth > 0 || !(isspace(static_cast<unsigned char>(letter)) || letter == ',' || letter == '"'))
            word += letter;
        else if (!word.empty()) {
            patterns.emplace_back(word);
            word.clear();
        }
    }
    if (!word.empty())
        patterns.emplace_back(word);
    return patterns;
}

std::string getFilter(const std::string& mode)
{
    size_t open = mode.find('('), close = mode.rfind(')');
    return open < close && close != std::string::npos ? mode.substr(open + 1, close - open - 1) : "";
}

std::string withFilter(const std::string& recorder, const std::string& filter)
{
    return filter.empty() ? recorder : recorder + "(" + filter + ")";
}

std::string nameWithFilter(const std::string& name, const std::string& filter)
{
    return filter.empty() ? name : name + ":" + withFilter("vector", filter);
}

static bool takesObjects(const std::string& filter)
{
    cResultFilterType *type = cResultFilterType::find(getInnermost(filter).c_str());
    return type && dynamic_cast<cObjectResultFilter *>(std::unique_ptr<cResultFilter>(type->create()).get());
}

std::string findObjectFilter(cProperty *statistic)
{
    std::string found;
    for (int i = 0; statistic && i < statistic->getNumValues("record"); i++) {
        std::string mode = unquoted(statistic->getValue("record", i));
        if (!takesObjects(getFilter(mode)))
            continue;
        if (mode.rfind("vector(", 0) == 0)
            return getFilter(mode);
        found = getFilter(mode);
    }
    return found;
}

std::string joinValues(cProperty *property, const char *key)
{
    std::string joined;
    for (int i = 0; i < property->getNumValues(key); i++)
        joined += (i > 0 ? "," : "") + unquoted(property->getValue(key, i));
    return joined;
}

}  // namespace lre
