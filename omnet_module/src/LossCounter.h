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

    /** The counter whose recorder is being made. */
    static inline LossCounter *attaching = nullptr;
    /** Tells that the emission under way has reached a matching statistic of that component. */
    void mark(omnetpp::cComponent *component);

    using Source = omnetpp::cComponent *;
    using Signal = omnetpp::simsignal_t;
    using Details = omnetpp::cObject *;
    void receiveSignal(Source source, Signal signal, bool, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, Signed, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, Unsigned, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, double, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, const omnetpp::SimTime&, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, const char *, Details) override { count(source, signal); }
    void receiveSignal(Source source, Signal signal, omnetpp::cObject *, Details) override { count(source, signal); }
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
    int markedId = -1;
    int64_t markedEvent = 0;

    bool matches(const std::string& path);
    std::string chooseMode(const std::string& statisticPath, omnetpp::cProperty *statistic);
    void listenTo(const std::string& signalName);
    void listenToMatchingSignals();
    int findMatchingComponent(Source source, Signal signal);
    void count(Source source, Signal signal);
};

/** The recording mode `lreLoss`, with which a LossCounter hears a statistic of any type. */
class LossRecorder : public omnetpp::cResultRecorder
{
  protected:
    using Filter = omnetpp::cResultFilter *;
    using Time = omnetpp::simtime_t_cref;
    using Details = omnetpp::cObject *;
    using cResultRecorder::receiveSignal;
    void receiveSignal(Filter, Time, bool, Details) override { mark(); }
    void receiveSignal(Filter, Time, Signed, Details) override { mark(); }
    void receiveSignal(Filter, Time, Unsigned, Details) override { mark(); }
    void receiveSignal(Filter, Time, double, Details) override { mark(); }
    void receiveSignal(Filter, Time, const omnetpp::SimTime&, Details) override { mark(); }
    void receiveSignal(Filter, Time, const char *, Details) override { mark(); }
    void receiveSignal(Filter, Time, omnetpp::cObject *, Details) override { mark(); }
#if OMNETPP_VERSION >= 0x0600
    cResultRecorder *clone() const override;
#endif

  private:
    LossCounter *counter = LossCounter::attaching;

    void mark();
};

}  // namespace lre

#endif
