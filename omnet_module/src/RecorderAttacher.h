#ifndef LRE_RECORDERATTACHER_H
#define LRE_RECORDERATTACHER_H

#include <omnetpp.h>

#include <functional>
#include <string>
#include <vector>

namespace lre {

/** Adds recorders to statistics, also in modules created later, and leaves the recording modes of the ini as they are. */
class RecorderAttacher : public omnetpp::cListener
{
  public:
    /** Gives the modes to add to a statistic, separated by commas. */
    using Chooser = std::function<std::string(const std::string& statisticPath, omnetpp::cProperty *statistic)>;

    explicit RecorderAttacher(Chooser choose) : choose(choose) {}
    ~RecorderAttacher() override;

    /** Once the network is built. */
    void start();
    /** Between events; only OMNeT++ 5 leaves anything to do. */
    void attachToBuiltModules();
    /** Whether the recorder that is being made is one of ours. */
    bool isAttaching() const { return attaching; }

    using cListener::receiveSignal;
    void receiveSignal(omnetpp::cComponent *, omnetpp::simsignal_t, omnetpp::cObject *change, omnetpp::cObject *) override;
    void unsubscribedFrom(omnetpp::cComponent *, omnetpp::simsignal_t) override { network = nullptr; }

  private:
    Chooser choose;
    omnetpp::cModule *network = nullptr;
    std::vector<int> unbuiltModules;
    bool attaching = false;

    void attachTo(omnetpp::cComponent *component, bool ownSignals = true, bool submoduleSignals = true);
};

}  // namespace lre

#endif
