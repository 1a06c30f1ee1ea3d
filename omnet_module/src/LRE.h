#ifndef LRE_LRE_H
#define LRE_LRE_H

#include "LreMonitor.h"

namespace lre {

/** A monitor with the parameters and the output files of the LRE-OMNeT module; see LRE.ned. */
class LRE : public LreMonitor
{
  protected:
    void readParameters() override;
    void collect(Source source, omnetpp::simtime_t_cref t, double value) override;

  private:
    double progressInterval = 0;  // in simulated seconds; 0 for no reports
    double nextProgress = 0;
};

}  // namespace lre

#endif
