#include <omnetpp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <deque>
#include <filesystem>
#include <fstream>
#include <thread>

using namespace omnetpp;

class Tricky : public cSimpleModule
{
  public:
    ~Tricky() override
    {
        cancelAndDelete(arrival);
        cancelAndDelete(departure);
    }

  protected:
    void initialize() override
    {
        habit = par("habit").stdstringValue();
        fault = par("fault").stdstringValue();
        arrival = new cMessage("arrival");
        departure = new cMessage("departure");
        scheduleAt(0, arrival);
        if (habit == "files") {
            log.open("kept-open.txt");
            input.open("input.txt");
        }
        if (habit == "socket" && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
            throw cRuntimeError("no socket");
        if (fault == "pipe" && pipe(ends) != 0)
            throw cRuntimeError("no pipe");
        if (habit == "thread")
            std::thread(pause).detach();
    }

    void handleMessage(cMessage *message) override
    {
        if (!fault.empty() && getpid() != mainProcess)
            misbehave();
        if (message == arrival) {
            scheduleAt(simTime() + exponential(1 / 0.7), arrival);
            arrivals.push_back(simTime());
            emit(noiseSignal, noise = std::max(noise + (uniform(0, 1) < 0.4 ? 1 : -1), 0.0));
        }
        else {
            emit(delaySignal, simTime() - arrivals.front());
            if (habit == "files")
                useFiles(simTime() - arrivals.front());
            arrivals.pop_front();
        }
        if (!arrivals.empty() && !departure->isScheduled())
            scheduleAt(simTime() + exponential(1, 1), departure);
        emit(jobsSignal, static_cast<long>(arrivals.size()));
    }

  private:
    simsignal_t delaySignal = registerSignal("delay"), jobsSignal = registerSignal("jobs"), noiseSignal = registerSignal("noise");
    std::string habit, fault;
    cMessage *arrival = nullptr, *departure = nullptr;
    std::deque<simtime_t> arrivals;
    double noise = 0;
    const pid_t mainProcess = getpid();
    int ends[2] = {};
    std::ofstream log;
    std::ifstream input;

    void useFiles(simtime_t delay)
    {
        long number = 0;
        input >> number;
        log << number << " " << delay << "\n";
        if (delay < 18)
            return;
        log.flush();
        std::cout << "late at " << simTime() << std::endl;
        std::ofstream("appended.txt", std::ios::app) << simTime() << "\n";
        std::error_code ignored;
        std::filesystem::create_directory("folder-" + std::to_string(static_cast<int>(delay.dbl())), ignored);
        if (delay > 25)
            std::filesystem::remove("remove-" + std::to_string(static_cast<int>(delay.dbl())), ignored);
    }

    void misbehave()
    {
        if (fault == "crash") {
            std::cerr << "the queue is broken" << std::endl;
            raise(SIGSEGV);
        }
        if (fault == "error")
            throw cRuntimeError("the queue is broken");
        if (fault == "exit")
            exit(0);
        if (fault == "end")
            endSimulation();
        if (fault == "program" && system("true") != 0)
            throw cRuntimeError("no program");
        if (fault == "pipe" && write(ends[1], "x", 1) != 1)
            throw cRuntimeError("no pipe");
        while (fault == "hang")
            pause();
    }
};

class Ticker : public cSimpleModule
{
  public:
    Ticker() : cSimpleModule(1 << 16) {}

  protected:
    void activity() override
    {
        while (par("ticks").boolValue())
            wait(10);
    }
};

Define_Module(Tricky);
Define_Module(Ticker);
