"""Histograms from which the hits and crossings of every level follow (Lindner et al., section 3.5).

The samples above a level are a sum over the bins above it. So are the neighbouring pairs that stay above it, in a
histogram of the smaller of each pair. The difference is the number of crossings.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting._histograms import count_bins, sum_by_level
from lre_bridge.engine.counting.batch_table import FIRST, LAST
from lre_bridge.engine.counting.batches import FIRST_SIZE, Batches, early_cuts
from lre_bridge.engine.counting.binning import Binning, shared_binning
from lre_bridge.engine.counting.sojourns import Sojourns

# The histograms that cover the whole run. HITS is used with time weighting only, the squares by AA^c only.
PAIRS, HITS, SQUARES_IN, SQUARES_OUT = range(4)


class TailSums(NamedTuple):
    """For each edge, of the samples in its tail. The last axis runs over the edges."""

    hits: np.ndarray
    crossings: np.ndarray  # out of the tail
    weights: np.ndarray
    scatter: np.ndarray  # squared deviations of the sojourn times from their mean: inside, outside
    batch_weights: np.ndarray

    @classmethod
    def empty(cls, edges: int) -> "TailSums":
        zeros = np.zeros(edges)
        return cls(zeros, zeros, zeros, np.zeros((2, edges)), np.zeros((0, edges)))

    @classmethod
    def merge(cls, runs: Sequence["TailSums"], starts: np.ndarray | None) -> "TailSums":
        """The runs' batches are laid end to end, and joined from each start up to the next."""
        *sums, tables = zip(*runs, strict=True)
        hits, crossings, weights, scatter = (np.sum(parts, axis=0) for parts in sums)
        table = np.concatenate(tables)
        return cls(hits, crossings, weights, scatter, table if starts is None else np.add.reduceat(table, starts))

    def as_one_batch(self) -> "TailSums":
        return self._replace(batch_weights=self.weights[np.newaxis])

    def take(self, edges: np.ndarray) -> "TailSums":
        return TailSums(*(part.take(edges, axis=-1) for part in self))


class Retained(NamedTuple):
    """Every sample above the top edge, in order of arrival."""

    values: np.ndarray
    positions: np.ndarray
    starts: np.ndarray  # on the clock of accumulated weight
    weights: np.ndarray


