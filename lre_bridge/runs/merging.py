"""Puts the vectors of one run back into the order in which their samples were emitted, in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.runs.spool import EVENTS, OFFSET, ROWS, TIMES, VALUES, Track, times_in

WINDOW_ROWS = 1 << 18  # of all tracks together


def merged(tracks: Sequence[Track]) -> Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
    """Values, times and the numbers of their tracks: by event number, or else by time, and then by track.

    Blocks are read in the order of their first rows. Whatever comes before the first unread block is then complete.
    """
    if len(tracks) < 2:
        for rows in tracks[0].pieces() if tracks else ():
            yield rows[:, VALUES], times_in(rows), np.zeros(len(rows), np.int64)
        return
    blocks = _Blocks(tracks)
    rows, sources = np.empty((0, blocks.key + 1)), np.empty(0, np.int64)
    while not blocks.are_all_read:
        new_rows, new_sources = blocks.read(max(WINDOW_ROWS, len(rows)))
        rows, sources = np.concatenate([rows, new_rows]), np.concatenate([sources, new_sources])
        is_complete = blocks.come_first(rows[:, blocks.key], sources)
        due, waiting = np.flatnonzero(is_complete), np.flatnonzero(~is_complete)
        due = due[_order(rows[:, blocks.key][due], sources[due], blocks.key == EVENTS)]
        for start in range(0, len(due), WINDOW_ROWS):
            part = rows.take(due[start : start + WINDOW_ROWS], axis=0)
            yield part[:, VALUES], part[:, TIMES], sources[due[start : start + WINDOW_ROWS]]
        rows, sources = rows.take(waiting, axis=0), sources[waiting]


def _order(keys: np.ndarray, sources: np.ndarray, are_whole: bool) -> np.ndarray:
    """By key, then by source, then as they stand."""
    row_bits, source_bits = len(keys).bit_length(), int(sources.max(initial=0)).bit_length()
    if are_whole and len(keys) and np.ptp(keys) < 2.0 ** (62 - source_bits - row_bits):
        # All three fit into one number, and numbers are sorted several times faster than their places.
        packed = ((keys - keys.min()).astype(np.int64) << source_bits | sources) << row_bits | np.arange(len(keys))
        packed.sort()
        return packed & ((1 << row_bits) - 1)
    # A stable sort is slow, so only the ties get one.
    order = np.argsort(keys)
    rising = keys[order]
    is_tied = np.append(rising[1:] == rising[:-1], False)
    tied = np.flatnonzero(is_tied | np.roll(is_tied, 1))
    own = order[tied]
    order[tied] = own[np.lexsort([own, sources[own], rising[tied]])]
    return order


class _Blocks:
    """Those of all tracks. `key` is the column that they are merged by."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.key = min(track.width for track in tracks) - 1
        if self.key < TIMES:
            raise InputError("vectors without times cannot be put in order, so they cannot be merged")
        lists = [track.blocks() for track in tracks]
        self._tracks = tracks
        self._table = np.frombuffer(b"".join(lists)).reshape(-1, 4)
        self._sources = np.repeat(np.arange(len(tracks)), [len(own) // 4 for own in lists])
        self._latest = np.full(len(tracks), -np.inf)
        self._check_order(self._table[:, self.key], self._sources, self._latest.copy())
        self._unread = np.argsort(self._table[:, self.key], kind="stable")

    @property
    def are_all_read(self) -> bool:
        return not len(self._unread)

    def read(self, least_rows: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the next blocks, track by track, and the number of each row's track."""
        count = int(self._table[self._unread[:least_rows], ROWS].cumsum().searchsorted(least_rows)) + 1
        chosen, self._unread = np.sort(self._unread[:count]), self._unread[count:]
        places, width, parts = self._table[chosen][:, [OFFSET, ROWS]].astype(np.int64), self.key + 1, []
        for source, (offset, size) in zip(self._sources[chosen].tolist(), places.tolist(), strict=True):
            track = self._tracks[source]
            part = track.read(offset, size)
            parts.append(part if track.width == width else np.frombuffer(part).reshape(size, -1)[:, :width].tobytes())
        rows = np.frombuffer(b"".join(parts)).reshape(-1, width)
        sources = np.repeat(self._sources[chosen], places[:, 1])
        self._check_order(rows[:, self.key], sources, self._latest)
        return rows, sources

    def come_first(self, keys: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Whether each of these rows comes before all that are unread."""
        if self.are_all_read:
            return np.ones(len(keys), bool)
        key, source = self._table[self._unread[0], self.key], self._sources[self._unread[0]]
        return (keys < key) | ((keys == key) & (sources <= source))

    def _check_order(self, keys: np.ndarray, sources: np.ndarray, latest: np.ndarray) -> None:
        """The keys are given track by track. `latest` has the last one of each track so far, and is updated."""
        is_last = np.append(sources[1:] != sources[:-1], True)
        lasts = np.flatnonzero(is_last)
        firsts = np.append(0, lasts[:-1] + 1)
        if not (((keys[1:] >= keys[:-1]) | is_last[:-1]).all() and (keys[firsts] >= latest[sources[firsts]]).all()):
            what = "event numbers" if self.key == EVENTS else "times"
            raise InputError(f"the {what} of a vector are out of order, so it cannot be merged with others")
        latest[sources[lasts]] = keys[lasts]


def paired(track: Track, other: Track) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows of a track, and for each the value that the other has in the same event, or NaN.

    Where both have several in one event, they are paired in their order.
    """
    key, others = min(track.width, other.width) - 1, other.pieces()
    if key < TIMES:
        yield from ((rows, np.full(len(rows), np.nan)) for rows in track.pieces())
        return
    waiting = np.empty((0, other.width))
    last_key, taken = -np.inf, 0  # how many rows of the earlier pieces had that key
    for rows in track.pieces():
        ours = rows[:, key]
        while (not len(waiting) or waiting[-1, key] <= ours[-1]) and (piece := next(others, None)) is not None:
            waiting = np.concatenate([waiting[waiting[:, key] >= ours[0]], piece])
        ranks = np.arange(len(ours)) - ours.searchsorted(ours) + taken * (ours == last_key)
        firsts, ends = waiting[:, key].searchsorted(ours), waiting[:, key].searchsorted(ours, "right")
        places = np.where(ends == firsts + 1, firsts, firsts + ranks)
        yield rows, np.where(places < ends, waiting[np.minimum(places, len(waiting) - 1), VALUES], np.nan)
        last_key, taken = ours[-1], ranks[-1] + 1
