#ifndef LRE_WATCHER_H
#define LRE_WATCHER_H

#include <omnetpp.h>

#include <memory>
#include <set>

#include "DropWatch.h"
#include "LossCounter.h"
#include "RecorderAttacher.h"
#include "Run.h"
#include "StatisticPattern.h"

namespace lre {

/**
 * Connects the names that the user gave to the network: it attaches the recorder to the statistics of `lre-watch`, has
 * the losses counted, and checks that those patterns, and the ini keys that ask for the mode `lre`, match something.
 */
class Watcher
{
  public:
    /** The watcher of the present network, or nullptr. */
    static std::unique_ptr<Watcher>& current();

    explicit Watcher(std::shared_ptr<Run> run);
    ~Watcher();

    /** Before initialization. */
    void attach();
    /** After initialization. Throws for a pattern that cannot match. */
    void check();
    /** Between events: catches up with what could not be done while a module was being made. */
    void attachToBuiltModules();

    /** Whether the recorder that is being made is there for `lre-watch`. */
    bool isAttaching() const { return attacher.isAttaching(); }

    /** What a recorder records. A monitor's stream has only a module and a name. */
    struct Recording {
        std::string module, name, label, filter;
        omnetpp::cProperty *statistic = nullptr;
        bool isAttached = false;
    };
    /** Called for every stream. Returns the patterns of `lre-watch` that name it, as they were typed. */
    TextList noteStream(const Recording& recording);
    /** Called at a stream's first sample, with what noteStream() returned. */
    void noteSample(const TextList& watched);
    /** Has the losses counted that these settings, or the flags, name. */
    void countLosses(const TextMap& settings);

  private:
    struct WantedName {
        StatisticPattern pattern;
        bool watched;  // given in lre-watch, and not as a key of result-recording-modes
        bool matched = false, hasSamples = false;
        std::string module = "", unit = "";  // of the first statistic that matched
        std::string nearest = "";            // if only its module is missing
        Run::StreamId placeholder = Run::NO_STREAM;
    };

    std::shared_ptr<Run> run;
    std::vector<WantedName> wanted;
    RecorderAttacher attacher;
    DropWatch drops;
    std::map<std::string, std::unique_ptr<LossCounter>> lossCounters;  // by the value of `lost`
    bool attached = false, checked = false;

    std::string chooseModes(const std::string& statisticPath, omnetpp::cProperty *statistic) const;
    void explainOrAwait(WantedName& name, const std::set<std::string>& statistics, bool hasTemplates);
    void explainSilence(EndInfo& end) const;
};

}  // namespace lre

#endif
