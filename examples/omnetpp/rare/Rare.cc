#include <omnetpp.h>

using namespace omnetpp;

class JobSource : public cSimpleModule
{
  public:
    ~JobSource() override { cancelAndDelete(timer); }

  protected:
    void initialize() override
    {
        gap = &par("gap");
        out = gate("out");
        timer = new cMessage("arrival");
        scheduleAt(gap->doubleValue(), timer);
    }

    void handleMessage(cMessage *) override
    {
        send(new cMessage, out);
        scheduleAt(simTime() + gap->doubleValue(), timer);
    }

  private:
    cPar *gap = nullptr;
    cGate *out = nullptr;
    cMessage *timer = nullptr;
};

class Station : public cSimpleModule
{
  protected:
    void initialize() override
    {
        serviceTime = &par("serviceTime");
        capacity = par("capacity");
        out = gate("out");
        emit(queueLengthSignal, 0L);
    }

    void handleMessage(cMessage *job) override
    {
        if (job->isSelfMessage()) {
            send(job, out);
            busy = false;
            if (!queue.isEmpty()) {
                serve(static_cast<cMessage *>(queue.pop()));
                emit(queueLengthSignal, static_cast<long>(queue.getLength()));
            }
        }
        else if (!busy)
            serve(job);
        else if (queue.getLength() == capacity) {
            emit(droppedSignal, 1L);
            delete job;
        }
        else {
            queue.insert(job);
            emit(queueLengthSignal, static_cast<long>(queue.getLength()));
        }
    }

  private:
    simsignal_t queueLengthSignal = registerSignal("queueLength");
    simsignal_t droppedSignal = registerSignal("dropped");
    cPar *serviceTime = nullptr;
    cGate *out = nullptr;
    cQueue queue;
    int capacity = -1;
    bool busy = false;

    void serve(cMessage *job)
    {
        busy = true;
        scheduleAt(simTime() + serviceTime->doubleValue(), job);
    }
};

class JobSink : public cSimpleModule
{
  protected:
    void handleMessage(cMessage *job) override
    {
        emit(delaySignal, simTime() - job->getCreationTime());
        delete job;
    }

  private:
    simsignal_t delaySignal = registerSignal("delay");
};

Define_Module(JobSource);
Define_Module(Station);
Define_Module(JobSink);
