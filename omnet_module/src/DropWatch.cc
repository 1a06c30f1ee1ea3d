#include "DropWatch.h"

#include <algorithm>
#include <cctype>

#include "Run.h"

using namespace omnetpp;

namespace lre {

/** By the same words as looks_like_drops() in the engine. */
static bool looksLikeDrops(const std::string& name)
{
    std::string lowered = name;
    std::transform(name.begin(), name.end(), lowered.begin(), [](unsigned char letter) { return tolower(letter); });
    auto has = [](const std::string& text, const char *word) { return text.find(word) != std::string::npos; };
    return has(lowered, "drop") || has(lowered, "discard") || has(name, "Lost") || name.rfind("lost", 0) == 0;
}

DropWatch::DropWatch()
    : attacher([](const std::string&, cProperty *statistic) { return looksLikeDrops(statistic->getIndex()) ? "lreDrop" : ""; })
{
    counts.clear();
}

void DropRecorder::hear(bool isZero)
{
    if (isZero || !Run::current())  // a module may still emit as it is deleted
        return;
    if (getSimulation()->getEventNumber() == 0)  // constant1(), as in every channel, begins with an initial value of 1
        return;
    if (!count)
        count = &DropWatch::counts[getComponent()->getFullPath()][getStatisticName()];
    ++*count;
}

}  // namespace lre
