"""Scalars over the repetitions of each measurement. Their values wait in the spool until every file is read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from copy import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.pooling.scalars import evaluate_scalars
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.question import Question
from lre_bridge.engine.settings.units import Quantity, convert, is_proportional
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.wording import plural
from lre_bridge.errors import InputError
from lre_bridge.offline.evaluation import all_modules
from lre_bridge.offline.job import Job
from lre_bridge.offline.measurements import MeasurementKey, PooledRuns, given_twice, measurement_of, repetition_order
from lre_bridge.offline.problems import Problem, first_of
from lre_bridge.offline.run_scalars import RunScalars, ScalarCollector, ScalarKey
from lre_bridge.offline.sharing import shared_map
from lre_bridge.offline.spool import Spool
from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, RunHeader, detached
from lre_bridge.readers.selection import Selection

TABLE_CELLS = 1 << 22  # values in memory at once
_ROW = np.dtype([("key", np.int32), ("value", np.float64)])


class _Part(NamedTuple):
    """The scalars of one run in one file."""

    file: str
    place: tuple[int, int]


class _Request(NamedTuple):
    """What one result is made from: the numbers of its scalars' keys."""

    statistic: Statistic
    settings: Settings
    keys: list[int]
    denominator_keys: Sequence[int] = ()

    @property
    def all_keys(self) -> list[int]:
        return [*self.keys, *self.denominator_keys]

    def describe(self, file: str) -> str:
        return f"{self.statistic.module}.{self.statistic.name} in {file}"


