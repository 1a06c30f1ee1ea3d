"""Carries out the course of a study, on this machine or on a cluster."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

from lre_bridge.cluster import ClusterError, Scheduler, cluster_executor
from lre_bridge.engine.remark import remark
from lre_bridge.errors import InputError, SettingError, SimulationError
from lre_bridge.report.progress.study import MeasurementRow, StudyDisplay
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Results
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import describe
from lre_bridge.runs.stored import StoredRun
from lre_bridge.runs.table import RunTable
from lre_bridge.simulation.disk import DiskWatch
from lre_bridge.simulation.processes import Interrupted, on_interruption
from lre_bridge.simulation.supervision import WARNING
from lre_bridge.study.batch import Batch, BatchEnd, ModelChanged, cannot_write, carry_out
from lre_bridge.study.course import Course
from lre_bridge.study.engines import close_idle_engines
from lre_bridge.study.horizon import Gathering
from lre_bridge.study.lease import holding_lease
from lre_bridge.study.plan import Order, Plan, Point
from lre_bridge.study.store import Store
from lre_bridge.study.supply import Recording, Supply

_REDRAW_SECONDS = 0.5
_QUOTED_LINES = 15
_FIRST_BATCH, _LARGEST_BATCH = 5, 200
_BATCH_SECONDS = 20  # long beside the start of a process, and short enough for the progress to move


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # how many runs go at once; on a cluster it defaults to the workers' threads
    scheduler: "Scheduler | None" = None


class _Issued(NamedTuple):
    batch: Batch
    orders: list[Order]
    start: float


def run_study(
    points: list[Point],
    inquiry: Inquiry,
    gathering: Gathering,
    recording: Recording,
    store: Store,
    workers: Workers,
    shows_progress: bool,
) -> tuple[Results, BaseException | None]:
    """The results so far, and what to raise once they have been delivered."""
    with closing(RunTable()) as table:
        course = Course(points, inquiry, table, gathering)
        runner = _Runner(course, Supply(store, table, inquiry, recording))
        failure: BaseException | None = None
        try:
            with ExitStack() as stack:
                stack.callback(close_idle_engines)
                work = stack.enter_context(store.work_folder())
                executor, capacity = _executor(workers, stack)
                stack.enter_context(holding_lease(work))  # its end ends the runs, which the executor then waits for
                runner.carry_out(executor, capacity, work, stack.enter_context(StudyDisplay(shows_progress)))
        except (InputError, SimulationError, Interrupted) as error:
            failure = error
        except OSError as error:
            failure = cannot_write(store.folder, error)
        has_nothing = not any(plan.measurements() for plan in course.plans)
        if isinstance(failure, SettingError) or (has_nothing and isinstance(failure, InputError)):
            return Results(), failure
        if failure:
            with suppress(InputError, SimulationError):
                runner.take_what_has_ended()
            course.abandon(remark("changed" if isinstance(failure, ModelChanged) else "interrupted"))
        results, problems = course.results()
    results.origin |= {"simulated": runner.simulated, "reused": runner.reused}
    if not failure and runner.crashes:
        failure = SimulationError("\n\n".join(runner.crashes.values()))
    elif not failure and (messages := describe(problems, "cli")):
        failure = InputError("\n".join(messages))
    elif not failure and not any(result.name for result in results):
        failure = InputError("the runs recorded no scalars; remove scalar-recording = false from the ini")
    return results, failure


def _executor(workers: Workers, stack: ExitStack) -> tuple[Executor, Callable[[], int]]:
    """With a function that says how many batches may be under way."""
    jobs = workers.jobs or 1
    if not workers.scheduler:
        threads = ThreadPoolExecutor(jobs)
        stack.callback(threads.shutdown, cancel_futures=True)
        return threads, lambda: jobs
    cluster = stack.enter_context(cluster_executor(workers.scheduler))
    return cluster, lambda: workers.jobs or max(cluster.threads, 1)


class _Runner:
    def __init__(self, course: Course, supply: Supply) -> None:
        self.simulated = self.reused = 0
        self.crashes: dict[Point, str] = {}
        self._course, self._supply = course, supply
        self._queue: deque[Order] = deque()
        self._issued: dict[Future[BatchEnd], _Issued] = {}
        self._ended: SimpleQueue[Future[BatchEnd]] = SimpleQueue()
        self._shares_processes = True
        self._spent: dict[Point, tuple[float, float]] = {}  # seconds, and the work that was done in them
        self._names = map(str, count())
        self._signals: list[int] = []  # one of them ends the study between two steps, with the results so far
        self._next_redraw = 0.0

    def carry_out(self, executor: Executor, capacity: Callable[[], int], work: Path, display: StudyDisplay) -> None:
        disk = DiskWatch(work)
        try:
            with on_interruption(self._signals.append):
                while not self._signals:
                    self._take_new_orders(display)
                    if self._course.is_over or self._signals:
                        break
                    jobs = capacity()
                    self._issue(executor, jobs, work)
                    self._show(display, jobs)
                    disk.check()
                    with suppress(Empty):
                        future = self._ended.get(timeout=_REDRAW_SECONDS / 2)
                        self._collect(future, executor, jobs, work, display)
        finally:
            for future in self._issued:
                future.cancel()
        if self._signals:
            raise Interrupted(self._signals[0])

    def take_what_has_ended(self) -> None:
        """A batch that was cut off has stored its earlier runs."""
        orders = [order for one in self._issued.values() for order in one.orders]
        for order, folders in self._supply.candidates(orders).items():
            if finished := self._supply.reused(order, folders):
                self.simulated += 1
                self._course.deliver(order, finished)

    def _take_new_orders(self, display: StudyDisplay) -> None:
        while not self._signals and (orders := self._course.new_orders()):
            for order, folders in self._supply.candidates(orders).items():
                if not self._course.is_wanted(order):
                    continue
                if finished := self._supply.reused(order, folders):
                    self.reused += 1
                    self._course.deliver(order, finished)
                else:
                    self._queue.append(order)
        while self._course.notices:
            display.tell(say(self._course.notices.pop(0)))

    def _issue(self, executor: Executor, jobs: int, work: Path) -> None:
        while self._queue and len(self._issued) < jobs:
            first = self._queue.popleft()
            if not self._course.is_wanted(first):
                continue
            # Each job starts one process for its share of the round, so that all of them end together.
            share = max(math.ceil((len(self._queue) + 1 + self._runs_under_way()) / jobs), 1)
            orders = [first]
            for order in list(islice(self._queue, min(share, self._batch_size(first)) - 1)):
                if not (self._course.is_wanted(order) and self._supply.may_share_process(first, order)):
                    break
                orders.append(self._queue.popleft())
            batch = self._supply.batch(orders, work, next(self._names))
            future = executor.submit(carry_out, batch)
            self._issued[future] = _Issued(batch, orders, time.monotonic())
            future.add_done_callback(self._ended.put)

    def _batch_size(self, order: Order) -> int:
        if not self._shares_processes:
            return 1
        seconds = self._seconds_for(order)
        return max(min(int(_BATCH_SECONDS / seconds), _LARGEST_BATCH), 1) if seconds else _FIRST_BATCH

    def _seconds_for(self, order: Order) -> float:
        """As the runs so far suggest, or 0 if there were none."""
        seconds, work = self._spent.get(order.point) or next(reversed(self._spent.values()), (0.0, 1.0))
        return seconds / work

    def _runs_under_way(self) -> float:
        """How many the batches have still before them."""
        now = time.monotonic()
        return sum(
            max(len(one.orders) - (now - one.start) / (self._seconds_for(one.orders[0]) or math.inf), 0)
            for one in self._issued.values()
        )

    def _collect(
        self, future: "Future[BatchEnd]", executor: Executor, jobs: int, work: Path, display: StudyDisplay
    ) -> None:
        batch, orders, _ = self._issued[future]
        try:
            end = future.result()
        except ClusterError:
            raise
        except Exception as error:  # as when its worker cannot import lre-bridge
            raise SimulationError(f"a run was lost, because its worker raised {error!r}") from None
        if end.refusal and (len(orders) == 1 or end.folders or isinstance(end.refusal, ModelChanged)):
            raise end.refusal
        del self._issued[future]
        folders = {order: end.folders.get(one.slot.number) for order, one in zip(orders, batch.wanted, strict=True)}
        if lacking := [order for order, folder in folders.items() if not folder]:
            # This process was suspended; or the model, or the script that starts it, needs a process for each run.
            self._shares_processes &= end.lapsed
            self._queue.extendleft(reversed(lacking))
        for order in (order for order, folder in folders.items() if folder and not order.is_pilot):
            seconds, done = self._spent.get(order.point, (0.0, 0.0))
            size = self._plan_of(order).size(order.repetition)
            self._spent[order.point] = seconds + end.seconds / len(end.folders), done + size
        self._issue(executor, jobs, work)  # so that no core waits while these runs are read
        for order, folder in folders.items():
            if folder:
                self._take(order, folder, display)

    def _take(self, order: Order, folder: Path, display: StudyDisplay) -> None:
        stored, finished = self._supply.simulated(folder)
        self.simulated += 1
        if stored.record["crash"]:
            self.crashes.setdefault(order.point, _post_mortem(order, stored))
        elif not order.repetition:  # the library's warnings would otherwise stay unread in the log
            for line in _log_of(stored):
                display.warn(line) if line.startswith(WARNING) else None
        self._course.deliver(order, finished)

    def _plan_of(self, order: Order) -> Plan:
        return next(plan for plan in self._course.plans if plan.point is order.point)

    def _show(self, display: StudyDisplay, jobs: int) -> None:
        if time.monotonic() < self._next_redraw or not display.is_shown:
            return
        self._next_redraw = time.monotonic() + _REDRAW_SECONDS
        running: dict[Point, list[dict]] = {}
        for batch, orders, _ in self._issued.values():
            if (progress := batch.progress()) is not None:
                running.setdefault(orders[0].point, []).append(progress)
        display.update([self._row(plan, running.get(plan.point, []), jobs) for plan in self._course.plans])

    def _row(self, plan: Plan, running: list[dict], jobs: int) -> MeasurementRow:
        label = plan.point.label
        if not plan.orders:
            return MeasurementRow(label, "crashed" if plan.point in self.crashes else "", plan.results)
        seconds, work = self._spent.get(plan.point, (math.nan, 1.0))
        ordered = plan.work + sum(plan.size(order.repetition) for order in plan.orders)
        done = plan.work + sum(plan.size(order.repetition) for order in self._course.runs_delivered(plan))
        left = (max(plan.forecast, ordered) - done) * seconds / work / jobs
        return MeasurementRow(
            label,
            plan.stage if running else "waiting",
            plan.results,
            max(left, 1.0) if math.isfinite(left) else math.nan,
            sum(progress.get("samples", 0) for progress in running),
            next(filter(None, running), {}),
        )


def _log_of(stored: StoredRun) -> list[str]:
    with suppress(OSError):
        return stored.file("log").read_text(errors="replace").splitlines()
    return []


def _post_mortem(order: Order, stored: StoredRun) -> str:
    output = "".join(f"  {line}\n" for line in _log_of(stored)[-_QUOTED_LINES:] if line.strip())
    name = f"{order.point.label}: repetition {order.repetition} {stored.record['crash']}"
    beyond = order.point.follows_repetition and order.repetition >= order.point.repeat
    hint = "A study goes on beyond the ini's `repeat`, so ${repetition} must serve any number.\n" * beyond
    repeat = f"To repeat it, in {order.point.scenario.launch.folder}:\n  {stored.record['command']}"
    return f"{name}. The end of {stored.file('log')}:\n{output}{hint}{repeat}"
