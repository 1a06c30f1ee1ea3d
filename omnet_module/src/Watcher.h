#ifndef LRE_WATCHER_H
#define LRE_WATCHER_H

#include <omnetpp.h>

#include <memory>
#include <set>

#include "Run.h"

namespace lre {

/**
 * Attaches the recorder to the statistics of `lre-watch`, also in modules created later, and checks that those
 * patterns, and the ini keys that ask for the mode `lre`, match something.
 */
class Watcher : public omnetpp::cListener
{
  public:
    /** The watcher of the present network, or nullptr. */
    static std::unique_ptr<Watcher>& current();

    explicit Watcher(std::shared_ptr<Run> run);
    ~Watcher() override;

    /** Before initialization. */
    void attach();
    /** After initialization. Throws for a pattern that cannot match. */
    void check();
    /** Called by every recorder. */
    void noteRecorder(const std::string& statisticPath);
    /** Between events; only OMNeT++ 5 leaves anything to do. */
    void attachToBuiltModules();

    using cListener::receiveSignal;
    void receiveSignal(omnetpp::cComponent *, omnetpp::simsignal_t, omnetpp::cObject *change, omnetpp::cObject *) override;
    void unsubscribedFrom(omnetpp::cComponent *, omnetpp::simsignal_t) override { network = nullptr; }

  private:
    struct Pattern {
        std::string text;
        std::unique_ptr<omnetpp::cPatternMatcher> matcher;
        bool watched;    // given in lre-watch
        bool inIni;  // a key of result-recording-modes
        bool matched = false;
        Run::StreamId placeholder = Run::NO_STREAM;
    };

    std::shared_ptr<Run> run;
    std::vector<Pattern> patterns;
    omnetpp::cModule *network = nullptr;
    std::vector<int> unbuiltModules;

    void addPattern(const std::string& text, bool watched);
    bool needsRecorder(const std::string& statisticPath);
    void attachTo(omnetpp::cComponent *component, bool ownSignals = true, bool submoduleSignals = true);
    void explainOrAwait(Pattern& pattern, const std::set<std::string>& statistics, bool hasTemplates);
};

}  // namespace lre

#endif
