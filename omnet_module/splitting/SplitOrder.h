#ifndef LRE_SPLITORDER_H
#define LRE_SPLITORDER_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

namespace lre {

/** A stretch of simulation that the engine asks for. lre_bridge/splitting/orders.py describes the fields. */
struct SplitOrder {
    enum class Timing { SAMPLES, HELD, COVERED };

    std::vector<double> levels, guide, guideSums, guideEdges;
    std::vector<double> factors, guideUp, guideDown, watchedUp, watchedDown, holds;  // an entry for each stage from 1 on
    Timing timing = Timing::SAMPLES;
    double sign = 1, guideSign = 1;
    int64_t batchEvents = 0, rowBatches = 0, rows = 0, enoughArrivals = 0, enoughRetrials = 0;
    int64_t mostRetrials = 0, mostEvents = 0, traceRows = 0, traceStride = 0;

    static std::vector<double> parseNumbers(const std::string& text)
    {
        std::vector<double> values;
        char *end = nullptr;
        for (const char *start = text.c_str();; start = end) {
            double value = strtod(start, &end);
            if (end == start)
                return values;
            values.push_back(value);
        }
    }

    explicit SplitOrder(const std::function<std::string(const char *)>& field)
    {
        auto numbers = [&](const char *name) { return parseNumbers(field(name)); };
        auto whole = [&](const char *name) { return strtoll(field(name).c_str(), nullptr, 10); };
        levels = numbers("levels");
        guide = numbers("guide");
        guideSums = numbers("guide_sums");
        if (guideSums.empty()) {
            guideSums.assign(1 + guide.size(), 1);
            guideSums[0] = 0;
        }
        guideEdges = numbers("guide_edges");
        factors = numbers("factors");
        guideUp = numbers("guide_up");
        guideDown = numbers("guide_down");
        watchedUp = numbers("watched_up");
        watchedDown = numbers("watched_down");
        holds = numbers("holds");
        holds.resize(factors.size());
        timing = field("timing") == "held" ? Timing::HELD : field("timing") == "covered" ? Timing::COVERED : Timing::SAMPLES;
        sign = whole("sign") < 0 ? -1 : 1;
        guideSign = whole("guide_sign") < 0 ? -1 : 1;
        batchEvents = whole("batch_events");
        rowBatches = whole("row_batches");
        rows = whole("rows");
        enoughArrivals = whole("enough_arrivals");
        enoughRetrials = whole("enough_retrials");
        mostRetrials = whole("most_retrials");
        mostEvents = whole("most_events");
        traceRows = whole("trace_rows");
        traceStride = whole("trace_stride");
    }

    /** The largest of the sums, each of which is an offset and then a weight for each statistic of the guide. */
    double guideAt(const std::vector<double>& statistics) const
    {
        double largest = -INFINITY;
        for (size_t start = 0; start + guide.size() < guideSums.size(); start += 1 + guide.size()) {
            double sum = guideSums[start];
            for (size_t member = 0; member < guide.size(); member++)
                sum += guideSums[start + 1 + member] * statistics[static_cast<size_t>(guide[member])];
            largest = std::max(largest, sum);
        }
        return largest;
    }
};

}  // namespace lre

#endif
