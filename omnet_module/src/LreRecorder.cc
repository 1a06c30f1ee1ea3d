#include "LreRecorder.h"

#include "Watcher.h"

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
    return copy;
}
#endif

void LreRecorder::subscribedTo(cResultFilter *prev)
{
    cNumericResultRecorder::subscribedTo(prev);
    if (stream == Run::NO_STREAM && !isClone)  // a clone has no label yet
        declare();
}

void LreRecorder::declare()
{
    StreamInfo info;
    info.module = getComponent()->getFullPath();
    info.name = getStatisticName();
    std::string path = info.module + "." + info.name;
#if OMNETPP_VERSION >= 0x0600
    if (getDemuxLabel() && *getDemuxLabel())
        info.name = getDemuxLabel() + (":" + info.name);
#endif
    info.group = getRecordingMode();
    for (const auto& attribute : getStatisticAttributes())
        info.attributes[attribute.first.c_str()] = attribute.second.c_str();
    if (info.attributes.count("unit"))
        info.unit = info.attributes["unit"];
    info.settings = readSettings(path);
    info.stop = readStop(path);
    if (Watcher::current())
        Watcher::current()->noteRecorder(path);
    stream = run->declare(info, getComponent());
}

void LreRecorder::collect(simtime_t_cref t, double value, cObject *)
{
    if (!hasSamples) {
        if (stream == Run::NO_STREAM)
            declare();
        hasSamples = true;
    }
    run->collect(stream, t, value);
}

}  // namespace lre
