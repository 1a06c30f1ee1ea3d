"""Carries out the real course of a study on stand-in models, whose runs are made up in Python.

Only the simulator, the bridge and the store are left out. As in OMNeT++, a run's seeds follow from its repetition.
"""

import json
import math
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.processes import Chunk, Process
from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration, Task
from lre_bridge.bridge.server.views import SteadyView, WholeRunView
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.tally import Tally
from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, tally_of_values
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.language.units import convert
from lre_bridge.readers.model import Histogram, RunHeader, Scalar
from lre_bridge.results import Result, Results, result_of
from lre_bridge.runs.inquiry import Inquiry, make_inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import STOPPED, WHOLE, Chance, Run
from lre_bridge.runs.spool import Parcel
from lre_bridge.runs.stored import add_streams
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.table import RunTable
from lre_bridge.study.course import Course
from lre_bridge.study.horizon import Gathering
from lre_bridge.study.plan import MOST_RUNS, Finished, Order, Point
from lre_bridge.study.whole_runs import next_count

Variables = Mapping[str, str]
NETWORK = "Net"


@dataclass(frozen=True)
class Model:
    """`scalars` gives a run's numbers and histograms by 'name' or 'module.name'. `samples` gives those of the
    statistic `delay`, in chunks. A model with a `time_limit` is studied in whole runs, and any other in steady state.
    """

    scalars: Callable[[np.random.Generator, Variables], Mapping[str, Any]] | None = None
    samples: Callable[[np.random.Generator, Variables], Iterable[Chunk]] | None = None
    time_limit: float | None = 100.0
    shares_seeds: bool = True  # if not, the measurements make no like use of their random numbers
    has_chance: bool = True


def in_steady_state(process: Process) -> Model:
    return Model(samples=lambda rng, variables: process.chunks(rng), time_limit=None)


class Study(NamedTuple):
    results: Results
    problems: list[Problem]
    runs: int
    samples: int  # with those of the pilots


def carry_out(
    model: Model,
    seed: int,
    sweep: Sequence[Variables] = ({},),
    shuffled: random.Random | None = None,
    most_runs: float = math.inf,
    **keywords: Any,
) -> Study:
    """The keywords are those of `lre_bridge.run`. After `most_runs`, the study is interrupted."""
    inquiry = make_inquiry(keywords)
    inquiry = inquiry.with_settings(pool="all" if inquiry.pools_modules else "repetitions")
    gathering = Gathering(
        STEADY if model.time_limit is None else FINITE,
        {"every": float(convert(inquiry.every, "s")), "end": model.time_limit} if inquiry.every else {},
        inquiry.settings.max_samples,
        is_steered=inquiry.is_steered,
    )
    points = [Point(variables, time_limit=model.time_limit) for variables in sweep]
    with closing(RunTable()) as table:
        course, simulator = Course(points, inquiry, table, gathering), _Simulator(model, seed, inquiry, table)
        waiting: list[Order] = []
        while not course.is_over:
            waiting += reversed(course.new_orders())
            order = waiting.pop(shuffled.randrange(len(waiting)) if shuffled else -1)
            if simulator.runs >= most_runs:
                course.abandon(None)
            elif course.is_wanted(order):
                course.deliver(order, Finished(simulator.run(order)))
        return Study(*course.results(), simulator.runs, simulator.samples)


def to_the_stop(first_runs: Callable[[int, np.ndarray], Tally], **given: Any) -> Result:
    """A quick way to the result that `carry_out` gives for one measurement of whole runs, with the same rounds and the
    same judge, but without the table of runs. `first_runs` counts so many runs at these edges."""
    settings, statistic, count = Settings(horizon=FINITE, **given), Statistic.of_runs("", "X", ""), LEAST_REPETITIONS
    while True:
        counts = counts_of_runs(first_runs(count, edges_of(settings, statistic)), settings, statistic)
        result = result_of(replace(counts, can_grow=True), settings, statistic, replications=count)
        done, count = count, min(next_count(count, [] if result.is_final else [result])[0], MOST_RUNS)
        if count == done:
            return result


