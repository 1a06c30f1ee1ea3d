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

    def split(self, owners: np.ndarray) -> dict[int, "Batch"]:
        """The samples of each owner, in their order. `owners` has an entry for each stream, negative if it is over."""
        if not len(self.values):
            return {}
        streams = np.zeros(1, np.uint32) if self.streams is None else self.streams
        if streams.max() >= len(owners):
            raise ProtocolError(f"stream {streams.max()} was not declared")
        keys = owners.take(streams)
        lowest, highest = int(keys.min()), int(keys.max())
        if lowest < 0:
            raise ProtocolError(f"stream {streams[keys.argmin()]} was closed or withdrawn")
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