class Histograms:
    """`direction` is 1 for the tail above each edge, -1 for the one below, and 0 for the bin below. `sign` is -1 if
    the values are negated before they are added."""

    def __init__(self, edges: np.ndarray, direction: int, timed: bool, with_sojourns: bool, sign: float = 1.0) -> None:
        self._sign = sign
        self.edges = edges
        self.position = 0
        self.clock = 0.0
        self._direction = direction
        self._timed = timed
        self._binning: Binning | None = shared_binning(edges.tobytes())
        self._previous = -1
        self._start_clock = 0.0
        self._dropped = np.zeros((1, len(edges) + 1))  # the warm-up's weight in each bin; not known once edges change
        self._batches = np.zeros((FIRST_SIZE, len(edges) + 1))
        self._totals = np.zeros((4 if with_sojourns else 1 + timed, len(edges) + 1))
        self._remembered: dict[int, np.ndarray] = {}  # the totals at each possible end of a warm-up
        self._sojourns = Sojourns(np.zeros(len(edges) + (not direction)), 0, not direction) if with_sojourns else None

    @property
    def nbytes(self) -> int:
        return self._batches.nbytes + self._totals.nbytes * (1 + len(self._remembered))

    def moments(self, weights: np.ndarray, count: int) -> np.ndarray:
        """The clock at the start of each of the next samples, and after the last."""
        if self._timed:
            return np.cumsum(np.append(self.clock, weights))
        return np.arange(self.clock, self.clock + count + 1)

    def add(self, values: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        if self._binning is None:
            self._binning = Binning(self.edges)
        bins, start = self._binning(values), 0
        for end in early_cuts(self.position, len(values), batch_length):
            self._add_bins(bins[start:end], weights[start:end], batch_length)
            self.remember()
            start = end
        if start < len(values):
            self._add_bins(bins[start:], weights[start:], batch_length)

    def _add_bins(self, bins: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        per_bin = not self._direction
        count_bins(bins, weights, self._previous, self.position, batch_length, per_bin, self._batches, self._totals)
        if self._sojourns or self._timed:
            moments = self.moments(weights, len(bins))
            if self._sojourns:
                self._sojourns.add(bins, moments, self._totals[SQUARES_IN:])
            self.clock = float(moments[-1])
        else:
            self.clock += len(bins)
        self._previous = int(bins[-1])
        self.position += len(bins)

    def remember(self) -> None:
        self._remembered[self.position] = self._totals.copy()

    def double(self, batch_length: int) -> None:
        """Joins the batches in pairs, to this new length."""
        half = len(self._batches) // 2
        if self._batches.shape[1] > 1000:  # a temporary of that size would leave the cache
            for batch in range(half):
                np.add(self._batches[2 * batch], self._batches[2 * batch + 1], out=self._batches[batch])
        else:
            self._batches[:half] = self._batches[::2] + self._batches[1::2]
        self._batches[half:] = 0
        self._remembered = {end: totals for end, totals in self._remembered.items() if end % batch_length == 0}

    def grow(self, batch_count: int) -> None:
        if batch_count > len(self._batches):
            grown = np.zeros((batch_count, self._batches.shape[1]))
            grown[: len(self._batches)] = self._batches
            self._batches = grown

    def drop(self, cut: int, batches: Batches) -> None:
        """Forgets the first batches for good."""
        before = self._before(cut, batches)
        if self._dropped.shape[1] == self._batches.shape[1]:
            self._dropped += self._batches[:cut].sum(axis=0)
        self._start_clock += float(self._batches[:cut].sum())
        self._batches[:cut] = 0
        self._totals -= before
        self._remembered = {
            end: totals - before for end, totals in self._remembered.items() if end > cut * batches.length
        }

    def tails(self, cut: int, batches: Batches) -> TailSums:
        """Of the samples after the first `cut` batches."""
        kept = batches.kept(cut)
        table = self._batches[kept]
        totals = self._totals - self._before(cut, batches) if cut else self._totals
        weights_by_bin = table.sum(axis=0, keepdims=True)
        hits_by_bin = totals[HITS : HITS + 1] if self._timed else weights_by_bin
        upward = abs(self._direction)  # a lower tail is derived from the upper one
        sums = sum_by_level(np.concatenate([hits_by_bin, totals]), upward)
        hits, sums = sums[0], sums[1:]

        index = np.arange(len(self.edges))
        inside = np.less if upward else np.equal
        begins_in = inside(index, self.edges.searchsorted(self._sign * batches.table[kept.start, FIRST]))
        ends_in = inside(index, self._previous)
        exits = hits - sums[PAIRS] - ends_in
        entries = exits + ends_in - begins_in

        weights = sum_by_level(weights_by_bin, self._direction)[0]
        scatter = np.zeros((2, len(index)))
        if self._sojourns:
            inside_weights = sum_by_level(weights_by_bin, upward)[0]
            lengths = np.array([inside_weights, weights_by_bin.sum() - inside_weights])
            unfinished = (self.clock - self._sojourns.last_changes()[: len(index)]) ** 2
            squares = sums[SQUARES_IN:] + unfinished * np.array([ends_in, ~ends_in])
            sojourns = np.array([exits + ends_in, entries + ~ends_in])
            scatter = np.maximum(squares - lengths**2 / np.maximum(sojourns, 1), 0)
        if self._direction < 0:
            hits, exits, scatter = hits_by_bin.sum() - hits, entries, scatter[::-1].copy()
        return TailSums(hits, exits, weights, scatter, sum_by_level(table, self._direction))

    def whole_run_shares(self) -> np.ndarray:
        """The share of the weight in each tail, with the warm-up."""
        by_bin = self._dropped + self._batches.sum(axis=0)
        return sum_by_level(by_bin, self._direction)[0] / (by_bin.sum() or np.nan)

    def weight_above(self, cut: int) -> tuple[np.ndarray, float]:
        """After the first `cut` batches: the weight above each edge, and in all."""
        by_bin = self._batches[cut:].sum(axis=0, keepdims=True)
        return sum_by_level(by_bin, 1)[0], float(by_bin.sum())

    def with_edges(self, edges: np.ndarray, retained: Retained, batch_length: int, for_cuts: bool) -> "Histograms":
        """A copy with further edges on top, as if they had been there from the start (Schreiber, steps d and e).
        Only `for_cuts` can a warm-up be cut from it."""
        bins, width = edges.searchsorted(retained.values), len(edges) + 1
        cells = retained.positions // batch_length * width + bins
        batches = np.bincount(cells, retained.weights, len(self._batches) * width).reshape(-1, width)

        ends = sorted(self._remembered) if for_cuts else []
        stage = np.array(ends, np.int64).searchsorted(retained.positions, side="right") * width
        stages = np.zeros((len(ends) + 1, len(self._totals), width))
        size = len(stages) * width
        neighbours = retained.positions[1:] == retained.positions[:-1] + 1
        smaller = np.minimum(bins[:-1], bins[1:]) + stage[1:]
        stages[:, PAIRS] = np.bincount(smaller[neighbours], minlength=size).reshape(-1, width)
        if self._timed:
            stages[:, HITS] = np.bincount(stage + bins, minlength=size).reshape(-1, width)
        on_top = int(bins[-1]) if len(bins) and retained.positions[-1] == self.position - 1 else 0

        extended = copy(self)
        if self._sojourns:
            replayed = self._replay_sojourns(retained, bins, ends, stages)
            last_changes = np.append(self._sojourns.last_changes(), replayed.last_changes())
            extended._sojourns = Sojourns(last_changes, self._sojourns.current + on_top)
        stages = stages.cumsum(axis=0)
        extended.edges, extended._binning = np.concatenate([self.edges, edges]), None
        extended._previous += on_top
        extended._batches = _split_top_bin(self._batches, batches)
        extended._totals = _split_top_bin(self._totals, stages[-1])
        extended._remembered = {end: _split_top_bin(self._remembered[end], stages[i]) for i, end in enumerate(ends)}
        return extended

    def keep_edges(self, kept: np.ndarray) -> None:
        """Joins the bins on both sides of every edge that is not listed."""
        starts = np.append(0, kept + 1)
        self.edges, self._binning = self.edges[kept], None
        self._previous = int(kept.searchsorted(self._previous))
        self._batches = np.add.reduceat(self._batches, starts, axis=1)
        self._totals = np.add.reduceat(self._totals, starts, axis=1)
        self._remembered = {end: np.add.reduceat(totals, starts, axis=1) for end, totals in self._remembered.items()}
        if self._sojourns:
            self._sojourns = Sojourns(self._sojourns.last_changes()[kept], self._previous)

    def _before(self, cut: int, batches: Batches) -> np.ndarray:
        """The totals of the first batches, with the pair that straddles their end."""
        totals = self._remembered[cut * batches.length].copy()
        pair = self._sign * batches.table[cut - 1, LAST], self._sign * batches.table[cut, FIRST]
        left, right = self.edges.searchsorted(pair)
        totals[PAIRS, min(left, right)] += bool(self._direction or left == right)
        return totals

    def _replay_sojourns(self, retained: Retained, bins: np.ndarray, ends: list[int], stages: np.ndarray) -> Sojourns:
        """Walks through the retained samples, falling to bin 0 wherever the next sample was not retained."""
        falls = np.flatnonzero(np.diff(retained.positions, append=self.position) > 1)
        positions = np.insert(retained.positions, falls + 1, retained.positions[falls] + 1)
        moments = np.insert(retained.starts, falls + 1, retained.starts[falls] + retained.weights[falls])
        path = np.insert(bins, falls + 1, 0).astype(np.uint32)
        sojourns = Sojourns(np.full(stages.shape[-1] - 1, self._start_clock))
        bounds = [0, *np.searchsorted(positions, ends), len(positions)]
        for stage, totals in enumerate(stages):
            span = slice(bounds[stage], bounds[stage + 1])
            sojourns.add(path[span], moments[span], totals[SQUARES_IN:])
        return sojourns


def _split_top_bin(histograms: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Moves all parts but the first out of the top bin, into bins of their own."""
    split = np.concatenate([histograms, parts[:, 1:]], axis=1)
    split[:, histograms.shape[1] - 1] -= parts[:, 1:].sum(axis=1)
    return split
