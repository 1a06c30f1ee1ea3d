"""The plan for a rare event: one pilot fixes the scheme of splitting, and independent runs with it are pooled."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.steady_state import merge, merge_as_observations
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.results import Result, result_of
from lre_bridge.runs.packing import unpack
from lre_bridge.runs.run import CRASHED
from lre_bridge.runs.streams import STEADY
from lre_bridge.runs.table import Measurement
from lre_bridge.splitting.batches import LEAST_ROWS
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.goal import Goal
from lre_bridge.splitting.scheme import Scheme
from lre_bridge.splitting.summary import summarise_splitting
from lre_bridge.study.plan import Finished, Order, Plan, Point, as_task

_USUAL_RUNS, _FIRST_RUNS = 8, 2
# The work of a run, in copies of the process: enough to outweigh its start, and little to lose in an interruption.
_SHORTEST_RUN, _LONGEST_RUN = 300, 10_000
_SHARE_OF_FORECAST, _MOST_GROWTH = 0.85, 3


class _Entry(NamedTuple):
    """What one run found for one statistic."""

    result: Result
    counts: Counts
    settings: Settings
    statistic: Statistic
    state: Mapping[str, Any] | None  # of its experiment, if it got so far
    remarks: Remarks


class _SplitPool:
    """One statistic across the runs. If the model draws its network, each run is one observation."""

    def __init__(self, pilot: _Entry, state: Mapping[str, Any], is_drawn: bool) -> None:
        self._pilot, self._is_drawn, self.result = pilot, is_drawn, pilot.result
        scheme = Scheme.from_dict(state["scheme"])
        self.experiment = SplitExperiment.begin(
            Goal(pilot.settings, pilot.counts.unit), scheme, Effort(**state["pilot"])
        )
        self._main_trials: list[Counts] = []
        self._remarks = Remarks(notes=[remark("drawn")] if is_drawn else [])
        usual_runs = 2 * LEAST_ROWS if is_drawn else _USUAL_RUNS
        work = scheme.usual_events / usual_runs
        work = min(max(work, _SHORTEST_RUN * scheme.copy_cost), _LONGEST_RUN * scheme.copy_cost)
        self.batches = math.ceil(work / scheme.batch_cost)  # of each run

    @property
    def forecast(self) -> float:
        """Of its runs in all."""
        runs, result, scheme = len(self._main_trials), self.result, self.experiment.scheme
        if not runs:
            return max(scheme.usual_events / (self.batches * scheme.batch_cost), self.next_runs())
        needed = min(result.samples_needed, self.experiment.goal.settings.max_samples or math.inf)
        growth = (needed - result.discarded) / max(result.samples - result.discarded, 1)
        return runs * (growth if math.isfinite(growth) else 2)

    def next_runs(self) -> int:
        """How many more. The forecast is noisy, so a round stops short of it."""
        runs = len(self._main_trials)
        if not runs:
            return LEAST_ROWS if self._is_drawn else max(_FIRST_RUNS, math.ceil(LEAST_ROWS / self.batches))
        most = runs * (1 if self.experiment.may_decide else _MOST_GROWTH)
        return max(math.ceil(min(_SHARE_OF_FORECAST * (self.forecast - runs), most)), _FIRST_RUNS)

    def take(self, entries: Sequence[_Entry]) -> None:
        experiment, before = self.experiment, self.experiment.batches.batches
        for entry in entries:
            if entry.state:
                experiment.take_run(entry.state, as_one_row=self._is_drawn)
                self._remarks += Remarks(doubts=entry.remarks.doubts) if self._main_trials else entry.remarks
                self._main_trials.append(entry.counts)
            elif entry.result.verdict == Verdict.DRIFTING or "split_never_steady" in entry.result.doubts:
                experiment.obstacle = remark("split_draw_drifts" if self._is_drawn else "split_run_drifts")
        if entries and experiment.batches.batches == before and not experiment.obstacle:
            experiment.obstacle = remark("split_runs_ended")

    def judge(self, remarks: Remarks) -> None:
        experiment, pilot, runs = self.experiment, self._pilot, self._main_trials
        if not runs:
            doubts = Remarks(doubts=[experiment.obstacle or remark("split_only_pilot")]) + remarks
            about: dict[str, Any] = {"splitting": pilot.result.splitting, "is_final": bool(experiment.obstacle)}
            self.result = result_of(pilot.counts, pilot.settings, pilot.statistic, doubts, **about)
            return
        main = merge_as_observations(runs) if self._is_drawn else merge(runs, experiment.main_trial_settings)
        main = replace(main, drops=sum(run.drops for run in runs))
        experiment.judge(main)
        about = {"replications": len(runs), "horizon": STEADY}
        self.result = summarise_splitting(experiment, main, pilot.statistic, self._remarks + remarks, **about)


class SplittingPlan(Plan):
    """All runs after the pilot are alike. A statistic that needs no splitting is settled by the pilot."""

    horizon = STEADY

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self._pools: dict[str, _SplitPool] = {}
        self._results: dict[str, Result] = {}
        self._ordered: list[str] = []  # the pools that the runs under way are for
        self._task = as_task(counts=True, split={"*": {"pilot": True}})
        self.orders = [Order(point, 0, self._task, is_pilot=True)]

    @property
    def stage(self) -> str:
        return "splitting" if self._pools else "pilot"

    def size(self, repetition: int) -> float:
        return float(repetition > 0)

    def measurements(self) -> list[Measurement]:
        """Its runs have no samples in the table, but they are its rows."""
        return [Measurement(dict(self.point.variables), self.runs, horizon=STEADY)] if self.runs else []

    def own_results(self) -> list[Result]:
        crashed = [run.files[0] for run in self.runs if run.state == CRASHED]
        doubts = [remark("crashed", count=len(crashed), runs=crashed)] if crashed else []
        for pool in self._pools.values():
            pool.judge(self.remarks + Remarks(doubts=doubts))
        results = self._results | {key: pool.result for key, pool in self._pools.items()}
        return [replace(result, variables=dict(self.point.variables)) for result in results.values()]

    def take(self, finished: Sequence[Finished]) -> None:
        is_pilot, self.orders = not self.runs, []
        self.runs += [one.run for one in finished]
        entries = [_entries(one.document) for one in finished]
        if is_pilot:
            self._take_pilot(entries[0], bool(self.runs[0].chance and self.runs[0].chance.setup_draws))
            return
        for key in self._ordered:
            self._pools[key].take([own[key] for own in entries if key in own])

    def runs_wanted(self, waiting: Sequence[Result]) -> int:
        pools = [self._pools[result.path] for result in waiting if result.path in self._pools]
        self.forecast = max((pool.forecast for pool in pools), default=math.nan)
        return len(self.runs) + max((pool.next_runs() for pool in pools), default=0)

    def extend(self, count: int) -> None:
        """If all are final, it is a conclusion that wants them more precise."""
        self._ordered = [key for key, pool in self._pools.items() if not pool.result.is_final]
        self._ordered = self._ordered or [key for key, pool in self._pools.items() if pool.result.is_answered]
        pools = {key: self._pools[key] for key in self._ordered}
        self._task = as_task(
            counts=True,
            settings={"split": False, "max_samples": 1},
            streams={key: {"split": True, "max_samples": None} for key in pools},
            split={
                key: {"scheme": one.experiment.scheme.to_dict(), "batches": one.batches} for key, one in pools.items()
            },
        )
        super().extend(count if pools else 0)

    def order(self, repetition: int) -> Order:
        return Order(self.point, repetition, self._task)

    def _take_pilot(self, entries: Mapping[str, _Entry], is_drawn: bool) -> None:
        for key, entry in entries.items():
            result = entry.result
            if entry.state:
                self._pools[key] = _SplitPool(entry, entry.state, is_drawn)
            elif is_drawn and result.is_answered:
                remarks = Remarks(doubts=[remark("one_of_the_draws")]) + entry.remarks
                result = result_of(entry.counts, entry.settings, entry.statistic, remarks)
            self._results[key] = replace(result, is_final=True)


def _entries(document: Mapping[str, Any]) -> dict[str, _Entry]:
    entries = {}
    for data in document.get("results", ()):
        result, said = Result.from_dict(data), data.get("split_remarks", {})
        entries[result.path] = _Entry(
            result,
            replace(unpack(base64.b64decode(data["counts"])), drops=data.get("split_drops", 0.0)),
            Settings(**data["own_settings"]),
            Statistic(result.run, result.module, result.name, result.unit, result.itervars, data["attributes"]),
            data.get("split_state"),
            Remarks(**{kind: [Remark(*one) for one in own] for kind, own in said.items()}),
        )
    return entries
