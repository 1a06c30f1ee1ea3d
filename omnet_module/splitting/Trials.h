#ifndef LRE_TRIALS_H
#define LRE_TRIALS_H

#include <algorithm>
#include <cmath>

#include "SplitOrder.h"

namespace lre {

/** What a trial carries along besides the model's state. A retrial begins with a copy of it. */
struct Trial {
    struct Held {
        double value = NAN, since = NAN;
    };

    int stage = 0;
    int birthStage = 0;  // 0 for the main trial
    int64_t copiesLeft = 0;
    int64_t events = 0;  // of a retrial's life, or of the main trial's present batch
    double weight = 1;
    double guide = 0, watched = -INFINITY;  // both with the order's signs
    size_t guideBin = 0;
    std::vector<Held> held;  // for each watched stream
    int passed = 0;  // how many of its stages' thresholds it is above now
    std::vector<double> heldUntil;  // for each stage from 1 on, the time before which it is not left

    bool isMain() const { return birthStage == 0; }

    void becomeRetrial()
    {
        birthStage = stage;
        copiesLeft = events = 0;
    }
};

/**
 * The rules of RESTART and its weighted counts, for one order. It knows neither the model nor how that is copied.
 *
 * All that the trials count together lies in one array of doubles, which processes can share. They never run at the
 * same time, because each waits for its retrial.
 */
class Trials
{
  public:
    enum class Step { GO_ON, COPY, END };
    enum Trouble { NONE, FLOOD, NO_RETURN, ENDED };
    enum Counter { EVENTS, SAMPLES, RETRIAL_EVENTS, RETRIALS, BATCHES, ARRIVALS, TRACED, TROUBLE, TROUBLE_STAGE,
                   TOP_STAGE, TOP_BIN, TOP_GUIDE_BIN, RETRIALS_BEFORE_BATCH, COUNTERS };

    const SplitOrder order;

    /** The doubles that a tally needs. `states` is how many state statistics a row of the trace holds. */
    static size_t tallySize(const SplitOrder& order, size_t states)
    {
        return COUNTERS + 2 * (order.factors.size() + 1) + 2 * (order.guideEdges.size() + 1) +
               (1 + 2 * order.rows) * (order.levels.size() + 1) + order.traceRows * (1 + states) + (order.traceRows ? 2 * states : 0);
    }

    /** `tally` must be zeroed. */
    Trials(const SplitOrder& order, double *tally)
        : order(order), stages(order.factors.size()), bins(order.levels.size() + 1), counters(tally),
          entries(counters + COUNTERS), stageReached(entries + stages + 1), guideWeights(stageReached + stages + 1),
          guideReached(guideWeights + order.guideEdges.size() + 1), binReached(guideReached + order.guideEdges.size() + 1),
          firstRow(binReached + bins), row(firstRow), trace(row + 2 * order.rows * bins), weights{1}
    {
        for (double factor : order.factors)
            weights.push_back(weights.back() / factor);
    }

    double get(Counter counter) const { return counters[counter]; }

    /** `latest` holds the last value of each watched stream and its time, or NaN. */
    Trial beginMainTrial(std::vector<Trial::Held> latest, double guide, double now)
    {
        Trial trial;
        trial.held = std::move(latest);
        trial.heldUntil.resize(stages);
        for (Trial::Held& held : trial.held) {
            held.value *= order.sign;
            if (order.timing == SplitOrder::Timing::HELD)
                held.since = now;
        }
        trial.watched = highestHeld(trial);
        setGuide(trial, guide);
        return trial;
    }

    void setGuide(Trial& trial, double sum)
    {
        trial.guide = order.guideSign * sum;
        if (!order.guideEdges.empty())
            trial.guideBin = countBelow(order.guideEdges, trial.guide);
    }

