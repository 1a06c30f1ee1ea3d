"""Leads one statistic through a splitting run: waiting for the steady state, the pilot, and the estimate."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Result, result_of
from lre_bridge.splitting import obstacles
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.goal import LOST_EDGE, Goal
from lre_bridge.splitting.guide import Guide, Trace
from lre_bridge.splitting.orders import SplitOrder, Tally, Trouble
from lre_bridge.splitting.pilot import Forecast, Pilot
from lre_bridge.splitting.scheme import Scheme
from lre_bridge.splitting.summary import awaits_main_trial, describe_scheme, summarise_splitting

_FIRST_EVENTS, _MOST_EVENTS = 1 << 12, 1 << 24  # of an order without retrials
_LEAST_SAMPLES, _LEAST_SAMPLES_WITH_SCHEME = 30_000, 5000  # in steady state, before anything is split
_LONG_TRACE = 200_000
_TRACE_ROWS, _TRACE_NUMBERS = 1 << 14, 3 << 20  # the latter fit into one message
_LONGER_TRACE_ROWS, _LONGER_TRACE_COPIES = 1 << 16, 1000
_ROUND_COPIES = 3000  # the cost of an order, so that the estimate on display is never old

Orders = Generator[SplitOrder, Tally, None]


class SplitEvaluator:
    """A function of the main trial's samples and of the tallies. It starts no process and reads no clock.

    In a study, `task` is {"pilot": true}, or {"scheme": ..., "batches": ...} for a run that adds to the estimate.
    """

    def __init__(
        self, settings: Settings, statistic: Statistic, start_time: float = 0.0, task: Mapping[str, Any] | None = None
    ) -> None:
        plain = settings.replace(split=False, guide=None, min_probability=None, max_samples=None)
        self._task = task or {}
        self.evaluator = StreamEvaluator(plain, statistic, start_time)
        self.goal = Goal(settings, self.evaluator.counts().unit)
        self.experiment: SplitExperiment | None = None
        self.settled = False
        self._progress = remark("split_settling")
        self._effort = Effort()
        self._draft: Scheme | None = None  # the pilot's latest
        self._plain_run: Remark | None = None  # likewise
        self._unsplit: Remark | None = remark("split_in_pilot")  # why the main trial's own result is all there is

    @property
    def stage(self) -> str:
        return say(self._progress)

    def update(self, values: Any, times: Any = None, sources: Any = None) -> None:
        """The main trial's samples."""
        if not self.settled:
            self.evaluator.update(values, times, sources)

    def result(self, remarks: Remarks | None = None, counts: Counts | None = None, **about: Any) -> Result:
        """`counts` stand in for those of `evaluator`, if more is known of them. `about` is as for `result_of`."""
        counts, statistic = counts or self.evaluator.counts(), self.evaluator.statistic
        if self._unsplit:
            return self._result_of_pilot(self._unsplit, counts, remarks or Remarks(), about)
        assert self.experiment
        return summarise_splitting(self.experiment, counts, statistic, remarks, **about)

    def orders(self, states: Sequence[str], chosen: Sequence[str], copy_cost: float) -> Orders:
        """Send each order's tally back. `states` are the paths of the state statistics, `chosen` the user's guide."""
        steps = self._steps(list(states), chosen, copy_cost)
        timing = self.evaluator.statistic.timing(self.goal.settings)
        order = next(steps, None)
        while order:
            tally = yield replace(order, sign=self.goal.sign, timing=timing)
            self._effort += tally
            try:
                order = steps.send(tally)
            except StopIteration:
                break
            if self._is_spent:
                break
        self.settled = True

    @property
    def _is_spent(self) -> bool:
        return self._effort.samples >= (self.goal.settings.max_samples or math.inf)

    def _steps(self, states: list[str], chosen: Sequence[str], copy_cost: float) -> Orders:
        traced = yield from self._await_steady_state(len(states))
        if traced is None:
            return
        if "scheme" in self._task:
            scheme: Scheme | None = Scheme.from_dict(self._task["scheme"])
        else:
            scheme = yield from self._pilot(traced, states, chosen, copy_cost)
        if scheme is None:
            return
        self.experiment = SplitExperiment.begin(self.goal, scheme, self._effort)
        if self._task.get("pilot"):
            self._unsplit = remark("split_only_pilot")
            return
        self.evaluator = StreamEvaluator(self.experiment.main_trial_settings, self.evaluator.statistic)
        self._unsplit = None
        yield from self._estimate(self.experiment, states)

    def _await_steady_state(self, states: int) -> Generator[SplitOrder, Tally, Tally | None]:
        """No process is copied until then, so an overloaded model makes none. Gives the last tally, with its trace."""
        rows = min(_TRACE_ROWS, _TRACE_NUMBERS // (1 + states))
        order, settings = SplitOrder(_FIRST_EVENTS, trace_rows=rows), self.goal.settings
        least = _LEAST_SAMPLES_WITH_SCHEME if "scheme" in self._task else _LEAST_SAMPLES
        while True:
            tally = yield order
            judgement = self.evaluator.judgement()
            counts = judgement.counts
            if counts.doubts:
                self._unsplit = counts.doubts[0]
                return None
            is_constant = counts.totals.min == counts.totals.max and not counts.totals.has_infinite
            is_steady = is_constant or counts.stationarity.steady
            is_long = counts.samples - counts.discarded >= max(least, settings.min_samples)
            is_long &= len(tally.trace) >= min(rows, 1000) / 2
            # A statistic whose turn comes late has long been steady, but needs a trace of some length too.
            is_long &= self._effort.samples >= min(counts.samples / 2, _LONG_TRACE)
            if is_steady and is_long and judgement.verdict != Verdict.DRIFTING:
                return tally
            if (judgement.is_given_up and not is_steady) or counts.samples >= 10 * settings.drift_patience:
                self._unsplit = remark("split_never_steady")
                return None
            # Half as much again as all so far, with the trace spread over all of it.
            events = min(max(self._effort.events // 2, _FIRST_EVENTS), _MOST_EVENTS)
            stride = max(math.ceil(events * tally.samples / max(tally.events, 1) / rows), 1)
            order = SplitOrder(events, trace_rows=rows, trace_stride=stride)

    def _pilot(
        self, traced: Tally, states: list[str], chosen: Sequence[str], copy_cost: float
    ) -> Generator[SplitOrder, Tally, Scheme | None]:
        statistic, trace = self.evaluator.statistic, self._trace_of(traced, states)
        ranked = trace.rank_guides()
        if not chosen and trace.has_choice(ranked) and (longer := _longer_trace(traced, len(states), copy_cost)):
            traced = yield longer
            trace = self._trace_of(traced, states)
            ranked = trace.rank_guides()
        guide = trace.oriented(chosen) if chosen else ranked[0] if ranked else Guide()
        others = tuple(" ".join(other.members) for other in ranked if other.members != guide.members)
        if guide.members == (f"{statistic.module}.{statistic.name}",):
            guide = Guide()
        elif guide.members and self.goal.is_only_loss:  # a large delay says nothing new about an overflow
            guide = guide._replace(uses_watched=False)
        draft = Scheme(guide, others, (), 0, copy_cost, trace.left_out(guide))
        pilot = Pilot(self.goal, draft, trace, traced.events / len(traced.trace))
        forecast: Forecast | None = None
        while not pilot.is_over:
            self._progress = remark(
                "split_piloting", stages=len(pilot.scheme.stages), retrials=self._effort.retrials, forecast=forecast
            )
            self._draft, order = pilot.scheme, pilot.order(states)
            tally = yield order
            if not tally.trouble:
                pilot.take(tally)
                forecast = pilot.forecast()
                self._plain_run = remark("split_plain_run", forecast=list(forecast))
            elif tally.trouble == Trouble.NO_RETURN or (tally.trouble == Trouble.FLOOD and not pilot.retreat()):
                self._unsplit = obstacles.of_trouble(self._draft, order, tally)
                return None
        totals, (farthest, rarity) = self.evaluator.counts().totals, pilot.farthest
        extremes = [totals.max if self.goal.sign > 0 else -totals.min]
        extremes += [LOST_EDGE] if totals.plus_infinite and self.goal.settings.counts_losses else []
        scheme = replace(
            pilot.finish(), extremes=tuple(filter(math.isfinite, extremes)), extremes_among=self.evaluator.samples
        )
        scheme = replace(scheme, plain_run=self._plain_run)
        if not scheme.out_of_reach:
            return scheme
        level = self.goal.sign * farthest, self.goal.unit
        awaits_loss = self.goal.aims[scheme.out_of_reach[0]].edge == LOST_EDGE
        obstacle = obstacles.stalled(scheme, statistic.name or "X", level, rarity, awaits_loss)
        if len(scheme.out_of_reach) < len(self.goal.aims) or self.goal.aims[-1].is_curve:
            return replace(scheme, obstacle=obstacle)
        self._unsplit = obstacle
        return None

    def _trace_of(self, tally: Tally, states: list[str]) -> Trace:
        """A watched state is no delay, so how long a backlog takes says nothing about it."""
        is_state = self.evaluator.weighting == "time"
        return Trace(tally.trace, states, np.full(len(states), np.nan) if is_state else tally.drain_times)

    def _estimate(self, experiment: SplitExperiment, states: list[str]) -> Orders:
        scheme, batches, ordered = experiment.scheme, experiment.batches, self._task.get("batches")
        while not experiment.obstacle and (batches.batches < ordered if ordered else not experiment.is_over):
            self._progress = self._under_way(experiment, ordered)
            wanted = ordered - batches.batches if ordered else experiment.next_batches()
            wanted = min(wanted, _ROUND_COPIES * scheme.copy_cost / scheme.batch_events)
            order = scheme.order(
                states,
                rows=min(math.ceil(wanted / batches.row_batches), 1024),
                row_batches=batches.row_batches,
                enough_retrials=_ROUND_COPIES // 3 if ordered else _ROUND_COPIES,
                most_retrials=experiment.most_retrials,
            )
            tally = yield order
            batches.add(tally)
            experiment.effort += tally
            if tally.trouble in (Trouble.FLOOD, Trouble.NO_RETURN):
                experiment.obstacle = obstacles.of_trouble(scheme, order, tally)
            if not ordered:
                experiment.judge(self.evaluator.counts())
        while not ordered and not experiment.obstacle and awaits_main_trial(self.evaluator.judgement()):
            self._progress = remark("split_only_mean")
            yield SplitOrder(min(self._effort.events // 20, _MOST_EVENTS))

    def _under_way(self, experiment: SplitExperiment, ordered: int | None) -> Remark:
        facts = {"stages": len(experiment.scheme.stages), "retrials": self._effort.retrials}
        if ordered:  # the study shows the estimate of all runs
            return remark("split_part_under_way", **facts, share=experiment.batches.batches / ordered)
        slowest = experiment.answers.slowest
        return remark("split_under_way", **facts, estimate=slowest.estimate if slowest else None)

    def _result_of_pilot(self, why: Remark, counts: Counts, remarks: Remarks, about: dict[str, Any]) -> Result:
        """The main trial's own result, which settles nothing: the pilot's samples are no part of the estimate."""
        settings, statistic, fields = self.goal.settings, self.evaluator.statistic, self._describe_pilot(why)
        own = Remarks(circumstances=[remark("spent", budget=settings.max_samples)] if self._is_spent else [])
        if self.evaluator.judgement().verdict not in (Verdict.DRIFTING, Verdict.NO_SAMPLES):
            own.doubts.append(why)
        if self._plain_run and why.code in obstacles.OF_POOR_GUIDES:
            own.circumstances.append(self._plain_run)
        fields["is_final"] = self.settled
        settings = settings.replace(tail=self.evaluator.settings.tail)
        return result_of(counts, settings, statistic, own + remarks, **fields | about)

    def _describe_pilot(self, why: Remark) -> dict[str, Any]:
        if not self._draft:
            return {}
        scheme = describe_scheme(self._draft, self.goal.sign, self.evaluator.statistic.name)
        drift = {"verdict": Verdict.DRIFTING, "reason": why} if why.code == obstacles.NO_RETURN else {}
        work = {"retrials": self._effort.retrials, "pilot_retrials": self._effort.retrials, "gain": math.nan}
        return {"splitting": scheme | work} | drift


def _longer_trace(traced: Tally, states: int, copy_cost: float) -> SplitOrder | None:
    """A path that is seldom the worst shows only in a long trace. None unless a much longer one is cheap."""
    spacing, stride = traced.events / len(traced.trace), max(traced.samples // len(traced.trace), 1)
    rows = min(_LONGER_TRACE_ROWS, _TRACE_NUMBERS // (1 + states), int(_LONGER_TRACE_COPIES * copy_cost / spacing))
    is_longer = rows >= 2 * len(traced.trace)
    return SplitOrder(math.ceil(rows * spacing), trace_rows=rows, trace_stride=stride) if is_longer else None
