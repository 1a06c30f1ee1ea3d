#ifndef LRE_LREMONITOR_H
#define LRE_LREMONITOR_H

#include <omnetpp.h>

#include <set>
#include <unordered_map>

#include "Names.h"
#include "Run.h"

namespace lre {

/** Passes a raw signal to the engine; see LreMonitor.ned. Each emitter is a stream, which the engine may pool. */
class LreMonitor : public omnetpp::cSimpleModule, public omnetpp::cListener, public omnetpp::cISimulationLifecycleListener
{
  public:
    LreMonitor();
    ~LreMonitor() override;

  protected:
    using Source = omnetpp::cComponent *;
    using Signal = omnetpp::simsignal_t;
    using Details = omnetpp::cObject *;

    std::shared_ptr<Run> run = Run::current();
    StreamInfo info;  // `name` is the signal's, and `module` the pattern of its sources
    std::string signalParameter;

    /** Fills in `info` and `signalParameter`. */
    virtual void readParameters();
    virtual void collect(Source source, omnetpp::simtime_t_cref t, double value);
    /** Short text that the engine reads as the decimal that was typed. */
    static std::string formatNumber(double value);

    void initialize() override;
    void lifecycleEvent(omnetpp::SimulationLifecycleEventType event, Details) override;

    void receiveSignal(Source source, Signal, bool value, Details) override { collect(source, omnetpp::simTime(), value); }
    void receiveSignal(Source source, Signal, Signed value, Details) override { collect(source, omnetpp::simTime(), value); }
    void receiveSignal(Source source, Signal, Unsigned value, Details) override { collect(source, omnetpp::simTime(), value); }
    void receiveSignal(Source source, Signal, double value, Details) override { collect(source, omnetpp::simTime(), value); }
    void receiveSignal(Source source, Signal, const omnetpp::SimTime& value, Details) override { collect(source, omnetpp::simTime(), value.dbl()); }
    void receiveSignal(Source source, Signal, const char *, Details) override { refuse(source, "a string"); }
    void receiveSignal(Source source, Signal signal, omnetpp::cObject *object, Details) override;
    void unsubscribedFrom(Source, Signal signal) override { subscriptions.erase(signal); }

  private:
    omnetpp::cModule *network = nullptr;
    std::set<Signal> subscriptions;
    omnetpp::cPatternMatcher sources;
    std::unordered_map<int, Run::StreamId> streams;  // by component id; NO_STREAM if not among the sources
    Run::StreamId placeholder = Run::NO_STREAM;      // stands for the signal until it has a source
    bool listening = false;

    void prepare();
    void listen();
    void check();
    bool isDeclaredBy(Source component) const;
    Run::StreamId streamOf(Source source);
    void refuse(Source source, const std::string& what);
};

}  // namespace lre

#endif
