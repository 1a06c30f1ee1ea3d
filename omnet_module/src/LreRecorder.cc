#include "LreRecorder.h"

#include "StatisticPattern.h"

using namespace omnetpp;

namespace lre {

LreRecorder::~LreRecorder()
{
    if (stream != Run::NO_STREAM)
        run->close(stream);
}

#if OMNETPP_VERSION >= 0x0600
cResultRecorder *LreRecorder::clone() const
{
    // The demux filter clones us for each label, and may never give the original a value.
    if (!hasSamples && stream != Run::NO_STREAM) {
        run->withdraw(stream);
        stream = Run::NO_STREAM;
    }
    auto copy = static_cast<LreRecorder *>(cNumericResultRecorder::clone());
    copy->isClone = true;
    copy->isAttached = isAttached;
    return copy;
}
#endif

void LreRecorder::subscribedTo(cResultFilter *prev)
{
    cNumericResultRecorder::subscribedTo(prev);
    if (stream == Run::NO_STREAM && !isClone)  // a clone has no label yet
        declare();
}

opp_string_map LreRecorder::getStatisticAttributesFrom(cProperty *property)
{
    statistic = property;
    opp_string_map attributes = cNumericResultRecorder::getStatisticAttributesFrom(property);
    attributes["record"] = joinValues(property, "record");
    return attributes;
}

void LreRecorder::declare()
{
    StreamInfo info;
    for (const auto& attribute : getStatisticAttributes())
        info.attributes[attribute.first.c_str()] = attribute.second.c_str();
    Watcher::Recording recording{getComponent()->getFullPath(), getStatisticName(), "", getFilter(getRecordingMode()), statistic, isAttached};
#if OMNETPP_VERSION >= 0x0600
    recording.label = getDemuxLabel() ? getDemuxLabel() : "";
#endif
    std::string path = recording.module + "." + recording.name;
    info.module = recording.module;
    info.name = (recording.label.empty() ? "" : recording.label + ":") + nameWithFilter(recording.name, isAttached ? recording.filter : "");
    info.group = getRecordingMode();
    info.attributes["recordingmode"] = withFilter("vector", recording.filter);
    if (info.attributes.count("unit"))
        info.unit = info.attributes["unit"];
    info.settings = readSettings(path);
    info.stop = readStop(path);
    if (Watcher::current()) {
        info.watched = watched = Watcher::current()->noteStream(recording);
        if (isAttached && watched.empty())  // only other labels of this statistic are watched
            return;
        Watcher::current()->countLosses(info.settings);
    }
    stream = run->declare(info, getComponent());
}

void LreRecorder::collectFirst(simtime_t t, double value)
{
    if (isIgnored)
        return;
    if (stream == Run::NO_STREAM)
        declare();
    isIgnored = stream == Run::NO_STREAM;
    if (isIgnored)
        return;
    if (Watcher::current())
        Watcher::current()->noteSample(watched);
    hasSamples = true;
    run->collect(stream, t, value);
}

void LreRecorder::refuse(const std::string& what)
{
    std::string filter = findObjectFilter(statistic), name = getStatisticName();
    if (filter.empty())
        filter = "packetBytes";
    std::string remedy = isAttached ? "watch '" + nameWithFilter(name, filter) + "'" : "use the recording mode " + withFilter("lre", filter);
    run->refuse(getComponent()->getFullPath() + "." + name + " gave " + what + ", which is no number. Name a filter that makes one: for instance, " +
                remedy + ". To count its values as losses, name it in --lost or lre-lost");
}

}  // namespace lre
