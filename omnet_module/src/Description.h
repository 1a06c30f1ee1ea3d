// What a supervisor cannot tell from a command line, because any script may stand between it and the simulation. All are JSON.

#ifndef LRE_DESCRIPTION_H
#define LRE_DESCRIPTION_H

#include "Options.h"

namespace lre {

/** The active run, as OMNeT++ has resolved it. */
std::string describeConfiguration(const RunOptions& options);

/** The arguments of this process, and the files that it has loaded. */
std::string describeProcess();

/** Once the network is built: its statistics, each under the name that watches it, and those that may come later. */
std::string describeNetwork();

/** How many random numbers the run has drawn so far. */
int64_t countDraws();

}  // namespace lre

#endif
