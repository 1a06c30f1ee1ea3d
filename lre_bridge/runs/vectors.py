"""Turns the vectors of one file into the streams of its runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lre_bridge.engine.counting.tally import Stretches
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, SettingError
from lre_bridge.language.levels import assumed_unit
from lre_bridge.language.names import looks_like_drops, mixed_kinds, statistic_name
from lre_bridge.language.units import convert, parse_quantity
from lre_bridge.readers.context import RECORDING_INTERVALS
from lre_bridge.readers.model import RunHeader, Samples, Vector, detached
from lre_bridge.runs.horizon import horizon_of
from lre_bridge.runs.inquiry import TIME, Inquiry
from lre_bridge.runs.losses import as_losses, assign_losses, is_running_total, one_for_each_statistic
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import Run
from lre_bridge.runs.run_times import RecordingGaps, warmup_period
from lre_bridge.runs.spool import VALUES, Parcel, Spool, Track, times_in
from lre_bridge.runs.streams import FINITE, STEADY, Counting, Stream
from lre_bridge.runs.table import RunTable

COUNTER_BYTES = 48 << 20  # of all that are fed while the file is read; further samples wait in the spool
LONG_VECTOR = 1 << 15  # samples; a shorter vector takes less room than its counters
_STEPS_OF_A_STATE = 20


def all_modules(module: str) -> str:
    """What stands for the module in a result that pools all of its network's."""
    return module.partition(".")[0] + ".**" if module else ""


def stretches_of_time(inquiry: Inquiry, end: float) -> Stretches | None:
    return Stretches(float(convert(inquiry.every, "s")), True, end) if inquiry.every and inquiry.by == TIME else None


def _looks_like_a_state(values: np.ndarray) -> bool:
    """A count of things goes up and down by one, and keeps coming back."""
    if len(values) <= _STEPS_OF_A_STATE or not float(values[0]).is_integer():
        return False
    with np.errstate(invalid="ignore"):
        return bool((np.abs(np.diff(values)) == 1).mean() >= 0.9 and np.ptp(values) < (len(values) - 1) / 2)


class _Receiver:
    """Takes one vector's samples: into a track, or into counters if it is long and stands alone."""

    def __init__(self, owner: "VectorCollector", vector: Vector) -> None:
        inquiry = owner.inquiry
        self.error: InputError | None = None
        self.gaps: RecordingGaps | None = None
        self.streams: list[Stream] = []
        self.countings: list[dict[str, Counting]] = []  # for each stream, by horizon
        self.looks_like_a_state = False
        self._owner, self._vector, self._bytes = owner, vector, 0
        self._is_loss = bool(inquiry.losses.matching(vector))
        self._is_merged = (inquiry.pools_modules and inquiry.wants_results) or bool(inquiry.losses or inquiry.keys)
        self._may_count = not self._is_merged
        self.track = Track(owner.scratch if self._is_merged and owner.counts_at_end(vector.run) else owner.table.spool)

    def take(self, samples: Samples) -> None:
        if self.error or (self.countings and all(one.is_over for own in self.countings for one in own.values())):
            return
        try:
            self._take(as_losses(samples) if self._is_loss else self._prepared(samples))
        except InputError as error:
            self.error = detached(error)

    def _prepared(self, samples: Samples) -> Samples:
        vector = self._vector
        if vector.count == len(samples.values) and samples.times is not None:
            self.looks_like_a_state = _looks_like_a_state(samples.values[:1000])
            if RECORDING_INTERVALS in vector.attributes:
                streams = self._owner.streams_of([vector])
                if any(one.statistic.weighting(one.settings) == "time" for one in streams):
                    self.gaps = RecordingGaps(vector.attributes[RECORDING_INTERVALS])
        return self.gaps.insert(samples) if self.gaps else samples

    def _take(self, samples: Samples) -> None:
        owner = self._owner
        if self._may_count and self._vector.count >= LONG_VECTOR and not self.countings:
            self.streams = owner.streams_of([self._vector])
            countings = [owner.countings_for(stream, self._vector.run) for stream in self.streams]
            self._may_count = all(countings) and owner.room > 0
            if self._may_count:
                self.countings = countings
                self.count_track()
        if not (self.countings and self._may_count):
            has_events = self._is_merged or owner.inquiry.wants_look
            self.track.add(samples.values, samples.times, samples.events if has_events else None)
            return
        self._feed(samples.values, samples.times)
        before, self._bytes = self._bytes, sum(one.nbytes for own in self.countings for one in own.values())
        owner.room -= self._bytes - before
        self._may_count = owner.room > 0

    def count_track(self) -> None:
        for rows in self.track.pieces():
            self._feed(rows[:, VALUES], times_in(rows))
        self.track = Track(self._owner.scratch)

    def _feed(self, values: np.ndarray, times: np.ndarray | None) -> None:
        for counting in (one for own in self.countings for one in own.values() if not one.is_over):
            counting.feed(values, times)


