#include "Description.h"

#include <algorithm>
#include <filesystem>
#include <set>
#include <sstream>

#ifdef __APPLE__
#include <mach-o/dyld.h>
#else
#include <link.h>
#endif

#include "Names.h"
#include "StatisticPattern.h"
#include "StudyRun.h"

using namespace omnetpp;

namespace lre {

static std::string absolutePath(const std::string& path)
{
    return path.empty() ? path : std::filesystem::absolute(path).lexically_normal().string();
}

/** A key such as seed-3-mt has no effect with fewer generators, or with generators of another class. */
static TextMap findPinnedSeeds(cConfiguration *config)
{
    std::string generator = config->getAsString(cConfigOption::get("rng-class"));
    auto is = [&](const char *name) { return generator.find(name) != std::string::npos; };
    TextMap seeds;
    for (int number = 0; number < getEnvir()->getNumRNGs(); number++) {
        for (const char *kind : {is("cLCG32") ? "" : "mt", is("cMersenneTwister") ? "" : "lcg32"}) {
            std::string key = "seed-" + std::to_string(number) + "-" + kind;
            if (const char *value = config->getConfigValue(key.c_str()))
                seeds[key] = value;
        }
    }
    return seeds;
}

std::string describeConfiguration(const RunOptions& options)
{
    cConfigurationEx *config = getEnvir()->getConfigEx();
    JsonObject run;
    run.text("run", options.info.run).text("config", config->getActiveConfigName()).integer("number", config->getActiveRunNumber());
    run.integer("repetition", atol(unquoted(config->getVariable(CFGVAR_REPETITION)).c_str()));
    run.integer("repeat", config->getAsInt(cConfigOption::get("repeat")));
    run.texts("itervars", options.info.itervars).text("network", options.info.network);
    run.integer("seed_set", config->getAsInt(cConfigOption::get("seed-set")));
    run.integer("rng_count", getEnvir()->getNumRNGs()).texts("pinned_seeds", findPinnedSeeds(config));
    run.number("sim_time_limit", readLimit("sim-time-limit")).number("cpu_time_limit", readLimit("cpu-time-limit"));
    run.number("real_time_limit", readLimit("real-time-limit")).number("warmup_period", options.info.startTime);
    run.text("scalar_file", absolutePath(options.scalarFile)).text("vector_file", absolutePath(options.vectorFile));
    run.text("result_file", absolutePath(options.resultFile)).text("scheduler", getSimulation()->getScheduler()->getClassName());

    TextMap attributes;
    for (const char *name : config->getPredefinedVariableNames())
        attributes[name] = unquoted(config->getVariable(name));
    JsonArray entries;
    std::vector<const char *> pairs = config->getKeyValuePairs();
    for (size_t i = 0; i + 1 < pairs.size(); i += 2)
        entries.raw(JsonArray({pairs[i], pairs[i + 1]}).str());
    run.texts("attributes", attributes).raw("entries", entries.str());
    return run.str();
}

static TextList findBinaries()
{
    TextList paths;
#ifdef __APPLE__
    for (uint32_t i = 0; i < _dyld_image_count(); i++)
        paths.push_back(_dyld_get_image_name(i));
#else
    auto note = [](dl_phdr_info *binary, size_t, void *found) {
        static_cast<TextList *>(found)->push_back(*binary->dlpi_name ? binary->dlpi_name : "/proc/self/exe");
        return 0;
    };
    dl_iterate_phdr(note, &paths);
#endif
    TextList files;
    for (const std::string& path : paths) {
        std::error_code error;  // the kernel's own library is no file
        if (std::filesystem::path file = std::filesystem::canonical(path, error); !error)
            files.push_back(file.string());
    }
    return files;
}

/** OMNeT++ joins it from these four places. */
static TextList findNedPath()
{
    std::string path = getEnvir()->getConfig()->getAsPath(cConfigOption::get("ned-path"));
    for (const char *name : {"OMNETPP_NED_PATH", "NEDPATH"})
        path += std::string(";") + (getenv(name) ? getenv(name) : "");
    char **arguments = getEnvir()->getArgVector();
    for (int i = 1; i < getEnvir()->getArgCount(); i++) {
        if (std::string word = arguments[i]; word == "-n" && i + 1 < getEnvir()->getArgCount())
            path += std::string(";") + arguments[++i];
        else if (word.rfind("-n", 0) == 0)
            path += ";" + word.substr(2);
    }
    std::replace(path.begin(), path.end(), ':', ';');
    TextList folders;
    std::istringstream parts(path);
    for (std::string folder; std::getline(parts, folder, ';');)
        if (!folder.empty())
            folders.push_back(folder);
    return folders.empty() ? TextList{"."} : folders;
}

/** Errors are passed over, as other runs make and move their folders meanwhile. OMNeT++ skips hidden names too. */
static void addNedFiles(const std::filesystem::path& folder, std::set<std::string>& files)
{
    std::error_code error, ignored;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
        if (entry->path().filename().string()[0] == '.')
            continue;
        if (entry->is_directory(ignored))
            addNedFiles(entry->path(), files);
        else if (entry->path().extension() == ".ned")
            files.insert(absolutePath(entry->path().string()));
    }
}

static TextList findNedFiles()
{
    std::set<std::string> files;
    for (const std::string& folder : findNedPath())
        addNedFiles(folder, files);
    return {files.begin(), files.end()};
}

std::string describeProcess()
{
    cConfigurationEx *config = getEnvir()->getConfigEx();
    char **arguments = getEnvir()->getArgVector();
    JsonObject process;
    process.text("version", std::to_string(OMNETPP_VERSION >> 8) + "." + std::to_string(OMNETPP_VERSION & 0xff));
    process.list("arguments", TextList(arguments, arguments + getEnvir()->getArgCount()));
    process.text("folder", std::filesystem::current_path().string()).list("binaries", findBinaries()).list("ned_files", findNedFiles());
    process.flag("notes_opened_files", study::notesOpenedFiles());
    process.list("sections", config->getConfigChain(config->getActiveConfigName()));
    process.integer("run_count", config->getNumRunsInConfig(config->getActiveConfigName()));
    return process.text("ini_file", absolutePath(unquoted(config->getFileName()))).str();
}

static std::string describeStatistics()
{
    JsonArray statistics;
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (const char *name : getDeclared(component, "statistic")) {
            cProperty *property = component->getProperties()->get("statistic", name);
            TextMap attributes;
            for (const char *key : property->getKeys())
                attributes[key] = joinValues(property, key);
            std::string filter = findObjectFilter(property);
            attributes["recordingmode"] = withFilter("vector", filter);
            JsonObject statistic;
            statistic.text("module", component->getFullPath()).text("name", nameWithFilter(name, filter));
            statistics.raw(statistic.texts("attributes", attributes).str());
        }
    });
    return statistics.str();
}

std::string describeNetwork()
{
    std::set<std::string> later = getDeclaredByUnusedTypes("statistic");
    later.merge(getDeclaredByUnusedTypes("statisticTemplate"));
    forEachComponent(getSimulation()->getSystemModule(), [&](cComponent *component) {
        for (const char *name : getDeclared(component, "statisticTemplate"))
            later.insert(name);
    });
    JsonObject network;
    network.raw("statistics", describeStatistics()).list("later_names", {later.begin(), later.end()});
    return network.integer("draws", countDraws()).str();
}

int64_t countDraws()
{
    int64_t draws = 0;
    for (int number = 0; number < getEnvir()->getNumRNGs(); number++)
        draws += getEnvir()->getRNG(number)->getNumbersDrawn();
    return draws;
}

}  // namespace lre
