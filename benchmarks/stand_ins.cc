// Queues that are copied as plain values, under the same rules of splitting as OMNeT++'s processes. See stand_ins.py.

#include <cstring>
#include <map>
#include <sstream>

#include "../omnet_module/splitting/Trials.h"

using namespace lre;

namespace {

/** SplitMix64 with Marsaglia and Tsang's ziggurat. The retrials go on in the one stream, which gives each fresh numbers. */
class Random
{
  public:
    explicit Random(uint64_t seed) : state(seed)
    {
        state = next();
        const double area = 0.0039496598225815571993;
        edges[0] = area / exp(-TAIL);
        edges[1] = TAIL;
        for (int i = 2; i < 256; i++)
            edges[i] = -log(area / edges[i - 1] + exp(-edges[i - 1]));
        edges[256] = 0;
    }

    double exponential()
    {
        uint64_t bits = next();
        int layer = bits & 255;
        double x = toUniform(bits) * edges[layer];
        if (x < edges[layer + 1])
            return x;
        if (layer == 0)
            return TAIL + exponential();
        double low = exp(-edges[layer]), high = exp(-edges[layer + 1]);
        return low + toUniform(next()) * (high - low) < exp(-x) ? x : exponential();
    }

  private:
    static constexpr double TAIL = 7.69711747013104972;
    uint64_t state;
    double edges[257];

    static double toUniform(uint64_t bits) { return static_cast<int64_t>(bits >> 11) * 0x1p-53; }

    uint64_t next()
    {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }
};

/** The state statistics: the jobs at each station, and at a queue that has nothing to do with them. */
enum { FIRST, SECOND, UNRELATED, STATES };

struct Network {
    double now = 0, arrival = 0, departures[2] = {INFINITY, INFINITY}, unrelatedChange = INFINITY;
    int jobs[STATES] = {};
    std::vector<double> births = std::vector<double>(128);  // a ring, whose size is a power of two
    size_t oldest = 0;

    void admit()
    {
        size_t present = jobs[FIRST] + jobs[SECOND];
        if (present == births.size()) {
            std::rotate(births.begin(), births.begin() + (oldest & (present - 1)), births.end());
            births.resize(2 * present);
            oldest = 0;
        }
        births[(oldest + present) & (births.size() - 1)] = now;
    }

    double release() { return now - births[oldest++ & (births.size() - 1)]; }
};

struct StandIn {
    double load;
    int stations, capacity;
    bool fixedService, watchesJobs;
    int collapse;  // from so many jobs on, the first station is overloaded
    Random random;
    Network main{};
    Trial::Held latest{};
    Trials *trials = nullptr;
    int inGuide[STATES] = {};
    bool keepsSamples = false;
    std::vector<double> tally{}, samples{};

    void emit(Network& network, Trial& trial, double value)
    {
        trials->collect(trial, 0, value, network.now);
        if (!trial.isMain())
            return;
        latest = {value, network.now};
        if (keepsSamples) {
            samples.push_back(value);
            samples.push_back(network.now);
        }
    }

    double serviceEnd(const Network& network)
    {
        return network.now + (fixedService ? 1 : random.exponential()) * (network.jobs[FIRST] >= collapse ? 3 : 1);
    }

    void join(Network& network, int station)
    {
        if (network.jobs[station]++ == 0)
            network.departures[station] = serviceEnd(network);
    }

    void execute(Network& network, Trial& trial)
    {
        int before = network.jobs[FIRST], station = network.departures[SECOND] < network.departures[FIRST];
        network.now = std::min({network.arrival, network.departures[station], network.unrelatedChange});
        if (network.now == network.arrival) {
            network.arrival += random.exponential() / load;
            if (network.jobs[FIRST] < capacity) {
                network.admit();
                join(network, FIRST);
            }
            else if (!watchesJobs)
                emit(network, trial, INFINITY);
        }
        else if (network.now == network.unrelatedChange) {
            network.unrelatedChange += random.exponential();
            network.jobs[UNRELATED] = std::max(network.jobs[UNRELATED] + (random.exponential() > 0.9 ? 1 : -1), 0);
        }
        else {
            network.departures[station] = --network.jobs[station] ? serviceEnd(network) : INFINITY;
            if (station + 1 < stations)
                join(network, SECOND);
            else if (double delay = network.release(); !watchesJobs)
                emit(network, trial, delay);
        }
        if (watchesJobs && network.jobs[FIRST] != before)
            emit(network, trial, network.jobs[FIRST]);
        trials->setGuide(trial, guide(network));
    }

    int guide(const Network& network) const
    {
        return inGuide[FIRST] * network.jobs[FIRST] + inGuide[SECOND] * network.jobs[SECOND] + inGuide[UNRELATED] * network.jobs[UNRELATED];
    }

    void run(Network& network, Trial& trial, Trials::Step step)
    {
        while (step != Trials::Step::END) {
            if (step == Trials::Step::COPY) {
                Network copy = network;
                Trial retrial = trial;
                retrial.becomeRetrial();
                run(copy, retrial, trials->decide(retrial, copy.now));
                step = trials->decide(trial, network.now);
                continue;
            }
            execute(network, trial);
            if (double *place = trials->order.traceRows ? trials->addTraceRow(trial, STATES) : nullptr)
                std::copy(network.jobs, network.jobs + STATES, place);
            step = trials->afterEvent(trial, network.now);
        }
    }
};

}  // namespace

extern "C" {

StandIn *create(double load, int stations, int capacity, int fixedService, int watchesJobs, int hasUnrelated, int collapse, uint64_t seed)
{
    auto standIn = new StandIn{load, stations, capacity, fixedService != 0, watchesJobs != 0, collapse, Random(seed)};
    standIn->main.unrelatedChange = hasUnrelated ? 0.5 : INFINITY;
    return standIn;
}

void destroy(StandIn *standIn)
{
    delete standIn;
}

/** `text` has a line "name=value" for each field. Gives the tally, and pairs of value and time from the main trial. */
void carry_out(StandIn *standIn, const char *text, int keepsSamples, double **arrays, size_t *sizes)
{
    std::map<std::string, std::string> fields;
    std::istringstream lines(text);
    for (std::string name; std::getline(lines, name, '=');)
        std::getline(lines, fields[name]);
    SplitOrder order([&](const char *name) { return fields[name]; });
    for (int state = 0; state < STATES; state++)
        standIn->inGuide[state] = std::count(order.guide.begin(), order.guide.end(), state);
    standIn->tally.assign(Trials::tallySize(order, STATES), 0);
    standIn->samples.clear();
    standIn->keepsSamples = keepsSamples;
    Trials trials(order, standIn->tally.data());
    standIn->trials = &trials;
    Trial trial = trials.beginMainTrial({standIn->latest}, standIn->guide(standIn->main), standIn->main.now);
    standIn->run(standIn->main, trial, trials.decide(trial, standIn->main.now));
    arrays[0] = standIn->tally.data();
    arrays[1] = standIn->samples.data();
    sizes[0] = standIn->tally.size();
    sizes[1] = standIn->samples.size();
}

}
