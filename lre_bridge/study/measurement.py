"""One combination of iteration variables in a study: its plan, and the round of replications that is under way."""

import math
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lre_bridge.engine.result import Result
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.progress.study import MeasurementRow
from lre_bridge.simulation.launch import Launch
from lre_bridge.study.plan import Plan, ReplicationReport
from lre_bridge.study.replication import Replication
from lre_bridge.study.seeds import SeedRecord, first_family, seed_set

_SECONDS_TO_TELL = 3


@dataclass
class Measurement:
    runs: list[dict[str, Any]]  # its repetitions in the model's description
    plan: Plan
    common_family: int  # of seeds, for plans that give every measurement the same
    round: dict[Replication, ReplicationReport | None] = field(default_factory=dict)
    crash: str = ""

    def __post_init__(self) -> None:
        self.replace_plan(self.plan)

    @property
    def label(self) -> str:
        run = self.runs[0]
        return ", ".join(f"{name}={value}" for name, value in run["itervars"].items()) or f"run {run['number']}"

    @property
    def reports(self) -> list[ReplicationReport]:
        """Of the round so far."""
        return [report for report in self.round.values() if report]

    @property
    def is_round_complete(self) -> bool:
        return bool(self.round) and None not in self.round.values()

    def replace_plan(self, plan: Plan) -> None:
        self.plan, self.round = plan, {}
        self.is_in_first_round = True
        self._seeds = SeedRecord(self.runs[0])
        self._samples_taken = self._replications_taken = 0
        self._pace = _Pace()

    def begin_round(self, launch: Launch, folder: Path) -> None:
        first, plan = self.runs[0], self.plan
        family = self.common_family if plan.runs_repetitions else first_family(first) + first["number"]
        for order in plan.orders:
            # The ini may use ${repetition}, say to choose a trace, so repetitions go through its runs in turn.
            run = self.runs[order.number % len(self.runs)] if plan.runs_repetitions else first
            stem = folder / f"run{first['number']}-{plan.file_word}{order.number}"
            self.round[Replication.prepare(launch, run, seed_set(family, order.number), order, stem)] = None

    def end_round(self) -> None:
        reports, self.round = self.reports, {}
        self._samples_taken += _samples(reports)
        self._replications_taken += len(reports)
        for report in reports:
            self._seeds.add(report.document["configured"])
        self.plan.take(reports)
        self.is_in_first_round = False
        if self._seeds.objection:
            self.plan.abandon(self._seeds.objection)

    def give_up(self, reason: str) -> None:
        self.round = {}
        if self.plan.orders:
            self.plan.abandon(reason)

    def results(self) -> list[Result]:
        run, objection = self.runs[0], self._seeds.objection
        name = "-".join([run["config"], self.label.replace(" ", ""), "pooled"])
        results = [replace(result, run=name) for result in self.plan.results]
        if not results:
            reason = "Its pilot crashed." if self.crash else "The study ended before its pilot did."
            return [Result(name, "", "", "", run["itervars"], {}, Verdict.NO_SAMPLES, reason, 0, 0)]
        return [result.distrusted(objection) if objection not in result.reason else result for result in results]

    def row(self, jobs: int) -> MeasurementRow:
        plan, run = self.plan, self.runs[0]
        label = self.label if run["itervars"] else run["config"]
        if not plan.orders:
            return MeasurementRow(label, "crashed" if self.crash else "", plan.results)
        # Replications start in about their order, so only the first few that are unfinished can be running.
        unfinished = [replication for replication, report in self.round.items() if not report]
        running = [progress for one in unfinished[: 2 * jobs] if (progress := one.progress()) is not None]
        unpooled = _samples(self.reports) + sum(progress.get("samples", 0) for progress in running)
        # The work is counted in samples, or in replications where only scalars are asked for.
        taken, further = self._samples_taken, unpooled
        if not taken:
            taken, further = self._replications_taken, len(self.reports)
        pace = math.nan if self.is_in_first_round else self._pace.update(taken + further, is_running=bool(running))
        seconds_left = (plan.work_left * taken - further) / pace
        return MeasurementRow(
            label,
            plan.stage if running else "waiting",
            plan.results,
            max(seconds_left, 1.0) if math.isfinite(seconds_left) else math.nan,
            unpooled,
            next(filter(None, running), {}),
        )


class _Pace:
    """How fast a count grows while a measurement has its turn. A pilot tells little, as it is mostly start-up."""

    def __init__(self) -> None:
        self._last: tuple[float, int] | None = None
        self._seconds = self._gain = 0.0

    def update(self, count: int, is_running: bool) -> float:
        """Returns the growth a second, or NaN if it is too early to tell."""
        now = time.monotonic()
        if self._last:
            self._seconds += now - self._last[0]
            self._gain += count - self._last[1]
        self._last = (now, count) if is_running else None
        return self._gain / self._seconds if self._seconds >= _SECONDS_TO_TELL and self._gain > 0 else math.nan


def _samples(reports: list[ReplicationReport]) -> int:
    return sum(finding.counts.samples for report in reports for finding in report.findings.values())