class VectorCollector:
    """`run_of` gives what is known of a run so far. `scratch` is for samples that are counted with their file."""

    def __init__(
        self, inquiry: Inquiry, table: RunTable, scratch: Spool, run_of: Callable[[RunHeader], Run], is_only_file: bool
    ) -> None:
        self.inquiry, self.table, self.scratch = inquiry, table, scratch
        self.room = COUNTER_BYTES
        self._run_of, self._is_only_file = run_of, is_only_file
        self._receivers: dict[Vector, _Receiver] = {}

    def reads(self, vector: Vector) -> bool:
        inquiry = self.inquiry
        return self._evaluates(vector) or bool(inquiry.losses.matching(vector) or inquiry.keys.matching(vector))

    def open_receiver(self, vector: Vector) -> _Receiver:
        self._receivers[vector] = _Receiver(self, vector)
        return self._receivers[vector]

    def release(self) -> None:
        """The receivers refer to their owner, which would keep all of them until the next collection of garbage."""
        self._receivers.clear()

    def streams_of(self, vectors: list[Vector]) -> list[Stream]:
        """Still without their samples. There is one for each view that is asked about, and one for a first look."""
        inquiry, first = self.inquiry, vectors[0]
        is_in_seconds = bool(first.has_events or first.module or first.run.attributes)  # it is from OMNeT++
        statistic = Statistic("", first.module, first.name, first.unit, {}, first.attributes, "", is_in_seconds)
        streams = []
        if inquiry.wants_results:
            pooled = replace(statistic, module=all_modules(first.module)) if inquiry.pools_modules else statistic
            applied = inquiry.flags.apply(pooled, inquiry.flags.names_for(first.module, first.name))
            streams += [Stream(own, settings, 0) for own, settings in applied]
        if inquiry.wants_look and len(vectors) == 1:
            streams.append(Stream(statistic, _for_look(inquiry.settings), 0, is_for_look=True))
        for stream in streams:
            counting = (one.module for one in vectors if one.count)
            if stream.statistic.view in PER_SECOND and (
                problem := mixed_kinds(counting, statistic_name(first.name), "vector")
            ):
                raise SettingError("pool", problem)
            if first.unclear_unit and not stream.settings.unit and _names_a_unit(stream.settings):
                raise SettingError(
                    "unit", f"the heading's {first.unclear_unit!r} is no clear unit; give that of the values"
                )
            stream.start_time = 0.0 if stream.settings.warmup_time is None else warmup_period(first.run)
        return streams

    def counts_at_end(self, header: RunHeader) -> bool:
        """Whether merged vectors need not wait for the other files."""
        inquiry = self.inquiry
        is_known = bool(self._horizons(inquiry.settings, header, False)) and not inquiry.wants_look
        return is_known and not inquiry.keys and not any(one.view for one in inquiry.settings.ask)

    def countings_for(self, stream: Stream, header: RunHeader) -> dict[str, Counting]:
        """For each horizon that it may get. There is none if its samples must wait for the other files."""
        inquiry, stretches = self.inquiry, stretches_of_time(self.inquiry, self._run_of(header).length)
        stop_early = inquiry.stop_early and not inquiry.pools_runs
        horizons = self._horizons(stream.settings, header, stream.is_for_look)
        if stream.statistic.running and stream.settings.ask and horizons != [FINITE]:
            return {}
        keeps_curve = inquiry.wants_curves or inquiry.pools_runs
        return {one: Counting(stream, stream.settings, one, stretches, keeps_curve, stop_early) for one in horizons}

    def _horizons(self, settings: Settings, header: RunHeader, is_for_look: bool) -> list[str]:
        inquiry = self.inquiry
        if inquiry.by:
            return [FINITE] if inquiry.every and not inquiry.keys else []
        known, pools_runs = settings.horizon, inquiry.pools_runs or is_for_look
        if known == "auto":
            known = horizon_of(self._run_of(header)) if pools_runs else STEADY
        if known != FINITE and settings.finds_levels and pools_runs:
            return []  # pooled runs need the same levels, which are found from all of them
        if known:
            return [known]
        return [STEADY] if is_for_look and self._is_only_file else [STEADY, FINITE]

    def finish(
        self, run: Run, vectors: list[Vector], complete: Callable[[Vector], None], notes: Remarks | None
    ) -> None:
        """Gives the run its streams."""
        inquiry, table = self.inquiry, self.table
        chosen = list(filter(self._evaluates, vectors))
        losses, keys = ([one for one in vectors if own.matching(one)] for own in (inquiry.losses, inquiry.keys))
        table.matched.update(*map(inquiry.losses.matching, losses), *map(inquiry.keys.matching, keys))
        if inquiry.minds_drops:
            drops = [one for one in vectors if looks_like_drops(one.name) and not self._evaluates(one)]
            run.drops += [(one.module, statistic_name(one.name), one.count - is_running_total(one)) for one in drops]
        if inquiry.chooses_everything and (empty := sum(not vector.count for vector in chosen)):
            table.empty_vectors[vectors[0].file] = table.empty_vectors.get(vectors[0].file, 0) + empty
            chosen = [vector for vector in chosen if vector.count]
        for vector in chosen:
            if not vector.count:
                complete(vector)
        groups = self._pools(chosen) if inquiry.pools_modules and inquiry.wants_results else [[one] for one in chosen]
        try:
            losses_of = self._losses_of(groups, one_for_each_statistic(losses))
        except InputError as error:
            table.problems.append(Problem(detached(error), f"the vectors in {vectors[0].file}"))
            return
        for group in groups:
            try:
                run.streams += self._filled(run, group, losses_of.get(group[0], []), keys, notes)
                for vector in group if inquiry.wants_look and len(group) > 1 else ():
                    run.streams += [one for one in self._filled(run, [vector], [], [], notes) if one.is_for_look]
            except InputError as error:
                module = all_modules(group[0].module) if inquiry.pools_modules else group[0].module
                path = ".".join(filter(None, [module, group[0].name]))
                table.problems.append(Problem(detached(error), f"{path} in {group[0].file}"))

    def _evaluates(self, vector: Vector) -> bool:
        inquiry = self.inquiry
        if inquiry.losses.matching(vector) or not inquiry.selection(vector):
            return False
        return inquiry.takes_all_selected or bool(inquiry.flags.names_for(vector.module, vector.name))

    def _pools(self, vectors: list[Vector]) -> list[list[Vector]]:
        pools: dict[object, list[Vector]] = {}
        for vector in vectors:
            statistic = Statistic("", vector.module, vector.name, vector.unit, {}, vector.attributes)
            names = self.inquiry.flags.names_for(vector.module, vector.name)
            pools.setdefault((vector.name, vector.unit, statistic.timing(_PLAIN), names), []).append(vector)
        return [sorted(pool, key=lambda vector: vector.module) for pool in pools.values()]

    def _losses_of(self, groups: list[list[Vector]], losses: list[Vector]) -> dict[Vector, list[Vector]]:
        """By the first vector of each group that counts losses."""
        if not self.inquiry.losses:
            return {}
        groups = [group for group in groups if any(one.settings.loss_names for one in self.streams_of(group))]
        assigned = assign_losses(losses, groups) if groups else []
        return {group[0]: own for group, own in zip(groups, assigned, strict=True)}

    def _filled(
        self, run: Run, vectors: list[Vector], losses: list[Vector], keys: list[Vector], notes: Remarks | None
    ) -> Iterator[Stream]:
        # The order of the paths breaks ties, as in a live run.
        filled = sorted((one for one in [*vectors, *losses] if one.count), key=lambda vector: vector.module)
        receivers = {vector: self._receivers[vector] for vector in filled}
        for receiver in receivers.values():
            if receiver.error:
                raise receiver.error
        # A vector that stands alone may have been counted as it was read.
        counted = next((receiver for receiver in receivers.values() if receiver.countings), None)
        if counted:
            counted.count_track()
        lost = {vector for vector in losses if vector.count}
        delivered = {vector: one for vector, one in receivers.items() if vector not in lost} if lost else receivers
        for index, stream in enumerate(counted.streams if counted else self.streams_of(vectors)):
            own = receivers if stream.settings.loss_names else delivered
            own_losses = [vector for vector in losses if vector in own]
            stream.samples = sum(one.count for one in delivered) + sum(own[one].track.rows for one in own_losses)
            stream.last_time = max((vector.last_time for vector in own), default=math.nan)
            stream.end_time = min([run.length, *(one.gaps.next_end for one in own.values() if one.gaps)])
            remarks = _remarks_on(stream, own, own_losses, run)
            stream.remarks = (remarks + notes if notes else remarks) if any(vars(remarks).values()) else notes
            if counted:
                self._keep_counts(stream, counted.countings[index])
            else:
                self._keep_samples(stream, run, own, keys)
            yield stream
        if counted:
            counted.countings = []

    def _keep_counts(self, stream: Stream, countings: dict[str, Counting]) -> None:
        spool, end = self.table.spool, stream.end_time
        stream.counted = {horizon: Parcel.of(spool, counting.finish(end)) for horizon, counting in countings.items()}

    def _keep_samples(self, stream: Stream, run: Run, receivers: dict[Vector, _Receiver], keys: list[Vector]) -> None:
        stream.tracks = [receiver.track for receiver in receivers.values()]
        if self.inquiry.keys:
            by_module = {vector.module: self._receivers[vector].track for vector in keys if vector.count}
            stream.keys = [by_module.get(vector.module) or Track(self.table.spool) for vector in receivers]
            stream.key_unit = keys[0].unit if keys else ""
        is_merged = self.inquiry.pools_modules or self.inquiry.losses
        if is_merged and self.counts_at_end(run.header):
            countings = self.countings_for(stream, run.header) or {
                horizon: Counting(stream, stream.settings, horizon)
                for horizon in self._horizons(stream.settings, run.header, False)[-1:]
            }
            for piece in stream.pieces():
                for counting in (one for one in countings.values() if not one.is_over):
                    counting.feed(*piece)
            self._keep_counts(stream, countings)
            stream.tracks = ()
        for track in (*stream.tracks, *stream.keys):
            track.flush()


