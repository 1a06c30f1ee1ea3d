"""Chooses the state statistics whose sum best foretells large values of the watched one."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LEAST_CORRELATION = 0.25
_LEAST_IMPROVEMENT = 0.01  # of the correlation, for a further statistic to join a sum
_MOST_SUGGESTIONS = 3


class Guide(NamedTuple):
    members: tuple[str, ...] = ()  # the paths of the statistics that are summed
    sign: int = 1  # -1 if the sum falls as the event comes near
    uses_watched: bool = True


class Trace:
    """The signed watched value and all state statistics, at evenly spaced samples of a plain run."""

    def __init__(self, rows: np.ndarray, paths: Sequence[str]) -> None:
        self.watched = rows[:, 0]
        self._paths = list(paths)
        self._states = np.nan_to_num(rows[:, 1:], posinf=0, neginf=0)
        self.memory = correlation_time(self.watched)
        # A guide has to rise before the watched value does, so it is compared with the largest of those to come.
        coming = self.watched.copy()
        for lag in np.unique(np.linspace(1, self.memory, 16).astype(int)) if self.memory > 1 else ():
            coming[:-lag] = np.maximum(coming[:-lag], self.watched[lag:])
        self._coming = _centred(coming) / (np.linalg.norm(_centred(coming)) or 1)

    def sum(self, guide: Guide) -> np.ndarray:
        return guide.sign * self._states[:, [self._paths.index(path) for path in guide.members]].sum(axis=1)

    def oriented(self, members: Sequence[str]) -> Guide:
        """The user's choice, which may be one that falls as the event comes near."""
        guide = Guide(tuple(members), uses_watched=False)
        falls = self._correlations(self.sum(guide)[:, None])[0] < -_LEAST_CORRELATION
        return guide._replace(sign=-1) if falls else guide

    def left_out(self, guide: Guide) -> tuple[str, ...]:
        """The statistics that vary and bear the name of one in the guide, but are not in it."""
        names = {path.rpartition(".")[2] for path in guide.members}
        varying = (self._paths[index] for index in np.flatnonzero(np.ptp(self._states, axis=0) > 0))
        return tuple(path for path in varying if path.rpartition(".")[2] in names and path not in guide.members)

    def rank_guides(self) -> list[Guide]:
        """The best sum of each name, since only statistics of one name share a unit. The best comes first."""
        by_name = defaultdict(list)
        for index in np.flatnonzero(np.ptp(self._states, axis=0) > 0):
            by_name[self._paths[index].rpartition(".")[2]].append(int(index))
        scored = [self._best_sum(indices, sign) for indices in by_name.values() for sign in (1, -1)]
        # Rounded, so that of two equal guides, such as packets and bits in a queue, the model's first is taken.
        scored.sort(key=lambda pair: -round(pair[0], 6))
        return [guide for score, guide in scored if score >= _LEAST_CORRELATION][:_MOST_SUGGESTIONS]

    def _best_sum(self, indices: list[int], sign: int) -> tuple[float, Guide]:
        chosen: list[int] = []
        total, score = np.zeros(len(self.watched)), 0.0
        while rest := [index for index in indices if index not in chosen]:
            scores = sign * self._correlations(total[:, None] + self._states[:, rest])
            if scores.max() < score + _LEAST_IMPROVEMENT:
                break
            chosen.append(rest[int(scores.argmax())])
            total, score = total + self._states[:, chosen[-1]], float(scores.max())
        return score, Guide(tuple(self._paths[index] for index in sorted(chosen)), sign)

    def _correlations(self, columns: np.ndarray) -> np.ndarray:
        centred = _centred(columns)
        return self._coming @ centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def correlation_time(values: np.ndarray) -> int:
    """The first lag at which the autocorrelation is below 1/e."""
    spectrum = np.fft.rfft(_centred(values), 1 << (2 * len(values)).bit_length())
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values)]
    return max(int(np.argmax(covariance < covariance[0] / np.e)), 1) if np.ptp(values) else 1


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=0)
