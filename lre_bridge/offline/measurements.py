"""Which runs are repetitions of one measurement, and whether they can be trusted to be independent."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from lre_bridge.engine.result import Result
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.offline.run_times import time_limit
from lre_bridge.readers.model import RunHeader
from lre_bridge.readers.result_with_header import ResultWithHeader

MeasurementKey = tuple[str | None, frozenset[tuple[str, str]]]

_SEED_KEY = re.compile(r"seed-\d+-\w+")
_DIFFERENT_LENGTHS = "The runs differ in their sim-time-limit, so they are not repetitions of one scenario."


def measurement_of(run: RunHeader) -> MeasurementKey:
    return run.attributes.get("configname"), frozenset(run.itervars.items())


def repetition_order(run: RunHeader) -> tuple[int, str, int, str, str]:
    """The run's ID comes last: it holds a process ID, which differs each time that a study is made."""
    repetition, seed_set = (run.attributes.get(name, "") for name in ("repetition", "seedset"))
    return len(repetition), repetition, len(seed_set), seed_set, run.id


def given_twice(run: RunHeader, file: str, other_file: str) -> InputError:
    return InputError(
        f"the same run, {run.id or 'without a name'}, is given twice, in {file} and {other_file}; "
        "pooling it would count its samples twice, so leave one out"
    )


class PooledRuns:
    """The headers of the runs behind a pooled result. Raises InputError if they do not say what they belong to."""

    def __init__(self, runs: Sequence[RunHeader]) -> None:
        if len(runs) > 1 and not all(run.described for run in runs):
            raise InputError(
                "the frame does not say which runs are repetitions of one measurement; call scave's getter with "
                "include_attrs, include_runattrs and include_itervars, or give the frame of read_result_files()"
            )
        self._runs = runs
        self._header = RunHeader(
            attributes=_common([run.attributes for run in runs]), config=_common([run.config for run in runs])
        )
        self._objection = ""
        self.doubts = [*self._equal_seeds(), *self._differing_settings()]
        seed_sets = [run.attributes.get("seedset", "") for run in runs]
        self.seeds = [int(seed) for seed in seed_sets] if all(map(str.isdecimal, seed_sets)) else None
        self.time_limit = time_limit(self._header)
        has_one_length = len({run.config.get("sim-time-limit") for run in runs}) == 1
        self.length_warnings = [] if has_one_length else [_DIFFERENT_LENGTHS]  # for a value over whole runs

    def pooled_statistic(self, statistic: Statistic) -> Statistic:
        first = self._runs[0]
        if len(self._runs) == 1:
            return replace(statistic, run=first.id)
        variables = ",".join(f"{name}={value}" for name, value in statistic.itervars.items())
        name = "-".join(filter(None, [first.attributes.get("configname", "runs"), variables, "pooled"]))
        return replace(statistic, run=name)

    def labelled(
        self, result: Result, notes: Sequence[str] = (), warnings: Sequence[str] = (), **changes: Any
    ) -> Result:
        if self._objection:
            result = result.distrusted(self._objection)
        doubts = [f"Warning: {doubt}." for doubt in self.doubts]
        notes, warnings = (*result.notes, *doubts, *notes), (*result.warnings, *warnings)
        return ResultWithHeader.of(result, self._header, notes=notes, warnings=warnings, **changes)

    def _equal_seeds(self) -> Iterator[str]:
        users: dict[tuple[str, str], RunHeader] = {}
        for run in self._runs:
            own = sorted((key, value) for key, value in run.config.items() if _SEED_KEY.fullmatch(key))
            if "seedset" in run.attributes and not any(key.startswith("seed-0-") for key, _ in own):
                own.insert(0, ("seed set", run.attributes["seedset"]))
            if shared := next((seed for seed in own if users.setdefault(seed, run) is not run), None):
                cause = f"the runs {users[shared].id} and {run.id} have equal seeds ({' '.join(shared)})"
                # A further generator is often fixed on purpose, to keep one placement of the nodes.
                if shared == own[0] and shared[0].startswith(("seed set", "seed-0-")):
                    self._objection = f"T{cause[1:]}, so they are not independent; vary the seeds, or leave one out."
                yield f"{cause}, so they are not independent and the pooled error is too small"
                return

    def _differing_settings(self) -> Iterator[str]:
        first = self._runs[0]
        for key, value in first.config.items():
            is_parameter = "." in key and "-" not in key.rpartition(".")[2]
            if key not in self._header.config and is_parameter:
                other = next((run for run in self._runs if run.config.get(key, value) != value), None)
                if other:
                    yield f"the runs {first.id} and {other.id} are pooled although they differ in {key}"
                    return


def _common(tables: list[dict[str, str]]) -> dict[str, str]:
    return {key: value for key, value in tables[0].items() if all(table.get(key) == value for table in tables)}
