#include <cstdio>
#include <omnetpp.h>

using namespace omnetpp;

// Emits random values, and prints each as it goes: the truth that the recorded files are compared with.
class Emitter : public cSimpleModule
{
    cMessage timer;

  public:
    ~Emitter() override { cancelEvent(&timer); }

  protected:
    void initialize() override { scheduleAt(0, &timer); }

    void handleMessage(cMessage *) override
    {
        double delay = exponential(par("mean").doubleValue());
        emit(registerSignal("delay"), delay);
        emit(registerSignal("level"), intuniform(0, 3));
        if (simTime() >= getSimulation()->getWarmupPeriod())
            printf("emitted %d %s %.17g\n", getIndex(), simTime().str().c_str(), delay);
        scheduleAt(simTime() + intuniform(0, 2) * 0.001, &timer);  // ties in time, which event numbers resolve
    }
};

Define_Module(Emitter);

// Prints what OMNeT++ makes of a quantity in each of its units, in every unit that it can be converted to.
class Converter : public cSimpleModule
{
    static void print(const std::string& quantity, const char *unit)
    {
        try {
            double value = cValue::parseQuantity(quantity.c_str(), unit);
            printf("converted\t%s\t%s\t%.17g\n", quantity.c_str(), unit, value);
        }
        catch (std::exception&) {  // units of different kinds
        }
    }

  protected:
    void initialize() override
    {
        std::vector<std::string> units = cStringTokenizer(par("units").stringValue()).asVector();
        for (const std::string& to : units) {
            for (const std::string& from : units)
                print("2.5" + from, to.c_str());
            for (const char *quantity : {"1s500ms", "-1d 2h 3.5min", "1KiB 3B", "3 Milliseconds", "2 kilobytes"})
                print(quantity, to.c_str());
        }
    }
};

Define_Module(Converter);