    /** A value of one of the watched streams. A lost sample is +infinity. */
    void collect(Trial& trial, size_t stream, double value, double now)
    {
        value *= order.sign;
        Trial::Held& held = trial.held[stream];
        if (order.timing == SplitOrder::Timing::HELD)
            count(trial, held.value, now - held.since);
        else
            count(trial, value, order.timing == SplitOrder::Timing::SAMPLES ? 1 : now - held.since);
        held = {value, now};
        if (order.timing == SplitOrder::Timing::HELD)
            trial.watched = highestHeld(trial);
        else if (std::isfinite(value))
            trial.watched = value;
        if (trial.isMain() && !std::isnan(value))
            counters[SAMPLES]++;
    }

    /** Call it after every event, before afterEvent(). It does nothing unless the order asks for a trace. */
    void traceStates(const Trial& trial, const std::vector<double>& states, double now)
    {
        if (order.traceRows == 0)
            return;
        noteDrains(states, now);
        if (counters[TRACED] >= order.traceRows || counters[SAMPLES] < nextTraced || !std::isfinite(trial.watched))
            return;
        nextTraced = counters[SAMPLES] + order.traceStride;
        double *place = trace + static_cast<size_t>(counters[TRACED]++) * (1 + states.size());
        *place = trial.watched;
        std::copy(states.begin(), states.end(), place + 1);
    }

    /** Call it after every event. After COPY, make one retrial, wait for it, and ask decide() in both. */
    Step afterEvent(Trial& trial, double now)
    {
        counters[trial.isMain() ? EVENTS : RETRIAL_EVENTS]++;
        if (!order.guideEdges.empty()) {
            guideWeights[trial.guideBin] += trial.weight;
            raise(TOP_GUIDE_BIN, trial.guideBin);
        }
        if (++trial.events > order.mostEvents && trial.stage > 0)
            giveUp(NO_RETURN, trial.stage);
        return decide(trial, now);
    }

    /** END is the end of a retrial, and for the main trial that of the order. */
    Step decide(Trial& trial, double now)
    {
        if (counters[TROUBLE] != NONE)
            return Step::END;
        while (trial.copiesLeft == 0 && trial.stage < stages && isAbove(trial, trial.stage)) {
            trial.copiesLeft = static_cast<int64_t>(order.factors[trial.stage]) - 1;
            moveTo(trial, trial.stage + 1, now);
            entries[trial.stage]++;
            raise(TOP_STAGE, trial.stage);
        }
        if (trial.copiesLeft > 0) {
            if (counters[RETRIALS] - counters[RETRIALS_BEFORE_BATCH] >= order.mostRetrials) {
                giveUp(FLOOD, trial.stage);
                return Step::END;
            }
            trial.copiesLeft--;
            counters[RETRIALS]++;
            return Step::COPY;
        }
        while (trial.passed < trial.stage && isAbove(trial, trial.passed))
            trial.passed++;
        for (; trial.passed > 0 && !isAbove(trial, trial.passed - 1); trial.passed--)
            trial.heldUntil[trial.passed - 1] = now + order.holds[trial.passed - 1];
        while (trial.stage > trial.passed && mayLeave(trial, trial.stage - 1, now)) {
            moveTo(trial, trial.stage - 1, now);
            if (trial.stage < trial.birthStage)
                return Step::END;
        }
        return trial.stage == 0 && trial.events >= order.batchEvents ? endBatch(trial, now) : Step::GO_ON;
    }

    /** Ends all trials. The engine counts nothing of the unfinished row. */
    void giveUp(Trouble trouble, int stage)
    {
        counters[TROUBLE] = trouble;
        counters[TROUBLE_STAGE] = stage;
    }

  private:
    const int stages;
    const size_t bins;
    double *const counters, *const entries, *const stageReached, *const guideWeights, *const guideReached, *const binReached;
    double *const firstRow;
    double *row;  // the weights of all trials in each bin, and then those of the main trial alone
    double *const trace;
    std::vector<double> weights;  // of each stage
    double nextTraced = 1;
    std::vector<double> lastStates;
    std::vector<char> isDraining;
    double lastTime = 0;

