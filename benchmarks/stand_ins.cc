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

struct Station {
    double service;  // its mean
    bool isFixed;
    size_t capacity, collapse;  // from so many jobs on, it takes three times as long
};

struct Flow {
    double rate, latency;  // the latter is added to each delay
    bool isWatched;
    std::vector<size_t> path;
};

struct Job {
    double birth;
    uint32_t flow, hop;
};

class Queue
{
  public:
    size_t size() const { return jobs.size() - served; }
    void push(Job job) { jobs.push_back(job); }

    Job pop()
    {
        Job first = jobs[served++];
        if (served > 8 + size()) {
            jobs.erase(jobs.begin(), jobs.begin() + served);
            served = 0;
        }
        return first;
    }

  private:
    std::vector<Job> jobs;
    size_t served = 0;
};

/** All that a retrial copies. */
struct State {
    double now = 0;
    std::vector<Queue> queues;
    std::vector<double> timers;      // the next departure from each station, and then the next arrival of each flow
    std::vector<double> statistics;  // the jobs at each station, and then whether each is busy
};

struct StandIn {
    bool watchesJobs;  // of the first station
    Random random;
    std::vector<Station> stations{};
    std::vector<Flow> flows{};
    State main{};
    Trial::Held latest{};
    Trials *trials = nullptr;
    bool keepsSamples = false;
    std::vector<double> tally{}, samples{};

    void emit(State& state, Trial& trial, double value)
    {
        trials->collect(trial, 0, value, state.now);
        if (!trial.isMain())
            return;
        latest = {value, state.now};
        if (keepsSamples) {
            samples.push_back(value);
            samples.push_back(state.now);
        }
    }

    void serveNext(State& state, size_t place)
    {
        const Station& station = stations[place];
        size_t jobs = state.queues[place].size();
        double mean = station.service * (jobs >= station.collapse ? 3 : 1);
        state.timers[place] = jobs ? state.now + mean * (station.isFixed ? 1 : random.exponential()) : INFINITY;
    }

    void noteJobs(State& state, Trial& trial, size_t place)
    {
        size_t jobs = state.queues[place].size();
        state.statistics[place] = jobs;
        state.statistics[stations.size() + place] = jobs > 0;
        if (watchesJobs && place == 0)
            emit(state, trial, jobs);
    }

    void forward(State& state, Trial& trial, Job job)
    {
        const Flow& flow = flows[job.flow];
        bool hasArrived = job.hop == flow.path.size();
        size_t place = hasArrived ? 0 : flow.path[job.hop++];
        if (hasArrived || state.queues[place].size() >= stations[place].capacity) {
            if (flow.isWatched && !watchesJobs)
                emit(state, trial, hasArrived ? state.now - job.birth + flow.latency : INFINITY);
            return;
        }
        state.queues[place].push(job);
        if (state.queues[place].size() == 1)
            serveNext(state, place);
        noteJobs(state, trial, place);
    }

    void execute(State& state, Trial& trial)
    {
        size_t next = std::min_element(state.timers.begin(), state.timers.end()) - state.timers.begin();
        state.now = state.timers[next];
        if (next < stations.size()) {
            Job job = state.queues[next].pop();
            serveNext(state, next);
            noteJobs(state, trial, next);
            forward(state, trial, job);
        }
        else {
            uint32_t flow = next - stations.size();
            state.timers[next] += random.exponential() / flows[flow].rate;
            forward(state, trial, {state.now, flow, 0});
        }
        trials->setGuide(trial, trials->order.guideAt(state.statistics));
    }

    void run(State& state, Trial& trial, Trials::Step step)
    {
        while (step != Trials::Step::END) {
            if (step == Trials::Step::COPY) {
                State copy = state;
                Trial retrial = trial;
                retrial.becomeRetrial();
                run(copy, retrial, trials->decide(retrial, copy.now));
                step = trials->decide(trial, state.now);
                continue;
            }
            execute(state, trial);
            trials->traceStates(trial, state.statistics, state.now);
            step = trials->afterEvent(trial, state.now);
        }
    }
};

}  // namespace

extern "C" {

StandIn *create(int watchesJobs, uint64_t seed)
{
    return new StandIn{watchesJobs != 0, Random(seed)};
}

void add_station(StandIn *standIn, double service, int isFixed, int capacity, int collapse)
{
    standIn->stations.push_back({service, isFixed != 0, static_cast<size_t>(capacity), static_cast<size_t>(collapse)});
    standIn->main.queues.emplace_back();
    standIn->main.timers.push_back(INFINITY);
    standIn->main.statistics.resize(2 * standIn->stations.size());
}

/** After all stations. `path` has their numbers. */
void add_flow(StandIn *standIn, double rate, double latency, int isWatched, const char *path)
{
    std::vector<double> places = SplitOrder::parseNumbers(path);
    standIn->flows.push_back({rate, latency, isWatched != 0, {places.begin(), places.end()}});
    standIn->main.timers.push_back(standIn->random.exponential() / rate);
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
    standIn->tally.assign(Trials::tallySize(order, standIn->main.statistics.size()), 0);
    standIn->samples.clear();
    standIn->keepsSamples = keepsSamples;
    Trials trials(order, standIn->tally.data());
    standIn->trials = &trials;
    Trial trial = trials.beginMainTrial({standIn->latest}, order.guideAt(standIn->main.statistics), standIn->main.now);
    standIn->run(standIn->main, trial, trials.decide(trial, standIn->main.now));
    arrays[0] = standIn->tally.data();
    arrays[1] = standIn->samples.data();
    sizes[0] = standIn->tally.size();
    sizes[1] = standIn->samples.size();
}

}
