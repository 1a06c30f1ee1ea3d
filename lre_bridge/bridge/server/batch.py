"""Takes a batch apart into the samples of each result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.bridge.wire import COLUMNS, ProtocolError


class Batch(NamedTuple):
    values: np.ndarray
    times: np.ndarray | None
    streams: np.ndarray | None  # None: all are of stream 0
    events: np.ndarray | None

    @classmethod
    def unpack(cls, frames: Sequence[Any]) -> "Batch":
        if len(frames) != len(COLUMNS):
            raise ProtocolError(f"a batch has a JSON frame and then {len(COLUMNS)} columns, not {len(frames)}")
        count = len(frames[0]) // 8
        columns = []
        for frame, (name, kind) in zip(frames, COLUMNS.items(), strict=True):
            if len(frame) not in (0, count * np.dtype(kind).itemsize):
                raise ProtocolError(f"the column {name} has {len(frame)} bytes, which does not fit {count} samples")
            columns.append(np.require(np.frombuffer(frame, kind), requirements="A"))  # small frames are not aligned
        return cls(columns[0], *(column if len(column) else None for column in columns[1:]))

    def take(self, rows: np.ndarray | slice) -> "Batch":
        return Batch(self.values[rows], *(None if column is None else column[rows] for column in self[1:]))

    def spread_over(self, after: float, until: float) -> "Batch":
        """With evenly spaced times, of which the last is `until`."""
        times = np.arange(1.0 - len(self.values), 1.0)
        times *= (until - after) / len(times)
        times += until
        return self._replace(times=times)

    @classmethod
    def join(cls, batches: Sequence["Batch"], keep_events: bool) -> "Batch":
        """Splits into the same samples, in the same order, as its parts would. All have the same columns."""
        if len(batches) == 1:
            return batches[0]
        values, times, streams = (
            None if parts[0] is None else np.concatenate(parts) for parts in list(zip(*batches, strict=True))[:3]
        )
        assert values is not None
        if not keep_events or batches[0].events is None:
            return cls(values, times, streams, None)
        starts = [np.append(True, np.diff(batch.events) != 0) for batch in batches if batch.events is not None]
        return cls(values, times, streams, np.cumsum(np.concatenate(starts)))

    @property
    def layout(self) -> list[bool]:
        return [column is None for column in self]

    def sizes(self, owners: np.ndarray, is_open: np.ndarray | None = None) -> dict[int, int]:
        """How many samples each owner has. `owners` has an entry for each stream, which is negative if it has none."""
        if not len(self.values):
            return {}
        last = 0 if self.streams is None else int(self.streams.max())
        if last >= len(owners):
            raise ProtocolError(f"stream {last} was not declared")
        sizes = np.array([len(self.values)]) if self.streams is None else np.bincount(self.streams)
        present = np.flatnonzero(sizes)
        if is_open is not None and not is_open[present].all():
            raise ProtocolError(f"stream {present[is_open[present].argmin()]} was closed or withdrawn")
        present = present[owners[present] >= 0]
        totals = np.bincount(owners[present], sizes[present]).astype(np.int64)
        keys = np.flatnonzero(totals)
        return dict(zip(keys.tolist(), totals[keys].tolist(), strict=True))

    def split(self, owners: np.ndarray) -> dict[int, "Batch"]:
        """The samples of each owner, in their order."""
        if not len(self.values):
            return {}
        keys = owners[:1] if self.streams is None else owners.take(self.streams)
        lowest, highest = int(keys.min()), int(keys.max())
        if lowest == highest:
            return {lowest: self}
        keys -= lowest
        # NumPy sorts integers of 16 bits or less in linear time.
        ordered = self.take(np.argsort(keys.astype(np.min_scalar_type(highest - lowest)), kind="stable"))
        sizes = np.bincount(keys)
        present = np.flatnonzero(sizes)
        ends = np.cumsum(sizes[present]).tolist()
        return {
            lowest + key: ordered.take(slice(start, end))
            for key, start, end in zip(present.tolist(), [0, *ends], ends, strict=False)
        }

    def in_pool_order(self, modules: Sequence[str]) -> "Batch":
        """By event, then by module path, which is an order that a result file can tell too."""
        if self.streams is None or self.events is None:
            return self
        same_event = self.events[1:] == self.events[:-1]
        if not (same_event & (self.streams[1:] != self.streams[:-1])).any():
            return self
        present, positions = np.unique(self.streams, return_inverse=True)
        ranks = np.unique([modules[stream] for stream in present], return_inverse=True)[1]
        return self.take(np.lexsort([ranks[positions], np.append(0, np.cumsum(~same_event))]))
