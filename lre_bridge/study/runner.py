"""Carries out the plans of all measurements side by side."""

import math
import re
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from filelock import FileLock, Timeout

from lre_bridge.cluster import cluster_client
from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.study import Row, StudyDisplay
from lre_bridge.simulation.launch import Launch, RunInfo, list_runs
from lre_bridge.simulation.supervision import on_interruption
from lre_bridge.study import replication
from lre_bridge.study.fingerprint import fingerprint
from lre_bridge.study.plan import Plan
from lre_bridge.study.replication import Ending, Replication
from lre_bridge.study.seeds import seed_set
from lre_bridge.study.steady_state import SteadyStatePlan

DEFAULT_FOLDER = Path("results/lre-study")


@dataclass
class Measurement:
    """One combination of iteration variables."""

    config: str
    run: RunInfo
    plan: Plan
    round: dict[Replication, Ending | None] = field(default_factory=dict)
    round_began: float = 0.0
    seconds: float = 0.0  # that its finished rounds took, all tasks added up
    crash: str = ""

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.run.itervars.items()) or f"run {self.run.number}"

    def results(self) -> list[Result]:
        name = "-".join(filter(None, [self.config, self.label.replace(" ", ""), "pooled"]))
        if self.plan.results:
            return [replace(result, run=name) for result in self.plan.results]
        reason = "Its pilot crashed." if self.crash else "The study ended before its pilot did."
        return [Result(name, "", "", "", self.run.itervars, {}, "no_samples", reason, 0, 0)]


@dataclass
class StudyOutcome:
    results: list[Result]
    crashes: list[str]
    interrupted_by: int  # a signal, or 0

    def raise_for_failure(self) -> None:
        if self.crashes:
            raise SimulationError("\n\n".join(self.crashes))
        if self.interrupted_by:
            raise SystemExit(128 + self.interrupted_by)


def run_study(launch: Launch, jobs: int | None, scheduler: str | None, folder: Path | None = None) -> StudyOutcome:
    """`jobs` is how many replications run at once; on a cluster it defaults to the workers' threads."""
    runs = {tuple(run.itervars.items()): run for run in reversed(list_runs(launch))}  # a measurement's first run
    folder = ((folder or DEFAULT_FOLDER) / fingerprint(launch)).absolute()
    config = next((name for flag, name in pairwise(launch.command) if flag == "-c"), "General")
    with ExitStack() as stack:
        stack.enter_context(_exclusive(folder))
        executor: Executor
        if scheduler:
            client = stack.enter_context(cluster_client(scheduler))
            executor, jobs = client.get_executor(pure=False), jobs or sum(client.nthreads().values())
        else:
            executor = ThreadPoolExecutor(jobs)
            stack.callback(executor.shutdown, cancel_futures=True)
        stack.enter_context(replication.holding_lease(folder))
        measurements = [
            Measurement(config, run, SteadyStatePlan(jobs or 1))
            for run in sorted(runs.values(), key=lambda run: run.number)
        ]
        runner = _Runner(launch, folder, executor, measurements, jobs or 1)
        signals: list[int] = []  # one of them ends the study between two steps, with the results so far
        stack.enter_context(on_interruption(signals.append))
        runner.carry_out(stack.enter_context(StudyDisplay()), signals)
    crashes = [f"{measurement.label}: {measurement.crash}" for measurement in measurements if measurement.crash]
    results = [result for measurement in measurements for result in measurement.results()]
    return StudyOutcome(results, crashes, signals[0] if signals else 0)


class _Runner:
    def __init__(
        self, launch: Launch, folder: Path, executor: Executor, measurements: list[Measurement], jobs: int
    ) -> None:
        self._launch, self._folder, self._executor = launch, folder, executor
        self._measurements, self._jobs = measurements, jobs
        self._running: dict[Future[Ending], tuple[Measurement, Replication]] = {}
        self._resumed = 0
        # A seed set on the command line selects a fresh family of seeds for the whole study.
        given = [int(match[1]) for word in launch.command if (match := re.fullmatch(r"--seed-set=(\d+)", word))]
        self._first_family = given[0] if given else 0

    def carry_out(self, display: StudyDisplay, signals: list[int]) -> None:
        try:
            for measurement in self._measurements:
                self._advance(measurement)
            if self._resumed:
                display.print(f"Resuming from {self._resumed} finished tasks in {self._folder}.")
            while self._running and not signals:
                display.update([self._row(measurement) for measurement in self._measurements])
                for future in wait(self._running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                    self._collect(future)
        finally:
            for future in self._running:
                future.cancel()
        for measurement in self._measurements:
            if measurement.plan.orders:
                measurement.plan.abandon("The study was interrupted; the same command resumes it.")

    def _advance(self, measurement: Measurement) -> None:
        """Hands each complete round to the plan and begins the next."""
        while measurement.plan.orders and None not in measurement.round.values():
            for task, ending in measurement.round.items():
                assert ending
                if ending.failure:
                    measurement.crash = f"replication {task.stem.name} failed: {task.post_mortem(ending.failure)}"
                    measurement.plan.abandon("A replication crashed.")
                    return
                measurement.seconds += ending.seconds
            if measurement.round:
                measurement.plan.take([task.report() for task in measurement.round])
            self._begin_round(measurement)

    def _begin_round(self, measurement: Measurement) -> None:
        run = measurement.run.number
        measurement.round, measurement.round_began = {}, time.monotonic()
        for order in measurement.plan.orders:
            task = Replication.prepare(
                self._launch, run, seed_set(self._first_family + run, order.number), order, self._folder
            )
            measurement.round[task] = task.finished_earlier()
            if measurement.round[task]:
                self._resumed += 1
            else:
                self._submit(measurement, task)

    def _submit(self, measurement: Measurement, task: Replication) -> None:
        self._running[self._executor.submit(replication.run, task)] = measurement, task

    def _collect(self, future: "Future[Ending]") -> None:
        measurement, task = self._running.pop(future)
        try:
            ending = future.result()
        except Exception as error:  # the cluster gave up on it, or its worker cannot import lre-bridge
            ending = Ending(failure=f"its worker raised {error!r}")
        if ending.refusal:
            raise InputError(ending.refusal)
        if ending.abandoned:  # this process was suspended; the task is the same task
            self._submit(measurement, task)
            return
        if not ending.failure:
            task.mark_finished(ending)
        measurement.round[task] = ending
        self._advance(measurement)

    def _row(self, measurement: Measurement) -> Row:
        plan, results = measurement.plan, measurement.plan.results
        state = "crashed" if measurement.crash else "" if not plan.orders else plan.stage
        seconds_left = math.nan
        if plan.orders and math.isfinite(plan.work_left):
            sharing = sum(bool(other.plan.orders) for other in self._measurements)
            seconds = plan.work_left * measurement.seconds * sharing / self._jobs
            seconds_left = max(seconds - (time.monotonic() - measurement.round_began), 1.0)
        return Row(measurement.label, state, results, seconds_left)


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"the same study is already running in {folder}; wait for it, or end it") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another place with --study-dir") from None
    try:
        yield
    finally:
        lock.release()
