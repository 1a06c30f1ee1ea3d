#ifndef LRE_LRERECORDER_H
#define LRE_LRERECORDER_H

#include <omnetpp.h>

#include "Run.h"
#include "Watcher.h"

namespace lre {

/** The recording mode `lre`: passes a statistic's values to the engine. */
class LreRecorder final : public omnetpp::cNumericResultRecorder
{
  public:
    ~LreRecorder() override;
#if OMNETPP_VERSION >= 0x0600
    cResultRecorder *clone() const override;
#endif

  protected:
    using cNumericResultRecorder::subscribedTo;
    void subscribedTo(omnetpp::cResultFilter *prev) override;
    void collect(omnetpp::simtime_t_cref t, double value, omnetpp::cObject *) override
    {
        if (!hasSamples)
            return collectFirst(t, value);
        run->collect(stream, t, value);
    }

    // Shortcuts for the commonest signals, which save two virtual calls a sample.
    using cNumericResultRecorder::receiveSignal;
    void receiveSignal(omnetpp::cComponent *, omnetpp::simsignal_t, double value, omnetpp::cObject *details) override
    {
        collect(omnetpp::simTime(), value, details);
    }
    void receiveSignal(omnetpp::cComponent *, omnetpp::simsignal_t, const omnetpp::SimTime& value, omnetpp::cObject *details) override
    {
        collect(omnetpp::simTime(), value.dbl(), details);
    }

    // Refuses what is no number, and names the remedy.
    void receiveSignal(omnetpp::cResultFilter *, omnetpp::simtime_t_cref, const char *, omnetpp::cObject *) override { refuse("a string"); }
    void receiveSignal(omnetpp::cResultFilter *, omnetpp::simtime_t_cref, omnetpp::cObject *, omnetpp::cObject *) override { refuse("an object"); }

    omnetpp::opp_string_map getStatisticAttributesFrom(omnetpp::cProperty *property) override;

  private:
    std::shared_ptr<Run> run = Run::current();
    mutable Run::StreamId stream = Run::NO_STREAM;
    bool hasSamples = false;
    bool isClone = false, isIgnored = false;
    bool isAttached = Watcher::current() && Watcher::current()->isAttaching();
    omnetpp::cProperty *statistic = nullptr;
    TextList watched;

    void declare();
    [[gnu::noinline]] void collectFirst(omnetpp::simtime_t t, double value);
    [[noreturn]] void refuse(const std::string& what);
};

}  // namespace lre

#endif
