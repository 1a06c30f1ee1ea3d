"""Carries out the plans of all measurements side by side, on this machine or on a cluster."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from filelock import FileLock, Timeout

from lre_bridge.cluster import check_scheduler, cluster_client
from lre_bridge.engine.pooling.comparisons import find_baselines
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.study import StudyDisplay
from lre_bridge.simulation.disk import VectorWatch
from lre_bridge.simulation.foreground import Gathered
from lre_bridge.simulation.inspection import ModelDescription, describe
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.processes import Interrupted, on_interruption
from lre_bridge.study.choice import PlanChoice
from lre_bridge.study.engines import close_idle_engines
from lre_bridge.study.fingerprint import Fingerprint
from lre_bridge.study.lease import holding_lease
from lre_bridge.study.measurement import Measurement
from lre_bridge.study.replication import Replication, ReplicationEnd, cannot_write, carry_out
from lre_bridge.study.seeds import first_family

DEFAULT_FOLDER = Path("results/lre-study")
_REDRAW_SECONDS = 0.5
_DISK_SECONDS = 5


def run_study(
    launch: Launch,
    typed: Settings,
    about_scalars: Settings | None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: Path | None = None,
    shows_progress: bool = True,
) -> Gathered:
    """`jobs` is how many replications run at once; on a cluster it defaults to the workers' threads.

    `typed` are the settings of the command line, and `about_scalars` the same with only the questions about scalars.
    """
    with ExitStack() as stack:
        stack.callback(close_idle_engines)
        description = describe(launch)
        groups = _group_by_measurement(description)
        pairs = (
            list(find_baselines([runs[0]["itervars"] for runs in groups], typed.baseline).items())
            if typed.baseline
            else []
        )
        fingerprint = Fingerprint(launch, description)
        folder = launch.folder / (folder or DEFAULT_FOLDER) / fingerprint.of_all
        stack.enter_context(_exclusive(folder))

        executor: Executor
        if scheduler:
            client = stack.enter_context(cluster_client(scheduler))
            executor, jobs = client.get_executor(pure=False), jobs or sum(client.nthreads().values())
        else:
            executor = ThreadPoolExecutor(jobs := jobs or 1)
            stack.callback(executor.shutdown, cancel_futures=True)
        choice = PlanChoice(typed, about_scalars, [runs[0] for runs in groups], jobs)
        family = first_family(description.runs[0])
        measurements = [Measurement(*both, family) for both in zip(groups, choice.first_plans(), strict=True)]
        runner = _Runner(launch, folder, fingerprint, executor, jobs, choice, measurements, pairs)
        failure: BaseException | None = None
        try:
            with holding_lease(folder), StudyDisplay(shows_progress) as display:
                runner.carry_out(display, (lambda: check_scheduler(client, scheduler)) if scheduler else lambda: None)
        except (InputError, SimulationError, Interrupted) as error:
            failure = error
        except OSError as error:
            failure = cannot_write(folder, error)
    for measurement in measurements:
        measurement.give_up("The study was interrupted; the same command resumes it.")
    if isinstance(failure, InputError) and all(measurement.is_in_first_round for measurement in measurements):
        return Gathered([], failure, is_study=True)
    crashes = [f"{measurement.label}: {measurement.crash}" for measurement in measurements if measurement.crash]
    if crashes and not failure:
        failure = SimulationError("\n\n".join(crashes))
    results = [result for measurement in measurements for result in measurement.results()]
    return Gathered(results, failure, is_study=True)


def _group_by_measurement(description: ModelDescription) -> list[list[dict[str, Any]]]:
    groups: dict[object, list[dict[str, Any]]] = {}
    for run in sorted(description.runs, key=lambda run: run["number"]):
        groups.setdefault(tuple(run["itervars"].items()), []).append(run)
    return list(groups.values())


class _Runner:
    def __init__(
        self,
        launch: Launch,
        folder: Path,
        fingerprint: Fingerprint,
        executor: Executor,
        jobs: int,
        choice: PlanChoice,
        measurements: list[Measurement],
        pairs: list[tuple[int, int]],
    ) -> None:
        self._launch, self._folder, self._fingerprint = launch, folder, fingerprint
        self._executor, self._jobs = executor, jobs
        self._choice, self._measurements, self._pairs = choice, measurements, pairs
        self._issued: dict[Future[ReplicationEnd], tuple[Measurement, Replication]] = {}
        self._ended: SimpleQueue[Future[ReplicationEnd]] = SimpleQueue()
        self._resumed = 0
        self._vectors = VectorWatch()
        self._next_redraw = self._next_disk_check = 0.0

    def carry_out(self, display: StudyDisplay, check_workers: Callable[[], None]) -> None:
        signals: list[int] = []  # one of them ends the study between two steps, with the results so far
        try:
            with on_interruption(signals.append):
                self._advance()
                import_module("scipy.special")  # for pooling; now, while the first replications leave a core idle
                if self._resumed:
                    display.print(f"Resuming from {self._resumed:,} finished replications in {self._folder}.")
                while self._issued and not signals:
                    self._show(display)
                    try:
                        future = self._ended.get(timeout=_REDRAW_SECONDS / 2)
                    except Empty:
                        future = None
                    check_workers()
                    if future and not signals:
                        self._collect(future, display)
        finally:
            for future in self._issued:
                future.cancel()
        if signals:
            raise Interrupted(signals[0])

    def _advance(self) -> None:
        """Hands each complete round to its plan and begins the next, until all must wait for a replication."""
        while True:
            for measurement in self._measurements:
                if measurement.plan.orders and not measurement.round:
                    self._begin_round(measurement)
            going = [measurement for measurement in self._measurements if measurement.round]
            complete = [measurement for measurement in going if measurement.is_round_complete]
            if not going:
                if not self._even_out_pairs():
                    return
            elif not complete or (self._choice.is_provisional and len(complete) < len(going)):
                return
            elif self._choice.is_provisional:
                self._settle_horizon()
            else:
                for measurement in complete:
                    measurement.end_round()

    def _settle_horizon(self) -> None:
        measurements = self._measurements
        plans = self._choice.revised([one.plan for one in measurements], [one.reports for one in measurements])
        for measurement, plan in zip(measurements, plans, strict=True):
            if plan is not measurement.plan:
                measurement.replace_plan(plan)

    def _even_out_pairs(self) -> bool:
        """Returns whether that takes further replications."""
        for pair in self._pairs:
            one, other = (self._measurements[index].plan for index in pair)
            one.keep_up_with(other)
            other.keep_up_with(one)
        return any(measurement.plan.orders for measurement in self._measurements)

    def _begin_round(self, measurement: Measurement) -> None:
        measurement.begin_round(self._launch, self._folder)
        for replication in measurement.round:
            if earlier := replication.finished_earlier():
                measurement.round[replication] = earlier
                self._resumed += 1
            else:
                self._issue(measurement, replication)

    def _issue(self, measurement: Measurement, replication: Replication) -> None:
        future = self._executor.submit(carry_out, replication)
        self._issued[future] = measurement, replication
        future.add_done_callback(self._ended.put)

    def _collect(self, future: "Future[ReplicationEnd]", display: StudyDisplay) -> None:
        measurement, replication = self._issued.pop(future)
        if measurement.crash:
            return
        try:
            end = future.result()
        except Exception as error:  # the cluster gave up on it, or its worker cannot import lre-bridge
            end = ReplicationEnd(crash=f"was lost, because its worker raised {error!r}")
        if end.refusal:
            raise end.refusal
        if end.abandoned:  # this process was suspended
            self._issue(measurement, replication)
            return
        self._check_model()
        for warning in replication.warnings() if measurement.is_in_first_round else ():
            display.warn(warning)
        if end.crash:
            measurement.crash = replication.post_mortem(end.crash)
            measurement.give_up("A replication crashed.")
            for other, (owner, _) in self._issued.items():
                if owner is measurement:
                    other.cancel()
        else:
            measurement.round[replication] = replication.report()
            replication.mark_finished()
        self._advance()

    def _check_model(self) -> None:
        """Replications of two different models must not be pooled."""
        if not self._fingerprint.is_current():
            earlier, self._fingerprint = self._fingerprint, Fingerprint(self._launch, describe(self._launch))
            if self._fingerprint.of_model != earlier.of_model:
                raise SimulationError("the model or its configuration was changed during the study; start it again")

    def _show(self, display: StudyDisplay) -> None:
        now = time.monotonic()
        if now < self._next_redraw:
            return
        self._next_redraw = now + _REDRAW_SECONDS
        rows = [measurement.row(self._jobs) for measurement in self._measurements]
        display.update(rows)
        if now >= self._next_disk_check:
            self._next_disk_check = now + _DISK_SECONDS
            seconds_left = max((row.seconds_left for row in rows if math.isfinite(row.seconds_left)), default=None)
            if warning := self._vectors.warning(self._folder.glob("*.vec"), seconds_left):
                display.print(warning)


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"the same study is already running in {folder}; wait for it, or end it") from None
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        yield
    finally:
        lock.release()
