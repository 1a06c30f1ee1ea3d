"""Decides which result each loss belongs to, and puts it among that result's samples as the value +inf."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from lre_bridge.bridge.server.batch import Batch
from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.errors import InputError

_MOST_HELD_LOSSES = 1000


class Claimants:
    """Results that name the same losses, of which only one can have each.

    A loss belongs to the one result of its own module, or else to the only result that has samples. INET declares
    a delay in senders too, and those never get a sample. Until some result has one, the losses are held back.
    """

    def __init__(self) -> None:
        self.by_module: dict[str, list[LiveEvaluation]] = defaultdict(list)
        self.with_samples: list[LiveEvaluation] = []
        self.held_times: list[float] = []
        self.awaited = ""  # a name that has matched nothing, and so can have no losses
        self.outside_source = ""  # a module that has had losses, and has no result of its own

    def owner(self, source: str) -> LiveEvaluation | None:
        if len(own := self.by_module.get(source, [])) == 1:
            return own[0]
        self.outside_source = self.outside_source or source
        return self.with_samples[0] if self.with_samples else None

    def release_held(self, at_end: bool) -> None:
        """Also checks that the losses so far went to the right result."""
        candidates = self.with_samples
        if not candidates and self.held_times and (at_end or len(self.held_times) >= _MOST_HELD_LOSSES):
            candidates += [evaluation for own in self.by_module.values() for evaluation in own]
        if not candidates and len(self.held_times) >= _MOST_HELD_LOSSES:
            raise InputError(
                f"{self.outside_source} has had {len(self.held_times):,} losses, but {self.awaited} still matches "
                "nothing; 'lre-bridge list -- SIMULATION' shows the names that exist"
            )
        if len(candidates) > 1 and self.outside_source:
            raise InputError(_unclear(self.outside_source, candidates))
        if candidates and self.held_times and not candidates[0].closed:
            candidates[0].received += len(self.held_times)
            candidates[0].update(np.full(len(self.held_times), np.inf), np.array(self.held_times))
            self.held_times = []


class LossRouter:
    def __init__(self) -> None:
        self._sources: dict[int, tuple[str, str]] = {}  # for each stream of losses: its setting `lost`, and its module
        self._claimants: dict[str, dict[str, Claimants]] = defaultdict(lambda: defaultdict(Claimants))
        self._without_samples: set[LiveEvaluation] = set()

    def add_source(self, stream: int, lost: str, module: str) -> None:
        self._sources[stream] = lost.strip(), module

    def add_result(self, evaluation: LiveEvaluation) -> None:
        if not evaluation.declaration.settings.loss_names:
            return
        claimants = self._claimants_with(evaluation)
        if evaluation.declaration.is_awaited:
            claimants.awaited = evaluation.title
        else:
            claimants.by_module[evaluation.declaration.statistic.module].append(evaluation)
            self._without_samples.add(evaluation)

    def remove_result(self, evaluation: LiveEvaluation) -> None:
        if evaluation in self._without_samples:
            self._claimants_with(evaluation).by_module[evaluation.declaration.statistic.module].remove(evaluation)
            self._without_samples.remove(evaluation)

    def route(self, batch: Batch, with_samples: Iterable[LiveEvaluation]) -> Batch:
        """The batch with each loss as a sample of the first stream of its result, or of each of its results."""
        for evaluation in with_samples if self._without_samples else ():
            if evaluation in self._without_samples:
                self._without_samples.remove(evaluation)
                claimants = self._claimants_with(evaluation)
                claimants.with_samples += [evaluation] * (evaluation not in claimants.with_samples[:1])
        if self._sources:
            streams = np.zeros(len(batch.values), np.uint32) if batch.streams is None else batch.streams
            batch = self._relabel(batch._replace(streams=streams), streams)
            self.release_held(at_end=False)
        return batch

    def release_held(self, at_end: bool) -> None:
        for by_name in self._claimants.values():
            for claimants in by_name.values():
                claimants.release_held(at_end)

    def _claimants_with(self, evaluation: LiveEvaluation) -> Claimants:
        """Two statistics that were each told of these losses both get them."""
        declaration = evaluation.declaration
        name = declaration.statistic.name if declaration.is_named_for_losses else ""
        return self._claimants[declaration.settings.loss_names][name]

    def _relabel(self, batch: Batch, streams: np.ndarray) -> Batch:
        present = np.flatnonzero(np.bincount(streams)).tolist()
        owners = {stream: self._owners(stream, batch) for stream in present if stream in self._sources}
        if not owners:
            return batch
        copies = np.ones(present[-1] + 1, np.intp)
        labels = np.tile(np.arange(len(copies), dtype=np.uint32)[:, None], max(1, *map(len, owners.values())))
        for stream, found in owners.items():
            copies[stream], labels[stream, : len(found)] = len(found), found
        rows = np.repeat(np.arange(len(streams)), copies[streams])
        copy_numbers = np.arange(len(rows)) - np.searchsorted(rows, rows)
        relabelled = labels[streams[rows], copy_numbers]
        batch = batch.take(rows)
        return batch._replace(values=np.where(relabelled == batch.streams, batch.values, np.inf), streams=relabelled)

    def _owners(self, stream: int, batch: Batch) -> list[int]:
        lost, module = self._sources[stream]
        if not self._claimants[lost]:
            raise InputError(
                f"the losses of {lost!r} belong to no result. They go to a statistic that has this as its setting "
                "`lost` and is not weighted by time; watch the delay, or ask for loss(NAME)"
            )
        owners = []
        for claimants in self._claimants[lost].values():
            if (owner := claimants.owner(module)) is None:
                times = np.zeros(len(batch.values)) if batch.times is None else batch.times
                claimants.held_times += times[batch.streams == stream].tolist()
            elif not owner.closed:
                owners.append(owner.first_stream)
        return owners


def _unclear(source: str, candidates: list[LiveEvaluation]) -> str:
    others = f" or {len(candidates) - 2:,} more" * (len(candidates) > 2)
    problem = f"it is unclear whether the losses of {source} belong to {candidates[0].title} or {candidates[1].title}"
    first = candidates[0].declaration
    if len({evaluation.declaration.statistic.name for evaluation in candidates}) > 1:
        remedy = f"Say which statistic loses them with --ask 'loss({first.statistic.name})'"
    else:
        remedy = "Pool the modules for one result (--pool modules)"
    return f"{problem}{others}. {remedy}, or give each result its own losses in the ini: {first.title}.lre-lost = ..."
