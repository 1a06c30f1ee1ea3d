#ifndef LRE_ENDING_H
#define LRE_ENDING_H

#include <ctime>
#include <string>

namespace lre {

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

    /** These complete the sentence "The run ended because ...". */
    std::string describe(bool outOfEvents) const;
    static std::string describeCurrentException();

  private:
    double startSeconds;
    std::clock_t startClock;
    bool holding = false, watching = false, seesEverySignal = false;

    void releaseSignals();
};

}  // namespace lre

#endif