    /**
     * After the trace comes how long each state was draining, and then how far it fell meanwhile. It drains from a fall
     * until it is 0: the time before the first fall is only the rest of a service.
     */
    void noteDrains(const std::vector<double>& states, double now)
    {
        double *draining = trace + order.traceRows * (1 + states.size()), *fallen = draining + states.size();
        isDraining.resize(states.size());
        for (size_t state = 0; state < lastStates.size(); state++) {
            if (isDraining[state]) {
                draining[state] += now - lastTime;
                fallen[state] += std::max(lastStates[state] - states[state], 0.0);
            }
            if (states[state] < lastStates[state])
                isDraining[state] = states[state] > 0;
        }
        lastStates = states;
        lastTime = now;
    }

    /** Without branches that depend on the value, as those would be mispredicted half of the time. */
    static size_t countBelow(const std::vector<double>& edges, double value)
    {
        if (edges.empty() || value <= edges[0])
            return 0;
        const double *first = edges.data();
        for (size_t length = edges.size(); length > 1; length -= length / 2)
            first += first[length / 2] < value ? length / 2 : 0;
        return first - edges.data() + 1;
    }

    static double highestHeld(const Trial& trial)
    {
        double highest = -INFINITY;
        for (const Trial::Held& held : trial.held)
            if (std::isfinite(held.value))
                highest = std::max(highest, held.value);
        return highest;
    }

    bool isAbove(const Trial& trial, int threshold) const
    {
        return trial.guide > order.guideUp[threshold] || trial.watched > order.watchedUp[threshold];
    }

    /** A packet is late long after the queue was long, and the retrials have to live to see it. Hence the hold. */
    bool mayLeave(const Trial& trial, int threshold, double now) const
    {
        return trial.guide <= order.guideDown[threshold] && trial.watched <= order.watchedDown[threshold] && now >= trial.heldUntil[threshold];
    }

    void raise(Counter counter, size_t value) { counters[counter] = std::max(counters[counter], static_cast<double>(value)); }

    void count(const Trial& trial, double value, double amount)
    {
        if (std::isnan(value) || !(amount > 0))
            return;
        size_t bin = countBelow(order.levels, value);
        row[bin] += amount * trial.weight;
        if (trial.isMain())
            row[bins + bin] += amount;
        raise(TOP_BIN, bin);
    }

    /** Held values must be counted before the weight or the row changes. */
    void countHeld(Trial& trial, double now)
    {
        if (order.timing != SplitOrder::Timing::HELD)
            return;
        for (Trial::Held& held : trial.held) {
            count(trial, held.value, now - held.since);
            held.since = now;
        }
    }

    void moveTo(Trial& trial, int stage, double now)
    {
        countHeld(trial, now);
        trial.stage = stage;
        trial.weight = weights[stage];
    }

    Step endBatch(Trial& trial, double now)
    {
        countHeld(trial, now);
        trial.events = 0;
        stageReached[static_cast<size_t>(counters[TOP_STAGE])]++;
        binReached[static_cast<size_t>(counters[TOP_BIN])]++;
        guideReached[static_cast<size_t>(counters[TOP_GUIDE_BIN])]++;
        counters[ARRIVALS] += counters[TOP_STAGE] == stages;
        counters[TOP_STAGE] = counters[TOP_BIN] = counters[TOP_GUIDE_BIN] = 0;
        counters[RETRIALS_BEFORE_BATCH] = counters[RETRIALS];
        int64_t batches = static_cast<int64_t>(++counters[BATCHES]);
        if (batches % order.rowBatches != 0)
            return Step::GO_ON;
        // An order that waits for arrivals does not know its length, so it fills its rows in turn, over and over.
        int64_t rows = batches / order.rowBatches;
        row = firstRow + 2 * bins * (rows % order.rows);
        bool isFull = order.enoughArrivals > 0 ? counters[ARRIVALS] >= order.enoughArrivals : rows == order.rows;
        return isFull || counters[RETRIALS] >= order.enoughRetrials ? Step::END : Step::GO_ON;
    }
};

}  // namespace lre

#endif
