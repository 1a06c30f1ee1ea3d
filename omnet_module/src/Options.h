#ifndef LRE_OPTIONS_H
#define LRE_OPTIONS_H

#include <omnetpp.h>

#include <string>
#include <vector>

#include "../client/Client.h"

#if OMNETPP_VERSION >= 0x0700
#error "OMNeT++ 7 is not supported yet; use OMNeT++ 5.7 or 6"
#endif

namespace lre {

/** Written by `lre-bridge build`. */
extern const char *const INSTALLED_PYTHON;
extern const char *const INSTALLED_NED_ROOT;

/** What `lre-bridge` wants of this process; see bridge/supervisor.py. */
enum class Purpose { Evaluate, Observe, Describe };

/** The options of the active run. Throws cRuntimeError for a bad one. */
struct RunOptions {
    RunOptions();

    RunInfo info;
    ConnectionOptions connection;
    bool continueOnFailure;
    bool supervised;
    bool silenceGiven;
    Purpose purpose;
    bool isOfStudy;
    std::string watch;  // patterns, as typed
    std::string lost;   // the same, from the flags; they override each statistic's own
    std::string resultFile, vectorFile, scalarFile;
};

/** The engine's settings, as Python spells them. */
const std::vector<std::string>& getSettingNames();

/** The `lre-*` options set for a statistic, as text. */
TextMap readSettings(const std::string& statisticPath);
bool readStop(const std::string& statisticPath);

/** A limit such as `sim-time-limit` in seconds, or NaN if there is none. */
double readLimit(const char *name);

/** What the environment says of a run's option, named without `lre-`, or nullptr. */
const char *readEnvironment(const std::string& name);

/** The text of an option, without its quotes. */
std::string unquoted(const char *value);

}  // namespace lre

#endif
