#include "Options.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <sstream>

using namespace omnetpp;

namespace lre {

Register_PerRunConfigOption(CFGID_LRE_WATCH, "lre-watch", CFG_CUSTOM, nullptr, "Patterns of statistics to evaluate, separated by spaces or commas. Their recording modes stay as they are.");
Register_PerRunConfigOption(CFGID_LRE_ENDPOINT, "lre-endpoint", CFG_CUSTOM, nullptr, "Where `lre-bridge serve` listens. By default the simulation starts an engine of its own.");
Register_PerRunConfigOptionU(CFGID_LRE_TIMEOUT, "lre-timeout", "s", "30s", "How long the engine may give no sign of life.");
Register_PerRunConfigOption(CFGID_LRE_ON_FAILURE, "lre-on-failure", CFG_STRING, "error", "What the simulation does when the engine fails: `error` or `continue`.");
Register_PerRunConfigOption(CFGID_LRE_MAX_SILENCE, "lre-max-silence", CFG_DOUBLE, "1e8", "A statistic with no sample for this many events after the warm-up period no longer holds the run up.");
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

const std::vector<std::string>& getSettingNames()
{
    static const std::vector<std::string> names = {
        "levels", "tail", "max_error", "confidence", "method", "min_probability", "warmup", "weighting", "pool",
        "max_samples", "min_samples", "strict", "drift_patience", "max_probability", "level_count", "extend",
        "skip", "inclusive", "windows", "points", "quantiles",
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

/** OMNeT++ 5 refuses a library's options on the command line, so those of `lre-bridge run` may come as LRE_OPTION_WATCH and so on. */
static const char *readRunOption(cConfigOption *option)
{
    std::string variable = "LRE_OPTION_";
    for (const char *letter = option->getName() + strlen("lre-"); *letter; letter++)
        variable += *letter == '-' ? '_' : static_cast<char>(toupper(*letter));
    const char *value = getenv(variable.c_str());
    return value ? value : getEnvir()->getConfig()->getConfigValue(option->getName());
}

static std::string readFileName(cConfigOption *option)
{
    const char *value = readRunOption(option);
    bool fromIni = value == getEnvir()->getConfig()->getConfigValue(option->getName());
    return fromIni ? getEnvir()->getConfig()->getAsFilename(option) : unquoted(value);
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

static std::vector<std::string> readPatterns(std::string list)
{
    std::replace_if(list.begin(), list.end(), [](char c) { return c == ',' || c == '"'; }, ' ');
    std::vector<std::string> patterns;
    std::istringstream words(list);
    for (std::string pattern; words >> pattern;) {
        const std::string suffix = ":vector";  // as the statistic is called in result files
        if (pattern.size() > suffix.size() && pattern.compare(pattern.size() - suffix.size(), suffix.size(), suffix) == 0)
            pattern.resize(pattern.size() - suffix.size());
        patterns.push_back(pattern.find('.') == std::string::npos ? "**." + pattern : pattern);
    }
    return patterns;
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
    info.startTime = getSimulation()->getWarmupPeriod().dbl();
    info.settings = unquoted(readRunOption(CFGID_LRE_SETTINGS));
    info.task = readTask(readFileName(CFGID_LRE_TASK_FILE));

    double maxSilence = config->getAsDouble(CFGID_LRE_MAX_SILENCE);
    if (!(maxSilence >= 1 && maxSilence <= 1e18))
        throw cRuntimeError("lre-max-silence: give a number of events from 1 to 1e18, not %g", maxSilence);
    info.maxSilence = static_cast<int64_t>(maxSilence);
    silenceGiven = config->getConfigValue("lre-max-silence") != nullptr;

    connection.endpoint = unquoted(config->getAsCustom(CFGID_LRE_ENDPOINT));
    connection.engineKeyFile = config->getAsFilename(CFGID_LRE_ENGINE_KEY);
    connection.clientKeyFile = config->getAsFilename(CFGID_LRE_CLIENT_KEY);
    connection.timeout = config->getAsDouble(CFGID_LRE_TIMEOUT);
    if (!(connection.timeout > 0))
        throw cRuntimeError("lre-timeout: must be positive, not %gs", connection.timeout);

    std::string onFailure = config->getAsString(CFGID_LRE_ON_FAILURE);
    if (onFailure != "error" && onFailure != "continue")
        throw cRuntimeError("lre-on-failure: must be 'error' or 'continue', not '%s'", onFailure.c_str());
    continueOnFailure = onFailure == "continue";

    supervised = cConfiguration::parseBool(readRunOption(CFGID_LRE_SUPERVISED), "false");
    watch = readPatterns(unquoted(readRunOption(CFGID_LRE_WATCH)));
    vectorFile = readOutputFile("output-vector-file");
    resultFile = readFileName(CFGID_LRE_RESULT_FILE);
    if (resultFile.empty()) {
        resultFile = readOutputFile("output-scalar-file");
        if (resultFile.size() > 4 && resultFile.substr(resultFile.size() - 4) == ".sca")
            resultFile.resize(resultFile.size() - 4);
        resultFile += ".lre.json";
    }
}

}  // namespace lre
