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
        self._seeds = SeedRecord(self.runs[0])
        self._seconds = self._seconds_of_round = 0.0  # added up over the replications

    def begin_round(self, launch: Launch, folder: Path) -> None:
        first, plan = self.runs[0], self.plan
        family = self.common_family if plan.runs_repetitions else first_family(first) + first["number"]
        self._round_began = time.monotonic()
        for order in plan.orders:
            # The ini may use ${repetition}, say to choose a trace, so repetitions go through its runs in turn.
            run = self.runs[order.number % len(self.runs)] if plan.runs_repetitions else first
            stem = folder / f"run{first['number']}-{plan.file_word}{order.number}"
            self.round[Replication.prepare(launch, run, seed_set(family, order.number), order, stem)] = None

    def add(self, replication: Replication, report: ReplicationReport, seconds: float) -> None:
        self.round[replication] = report
        self._seconds_of_round += seconds

    def end_round(self) -> None:
        reports, self.round = self.reports, {}
        self._seconds, self._seconds_of_round = self._seconds + self._seconds_of_round, 0.0
        for report in reports:
            self._seeds.add(report.document["configured"])
        self.plan.take(reports)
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

    def row(self, jobs: float) -> MeasurementRow:
        """`jobs` is how many of its replications run at once, on average."""
        plan = self.plan
        if not plan.orders:
            return MeasurementRow(self.label, "crashed" if self.crash else "", plan.results)
        # Replications start in their order, so only the first few that are unfinished can be running.
        unfinished = [replication for replication, report in self.round.items() if not report]
        running = [progress for one in unfinished[: 4 * math.ceil(jobs)] if (progress := one.progress()) is not None]
        unpooled = sum(finding.counts.samples for report in self.reports for finding in report.findings.values())
        unpooled += sum(progress.get("samples", 0) for progress in running)
        seconds_left = plan.work_left * self._seconds / jobs - (time.monotonic() - self._round_began)
        return MeasurementRow(
            self.label,
            plan.stage if running or plan.results or self.reports else "waiting",
            plan.results,
            max(seconds_left, 1.0) if math.isfinite(seconds_left) else math.nan,
            unpooled,
            next(filter(None, running), {}),
        )
