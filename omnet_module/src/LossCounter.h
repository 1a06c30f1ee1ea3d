#ifndef LRE_LOSSCOUNTER_H
#define LRE_LOSSCOUNTER_H

#include <omnetpp.h>

#include <map>
#include <memory>
#include <set>

#include "Names.h"
#include "RecorderAttacher.h"
#include "Run.h"
#include "StatisticPattern.h"
#include "ValueRecorder.h"

namespace lre {

/**
 * Passes on the losses that one value of the setting `lost` names. The engine decides which result they belong to.
 *
 * It listens at the network, where each emission arrives once and last of all. So a dropped packet is one loss,
 * however many statistics and enclosing modules the patterns match on the way.
 */
class LossCounter : public omnetpp::cListener
{
  public:
    LossCounter(std::shared_ptr<Run> run, const std::string& lost);
    ~LossCounter() override;

    /** Once the network is built. Further calls only catch up with new modules. */
    void attach();
    /** After initialization. Throws for a pattern that cannot match. */
    void check();
    /** The patterns that have matched nothing so far. */
    TextList getUnmatched() const;

    /** Whether there were emissions, and all were 0 or false. */
    bool gaveOnlyZeros() const { return sawZero && streams.empty(); }

    /** The counter whose recorder is being made. */
    static inline LossCounter *attaching = nullptr;
    /** Tells that the emission under way has reached a matching statistic of that component. */
    void mark(omnetpp::cComponent *component, bool isZero);

    using Source = omnetpp::cComponent *;
    using Signal = omnetpp::simsignal_t;
    using Details = omnetpp::cObject *;
    void receiveSignal(Source source, Signal signal, bool value, Details) override { count(source, signal, !value); }
    void receiveSignal(Source source, Signal signal, Signed value, Details) override { count(source, signal, value == 0); }
    void receiveSignal(Source source, Signal signal, Unsigned value, Details) override { count(source, signal, value == 0); }
    void receiveSignal(Source source, Signal signal, double value, Details) override { count(source, signal, value == 0); }
    void receiveSignal(Source source, Signal signal, const omnetpp::SimTime& value, Details) override { count(source, signal, value.isZero()); }
    void receiveSignal(Source source, Signal signal, const char *, Details) override { count(source, signal, false); }
    void receiveSignal(Source source, Signal signal, omnetpp::cObject *, Details) override { count(source, signal, false); }
    void unsubscribedFrom(Source, Signal signal) override { subscriptions.erase(signal); }

  private:
    std::shared_ptr<Run> run;
    const std::string lost;
    const std::vector<StatisticPattern> patterns;
    std::set<std::string> matched;  // as typed
    RecorderAttacher attacher;
    omnetpp::cModule *network = nullptr;
    std::set<Signal> subscriptions;
    std::set<std::string> statisticSignals;            // what the matching statistics are made from
    std::map<std::pair<int, Signal>, int> matchingIds;  // for an emitter and a signal: the component that matches, or -1
    std::map<int, Run::StreamId> streams;               // by component id
    bool sawZero = false;
    int markedId = -1;
    int64_t markedEvent = 0;

    bool matches(const std::string& path);
    std::string chooseMode(const std::string& statisticPath, omnetpp::cProperty *statistic);
    void listenTo(const std::string& signalName);
    void listenToMatchingSignals();
    int findMatchingComponent(Source source, Signal signal);
    void count(Source source, Signal signal, bool isZero);
};

/** The recording mode `lreLoss`, with which a LossCounter hears a statistic. */
class LossRecorder : public ValueRecorder
{
  protected:
    void hear(bool isZero) override;
#if OMNETPP_VERSION >= 0x0600
    cResultRecorder *clone() const override;
#endif

  private:
    LossCounter *counter = LossCounter::attaching;
};

}  // namespace lre

#endif