_PLAIN = Settings()


@lru_cache(maxsize=4)
def _for_look(settings: Settings) -> Settings:
    """One level stands in for the curve, which is not shown."""
    return settings.replace(levels=[0.0], quantiles=(0.5, 0.99), pool="none", extend=None)


def _names_a_unit(settings: Settings) -> bool:
    texts = [text for question in settings.ask for text in (question.at, question.bound) if text]
    return bool(assumed_unit(settings.levels)) or any(parse_quantity(text).unit not in ("", "%") for text in texts)


def _remarks_on(stream: Stream, receivers: dict[Vector, _Receiver], losses: list[Vector], run: Run) -> Remarks:
    remarks = Remarks()
    order = "event number" if all(vector.has_events for vector in receivers) else "time, for lack of event numbers"
    if not receivers:
        remarks.circumstances.append(remark("empty_vector"))
    if len(receivers) - len(losses) > 1:
        remarks.notes.append(remark("pooled_vectors", count=len(receivers) - len(losses), order=order))
    if losses:
        remarks.notes.append(remark("merged_losses", names=[vector.full_name for vector in losses], order=order))
    for vector in losses:
        if not receivers[vector].track.rows and not is_running_total(vector):
            remarks.doubts.append(remark("only_zeros", name=vector.full_name))
    if any(receiver.gaps for receiver in receivers.values()):
        remarks.notes.append(remark("recording_gaps"))
    if any(one.looks_like_a_state for one in receivers.values()) and not run.scalar_count and _may_be_held(stream):
        remarks.doubts.append(remark("maybe_a_state"))
    return remarks


def _may_be_held(stream: Stream) -> bool:
    """Whether only a time average among the run's scalars could have told that its values count by time."""
    statistic, settings = stream.statistic, stream.settings
    is_declared = ":vector" not in statistic.name or {"interpolationmode", "timeWeighted"} & set(statistic.attributes)
    is_open = settings.weighting == "auto" and statistic.weighting(settings) == "samples"
    return is_open and not (is_declared or statistic.view)
