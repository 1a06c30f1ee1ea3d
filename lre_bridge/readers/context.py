"""What a vector's meaning depends on, though its own declaration does not say it."""

import os
import re
from functools import lru_cache

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, RunHeader, Scalar, Vector
from lre_bridge.readers.selection.pattern import Pattern

RECORDING_INTERVALS = "recordingIntervals"
_INTERVALS_OPTION = "vector-recording-intervals"
_VECTOR_MODE = re.compile(r":vector(?=(\(.*\))?$)")


class VectorContext:
    """Adds the attributes `record`, if the statistic also has a time average, and `recordingIntervals`."""

    def __init__(self, path: str = "") -> None:
        self._unread_sca = _sca_beside(path)
        self._time_averages: set[tuple[str, str, str]] = set()
        self._intervals: dict[RunHeader, list[tuple[str, str]]] = {}

    def notice(self, scalar: Scalar) -> None:
        if ":timeavg" in scalar.name:
            self._time_averages.add((scalar.run.id, scalar.module, scalar.name))

    def complete(self, vector: Vector) -> None:
        if "timeWeighted" not in vector.attributes and _VECTOR_MODE.search(vector.name):
            self._read_sca()
            if (vector.run.id, vector.module, _VECTOR_MODE.sub(":timeavg", vector.name)) in self._time_averages:
                vector.attributes.setdefault("record", "vector,timeavg")
        if vector.run not in self._intervals:
            config = vector.run.config
            self._intervals[vector.run] = [entry for entry in config.items() if entry[0].endswith(_INTERVALS_OPTION)]
        for key, intervals in self._intervals[vector.run]:
            if _key_pattern(key)(f"{vector.full_name}.{_INTERVALS_OPTION}"):
                vector.attributes.setdefault(RECORDING_INTERVALS, intervals)
                break

    def _read_sca(self) -> None:
        from lre_bridge.readers.files import ReadOptions, read_file

        path, self._unread_sca = self._unread_sca, ""
        if path:
            try:
                read_file(path, Dispatcher(path, take_scalar=self.notice), ReadOptions())
            except InputError:  # a run that was killed leaves an empty one, and its vectors are still good
                return


@lru_cache(maxsize=64)
def _key_pattern(key: str) -> Pattern:
    return Pattern(key, dotted=True)


def _sca_beside(path: str) -> str:
    stem, found = re.subn(r"(?i)\.vec(\.gz)?$", "", path)
    return next(filter(os.path.isfile, [f"{stem}.sca", f"{stem}.sca.gz"] if found else []), "")
