"""The scalars of one run that a job asks for."""

from array import array
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from lre_bridge.offline.job import Job
from lre_bridge.readers.model import RunHeader, Scalar
from lre_bridge.readers.sca.fields import describes_bins


class ScalarKey(NamedTuple):
    module: str
    name: str
    unit: str
    subjects: tuple[str, ...]  # the names that it goes by in the questions
    is_selected: bool  # for its own sake, and not only as a subject


class RunScalars(NamedTuple):
    run: RunHeader
    file: str
    keys: list[ScalarKey]
    values: np.ndarray
    matched: frozenset[str]  # of the job's names and filters


class ScalarCollector:
    """Takes a file's scalars while it is read."""

    def __init__(self, job: Job) -> None:
        self.names: dict[str, str] = {}  # of all, each with one of its modules
        self._job = job
        self._file = ""
        self._runs: dict[RunHeader, tuple[list[tuple[ScalarKey, tuple[str, ...]]], array[float]]] = {}

    @property
    def runs(self) -> list[RunHeader]:
        return list(self._runs)

    def take(self, scalar: Scalar) -> None:
        job, self._file = self._job, scalar.file
        self.names.setdefault(scalar.name, scalar.module)
        if scalar.run not in self._runs:
            self._runs[scalar.run] = [], array("d")
        if (chosen_by := job.chosen_by(scalar)) or (job.chooses_everything and not describes_bins(scalar)):
            keys, values = self._runs[scalar.run]
            key = ScalarKey(scalar.module, scalar.name, scalar.unit, job.subjects_of(scalar), job.takes_all_selected)
            keys.append((key, chosen_by))
            values.append(scalar.value)

    def finish(self, matched_by_vectors: Set[str], has_vectors: bool) -> list[RunScalars]:
        """A name that fits both kinds, such as `delay`, means the vectors."""
        job = self._job
        for_vectors = job.matched_by_vectors.union(matched_by_vectors) - job.scalar_choosers
        takes_all = job.chooses_everything and not has_vectors and not job.after_vectors
        found = []
        for run, (keys, values) in self._runs.items():
            kept = [at for at, (_, chosen_by) in enumerate(keys) if takes_all or not for_vectors.issuperset(chosen_by)]
            matched = frozenset(text for at in kept for text in keys[at][1])
            found.append(RunScalars(run, self._file, [keys[at][0] for at in kept], np.array(values)[kept], matched))
        return found
