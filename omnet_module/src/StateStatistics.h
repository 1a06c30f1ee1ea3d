#ifndef LRE_STATESTATISTICS_H
#define LRE_STATESTATISTICS_H

#include <omnetpp.h>

#include <string>
#include <utility>
#include <vector>

namespace lre {

/** The latest values of the statistics that may guide splitting, and whether those that do have changed. */
class StateStatistics
{
  public:
    StateStatistics();
    StateStatistics(const StateStatistics&) = delete;
    ~StateStatistics();

    /** Every statistic of the network as a JSON array, for the engine to choose from. */
    std::string describe();
    /** Follows those, given by their places in describe(). Call it once, before the first event. */
    void follow(const std::vector<double>& chosen);
    /** By their places among those followed. */
    void setGuide(const std::vector<double>& members);

    const std::vector<double>& getValues() const { return values; }
    /** Whether a statistic of the guide has changed since the last call. */
    bool takeChange() { return std::exchange(guideChanged, false); }

  private:
    friend class StateRecorder;
    static inline StateStatistics *current = nullptr;

    std::vector<std::string> paths;  // of all statistics, and after follow() of those followed
    std::vector<double> values;
    std::vector<char> isMember;
    bool guideChanged = true;
};

/** The recording mode `lreState`. Values that are no numbers are ignored. */
class StateRecorder : public omnetpp::cNumericResultRecorder
{
  public:
    ~StateRecorder() override { set(0); }

  protected:
    using cNumericResultRecorder::receiveSignal;
    using cNumericResultRecorder::subscribedTo;
    void subscribedTo(omnetpp::cResultFilter *prev) override;
    void collect(omnetpp::simtime_t_cref, double value, omnetpp::cObject *) override { set(value); }
    void receiveSignal(omnetpp::cResultFilter *, omnetpp::simtime_t_cref, const char *, omnetpp::cObject *) override {}
    void receiveSignal(omnetpp::cResultFilter *, omnetpp::simtime_t_cref, omnetpp::cObject *, omnetpp::cObject *) override {}

  private:
    size_t place = SIZE_MAX;

    void set(double value);
};

}  // namespace lre

#endif
