"""Chooses the state statistics, and their weights, that best foretell large values of the watched one."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lre_bridge.splitting.paths import PathFit, unit_columns

_CLEAR_CORRELATION = 0.25
_LONGEST_WINDOW = 512  # in rows of the trace
_FITTED_NAMES, _FITTED_STATES = 4, 32
_MOST_SUGGESTIONS = 3
_MOST_DIFFICULTY = 3
_ALIKE = 0.1  # weights that differ by less are taken to be equal
_SATURATED = 0.02  # a state that is at its largest value so often has no room to rise


class Guide(NamedTuple):
    members: tuple[str, ...] = ()  # the paths of its statistics
    sign: int = 1  # -1 if it falls as the event comes near
    uses_watched: bool = True
    # It is the largest of these sums, each an offset and a weight for every member. Without any, it is the plain sum.
    sums: tuple[tuple[float, ...], ...] = ()

    @property
    def difficulty(self) -> int:
        """How many times the retrials of a single queue it may need. Two queues in a row need about twice as many."""
        return min(max(len(self.members), 1), _MOST_DIFFICULTY)


class Trace:
    """The signed watched value and all state statistics, at evenly spaced samples of a plain run.

    `drain_times` are how long each state takes to fall by 1, or NaN. A queue's length times that is its backlog in
    seconds, in which queues of any speed add up to a delay.
    """

    def __init__(self, rows: np.ndarray, paths: Sequence[str], drain_times: np.ndarray) -> None:
        self.watched, self._drain_times = rows[:, 0], drain_times
        self._paths = list(paths)
        self._states = np.nan_to_num(rows[:, 1:], posinf=0, neginf=0)
        self._varying = np.flatnonzero(np.ptp(self._states, axis=0) > 0)
        self._standardised = unit_columns(self._states[:, self._varying])
        self._window, self._coming = self._choose_target()

    def values(self, guide: Guide) -> np.ndarray:
        """Signed."""
        sums = np.array(guide.sums or [[0, *[1] * len(guide.members)]])
        states = self._states[:, [self._paths.index(path) for path in guide.members]]
        return guide.sign * (sums[:, 0] + states @ sums[:, 1:].T).max(axis=1)

    def oriented(self, members: Sequence[str]) -> Guide:
        """The user's choice, which may be one that falls as the event comes near."""
        guide = Guide(tuple(members), uses_watched=False)
        falls = unit_columns(self._coming) @ unit_columns(self.values(guide)) < -_CLEAR_CORRELATION
        return guide._replace(sign=-1) if falls else guide

    def seconds_per_unit(self, guide: Guide) -> float:
        """How long the backlog takes that a guide of 1 stands for. 0 if it is no backlog."""
        times = self._drain_times[[self._paths.index(path) for path in guide.members]]
        return float(np.nan_to_num(times).max(initial=0)) if guide.sign > 0 else 0.0

    def left_out(self, guide: Guide) -> tuple[str, ...]:
        """The statistics that vary and bear the name of one in the guide, but are not in it."""
        names, varying = set(map(_name, guide.members)), (self._paths[index] for index in self._varying)
        return tuple(path for path in varying if _name(path) in names and path not in guide.members)

    def has_choice(self, ranked: Sequence[Guide]) -> bool:
        """Whether a longer trace could lead to another guide."""
        if not ranked:
            return len(self._varying) > 0
        return len(ranked[0].members) + len(self.left_out(ranked[0])) > 1

    def rank_guides(self) -> list[Guide]:
        """The best guide of each name, since only statistics of one name are alike. The best comes first."""
        if not np.ptp(self._coming):
            return []
        correlations = unit_columns(self._coming) @ self._standardised
        by_name = defaultdict(list)
        for place in np.argsort(-np.abs(correlations).round(6), kind="stable"):
            by_name[_name(self._paths[self._varying[place]])].append(place)
        scored: list[tuple[float, Guide]] = []
        # One that is on or off, such as a busy link, may say much about the usual values but cannot lead beyond them.
        saturated = {name for name, places in by_name.items() if _is_saturated(self._oriented(places[0], correlations))}
        for name in sorted(by_name, key=saturated.__contains__)[:_FITTED_NAMES]:
            if name in saturated and scored:
                break
            places = by_name[name][:_FITTED_STATES]
            score, guide = self._fit(np.sort(self._varying[places]), 1 if correlations[places[0]] > 0 else -1)
            scored += [(score, guide)] if guide.members else []
        # Rounded, so that of two equal guides, such as packets and bits in a queue, the model's first is taken.
        scored.sort(key=lambda pair: -round(pair[0], 6))
        return [guide for _, guide in scored[:_MOST_SUGGESTIONS]]

    def _oriented(self, place: int, correlations: np.ndarray) -> np.ndarray:
        return np.sign(correlations[place]) * self._standardised[:, place]

    def _choose_target(self) -> tuple[int, np.ndarray]:
        """A guide has to rise before the watched value does, so it is compared with the largest of those to come.

        That also hides the samples of short paths among those of long ones. The window is the one foretold best.
        """
        targets = {1: self.watched}
        while (window := max(targets)) < min(_LONGEST_WINDOW, len(self.watched) / 100):
            longer = targets[window].copy()
            longer[:-window] = np.maximum(longer[:-window], targets[window][window:])
            targets[2 * window] = longer
        explained = (unit_columns(np.column_stack(list(targets.values()))).T @ self._standardised) ** 2
        window = list(targets)[int(explained.max(axis=1, initial=0).argmax())]
        return window, targets[window]

    def _fit(self, indices: np.ndarray, sign: int) -> tuple[float, Guide]:
        weights = self._drain_times[indices]
        if sign < 0 or not np.isfinite(weights).any():
            weights = np.ones(len(indices))
        weights = np.where(np.isfinite(weights), weights, np.nanmin(weights))
        memory = max(self._window, correlation_time(self._coming))
        paths, score = PathFit(sign * weights * self._states[:, indices], self._coming, memory).fit()
        used = sorted(frozenset[int]().union(*(path.members for path in paths)))
        guide = Guide(tuple(self._paths[index] for index in indices[used]), sign)
        if len(used) <= 1 or sign < 0:  # an order negates the whole guide, which would make the largest sum the least
            return score, guide
        slope = np.mean([path.slope for path in paths])
        offsets = np.array([path.mean_target / slope - path.mean_sum for path in paths])
        # In the unit of the weightiest statistic.
        rows = [[weights[place] * (place in path.members) for place in used] for path in paths]
        table = np.column_stack([offsets - offsets.min(), rows]) / weights[used].max()
        table[np.abs(table - 1) < _ALIKE] = 1
        return score, guide._replace(sums=tuple(tuple(float(f"{x:.2g}") for x in row) for row in table))


def _name(path: str) -> str:
    return path.rpartition(".")[2]


def _is_saturated(values: np.ndarray) -> bool:
    return bool(np.mean(values == values.max()) > _SATURATED)


def correlation_time(values: np.ndarray) -> int:
    """The first lag at which the autocorrelation is below 1/e."""
    spectrum = np.fft.rfft(values - values.mean(), 1 << (2 * len(values)).bit_length())
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values)]
    return max(int(np.argmax(covariance < covariance[0] / np.e)), 1) if np.ptp(values) else 1
