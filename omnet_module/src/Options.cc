#include "Options.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fstream>
#include <sstream>

using namespace omnetpp;

namespace lre {

static const int MOST_ITERATION_VARIABLES = 100;

Register_PerRunConfigOption(CFGID_LRE_WATCH, "lre-watch", CFG_CUSTOM, nullptr, "Patterns of statistics to evaluate, separated by spaces or commas. Their recording modes stay as they are.");
Register_PerRunConfigOption(CFGID_LRE_ENDPOINT, "lre-endpoint", CFG_CUSTOM, nullptr, "Where `lre-bridge serve` listens. By default the simulation starts an engine of its own.");
Register_PerRunConfigOptionU(CFGID_LRE_TIMEOUT, "lre-timeout", "s", "30s", "How long the engine may give no sign of life.");
Register_PerRunConfigOption(CFGID_LRE_ON_FAILURE, "lre-on-failure", CFG_STRING, "error", "What the simulation does when the engine fails: `error` or `continue`.");
Register_PerRunConfigOption(CFGID_LRE_MAX_SILENCE, "lre-max-silence", CFG_DOUBLE, "1e8", "A statistic with no sample for this many events after the warm-up period no longer holds the run up. Unless this is set, the wait may end sooner.");
Register_PerRunConfigOption(CFGID_LRE_RESULT_FILE, "lre-result-file", CFG_FILENAME, nullptr, "Where the results go as JSON. By default beside the scalar file, ending in `.lre.json`.");
Register_PerRunConfigOption(CFGID_LRE_ENGINE_KEY, "lre-engine-key", CFG_FILENAME, nullptr, "The public key file of the engine at `lre-endpoint`.");
Register_PerRunConfigOption(CFGID_LRE_CLIENT_KEY, "lre-client-key", CFG_FILENAME, nullptr, "The secret key file with which the simulation proves itself to the engine.");
Register_PerRunConfigOption(CFGID_LRE_SETTINGS, "lre-settings", CFG_CUSTOM, nullptr, "Set by `lre-bridge run`: its flags, which override the settings of every statistic, as `levels=1s;max_error=0.1`.");
Register_PerRunConfigOption(CFGID_LRE_TASK_FILE, "lre-task-file", CFG_FILENAME, nullptr, "Set by `lre-bridge run -j`: a JSON file of settings for one replication.");
Register_PerRunConfigOption(CFGID_LRE_SUPERVISED, "lre-supervised", CFG_BOOL, "false", "Set by `lre-bridge run`: print progress for it, and refuse a run that evaluates nothing.");

Register_PerObjectConfigOption(CFGID_LRE_STOP, "lre-stop", KIND_STATISTIC, CFG_BOOL, "true", "Whether the run waits for this statistic, and stops for it.");
Register_PerObjectConfigOption(CFGID_LRE_LEVELS, "lre-levels", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Where probabilities are estimated: `150ms`, `1ms,5ms`, `0..1s step 100ms`, `1us..1s log 30` or `auto`.");
Register_PerObjectConfigOption(CFGID_LRE_TAIL, "lre-tail", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`upper`, `lower`, `both` or `mass`.");
Register_PerObjectConfigOption(CFGID_LRE_MAX_ERROR, "lre-max-error", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Bound on standard error / estimate.");
Register_PerObjectConfigOption(CFGID_LRE_CONFIDENCE, "lre-confidence", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Level of the reported intervals.");
Register_PerObjectConfigOption(CFGID_LRE_METHOD, "lre-method", KIND_STATISTIC, CFG_CUSTOM, nullptr, "How the error is estimated.");
Register_PerObjectConfigOption(CFGID_LRE_MIN_PROBABILITY, "lre-min-probability", KIND_STATISTIC, CFG_CUSTOM, nullptr, "A level shown to be rarer than this is settled as below the floor.");
Register_PerObjectConfigOption(CFGID_LRE_WARMUP, "lre-warmup", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`auto`, a sample count or a time, dropped on top of `warmup-period`.");
Register_PerObjectConfigOption(CFGID_LRE_WEIGHTING, "lre-weighting", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`samples`, `time` or `auto`.");
Register_PerObjectConfigOption(CFGID_LRE_POOL, "lre-pool", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`modules` for one result from all modules, or `none`.");
Register_PerObjectConfigOption(CFGID_LRE_MAX_SAMPLES, "lre-max-samples", KIND_STATISTIC, CFG_CUSTOM, nullptr, "A budget of samples; reaching it is not confidence.");
Register_PerObjectConfigOption(CFGID_LRE_MIN_SAMPLES, "lre-min-samples", KIND_STATISTIC, CFG_CUSTOM, nullptr, "No verdict before this many samples.");
Register_PerObjectConfigOption(CFGID_LRE_LEAST_RUN, "lre-least-run", KIND_STATISTIC, CFG_CUSTOM, nullptr, "The run is not stopped before this many samples.");
Register_PerObjectConfigOption(CFGID_LRE_STRICT, "lre-strict", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Also require the strict large-sample conditions.");
Register_PerObjectConfigOption(CFGID_LRE_DRIFT_PATIENCE, "lre-drift-patience", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Samples after which a stream that still drifts is given up.");
Register_PerObjectConfigOption(CFGID_LRE_MAX_PROBABILITY, "lre-max-probability", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Where `auto` levels begin.");
Register_PerObjectConfigOption(CFGID_LRE_LEVEL_COUNT, "lre-level-count", KIND_STATISTIC, CFG_CUSTOM, nullptr, "How many `auto` levels there are.");
Register_PerObjectConfigOption(CFGID_LRE_EXTEND, "lre-extend", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Let `auto` levels go on below the least probability.");
Register_PerObjectConfigOption(CFGID_LRE_SKIP, "lre-skip", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Evaluate every k-th sample.");
Register_PerObjectConfigOption(CFGID_LRE_INCLUSIVE, "lre-inclusive", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Estimate P(X >= x) in place of P(X > x).");
Register_PerObjectConfigOption(CFGID_LRE_WINDOWS, "lre-windows", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Finer stretches of `auto` levels, such as `1e-1..1e-2 count 20 error 0.02`.");
Register_PerObjectConfigOption(CFGID_LRE_POINTS, "lre-points", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Given levels at which to report P(X = x) too.");
Register_PerObjectConfigOption(CFGID_LRE_QUANTILES, "lre-quantiles", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Quantiles to report, such as `0.99,0.999`.");
Register_PerObjectConfigOption(CFGID_LRE_ASK, "lre-ask", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Questions about this statistic, which is called X, such as `P(X > 10ms) < 1e-3, mean(X)`.");
Register_PerObjectConfigOption(CFGID_LRE_LOST, "lre-lost", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Patterns of statistics or signals, of which each emission but 0 or false is one lost sample of this statistic; or `none`.");
Register_PerObjectConfigOption(CFGID_LRE_BURST, "lre-burst", KIND_STATISTIC, CFG_CUSTOM, nullptr, "The longest burst, in samples, that a bound on an unseen event allows for.");
Register_PerObjectConfigOption(CFGID_LRE_UNIT, "lre-unit", KIND_STATISTIC, CFG_CUSTOM, nullptr, "The unit of a statistic that names none.");
Register_PerObjectConfigOption(CFGID_LRE_HORIZON, "lre-horizon", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`steady` for the long-run value, `finite` for the value over a whole run, or `auto`.");
Register_PerObjectConfigOption(CFGID_LRE_BASELINE, "lre-baseline", KIND_STATISTIC, CFG_CUSTOM, nullptr, "`variable=value`: the measurement that a study compares the others with.");
Register_PerObjectConfigOption(CFGID_LRE_RAREST, "lre-rarest", KIND_STATISTIC, CFG_CUSTOM, nullptr, "The rarest kind of run that a study must have had the chance to meet.");
Register_PerObjectConfigOption(CFGID_LRE_TOLERANCE, "lre-tolerance", KIND_STATISTIC, CFG_CUSTOM, nullptr, "The difference from a bound that does not matter.");
Register_PerObjectConfigOption(CFGID_LRE_SPLIT, "lre-split", KIND_STATISTIC, CFG_CUSTOM, nullptr, "Whether `lre-bridge run` reaches rare events by splitting.");
Register_PerObjectConfigOption(CFGID_LRE_GUIDE, "lre-guide", KIND_STATISTIC, CFG_CUSTOM, nullptr, "For splitting: a pattern of statistics whose sum says how near the rare event is.");

const std::vector<std::string>& getSettingNames()
{
    static const std::vector<std::string> names = {
        "levels", "tail", "max_error", "confidence", "method", "min_probability", "warmup", "weighting", "pool",
        "max_samples", "min_samples", "strict", "drift_patience", "max_probability", "level_count", "extend",
        "skip", "inclusive", "windows", "points", "quantiles", "ask", "lost", "burst", "unit", "horizon", "baseline",
        "split", "guide", "least_run", "rarest", "tolerance",
    };
    return names;
}

std::string unquoted(const char *value)
{
    std::string text = value ? value : "";
    bool quoted = text.size() >= 2 && text.front() == '"' && text.back() == '"';
    return quoted ? text.substr(1, text.size() - 2) : text;
}

TextMap readSettings(const std::string& statisticPath)
{
    TextMap settings;
    for (const std::string& name : getSettingNames()) {
        std::string option = "lre-" + name;
        std::replace(option.begin(), option.end(), '_', '-');
        if (const char *value = getEnvir()->getConfig()->getPerObjectConfigValue(statisticPath.c_str(), option.c_str()))
            settings[name] = unquoted(value);
    }
    return settings;
}

bool readStop(const std::string& statisticPath)
{
    return getEnvir()->getConfig()->getAsBool(statisticPath.c_str(), CFGID_LRE_STOP);
}

double readLimit(const char *name)
{
    cConfigOption *option = cConfigOption::find(name);
    double limit = option ? getEnvir()->getConfig()->getAsDouble(option, -1) : -1;
    return limit >= 0 ? limit : NAN;
}

const char *readEnvironment(const std::string& name)
{
    std::string variable = "LRE_OPTION_";
    for (char letter : name)
        variable += letter == '-' ? '_' : static_cast<char>(toupper(letter));
    return getenv(variable.c_str());
}

static const char *readEnvironment(cConfigOption *option)
{
    return readEnvironment(std::string(option->getName()).substr(strlen("lre-")));
}

/** The environment beats the ini, because `lre-bridge run` passes its options there, out of any wrapper script's reach. */
static std::string readRunOption(cConfigOption *option)
{
    const char *value = readEnvironment(option);
    if (!value)
        value = getEnvir()->getConfig()->getConfigValue(option->getName());
    return unquoted(value ? value : option->getDefaultValue());
}

static std::string readFileName(cConfigOption *option)
{
    const char *value = readEnvironment(option);
    return value ? unquoted(value) : getEnvir()->getConfig()->getAsFilename(option);
}

static double readNumber(cConfigOption *option)
{
    const char *value = readEnvironment(option);
    return value ? cConfiguration::parseDouble(value, option->getUnit(), nullptr) : getEnvir()->getConfig()->getAsDouble(option);
}

static Purpose readPurpose()
{
    std::string text = unquoted(readEnvironment("purpose"));
    return text == "observe" ? Purpose::Observe : text == "describe" ? Purpose::Describe : Purpose::Evaluate;
}

static std::string findFlag(const std::string& flags, const std::string& name)
{
    std::istringstream input(flags);
    for (std::string flag; std::getline(input >> std::ws, flag, ';');)
        if (flag.rfind(name + "=", 0) == 0)
            return flag.substr(name.size() + 1);
    return "";
}

static std::string readTask(const std::string& path)
{
    if (path.empty())
        return "";
    std::ifstream file(path);
    if (!file)
        throw cRuntimeError("lre-task-file: cannot read '%s'", path.c_str());
    std::ostringstream text;
    text << file.rdbuf();
    return text.str();
}

static std::string readOutputFile(const char *name)
{
    cConfigOption *option = cConfigOption::find(name);
    return option ? getEnvir()->getConfig()->getAsFilename(option) : "";
}

RunOptions::RunOptions()
{
    cConfigurationEx *config = getEnvir()->getConfigEx();
    info.run = unquoted(config->getVariable(CFGVAR_RUNID));
    info.network = getSimulation()->getNetworkType()->getName();
    for (const char *name : config->getIterationVariableNames())
        info.itervars[name] = config->getVariable(name);
    // OMNeT++ does not list the unnamed ones, and numbers them together with the others.
    for (int number = 0; number < MOST_ITERATION_VARIABLES; number++)
        if (const char *value = config->getVariable(std::to_string(number).c_str()))
            info.itervars[std::to_string(number)] = value;
    info.canSplit = true;
    info.startTime = getSimulation()->getWarmupPeriod().dbl();
    info.settings = readRunOption(CFGID_LRE_SETTINGS);
    info.task = readTask(readFileName(CFGID_LRE_TASK_FILE));

    double maxSilence = readNumber(CFGID_LRE_MAX_SILENCE);
    if (!(maxSilence >= 1 && maxSilence <= 1e18))
        throw cRuntimeError("lre-max-silence: give a number of events from 1 to 1e18, not %g", maxSilence);
    info.maxSilence = static_cast<int64_t>(maxSilence);
    silenceGiven = config->getConfigValue("lre-max-silence") || readEnvironment(CFGID_LRE_MAX_SILENCE);
    info.adaptiveSilence = !silenceGiven;

    connection.endpoint = readRunOption(CFGID_LRE_ENDPOINT);
    connection.engineKeyFile = readFileName(CFGID_LRE_ENGINE_KEY);
    connection.clientKeyFile = readFileName(CFGID_LRE_CLIENT_KEY);
    if (connection.endpoint.empty() && connection.engineKeyFile.empty() && connection.clientKeyFile.empty())
        connection.endpoint = unquoted(readEnvironment("shared-engine"));
    connection.timeout = readNumber(CFGID_LRE_TIMEOUT);
    if (!(connection.timeout > 0))
        throw cRuntimeError("lre-timeout: must be positive, not %gs", connection.timeout);

    std::string onFailure = readRunOption(CFGID_LRE_ON_FAILURE);
    if (onFailure != "error" && onFailure != "continue")
        throw cRuntimeError("lre-on-failure: must be 'error' or 'continue', not '%s'", onFailure.c_str());
    continueOnFailure = onFailure == "continue";

    supervised = cConfiguration::parseBool(readRunOption(CFGID_LRE_SUPERVISED).c_str(), "false");
    purpose = readPurpose();
    isOfStudy = readEnvironment("study");
    watch = readRunOption(CFGID_LRE_WATCH);
    lost = findFlag(info.settings, "lost");
    scalarFile = readOutputFile("output-scalar-file");
    vectorFile = readOutputFile("output-vector-file");
    resultFile = readFileName(CFGID_LRE_RESULT_FILE);
    if (resultFile.empty()) {
        resultFile = scalarFile;
        if (resultFile.size() > 4 && resultFile.substr(resultFile.size() - 4) == ".sca")
            resultFile.resize(resultFile.size() - 4);
        resultFile += ".lre.json";
    }
}

}  // namespace lre
