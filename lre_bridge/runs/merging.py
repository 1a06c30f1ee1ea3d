"""Puts the vectors of one run back into the order in which their samples were emitted, in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.runs.spool import Track, column

WINDOW_ROWS = 1 << 18  # of all tracks together
_LEAST_ROWS = 128


def merged(tracks: Sequence[Track]) -> Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]]:
    """Values, times and the numbers of their tracks: by event number, or else by time, and then by track."""
    if len(tracks) < 2:
        for rows in tracks[0].pieces() if tracks else ():
            yield rows["values"], column(rows, "times"), np.zeros(len(rows), np.int64)
        return
    shared = set.intersection(*(set(track.dtype.names or ()) for track in tracks))
    if "times" not in shared:
        raise InputError("vectors without times cannot be put in order, so they cannot be merged")
    key = "events" if "events" in shared else "times"
    if (total := sum(track.rows for track in tracks)) <= WINDOW_ROWS:
        yield _merged_at_once(tracks, key)
        return
    windows = [_Window(track, key, max(_LEAST_ROWS, WINDOW_ROWS * track.rows // total)) for track in tracks]
    firsts, lasts = np.array([window.span() for window in windows]).T
    while (horizon := lasts.min()) < np.inf:
        # Nothing unread comes before the end of the window that ends first. On a tie, earlier tracks go first.
        limiting = int(lasts.argmin())
        due = np.flatnonzero(firsts <= horizon).tolist()
        parts = [windows[number].take(horizon, including=number <= limiting) for number in due]
        firsts[due], lasts[due] = np.array([windows[number].span() for number in due]).T
        order = np.argsort(np.concatenate([part[key] for part in parts]), kind="stable")
        values, times = (np.concatenate([part[name] for part in parts])[order] for name in ("values", "times"))
        yield values, times, np.repeat(due, [len(part) for part in parts])[order]


def _merged_at_once(tracks: Sequence[Track], key: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    parts = [next(track.pieces(track.rows)) for track in tracks]
    values, times, keys = (np.concatenate([part[name] for part in parts]) for name in ("values", "times", key))
    sources = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    if not np.isfinite(keys).all() or ((keys[1:] < keys[:-1]) & (sources[1:] == sources[:-1])).any():
        raise _out_of_order(key)
    order = np.argsort(keys, kind="stable")
    return values[order], times[order], sources[order]


def paired(track: Track, other: Track) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows of a track, and for each the value that the other has in the same event, or NaN.

    Where both have several in one event, they are paired in their order.
    """
    shared = set(track.dtype.names or ()) & set(other.dtype.names or ())
    key, others = "events" if "events" in shared else "times", other.pieces()
    waiting, previous, taken = np.empty(0, other.dtype), -np.inf, 0
    for rows in track.pieces():
        while (not len(waiting) or waiting[key][-1] <= rows[key][-1]) and (piece := next(others, None)) is not None:
            waiting = np.concatenate([waiting[waiting[key] >= rows[key][0]], piece])
        if key not in shared or not len(waiting):
            yield rows, np.full(len(rows), np.nan)
            continue
        ours, theirs = rows[key], waiting[key]
        ranks = np.arange(len(ours)) - ours.searchsorted(ours) + taken * (ours == previous)
        first, count = theirs.searchsorted(ours), theirs.searchsorted(ours, "right") - theirs.searchsorted(ours)
        places = np.minimum(first + np.where(count == 1, 0, ranks), len(theirs) - 1)
        yield rows, np.where((count == 1) | (ranks < count), waiting["values"][places], np.nan)
        previous, taken = ours[-1], ranks[-1] + 1


def _out_of_order(key: str) -> InputError:
    what = "event numbers" if key == "events" else "times"
    return InputError(f"the {what} of a vector are out of order, so it cannot be merged with others")


class _Window:
    """The next rows of a track."""

    def __init__(self, track: Track, key: str, rows: int) -> None:
        self._pieces = track.pieces(rows)
        self._key = key
        self._size = rows
        self._rows = np.empty(0, track.dtype)
        self._latest = -np.inf
        self._refill()

    def span(self) -> tuple[float, float]:
        keys = self._rows[self._key]
        return (float(keys[0]), float(keys[-1])) if len(keys) else (np.inf, np.inf)

    def take(self, horizon: float, including: bool) -> np.ndarray:
        end = np.searchsorted(self._rows[self._key], horizon, "right" if including else "left")
        taken, self._rows = self._rows[:end], self._rows[end:]
        self._refill()
        return taken

    def _refill(self) -> None:
        if len(self._rows) < self._size and (piece := next(self._pieces, None)) is not None:
            keys = piece[self._key]
            if not (np.isfinite(keys).all() and keys[0] >= self._latest and (keys[1:] >= keys[:-1]).all()):
                raise _out_of_order(self._key)
            self._latest = keys[-1]
            self._rows = np.frombuffer(self._rows.tobytes() + piece.tobytes(), piece.dtype)
