#ifndef LRE_ENDING_H
#define LRE_ENDING_H

#include <ctime>
#include <optional>
#include <string>

namespace lre {

struct EndCause {
    std::string kind;  ///< one word for programs; see `cause` in bridge/supervisor.py
    std::string text;  ///< completes the sentence "The run ended because ..."
};

/** While it exists, SIGINT, SIGTERM and SIGHUP wait. */
class SignalHold
{
  public:
    SignalHold();
    ~SignalHold();
    SignalHold(const SignalHold&) = delete;
    SignalHold& operator=(const SignalHold&) = delete;
};

/** Works out why a run ended, which OMNeT++ does not tell its listeners. */
class Ending
{
  public:
    Ending();
    ~Ending();
    Ending(const Ending&) = delete;
    Ending& operator=(const Ending&) = delete;

    /** Keeps signals back until watchSignals(), so that none reaches Cmdenv's handlers unseen. */
    void holdSignals();
    /** Call inside the event loop, where Cmdenv's signal handlers are in place. They go on being called. */
    void watchSignals();

    static bool wasSignalled();
    EndCause describe(bool outOfEvents) const;
    static EndCause describeCurrentException();

  private:
    double startSeconds;
    std::clock_t startClock;
    std::optional<SignalHold> hold;
    bool watching = false, seesEverySignal = false;
};

}  // namespace lre

#endif
