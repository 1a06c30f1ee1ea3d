// What a supervisor cannot tell from a command line, because any script may stand between it and the simulation. All are JSON.

#ifndef LRE_DESCRIPTION_H
#define LRE_DESCRIPTION_H

#include "Options.h"

namespace lre {

/** The active run, as OMNeT++ has resolved it. */
std::string describeConfiguration(const RunOptions& options, bool withEntries);

/** The arguments of this process, and the files that it has loaded. */
std::string describeProcess();

/** The statistics of the network, each under the name that watches it. */
std::string describeStatistics();

}  // namespace lre

#endif
