#include <omnetpp.h>

#include <deque>

using namespace omnetpp;

class Link : public cSimpleModule
{
  public:
    ~Link() override
    {
        cancelAndDelete(arrival);
        cancelAndDelete(departure);
    }

  protected:
    void initialize() override
    {
        meanTransmission = par("transmissionTime");
        rushEnd = par("rushDuration");
        rushGap = meanTransmission / par("rushLoad").doubleValue();
        ordinaryGap = meanTransmission / par("load").doubleValue();
        capacity = par("capacity").intValue();
        arrival = new cMessage("arrival");
        departure = new cMessage("departure");
        scheduleArrival();
        emit(backlogSignal, 0L);
    }

    void handleMessage(cMessage *message) override
    {
        if (message == arrival)
            arrive();
        else
            depart();
    }

    void finish() override { recordScalar("busyShare", busyTime / simTime()); }

  private:
    struct Packet {
        simtime_t arrivalTime, transmissionTime;
    };

    simsignal_t sentSignal = registerSignal("sent");
    simsignal_t delaySignal = registerSignal("delay");
    simsignal_t droppedSignal = registerSignal("dropped");
    simsignal_t backlogSignal = registerSignal("backlog");
    double meanTransmission = 0, rushGap = 0, ordinaryGap = 0;
    simtime_t rushEnd, busyTime;
    size_t capacity = 0;
    cMessage *arrival = nullptr, *departure = nullptr;
    std::deque<Packet> packets;

    void scheduleArrival()
    {
        double draw = exponential(1);
        double leftInRush = std::max((rushEnd - simTime()).dbl() / rushGap, 0.0);
        double gap = draw < leftInRush ? draw * rushGap : leftInRush * rushGap + (draw - leftInRush) * ordinaryGap;
        scheduleAt(simTime() + gap, arrival);
    }

    void arrive()
    {
        scheduleArrival();
        // Drawn for dropped packets too, so that equal seeds give equal traffic whatever the capacity.
        Packet packet = {simTime(), exponential(meanTransmission)};
        emit(sentSignal, 1L);
        if (packets.size() >= capacity) {
            emit(droppedSignal, 1L);
            return;
        }
        packets.push_back(packet);
        emit(backlogSignal, static_cast<long>(packets.size()));
        if (!departure->isScheduled())
            scheduleAt(simTime() + packet.transmissionTime, departure);
    }

    void depart()
    {
        emit(delaySignal, simTime() - packets.front().arrivalTime);
        busyTime += packets.front().transmissionTime;
        packets.pop_front();
        emit(backlogSignal, static_cast<long>(packets.size()));
        if (!packets.empty())
            scheduleAt(simTime() + packets.front().transmissionTime, departure);
    }
};

Define_Module(Link);
