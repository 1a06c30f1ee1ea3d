"""Pools the independent runs of each measurement."""

import pickle
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.steady_state import pool_replications
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.offline.evaluation import Evaluation, RecordedSeries
from lre_bridge.offline.problems import Problem
from lre_bridge.offline.spool import Spool, Track, column
from lre_bridge.readers.model import RunHeader, detached
from lre_bridge.readers.result_with_header import ResultWithHeader

_SEED_KEY = re.compile(r"seed-\d+-\w+")


class _Member(NamedTuple):
    stream: RecordedSeries
    data: Track | tuple[int, int]  # its samples, or the place of its counts in the spool


class RunPools:
    def __init__(self, settings: Settings, spool: Spool) -> None:
        self._settings = settings
        self._spool = spool
        self._pools: dict[object, list[_Member]] = {}

    def add(self, stream: RecordedSeries, data: Counts | Track) -> None:
        statistic = stream.statistic
        by_time = statistic.weighting(self._settings) == "time"
        measurement = (stream.run.attributes.get("configname"), frozenset(statistic.itervars.items()))
        key = (measurement, statistic.module, statistic.name, statistic.unit, by_time)
        member = _Member(stream, data if isinstance(data, Track) else self._spool.put(pickle.dumps(data)))
        self._pools.setdefault(key, []).append(member)

    def results(self, problems: list[Problem], warnings: list[str]) -> Iterator[Result]:
        for members in self._pools.values():
            members.sort(key=lambda member: _order(member.stream))
            streams = [member.stream for member in members]
            try:
                _check_independence(streams)
                result = self._pool(members)
            except InputError as error:
                problems.append(Problem(detached(error), str(streams[0])))
                continue
            doubts = list(_doubts([stream.run for stream in streams]))
            warnings += doubts
            of_streams = dict.fromkeys(note for stream in streams for note in stream.notes)
            notes = (*result.notes, *(f"Warning: {doubt}." for doubt in doubts), *of_streams)
            yield ResultWithHeader.of(result, _common_header([stream.run for stream in streams]), notes=notes)

    def _pool(self, members: list[_Member]) -> Result:
        settings = self._find_levels(members) if self._settings.finds_levels else self._settings
        statistic = members[0].stream.statistic
        if len(members) > 1:
            config = members[0].stream.run.attributes.get("configname", "runs")
            variables = ",".join(f"{name}={value}" for name, value in statistic.itervars.items())
            statistic = replace(statistic, run="-".join(filter(None, [config, variables, "pooled"])))
        counts = [self._counts(member, settings) for member in members]
        if objection := _copies([member.stream for member in members]):
            counts = [replace(own, objection=objection) for own in counts]
        return pool_replications(counts, settings, statistic)

    def _find_levels(self, members: list[_Member]) -> Settings:
        """From the runs laid end to end. Each has sources of its own, so that its times may start again."""
        pilot = Evaluation(members[0].stream, self._settings)
        next_source = 0
        for _, track in members:
            assert isinstance(track, Track)
            first_source = next_source
            for rows in track.pieces():
                if (sources := column(rows, "sources")) is not None:
                    sources = sources + first_source
                    next_source = max(next_source, int(sources.max()) + 1)
                pilot.feed(rows["values"], column(rows, "times"), sources)
        return pilot.evaluator.fixed_settings()

    def _counts(self, member: _Member, settings: Settings) -> Counts:
        if not isinstance(member.data, Track):
            counts: Counts = pickle.loads(self._spool.get(*member.data))
            return counts
        evaluation = Evaluation(member.stream, settings)
        evaluation.replay(member.data)
        return evaluation.counts()


def _common_header(runs: list[RunHeader]) -> RunHeader:
    def common(tables: list[dict[str, str]]) -> dict[str, str]:
        return {key: value for key, value in tables[0].items() if all(table.get(key) == value for table in tables)}

    return RunHeader(attributes=common([run.attributes for run in runs]), config=common([run.config for run in runs]))


def _order(stream: RecordedSeries) -> tuple[int, str, str, str]:
    repetition = stream.run.attributes.get("repetition", "")
    return len(repetition), repetition, stream.run.id, stream.file


def _check_independence(streams: list[RecordedSeries]) -> None:
    seen: dict[str, RecordedSeries] = {}
    for stream in streams:
        if len(streams) > 1 and not stream.run.described:
            raise InputError(
                "the frame does not say which runs are repetitions of one measurement; call get_vectors() with "
                "include_attrs, include_runattrs and include_itervars, or give the frame of read_result_files()"
            )
        if (earlier := seen.setdefault(stream.run.id or stream.file, stream)) is not stream:
            if earlier.run is stream.run:
                raise InputError("one run has several vectors of one module and name; pool all, not only repetitions")
            raise InputError(
                f"the same run, {stream.run.id or 'without a name'}, is given twice, in {earlier.file} and "
                f"{stream.file}; pooling it would count its samples twice, so leave one out"
            )


def _copies(streams: list[RecordedSeries]) -> str:
    """A copied table, or a seed that the model fixes itself, shows in no run attribute."""
    seen: dict[tuple[int, ...], RecordedSeries] = {}
    for stream in streams:
        if stream.fingerprint and (earlier := seen.setdefault(stream.fingerprint, stream)) is not stream:
            return f"The runs in {earlier.file} and {stream.file} are identical; leave one out, or vary the seed."
    return ""


def _doubts(runs: list[RunHeader]) -> Iterator[str]:
    """Reasons to think that these are no independent repetitions of one experiment."""
    seeds: dict[tuple[str, str], RunHeader] = {}
    for run in runs:
        own = [(key, value) for key, value in run.config.items() if _SEED_KEY.fullmatch(key)]
        if "seedset" in run.attributes and not any(key.startswith("seed-0-") for key, _ in own):
            own.append(("seed set", run.attributes["seedset"]))
        if shared := next((seed for seed in own if seeds.setdefault(seed, run) is not run), None):
            yield (
                f"the runs {seeds[shared].id} and {run.id} have equal seeds ({' '.join(shared)}), "
                "so they are not independent and the pooled error is too small"
            )
            break
    for key, value in runs[0].config.items():
        is_parameter = "." in key and "-" not in key.rpartition(".")[2]
        if is_parameter and (other := next((run for run in runs if run.config.get(key, value) != value), None)):
            yield f"the runs {runs[0].id} and {other.id} are pooled although they differ in {key}"
            break
