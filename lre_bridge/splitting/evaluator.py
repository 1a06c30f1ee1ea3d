"""Leads one statistic through a splitting run: waiting for the steady state, the pilot, and the estimate."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.language.units import format_quantity
from lre_bridge.report.wording.numbers import format_percent, format_probability, plural
from lre_bridge.splitting import obstacles
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.goal import LOST_EDGE, Goal
from lre_bridge.splitting.guide import Guide, Trace
from lre_bridge.splitting.orders import SplitOrder, Tally, Trouble
from lre_bridge.splitting.pilot import Pilot
from lre_bridge.splitting.scheme import Scheme
from lre_bridge.splitting.summary import summarise_splitting, without_answer

_FIRST_EVENTS, _MOST_EVENTS = 1 << 12, 1 << 24  # of an order without retrials
_LEAST_SAMPLES = 30_000  # before the pilot
_LONG_TRACE = 200_000
_TRACE_ROWS, _TRACE_NUMBERS = 1 << 14, 1 << 21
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
        self.evaluator = Evaluator(plain, statistic=statistic, start_time=start_time)
        blank = self.evaluator.result()
        self.goal, self._warnings = Goal(settings, blank.unit), blank.warnings  # such as of a guessed unit
        self.experiment: SplitExperiment | None = None
        self.stage = "waiting for the steady state"
        self.settled = False
        self._effort = Effort()
        self._draft: Scheme | None = None  # the pilot's latest
        self._final: Result | None = None

    def update(self, values: Any, times: Any = None, sources: Any = None, span: Any = None) -> None:
        """The main trial's samples."""
        if not self.settled:
            self.evaluator.update(values, times, sources, span)

    def result(self) -> Result:
        if self._final:
            return self._final
        if self.experiment:
            result = summarise_splitting(self.evaluator.result(), self.experiment)
            return replace(result, warnings=tuple(dict.fromkeys([*self._warnings, *result.warnings])))
        return self._unsplit("The pilot of splitting had not finished.")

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
            if self._effort.samples >= (self.goal.settings.max_samples or math.inf):
                result = self.result()
                self._final = replace(result, reason=f"{result.reason} It reached its budget of samples.")
                break
        self._final, self.settled = self.result(), True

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
            self._final = self._unsplit("Only the pilot of splitting has finished.")
            return
        self.evaluator = Evaluator(self.goal.main_trial_settings(scheme.edges[0]), statistic=self.evaluator.statistic)
        yield from self._estimate(self.experiment, states)

    def _await_steady_state(self, states: int) -> Generator[SplitOrder, Tally, Tally | None]:
        """No process is copied until then, so an overloaded model makes none. Gives the last tally, with its trace."""
        rows = min(_TRACE_ROWS, _TRACE_NUMBERS // (1 + states))
        order, settings = SplitOrder(_FIRST_EVENTS, trace_rows=rows), self.goal.settings
        while True:
            tally = yield order
            result = self.evaluator.result()
            is_steady = result.is_constant or self.evaluator.judgement().counts.stationarity.steady
            counted = result.samples - result.discarded
            is_long = counted >= max(_LEAST_SAMPLES, settings.min_samples) and len(tally.trace) >= min(rows, 1000) / 2
            # A statistic whose turn comes late has long been steady, but needs a trace of some length too.
            is_long &= self._effort.samples >= min(result.samples / 2, _LONG_TRACE)
            if is_steady and is_long and result.verdict != Verdict.DRIFTING:
                return tally
            is_given_up = self.evaluator.judgement().is_given_up and not is_steady
            if is_given_up or result.samples >= 10 * settings.drift_patience:
                self._final = self._unsplit("The values never became steady, so nothing was split.")
                return None
            # Half as much again as all so far, with the trace spread over all of it.
            events = min(max(self._effort.events // 2, _FIRST_EVENTS), _MOST_EVENTS)
            stride = max(math.ceil(events * tally.samples / max(tally.events, 1) / rows), 1)
            order = SplitOrder(events, trace_rows=rows, trace_stride=stride)

    def _pilot(
        self, traced: Tally, states: list[str], chosen: Sequence[str], copy_cost: float
    ) -> Generator[SplitOrder, Tally, Scheme | None]:
        trace, statistic = Trace(traced.trace, states), self.evaluator.statistic
        ranked = trace.rank_guides()
        guide = trace.oriented(chosen) if chosen else ranked[0] if ranked else Guide()
        others = tuple(" ".join(other.members) for other in ranked if other.members != guide.members)
        if guide.members == (f"{statistic.module}.{statistic.name}",):
            guide = Guide()
        elif guide.members and self.goal.is_only_loss:  # a large delay says nothing new about an overflow
            guide = guide._replace(uses_watched=False)
        draft = Scheme(guide, others, (), 0, copy_cost, trace.left_out(guide))
        pilot = Pilot(self.goal, draft, trace.watched, trace.sum(guide), traced.events / len(traced.trace))
        while not pilot.is_over:
            self.stage = f"pilot, at stage {len(pilot.scheme.stages)}, {plural(self._effort.retrials, 'retrial')}"
            self._draft, order = pilot.scheme, pilot.order(states)
            tally = yield order
            if not tally.trouble:
                pilot.take(tally)
            elif tally.trouble == Trouble.NO_RETURN or (tally.trouble == Trouble.FLOOD and not pilot.retreat()):
                reason, drifts = _explain_trouble(self._draft, order, tally)
                self._final = without_answer(
                    self._unsplit(""), Verdict.DRIFTING if drifts else Verdict.NOT_CONFIDENT, reason
                )
                return None
        plain, (farthest, rarity) = self.evaluator.result(), pilot.farthest
        extremes = (plain.maximum if self.goal.sign > 0 else -plain.minimum, *[LOST_EDGE] * bool(plain.lost))
        scheme = replace(pilot.finish(), extremes=tuple(filter(math.isfinite, extremes)), extremes_among=plain.samples)
        if not scheme.out_of_reach:
            return scheme
        level = format_quantity(self.goal.sign * farthest, self.goal.unit, 3)
        awaits_loss = self.goal.aims[scheme.out_of_reach[0]].edge == LOST_EDGE
        return replace(scheme, obstacle=obstacles.stalled(scheme, statistic.name or "X", level, rarity, awaits_loss))

    def _estimate(self, experiment: SplitExperiment, states: list[str]) -> Orders:
        scheme, batches, ordered = experiment.scheme, experiment.batches, self._task.get("batches")
        while not experiment.obstacle and (batches.batches < ordered if ordered else not experiment.is_over):
            self.stage = self._describe_stage(experiment)
            wanted = ordered - batches.batches if ordered else experiment.next_batches()
            wanted = min(wanted, _ROUND_COPIES * scheme.copy_cost / scheme.batch_events)
            order = scheme.order(
                states,
                rows=min(math.ceil(wanted / batches.row_batches), 1024),
                row_batches=batches.row_batches,
                enough_retrials=_ROUND_COPIES,
                most_retrials=experiment.most_retrials,
            )
            tally = yield order
            batches.add(tally)
            experiment.effort += tally
            if tally.trouble in (Trouble.FLOOD, Trouble.NO_RETURN):
                experiment.obstacle, experiment.drifts = _explain_trouble(scheme, order, tally)
            if not ordered:
                experiment.judge()
        # What is left needs only the main trial: a mean, or a drift that may still pass.
        while not ordered and not experiment.obstacle and self._awaits_main_trial():
            self.stage = "the rare event is settled; waiting for the mean"
            yield SplitOrder(min(self._effort.events // 20, _MOST_EVENTS))

    def _awaits_main_trial(self) -> bool:
        result = self.evaluator.result()
        if result.verdict == Verdict.DRIFTING:
            return result.samples < self.goal.settings.drift_patience
        is_open = any(one.kind == "mean" and one.asked and one.status == Status.PENDING for one in result.estimates)
        return is_open and not self.evaluator.done

    def _describe_stage(self, experiment: SplitExperiment) -> str:
        entered = experiment.batches.entries.nonzero()[0]
        stages = f"stage {entered[-1] if len(entered) else 0} of {len(experiment.scheme.stages)} reached"
        stage = f"splitting, {stages}, {plural(self._effort.retrials, 'retrial')}"
        slowest = max(experiment.answers.open, key=lambda answer: answer.growth, default=None)
        if not (slowest and math.isfinite(slowest.estimate.rel_error)):
            return stage
        estimate = slowest.estimate
        value = format_quantity(estimate.value, self.goal.unit, 3)
        value = value if estimate.kind == "quantile" else format_probability(estimate.value)
        return f"{stage}: {value}, error {format_percent(estimate.rel_error)}"

    def _describe_pilot(self, scheme: Scheme) -> dict[str, Any]:
        return {
            "guide": scheme.guide.describe(self.evaluator.statistic.name or "X"),
            "thresholds": scheme.thresholds(self.goal.sign),
            "retrials": self._effort.retrials,
            "gain": math.nan,
        }

    def _unsplit(self, reason: str) -> Result:
        """The main trial's own result, which settles nothing: the pilot's samples are no part of the estimate."""
        plain = replace(self.evaluator.result(), settings=self.goal.settings.to_dict())
        if self._draft:
            plain = replace(plain, splitting=self._describe_pilot(self._draft))
        if plain.verdict in (Verdict.DRIFTING, Verdict.NO_SAMPLES):
            return plain
        return without_answer(plain, Verdict.NOT_CONFIDENT, reason)


def _explain_trouble(scheme: Scheme, order: SplitOrder, tally: Tally) -> tuple[str, bool]:
    """The reason, and whether it means that the model drifts."""
    if tally.trouble == Trouble.NO_RETURN:
        return obstacles.no_return(scheme, tally.trouble_stage, order.most_events), True
    return obstacles.flooded(scheme, tally.trouble_stage, order.most_retrials), False
