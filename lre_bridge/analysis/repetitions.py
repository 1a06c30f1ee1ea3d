"""The runs behind one pooled result, and what speaks against taking them for independent repetitions."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.identical import identical_whole_runs
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.language.units import format_quantity
from lre_bridge.readers.model import RunHeader
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Result, result_of
from lre_bridge.runs.chance import differ_in_their_files
from lre_bridge.runs.losses import unnamed_drops
from lre_bridge.runs.run import CUT_OFF, LIMITED, STOPPED, WHOLE, Run
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.streams import FINITE
from lre_bridge.runs.table import Measurement
from lre_bridge.runs.variables import CONFIG, grouped

_SEED_KEY = re.compile(r"seed-\d+-\w+")


class Repetitions:
    """`runs` are those that can be used under the horizon. Raises InputError if these runs cannot be pooled at all."""

    def __init__(self, measurement: Measurement, horizon: str) -> None:
        self.measurement, self.horizon = measurement, horizon
        _refuse_the_unpoolable(measurement.runs)
        least = min((run.scalar_count for run in measurement.runs if run.is_closed), default=0)
        states = {run: _state(run, least) for run in measurement.runs}
        sound = (WHOLE,) if horizon == FINITE else (WHOLE, STOPPED, LIMITED)
        odd = grouped((run for run in measurement.runs if states[run] not in sound), states.__getitem__)
        doubts = [_remark_on(states[own[0]], own) for own in odd]
        self.runs = [run for run in measurement.runs if states[run] in (*sound, LIMITED)]
        self.runs = self.runs or [run for run in measurement.runs if states[run] == CUT_OFF]
        if not self.runs:
            raise InputError(" ".join(map(say, doubts)).removesuffix("."))
        self.remarks = Remarks(doubts) + measurement.remarks + _on_seeds(self.runs, measurement.is_exact)
        headers = [run.header for run in self.runs]
        seeds = [header.attributes.get("seedset", "") for header in headers]
        self.seeds = [int(seed) for seed in seeds] if all(map(str.isdecimal, seeds)) else None
        self.header = headers[0] if len(headers) == 1 else _common(headers)
        self.limit = time_limit(self.header)
        self.duration = fmean(run.length for run in self.runs)

    @property
    def scope(self) -> Remark:
        if self.horizon != FINITE:
            return remark("steady")
        ends = {run.end_time for run in self.runs}
        if len(ends) == 1 and math.isfinite(end := ends.pop()):
            return remark("of_length", length=(end, "s"))
        return remark("with_limit", length=(self.limit, "s")) if math.isfinite(self.limit) else remark("whole_runs")

    def identical(self, table: np.ndarray) -> Remark | None:
        """The doubt that equal runs raise, unless it is known that they had their own random numbers."""
        doubt = None if self.measurement.may_be_constant else identical_whole_runs(table)
        return doubt if doubt and not self._differ_in_their_files else None

    @cached_property
    def _differ_in_their_files(self) -> bool:
        return self.seeds is not None and differ_in_their_files(self.runs)

    def with_drops(self, counts: Counts, settings: Settings) -> tuple[Counts, Remarks]:
        """Where lost samples would change an answer, the counts are told of the drops that nobody has named."""
        if settings.lost or counts.timed or not any(one.form.with_losses and not one.view for one in settings.ask):
            return counts, Remarks()
        drops, names = self._drops
        warnings = [remark("drops", count=drops, names=names)] if drops else []
        return replace(counts, drops=drops) if drops else counts, Remarks(warnings=warnings)

    @cached_property
    def _drops(self) -> tuple[float, list[str]]:
        found = [unnamed_drops(run.drops) for run in self.runs if run.drops]
        return sum(count for count, _ in found), sorted({name for _, names in found for name in names})

    def result(
        self,
        counts: Counts,
        settings: Settings,
        statistic: Statistic,
        remarks: Remarks,
        runs: Sequence[int] | None = None,
        **about: Any,
    ) -> Result:
        """`runs` are the places of those that the counts are of, if not of all."""
        measurement, first = self.measurement, self.runs[0].header
        itervars = {name: value for name, value in first.itervars.items() if name in measurement.variables}
        label = ",".join(f"{name}={value}" for name, value in measurement.variables.items() if name != CONFIG)
        name = "-".join(filter(None, [first.attributes.get("configname", "runs"), label, "pooled"]))
        if len(measurement.runs) == 1:
            name, itervars = first.id, first.itervars
        if measurement.can_grow or measurement.is_exact:
            counts = replace(
                counts, can_grow=measurement.can_grow, is_exact=measurement.is_exact, decisions=measurement.decisions
            )
        of_runs: dict[str, Any] = {
            "variables": dict(measurement.variables),
            "header": self.header,
            "horizon": self.horizon,
        }
        of_runs |= {"scope": self.scope} | ({"duration": self.duration} if self.horizon == FINITE else {})
        of_runs["seeds"] = self.seeds if runs is None or not self.seeds else [self.seeds[place] for place in runs]
        return result_of(
            counts,
            settings,
            replace(statistic, run=name, itervars=itervars),
            self.remarks + remarks,
            replications=len(self.runs if runs is None else runs),
            **of_runs | about,
        )


def _refuse_the_unpoolable(runs: Sequence[Run]) -> None:
    if len(runs) > 1 and not all(run.header.described for run in runs):
        raise InputError(
            "the frame does not say which runs are repetitions of one measurement; call scave's getter with "
            "include_attrs, include_runattrs and include_itervars, or give the frame of read_result_files()"
        )
    if len(runs) > 1 and (copy := next((run for run in runs if run.copy_of), None)):
        raise InputError(
            f"the same run, {copy.name}, is given twice, in {copy.copy_of} and {copy.files[0]}; "
            "pooling it would count its samples twice, so leave one out"
        )


def _state(run: Run, least_scalars: int) -> str:
    """A scalar file that lacks both its closing line and some of the scalars that the others have is cut off."""
    return CUT_OFF if run.state == WHOLE and not run.is_closed and run.scalar_count < least_scalars else run.state


def _remark_on(state: str, runs: Sequence[Run]) -> Remark:
    ends = [run.end_time for run in runs if math.isfinite(run.end_time)]
    at = f" after about {format_quantity(fmean(ends), 's', 3)}" if ends else ""
    return remark(state, count=len(runs), runs=[(run.files or [run.name])[0] for run in runs], at=at)


def _on_seeds(runs: Sequence[Run], is_exact: bool) -> Remarks:
    for one, other, seed, is_first in () if is_exact else _equal_seeds([run.header for run in runs]):
        # A further generator is often fixed on purpose, to keep one placement of the nodes.
        said = remark("equal_seeds" if is_first else "partly_equal_seeds", one=one, other=other, seed=seed)
        return Remarks(doubts=[said]) if is_first else Remarks(warnings=[said])
    return Remarks()


def _equal_seeds(runs: Sequence[RunHeader]) -> Iterator[tuple[str, str, str, bool]]:
    """Two runs, the seed that they share, and whether it is that of the first generator. Those come first."""
    users: dict[tuple[str, str], RunHeader] = {}
    further = []
    for run in runs:
        own = sorted(
            (key, value) for key, value in run.config.items() if key[:5] == "seed-" and _SEED_KEY.fullmatch(key)
        )
        if "seedset" in run.attributes and not any(key.startswith("seed-0-") for key, _ in own):
            own.insert(0, ("seed set", run.attributes["seedset"]))
        for seed in own:
            if users.setdefault(seed, run) is not run:
                further.append((users[seed].id, run.id, " ".join(seed), seed[0].startswith(("seed set", "seed-0-"))))
    yield from sorted(further, key=lambda shared: not shared[3])


def _common(headers: Sequence[RunHeader]) -> RunHeader:
    attributes, config = (dict(getattr(headers[0], part)) for part in ("attributes", "config"))
    for header in headers:
        for common, own in [(attributes, header.attributes), (config, header.config)]:
            if not common.items() <= own.items():
                for key, _ in common.items() - own.items():
                    del common[key]
    return RunHeader(attributes=attributes, config=config)
