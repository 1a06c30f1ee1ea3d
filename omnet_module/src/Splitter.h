#ifndef LRE_SPLITTER_H
#define LRE_SPLITTER_H

#include <omnetpp.h>

#include <memory>

#include "../client/Client.h"
#include "../splitting/Copier.h"
#include "../splitting/Trials.h"
#include "StateStatistics.h"

namespace lre {

class Run;

/** Carries out the engine's orders for splitting: between events it copies the process, and reseeds the copy. */
class Splitter
{
  public:
    /** The one that wants to be called between all events, or nullptr. */
    static inline Splitter *active = nullptr;

    /** After initialization. Throws InputError for a simulation that cannot be copied. */
    Splitter(Run& run, const std::vector<StreamInfo>& declared);
    ~Splitter();

    /** Streams are declared in the order of their numbers. */
    void declare(const StreamInfo& info);

    void collect(uint32_t number, double time, double value)
    {
        DeclaredStream& stream = streams[number];
        stream.latest = {value, time};
        if (stream.place >= 0)
            trials->collect(trial, stream.place, value, time);
        else if (stream.place == UNCLEAR_LOSS && copier.isRetrial())
            refuseLoss(stream);
    }

    void betweenEvents(omnetpp::cEvent *next);
    /** A retrial that comes to any step of the run's life cycle has ended or failed, and this does not return. */
    void noteLifecycleEvent(omnetpp::SimulationLifecycleEventType event);

  private:
    enum { NOT_WATCHED = -1, UNCLEAR_LOSS = -2 };

    struct DeclaredStream {
        std::string module, name, group, loss;
        Trial::Held latest;
        int place = NOT_WATCHED;  // among the trial's held values
    };

    Run& run;
    Copier copier;
    StateStatistics states;
    std::unique_ptr<SharedMemory> tally;
    size_t tallySize = 0;
    std::unique_ptr<Trials> trials;
    Trial trial;
    Reply orderFields;
    std::vector<DeclaredStream> streams;
    uint64_t seed;  // of this order
    double lastProgress = 0, silentSeconds = 0;

    void refuseIfUncopyable() const;
    void follow(Trials::Step step, double now);
    void takeNextOrder(double now);
    void assignPlace(size_t number, std::vector<Trial::Held>& held);
    [[noreturn]] void refuseLoss(const DeclaredStream& stream);
    void copyProcess();
    bool keepWaiting();
    void halt();
};

}  // namespace lre

#endif
