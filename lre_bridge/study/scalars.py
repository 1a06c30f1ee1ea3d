"""Questions about scalars, answered from each repetition's own scalar file just as `analyze` would."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.study.plan import ReplicationReport

if TYPE_CHECKING:
    from lre_bridge.offline.run_scalars import RunScalars


class ScalarPool:
    def __init__(self, settings: Settings) -> None:
        self.results: list[Result] = []
        self._settings = settings.replace(
            baseline=None, pool="modules" if settings.pool in ("modules", "all") else None
        )
        self._runs: list[RunScalars] = []

    def take(self, reports: Sequence[ReplicationReport]) -> None:
        """Raises InputError if the first repetition lacks a scalar that is asked for."""
        from lre_bridge.offline.scalars import evaluate_runs, read_asked_scalars

        for report in reports:
            if not (report.scalar_file and report.scalar_file.is_file()):
                raise InputError("the run recorded no scalars; remove scalar-recording = false from the ini")
            self._runs += read_asked_scalars(report.scalar_file, self._settings, must_match=not self._runs)
        self.results = evaluate_runs(self._runs, self._settings)
