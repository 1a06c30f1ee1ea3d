"""Fills a table of runs from the folder of a study, in which several commands may have left runs of one seed."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from lre_bridge.engine.applying import Flags
from lre_bridge.errors import InputError
from lre_bridge.language.names import name_of
from lre_bridge.readers.model import RunHeader, Vector
from lre_bridge.readers.paths import RUN_RECORD, Inputs
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.runs.earlier_studies import EarlierRun
from lre_bridge.runs.inquiry import Inquiry, width_against_time
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import CRASHED, EXITED, WHOLE, Run
from lre_bridge.runs.stored import Restorer, StoredRun, add_streams
from lre_bridge.runs.streams import FINITE, STEADY
from lre_bridge.runs.table import RunTable
from lre_bridge.runs.variables import grouped
from lre_bridge.runs.vectors import stretches_of_time


def read_studies(table: RunTable, inputs: Inputs, inquiry: Inquiry) -> Inquiry:
    """Returns the inquiry as it holds for a study: its repetitions are pooled, and it may have questions of its own."""
    loaded = {
        path: StoredRun.load(Path(path).parent) if os.path.basename(path) == RUN_RECORD else EarlierRun.load(Path(path))
        for path in inputs.records
    }
    if damaged := [path for path, stored in loaded.items() if not stored]:
        error = InputError(f"{first_of(damaged)}: this run of a study is damaged; repeat the study, or delete the run")
        table.problems.append(Problem(error))
    runs = sorted(filter(None, loaded.values()), key=lambda stored: -stored.record["made"])
    if "pool" not in inquiry.given or inquiry.pools_modules:
        inquiry = inquiry.with_settings(pool="all" if inquiry.pools_modules else "repetitions")
    has_no_question = inquiry.chooses_everything and inquiry.settings.finds_levels and not inquiry.settings.ask
    for own in grouped(runs, lambda one: (one.record["model"], one.record["measurement"])):
        reading = _Reading(table, inquiry, list(_of_the_same_files(own)), has_no_question)
        for run in reading.runs():
            table.add(run)
    has_streams = any(run.horizon for run in table.runs)
    return replace(inquiry, wants_look=False, wants_results=True) if has_streams else inquiry


def _of_the_same_files(runs: Sequence[StoredRun]) -> Iterator[StoredRun]:
    """Those that have read the same data files as the latest."""
    digests: dict[str, str] = {}
    for stored in runs:
        opened = stored.record["opened"] or {}
        if all(digests.get(path, digest) == digest for path, digest in opened.items()):
            digests |= opened
            yield stored


class _Reading:
    """Of one measurement. Its latest runs come first."""

    def __init__(self, table: RunTable, inquiry: Inquiry, runs: Sequence[StoredRun], has_no_question: bool) -> None:
        self._table, self._inquiry, self._runs = table, inquiry, runs
        values = {name: value for name, value in inquiry.flags.values.items() if name != "extend"}
        if has_no_question:
            asked: dict[str, str] = next((one.record["settings"] for one in runs if one.record["settings"]), {})
            values = asked | {name: value for name, value in values.items() if value and name != "pool"}
        elif not inquiry.pools_modules:
            values.pop("pool", None)  # so that a pool which the model itself declares stays one
        self._flags = Flags(values)
        self._restorer = Restorer(table, inquiry, self._flags)

    def runs(self) -> list[Run]:
        inquiry = self._inquiry
        horizons = [FINITE, STEADY] if inquiry.settings.horizon == "auto" else [inquiry.settings.horizon]
        has_vectors = any(stored.file("vec").exists() for stored in self._runs)
        if inquiry.may_need_streams and not inquiry.keys:
            for candidates in (own for horizon in horizons for own in self._poolable(horizon)):
                if found := self._with_streams(candidates):
                    return found
            if not has_vectors and any(map(self._has_counted_a_question, self._runs)):
                folder = self._runs[0].stem.parent
                remedy = "ask it with `lre-bridge run`, which repeats them with the same seeds"
                error = InputError(f"the runs beside {folder} have not kept what this question needs; {remedy}")
                self._table.problems.append(Problem(error))
                return []
        whole = [one for one in self._runs if one.state in (WHOLE, EXITED, CRASHED) and not one.record["is_pilot"]]
        chosen = _one_of_each_seed(whole or next(self._poolable(STEADY), self._runs), has_vectors)
        return [self._restorer.run(stored, True, inquiry.may_need_streams) for stored in chosen]

    def _poolable(self, horizon: str) -> Iterator[list[StoredRun]]:
        """Replications in steady state go together if one pilot has fixed their levels. A pilot is the last resort."""

        def series(stored: StoredRun) -> str:
            streams = stored.task.get("streams", {}) if horizon == STEADY else {}
            fixed = {key: [own.get("levels"), own.get("warmup")] for key, own in streams.items()}
            return json.dumps([stored.record["is_pilot"] and str(stored.stem), fixed])

        stretches = stretches_of_time(self._inquiry, math.inf)
        width = stretches.width if stretches else None
        runs = [one for one in self._runs if one.horizon == horizon and "split" not in one.task]
        if self._inquiry.by and not stretches and (limit := self._runs[0].record["configured"]["sim_time_limit"]):
            width = float(width_against_time(limit).number)
        runs = [one for one in runs if one.task.get("every") == width]
        yield from sorted(grouped(runs, series), key=lambda own: own[0].record["is_pilot"])

    def _with_streams(self, candidates: Sequence[StoredRun]) -> list[Run]:
        found: dict[int, Run] = {}
        for stored in sorted(candidates, key=lambda one: one.state == CRASHED):
            if stored.record["repetition"] in found or not self._has_the_same_pools(stored):
                continue
            streams, drops = self._restorer.streams(stored, None) or ([], [])
            streams = [one for one in streams if self._is_selected(one.statistic.module, one.statistic.name)]
            if streams or (found and stored.state == CRASHED):
                run = found[stored.record["repetition"]] = self._restorer.run(stored, True, False)
                add_streams(run, stored.horizon, streams, drops)
        return list(found.values())

    def _has_the_same_pools(self, stored: StoredRun) -> bool:
        """A pool holds whatever was watched, and cannot be taken apart or widened afterwards."""
        if not self._inquiry.pools_modules or "watch" not in stored.record:
            return True
        network = stored.record["configured"]["network"]
        wanted = {name_of(one.name).explicit(network) for one in self._flags.questions}
        return not wanted or wanted == set(stored.record["watch"])

    def _is_selected(self, module: str, name: str) -> bool:
        selection = self._inquiry.selection
        return not (selection and selection.goes_by_names) or selection(Vector(RunHeader(), module, name))

    def _has_counted_a_question(self, stored: StoredRun) -> bool:
        try:
            declared = [one.declared for _, one in stored.counted()[0]]
        except (ValueError, OSError):
            return True
        return any(self._flags.names_for(one.module, one.name) for one in declared)


def _one_of_each_seed(runs: Sequence[StoredRun], prefers_vectors: bool) -> list[StoredRun]:
    def flaws(stored: StoredRun) -> tuple[bool, bool]:
        return stored.state == CRASHED, prefers_vectors and not stored.file("vec").exists()

    return [min(own, key=flaws) for own in grouped(runs, lambda one: one.record["repetition"])]