class ScalarPools:
    def __init__(self, job: Job, spool: Spool) -> None:
        self._job = job
        self._spool = spool
        self._numbers: dict[ScalarKey, int] = {}
        self._measurements: dict[MeasurementKey, dict[str, tuple[RunHeader, list[_Part]]]] = {}
        self._keys_of: dict[MeasurementKey, set[int]] = {}

    def add(self, scalars: RunScalars) -> None:
        rows = np.empty(len(scalars.keys), _ROW)
        rows["key"] = numbers = [self._numbers.setdefault(key, len(self._numbers)) for key in scalars.keys]
        rows["value"] = scalars.values
        measurement = measurement_of(scalars.run)
        self._keys_of.setdefault(measurement, set()).update(numbers)
        runs = self._measurements.setdefault(measurement, {})
        _, parts = runs.setdefault(scalars.run.id or scalars.file, (scalars.run, []))
        parts.append(_Part(scalars.file, self._spool.put(rows.tobytes())))

    def results(self, problems: list[Problem], warnings: list[str]) -> Iterator[Result]:
        keys = list(self._numbers)
        for measurement, by_id in self._measurements.items():
            runs = sorted(by_id.values(), key=lambda entry: repetition_order(entry[0]))
            own_keys = {number: keys[number] for number in sorted(self._keys_of[measurement])}
            try:
                yield from self._of_measurement(runs, own_keys, problems, warnings) if own_keys else ()
            except InputError as error:
                problems.append(Problem(detached(error), f"the scalars in {runs[0][1][0].file}"))

    def _of_measurement(
        self,
        runs: list[tuple[RunHeader, list[_Part]]],
        keys: dict[int, ScalarKey],
        problems: list[Problem],
        warnings: list[str],
    ) -> Iterator[Result]:
        pooled = PooledRuns([run for run, _ in runs])
        warnings += pooled.doubts
        requests = [*self._plain_requests(keys, runs[0][0]), *self._ratio_requests(keys, runs[0][0], problems)]
        ambiguous, file = [], runs[0][1][0].file
        for batch in _batches(requests, TABLE_CELLS // len(runs)):
            columns, repeated = self._load(runs, sorted({n for one in batch for n in one.all_keys}))
            clear = [request for request in batch if repeated.isdisjoint(request.all_keys)]
            ambiguous += [request.describe(file) for request in batch if not repeated.isdisjoint(request.all_keys)]
            evaluate = _ScalarEvaluation(columns, keys, pooled)
            for request, found in zip(clear, shared_map(evaluate, clear, self._job.processes), strict=True):
                if isinstance(found, InputError):
                    problems.append(Problem(found, request.describe(file)))
                else:
                    yield found
        if ambiguous and not self._job.chooses_everything:
            error = InputError("one run has recorded this scalar several times, with different values")
            problems += [Problem(error, place) for place in ambiguous]
        elif ambiguous:
            warnings.append(f"{first_of(ambiguous)}: recorded several times in one run, and left out")

    def _plain_requests(self, keys: dict[int, ScalarKey], run: RunHeader) -> Iterator[_Request]:
        job = self._job
        groups: dict[ScalarKey, list[int]] = {}
        for number, key in keys.items():
            group = key._replace(module=all_modules(key.module)) if job.pools_modules else key
            groups.setdefault(group, []).append(number)
        finite: dict[tuple[str, ...], Settings] = {}
        for key, numbers in groups.items():
            if key.subjects not in finite:
                finite[key.subjects] = _over_whole_runs(job.settings_for(key.subjects))
            if key.is_selected or job.settings_for(key.subjects).ask:
                yield _Request(
                    Statistic("", key.module, key.name, key.unit, run.itervars), finite[key.subjects], numbers
                )

    def _ratio_requests(
        self, keys: dict[int, ScalarKey], run: RunHeader, problems: list[Problem]
    ) -> Iterator[_Request]:
        ratios: dict[tuple[str, str], list[Question]] = {}
        for question in self._job.settings.ask:
            if question.kind == "ratio":
                ratios.setdefault((question.subject, question.denominator), []).append(question)
        for names, questions in ratios.items():
            above, below = ([number for number, key in keys.items() if name in key.subjects] for name in names)
            if above and below:
                modules = {keys[number].module for number in above + below}
                module = modules.pop() if len(modules) == 1 else all_modules(keys[above[0]].module)
                unit = _unit_of_ratio(keys[above[0]].unit, keys[below[0]].unit)
                name = " / ".join(map(_shared_name, ([keys[n] for n in above], [keys[n] for n in below]), names))
                settings = _over_whole_runs(self._job.settings).replace(
                    ask=questions, lost=None, levels=None, unit=None
                )
                yield _Request(Statistic("", module, name, unit, run.itervars), settings, above, below)
            elif any(names[bool(above)] in key.subjects for key in self._numbers):  # else it matches nowhere
                error = InputError(f"{questions[0]}: no scalar matches {names[bool(above)]!r} in this measurement")
                problems.append(Problem(error, f"run {run.id}"))

    def _load(
        self, runs: list[tuple[RunHeader, list[_Part]]], numbers: list[int]
    ) -> tuple[dict[int, np.ndarray], set[int]]:
        """Each key's value in each run, and the keys that have several values in one run."""
        table = np.full((len(numbers), len(runs)), np.nan)
        row_of = np.full(len(self._numbers), -1)
        row_of[numbers] = np.arange(len(numbers))
        repeated: set[int] = set()
        for at, (run, parts) in enumerate(runs):
            seen = np.zeros(len(numbers), bool)
            for part in parts:
                rows = np.frombuffer(self._spool.get(*part.place), _ROW)
                rows = rows[row_of[rows["key"]] >= 0]
                places, values = row_of[rows["key"]], rows["value"]
                if seen[places].any():
                    raise given_twice(run, parts[0].file, part.file)
                table[places, at], seen[places] = values, True
                kept = table[places, at]
                repeated.update(rows["key"][(kept != values) & ~(np.isnan(kept) & np.isnan(values))].tolist())
        return dict(zip(numbers, table, strict=True)), repeated


def _over_whole_runs(settings: Settings) -> Settings:
    ask = settings.ask or ("mean(X)" if settings.finds_levels else None)
    return settings.replace(ask=ask, horizon="finite", warmup=None, weighting=None)


def _batches(requests: list[_Request], most_keys: int) -> Iterator[list[_Request]]:
    batch: list[_Request] = []
    count = 0
    for request in requests:
        batch.append(request)
        if (count := count + len(request.all_keys)) >= most_keys:
            yield batch
            batch, count = [], 0
    if batch:
        yield batch


def _shared_name(keys: list[ScalarKey], pattern: str) -> str:
    return keys[0].name if len({key.name for key in keys}) == 1 else pattern


def _unit_of_ratio(unit: str, other: str) -> str:
    if not other:
        return unit
    return "" if unit and is_proportional(unit, other) else f"{unit or 1}/{other}"


class _ScalarEvaluation:
    """Makes a result from a request. `columns` holds each key's value in every run."""

    def __init__(self, columns: dict[int, np.ndarray], keys: dict[int, ScalarKey], pooled: PooledRuns) -> None:
        self._columns = columns
        self._keys = keys
        self._pooled = pooled
        self._known: dict[object, Result] = {}  # most of a large model's scalars are 0, or the same in many modules

    def __call__(self, request: _Request) -> Result | InputError:
        try:
            return self._evaluate(request)
        except InputError as error:
            return detached(error)

    def _evaluate(self, request: _Request) -> Result:
        pooled, statistic = self._pooled, self._pooled.pooled_statistic(request.statistic)
        values, denominators, notes = self._values(request)
        key = values.tobytes(), statistic.unit, statistic.name, id(request.settings)
        if key not in self._known or denominators is not None:
            self._known[key] = evaluate_scalars(
                values,
                request.settings,
                statistic,
                denominators=denominators,
                seeds=pooled.seeds,
                duration=pooled.time_limit,
            )
        result = self._known[key]
        own = {
            "module": statistic.module,
            "settings": {name: copy(value) for name, value in result.settings.items()},
            "itervars": dict(result.itervars),
        }
        return pooled.labelled(result, notes, pooled.length_warnings, **own)

    def _values(self, request: _Request) -> tuple[np.ndarray, np.ndarray | None, list[str]]:
        """For each run the value and perhaps a denominator, and notes on how they were made."""
        if len(request.all_keys) == 1:
            return self._columns[request.keys[0]], None, []
        unit = self._keys[request.keys[0]].unit
        values, present = self._total(request.keys, unit)
        if not request.denominator_keys:
            note = f"In each run, this is the average over {len(request.keys):,} modules, each counted once."
            return values / np.maximum(present, 1), None, [note]
        below = self._keys[request.denominator_keys[0]].unit
        denominators, _ = self._total(request.denominator_keys, below if request.statistic.unit else unit)
        above = plural(len(request.keys), "scalar")
        note = f"In each run, this is the sum of {above} over the sum of {len(request.denominator_keys):,}."
        return values, denominators, [note] if len(request.all_keys) > 2 else []

    def _total(self, numbers: Sequence[int], unit: str) -> tuple[np.ndarray, np.ndarray]:
        """In each run, the sum and the number of the values that there are."""
        table = np.array([self._columns[number] * _factor(self._keys[number].unit, unit) for number in numbers])
        present = (~np.isnan(table)).sum(axis=0)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(present, np.nansum(table, axis=0), np.nan), present


def _factor(unit: str, other: str) -> float:
    if unit == other:
        return 1.0
    if not (unit and other and is_proportional(unit, other)):
        raise InputError(f"scalars in {unit or 'no unit'} and in {other or 'no unit'} cannot be added; narrow the name")
    return float(convert(Quantity(Fraction(1), unit), other))


def read_asked_scalars(path: str | os.PathLike[str], settings: Settings, must_match: bool = True) -> list[RunScalars]:
    """For each run in a scalar file, the scalars that the questions name. With `must_match`, each name must fit one."""
    job = Job(settings, Selection(), ReadOptions())
    collector = ScalarCollector(job)
    read_file(os.fspath(path), Dispatcher(os.fspath(path), take_scalar=collector.take), job.options)
    found = collector.finish(set(), has_vectors=False)
    missing = [name for name in settings.subjects if not any(name in run.matched for run in found)]
    if missing and must_match:
        raise Selection(missing).no_match(collector.names, "ask", "scalar")
    return found


def evaluate_runs(runs: Sequence[RunScalars], settings: Settings) -> list[Result]:
    """The results that `analyze` gives for the files of these runs. Raises InputError at the first problem."""
    problems: list[Problem] = []
    with closing(Spool()) as spool:
        pools = ScalarPools(Job(settings, Selection(), ReadOptions()), spool)
        for run in runs:
            pools.add(run)
        results = list(pools.results(problems, []))
    if problems:
        raise problems[0].error
    return results
