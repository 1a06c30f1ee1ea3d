"""The plan for a rare event: one pilot fixes the scheme of splitting, and independent runs with it are pooled."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.steady_state import merge
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.wording.numbers import plural
from lre_bridge.results import Result
from lre_bridge.runs.packing import unpack
from lre_bridge.runs.run import CRASHED
from lre_bridge.runs.streams import STEADY
from lre_bridge.runs.table import Measurement
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.goal import Goal
from lre_bridge.splitting.scheme import Scheme
from lre_bridge.splitting.summary import summarise_splitting
from lre_bridge.study.plan import Finished, Order, Plan, Point, as_task

# Every run first waits for the steady state, so rounds are fewer and larger than within one run.
_FIRST_BATCHES = 256
_SHARE_OF_FORECAST, _LEAST_GROWTH, _MOST_GROWTH = 0.85, 0.1, 4
_LONGEST_RUN = 50_000  # in copies of the process or events that cost as much, so that an interruption loses little


class _Entry(NamedTuple):
    """What one run found for one statistic."""

    result: Result
    counts: Counts
    settings: Settings
    state: Mapping[str, Any] | None


class _SplitPool:
    """One statistic across the runs."""

    def __init__(self, pilot: _Entry, state: Mapping[str, Any]) -> None:
        self.result = result = pilot.result
        self._statistic = Statistic(result.run, result.module, result.name, result.unit, result.itervars)
        goal = Goal(pilot.settings, result.unit)
        self.experiment = SplitExperiment.begin(goal, Scheme.from_dict(state["scheme"]), Effort(**state["pilot"]))
        self._main_trials: list[Counts] = []
        self.is_final = False

    @property
    def growth(self) -> float:
        """The forecast, as a multiple of the batches so far."""
        return self.experiment.growth if self.experiment.growth > 1 else 2.0

    def next_batches(self, width: int) -> int:
        """For each of `width` runs."""
        experiment = self.experiment
        done, scheme = experiment.batches.batches, experiment.scheme
        if not done:
            return math.ceil(_FIRST_BATCHES / width)
        wanted = done * min(max(_SHARE_OF_FORECAST * (self.growth - 1), _LEAST_GROWTH), _MOST_GROWTH)
        if budget := experiment.goal.settings.max_samples:
            wanted = min(wanted, done * (budget - self.result.samples) / max(experiment.effort.samples, 1))
        longest = done * _LONGEST_RUN * scheme.copy_cost / experiment.effort.in_events(scheme.copy_cost)
        return max(math.ceil(min(wanted / width, longest)), 1)

    def take(self, entries: Sequence[_Entry]) -> None:
        experiment, before = self.experiment, self.experiment.batches.batches
        for entry in entries:
            if entry.state:
                experiment.take_run(entry.state)
                self._main_trials.append(entry.counts)
            elif entry.result.verdict == Verdict.DRIFTING:
                experiment.obstacle = remark("of_the_client", text=f"In one of the runs: {entry.result.reason}")
        if experiment.batches.batches == before and not experiment.obstacle:
            text = "Its runs ended before they had split; lift their time limit with --no-limit."
            experiment.obstacle = remark("of_the_client", text=text)
        self.is_final = not self._main_trials

    def judge(self, remarks: Remarks) -> None:
        if self._main_trials:
            main = merge(self._main_trials, self.experiment.main_trial_settings)
            self.experiment.judge(main)
            about: dict[str, Any] = {"replications": len(self._main_trials)}
            self.result = summarise_splitting(self.experiment, main, self._statistic, remarks, **about)
            self.is_final = self.result.is_final or bool(self.experiment.obstacle)


class SplittingPlan(Plan):
    """`width` is how many runs there can be at once. A statistic that needs no splitting is settled by the pilot."""

    horizon = STEADY

    def __init__(self, point: Point, width: int) -> None:
        super().__init__(point)
        self._width = width
        self._pools: dict[str, _SplitPool] = {}
        self._results: dict[str, Result] = {}
        self._task = as_task(counts=True, split={"*": {"pilot": True}})
        self.orders = [Order(point, 0, self._task, is_pilot=True)]

    @property
    def stage(self) -> str:
        stages = [len(pool.experiment.scheme.stages) for pool in self._pools.values()]
        return f"splitting in {plural(max(stages), 'stage')}" if stages else "pilot"

    def measurements(self) -> list[Measurement]:
        """Its runs have no samples in the table, but they are its rows."""
        return [Measurement(dict(self.point.variables), self.runs, horizon=STEADY)] if self.runs else []

    def own_results(self) -> list[Result]:
        crashed = [run.files[0] for run in self.runs if run.state == CRASHED]
        doubts = [remark("crashed", count=len(crashed), runs=crashed)] if crashed else []
        for pool in self._pools.values():
            pool.judge(self.remarks + Remarks(doubts=doubts))
        results = {key: replace(result, is_final=True) for key, result in self._results.items()}
        results |= {key: replace(pool.result, is_final=pool.is_final) for key, pool in self._pools.items()}
        return [replace(result, variables=dict(self.point.variables)) for result in results.values()]

    def take(self, finished: Sequence[Finished]) -> None:
        is_pilot, self.orders = not self.runs, []
        self.runs += [one.run for one in finished]
        entries = [_entries(one.document) for one in finished]
        if is_pilot:
            self._results = {key: entry.result for key, entry in entries[0].items()}
            self._pools = {key: _SplitPool(entry, entry.state) for key, entry in entries[0].items() if entry.state}
        for key, pool in () if is_pilot else self._pools.items():
            if not pool.is_final:
                pool.take([own[key] for own in entries if key in own])

    def runs_wanted(self, waiting: Sequence[Result]) -> int:
        return len(self.runs) + self._width * bool(waiting)

    def extend(self, count: int) -> None:
        waiting = {key: pool for key, pool in self._pools.items() if not pool.is_final}
        self._task = as_task(
            counts=True,
            settings={"split": False, "max_samples": 1},
            streams={key: {"split": True, "max_samples": None} for key in waiting},
            split={
                key: {"scheme": pool.experiment.scheme.to_dict(), "batches": pool.next_batches(self._width)}
                for key, pool in waiting.items()
            },
        )
        super().extend(count if waiting else 0)

    def order(self, repetition: int) -> Order:
        return Order(self.point, repetition, self._task)


def _entries(document: Mapping[str, Any]) -> dict[str, _Entry]:
    return {
        f"{entry['module']}.{entry['name']}": _Entry(
            Result.from_dict(entry),
            unpack(base64.b64decode(entry["counts"])),
            Settings(**entry["own_settings"]),
            entry.get("split_state"),
        )
        for entry in document.get("results", ())
    }
