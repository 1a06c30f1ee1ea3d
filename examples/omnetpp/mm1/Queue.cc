#include <omnetpp.h>

#include <deque>

using namespace omnetpp;

class Queue : public cSimpleModule
{
  public:
    ~Queue() override
    {
        cancelAndDelete(arrival);
        cancelAndDelete(departure);
    }

  protected:
    void initialize() override
    {
        meanService = par("serviceTime");
        meanGap = meanService / par("load").doubleValue();
        arrival = new cMessage("arrival");
        departure = new cMessage("departure");
        scheduleAt(exponential(meanGap), arrival);
        emitQueueLength();
    }

    void handleMessage(cMessage *message) override
    {
        if (message == arrival) {
            scheduleAt(simTime() + exponential(meanGap), arrival);
            if (!departure->isScheduled())
                return serve(simTime());
            arrivalTimes.push_back(simTime());
            emitQueueLength();
        }
        else if (!arrivalTimes.empty()) {
            serve(arrivalTimes.front());
            arrivalTimes.pop_front();
            emitQueueLength();
        }
    }

  private:
    simsignal_t waitingTimeSignal = registerSignal("waitingTime");
    simsignal_t queueLengthSignal = registerSignal("queueLength");
    double meanService = 0, meanGap = 0;
    cMessage *arrival = nullptr, *departure = nullptr;
    std::deque<simtime_t> arrivalTimes;  // of the waiting jobs

    void serve(simtime_t arrivalTime)
    {
        emit(waitingTimeSignal, simTime() - arrivalTime);
        scheduleAt(simTime() + exponential(meanService), departure);
    }

    void emitQueueLength() { emit(queueLengthSignal, static_cast<long>(arrivalTimes.size())); }
};

Define_Module(Queue);
