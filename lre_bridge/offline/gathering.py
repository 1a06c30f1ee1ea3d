"""Gathers what the files gave into results, warnings and problems."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError
from lre_bridge.offline.file_evaluation import FileResults
from lre_bridge.offline.job import Job
from lre_bridge.offline.problems import Problem, first_of
from lre_bridge.offline.spool import Spool
from lre_bridge.readers.model import detached
from lre_bridge.readers.selection import Selection

if TYPE_CHECKING:
    from lre_bridge.offline.repetitions import RunPools
    from lre_bridge.offline.scalars import ScalarPools


@dataclass
class Analysis:
    results: list[Result] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    empty_vectors: int = 0  # declared, but left out of the results
    note_on_empty_vectors: str = ""


class Gathering:
    def __init__(self, job: Job, spool: Spool) -> None:
        self.analysis = Analysis()
        self.matched_by_vectors: set[str] = set()
        self.matched_by_scalars: set[str] = set()
        self.has_vector_data = False
        self._job = job
        self._spool = spool
        self._has_losses = False
        self._vector_names: dict[str, str] = {}
        self._scalar_names: dict[str, str] = {}
        self._files_with_empty_vectors: list[str] = []

    # These two are imported late, because start-up is most of a short analysis.
    @cached_property
    def _run_pools(self) -> "RunPools":
        from lre_bridge.offline.repetitions import RunPools

        return RunPools(self._spool)

    @cached_property
    def _scalar_pools(self) -> "ScalarPools":
        from lre_bridge.offline.scalars import ScalarPools

        return ScalarPools(self._job, self._spool)

    def add(self, found: FileResults) -> None:
        analysis = self.analysis
        analysis.problems += found.problems
        analysis.warnings += found.warnings
        analysis.empty_vectors += found.empty_vectors
        self._files_with_empty_vectors += [found.file] * bool(found.empty_vectors)
        self.matched_by_vectors |= found.matched_by_vectors
        self.has_vector_data |= bool(found.series) or any(problem.item for problem in found.problems)
        self._has_losses |= found.has_losses
        self._vector_names = found.vector_names | self._vector_names
        self._scalar_names = found.scalar_names | self._scalar_names
        self.add_runs(found)
        for series, evaluated in found.series:
            if isinstance(evaluated, Result):
                analysis.results.append(evaluated)
            else:
                self._run_pools.add(series, evaluated)
        for scalars in found.scalars:
            self._scalar_pools.add(scalars)
            self.matched_by_scalars |= scalars.matched

    def add_runs(self, found: FileResults) -> None:
        if self._job.pools_runs:
            for run in found.runs:
                self._run_pools.add_run(run)

    def finish(self) -> Analysis:
        analysis = self.analysis
        if self._job.pools_runs:
            analysis.results += self._run_pools.results(analysis.problems, analysis.warnings)
        if self._job.losses and self.has_vector_data and not self._has_losses:
            analysis.results = []  # they would say that nothing was lost
            analysis.problems.append(Problem(self._job.losses.no_match(self._vector_names, "lost")))
        if self._scalar_names:
            analysis.results += self._scalar_pools.results(analysis.problems, analysis.warnings)
        self._name_what_matched_nothing()
        self._name_empty_vectors()
        if self._job.settings.baseline and analysis.results:
            self._compare()
        analysis.warnings = list(dict.fromkeys(analysis.warnings))
        return analysis

    def _name_what_matched_nothing(self) -> None:
        job, names = self._job, self._vector_names | self._scalar_names
        matched = self.matched_by_vectors | self.matched_by_scalars
        if not names:
            return
        kind = " or ".join(["vector"] * bool(self._vector_names) + ["scalar"] * bool(self._scalar_names))
        if missing := [name for name in job.subjects.filters if name not in matched]:
            kind = "scalar" if job.scalar_choosers.issuperset(missing) else kind
            error = Selection(missing).no_match(names, "ask", f"selected {kind}" if job.selection else kind)
            self.analysis.problems.append(Problem(error))
        elif job.selection and not matched:
            self.analysis.problems.append(Problem(job.selection.no_match(names, "select", kind)))

    def _name_empty_vectors(self) -> None:
        analysis, count = self.analysis, self.analysis.empty_vectors
        if not count:
            return
        files = first_of(self._files_with_empty_vectors)
        if self.has_vector_data or analysis.results:
            counted = "1 vector is" if count == 1 else f"{count:,} vectors are"
            analysis.note_on_empty_vectors = f"{files}: {counted} declared but empty, and left out"
        else:
            analysis.problems.append(Problem(InputError(f"{files}: every vector ({count:,}) is declared but empty")))

    def _compare(self) -> None:
        from lre_bridge.engine.pooling.comparisons import compare

        try:
            self.analysis.results = compare(self.analysis.results, self._job.settings.baseline)
        except InputError as error:
            self.analysis.problems.append(Problem(detached(error)))
