"""What a vector's meaning depends on, though its own declaration does not say it."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from lre_bridge.language.pattern import Pattern
from lre_bridge.readers.model import RunHeader, Scalar, Vector

RECORDING_INTERVALS = "recordingIntervals"
_INTERVALS_OPTION = "vector-recording-intervals"
_VECTOR_MODE = re.compile(r":vector(?=(\(.*\))?$)")


class VectorContext:
    """Adds the attributes `record`, if the statistic also has a time average, and `recordingIntervals`."""

    def __init__(self, scalars_beside: Callable[[], Iterable[Scalar]] = list) -> None:
        """`scalars_beside` gives at least the time averages of the scalar file that belongs to this one."""
        self._scalars_beside = scalars_beside
        self._time_averages: set[tuple[str, str, str]] = set()
        self._intervals: dict[RunHeader, list[tuple[str, str]]] = {}

    def notice(self, scalar: Scalar) -> None:
        if ":timeavg" in scalar.name:
            self._time_averages.add((scalar.run.id, scalar.module, scalar.name))

    def complete(self, vector: Vector) -> None:
        if "timeWeighted" not in vector.attributes and _VECTOR_MODE.search(vector.name):
            for scalar in self._scalars_beside():
                self.notice(scalar)
            self._scalars_beside = list
            if (vector.run.id, vector.module, _VECTOR_MODE.sub(":timeavg", vector.name)) in self._time_averages:
                vector.attributes.setdefault("record", "vector,timeavg")
        if vector.run not in self._intervals:
            config = vector.run.config
            self._intervals[vector.run] = [entry for entry in config.items() if entry[0].endswith(_INTERVALS_OPTION)]
        for key, intervals in self._intervals[vector.run]:
            if _key_pattern(key)(f"{vector.full_name}.{_INTERVALS_OPTION}"):
                vector.attributes.setdefault(RECORDING_INTERVALS, intervals)
                break


@lru_cache(maxsize=64)
def _key_pattern(key: str) -> Pattern:
    return Pattern(key, dotted=True)
