#ifndef LRE_OPTIONS_H
#define LRE_OPTIONS_H

#include <omnetpp.h>

#include <string>
#include <vector>

#include "../client/Client.h"

namespace lre {

/** Written by `lre-bridge build`. */
extern const char *const INSTALLED_PYTHON;
extern const char *const INSTALLED_NED_ROOT;

/** The options of the active run. Throws cRuntimeError for a bad one. */
struct RunOptions {
    RunOptions();

    RunInfo info;
    ConnectionOptions connection;
    bool continueOnFailure;
    bool supervised;
    bool silenceGiven;
    std::vector<std::string> watch;
    std::string resultFile, vectorFile;
};

/** The engine's settings, as Python spells them. */
const std::vector<std::string>& getSettingNames();

/** The `lre-*` options set for a statistic, as text. */
TextMap readSettings(const std::string& statisticPath);
bool readStop(const std::string& statisticPath);

/** The text of an option, without its quotes. */
std::string unquoted(const char *value);

}  // namespace lre

#endif