def on_values(values: np.ndarray, **given: Any) -> Result:
    """`to_the_stop` for a scalar that has these values, run by run."""
    return to_the_stop(lambda count, edges: tally_of_values(values[:count], edges, False), **given)


class _Simulator:
    def __init__(self, model: Model, seed: int, inquiry: Inquiry, table: RunTable) -> None:
        self.runs = self.samples = 0
        self._model, self._seed, self._inquiry, self._table = model, seed, inquiry, table
        self._numbers: dict[str, int] = {}
        self._declared: dict[str, tuple[RunDeclaration, StreamDeclaration]] = {}

    def run(self, order: Order) -> Run:
        model, variables = self._model, order.point.variables
        self.runs += 1
        own = [] if model.shares_seeds else list(order.point.label.encode())
        rng = np.random.default_rng([self._seed, order.repetition, *own])
        attributes = dict.fromkeys(["repetition", "seedset"], str(order.repetition))
        run = Run(RunHeader(f"{order.point.label}-{order.repetition}", attributes, dict(variables)))
        run.chance, run.end_time = Chance(int(model.has_chance), 0, (), ""), model.time_limit or math.nan
        if model.scalars:
            self._record(run, model.scalars(rng, variables))
        if model.samples:
            self._count(run, order.task, model.samples(rng, variables))
        return run

    def _record(self, run: Run, items: Mapping[str, Any]) -> None:
        spool = self._table.spool
        scalars = {path: value for path, value in items.items() if not isinstance(value, Histogram)}
        numbers = np.array([self._number_of(path) for path in scalars], np.int32)
        run.scalars.append(
            (Parcel.of(spool, (numbers.tobytes(), np.array([*scalars.values()], float).tobytes())), None)
        )
        if len(scalars) < len(items):
            run.histograms.append(Parcel.of(spool, [items[path] for path in items if path not in scalars]))

    def _number_of(self, path: str) -> int:
        if path not in self._numbers:
            module, _, name = f"{NETWORK}.{path}".rpartition(".")
            self._numbers[path] = self._table.number_of(Scalar(RunHeader(), module, name))
            self._table.scalar_names.setdefault(name, module)
        return self._numbers[path]

    def _count(self, run: Run, task: str, chunks: Iterable[Chunk]) -> None:
        if task not in self._declared:
            about = RunDeclaration("", NETWORK, {}, 0.0, 1, False, False, self._inquiry.flags, Task.parse(task))
            self._declared[task] = about, StreamDeclaration({"module": NETWORK, "name": "delay"}, about)
        about, declaration = self._declared[task]
        horizon = FINITE if declaration.settings.horizon == FINITE else STEADY
        views = [(WholeRunView if horizon == FINITE else SteadyView)(*one, about) for one in declaration.views]
        run.state = WHOLE
        for values, times in chunks:
            for view in views:
                view.update([values, times, None], False, False)
            if horizon == STEADY and all(view.samples >= (view.settings.max_samples or math.inf) for view in views):
                run.state = STOPPED
                break
        streams = []
        for view in views:
            view.end_at(run.end_time)
            counts, (statistic, settings, _) = view.counted(), view.asked
            if isinstance(counts, Counts):
                of_pilot = json.loads(task).get("targets", {}).get(f"{statistic.module}.{statistic.title}")
                counts = replace(counts, targets=Targets(*map(np.array, of_pilot))) if of_pilot else counts
            counted = {horizon: _Kept(counts)}
            streams.append(Stream(statistic, settings, view.samples, counted=counted, end_time=run.end_time))
        self.samples += views[0].samples
        add_streams(run, horizon, streams, [])


class _Kept(NamedTuple):
    content: Any

    def open(self) -> Any:
        return self.content
