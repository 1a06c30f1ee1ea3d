#include "LRE.h"

#include <cmath>

using namespace omnetpp;

namespace lre {

void LRE::readParameters()
{
    const TextMap tails = {{"CCDF", "upper"}, {"CDF", "lower"}, {"PDF", "mass"}};
    std::string type = par("type").stdstringValue();
    if (!tails.count(type))
        run->refuse(getFullPath() + ".type: must be CCDF, CDF or PDF, not '" + type + "'");

    signalParameter = "signal_name";
    info.name = par("signal_name").stdstringValue();
    info.module = "**";
    // The CDF row of x is P(X < x + bin_size), so its levels lie one bin higher, and the table moves them back.
    double step = par("bin_size");
    double shift = type == "CDF" ? step : 0;
    info.table = type == "CDF" ? formatNumber(step) : "0";
    info.settings = {
        {"levels", formatNumber(par("xmin").doubleValue() + shift) + ".." + formatNumber(par("xmax").doubleValue() + shift) + " step " + formatNumber(step)},
        {"tail", tails.at(type)},
        {"inclusive", "true"},
        {"pool", "modules"},
        {"weighting", "samples"},
        {"method", par("method").stdstringValue()},
        {"max_error", formatNumber(par("max_error"))},
        {"min_probability", formatNumber(par("ymin"))},
        {"max_samples", std::to_string(par("max_samples").intValue())},
        {"strict", par("enforce_large_sample_condition").boolValue() ? "true" : "false"},
    };
    if (par("burst").intValue() != 0)
        info.settings["burst"] = std::to_string(par("burst").intValue());
    info.labels = {{"levels", "xmin, xmax, bin_size"}, {"max_error", "max_error"}, {"min_probability", "ymin"}, {"max_samples", "max_samples"}};

    TableFiles files;
    files.output = par("output_file").stdstringValue();
    files.printProgress = par("progress_report").boolValue();
    if (files.printProgress) {
        nextProgress = progressInterval = par("progress_interval");
        if (!(progressInterval > 0))
            run->refuse(getFullPath() + ".progress_interval: must be positive; progress_report = false switches reports off");
        if (par("progress_write_to_file").boolValue())
            files.progress = par("progress_file").stdstringValue();
    }
    run->reporter.addTable(getFullPath(), files);
}

void LRE::collect(Source source, simtime_t_cref t, double value)
{
    LreMonitor::collect(source, t, value);
    if (progressInterval > 0 && t.dbl() >= nextProgress) {  // a timer would keep a finished model alive
        nextProgress = (std::floor(t.dbl() / progressInterval) + 1) * progressInterval;
        run->requestTables();
    }
}

}  // namespace lre
