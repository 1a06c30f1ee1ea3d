"""The evaluation behind a result that is found by splitting."""

from typing import Any

import numpy as np

from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration
from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError, SettingError
from lre_bridge.splitting.evaluator import SplitEvaluator
from lre_bridge.splitting.goal import needs_splitting


class SplitEvaluation(LiveEvaluation):
    """The batches bring the main trial's samples. It is settled by the tallies, which `SplitTurns` brings."""

    def __init__(self, declaration: StreamDeclaration, run: RunDeclaration, stream: int, event: int) -> None:
        super().__init__(declaration, run, stream, event)
        task = run.overrides.split.get(self.title, run.overrides.split.get("*"))
        with declaration.naming_settings():
            if not run.can_split:
                raise SettingError(
                    "split", "only an OMNeT++ simulation can be copied; see lre_bridge.multilevel for Python"
                )
            self.splitting = SplitEvaluator(declaration.settings, declaration.statistic, run.start_time, task)

    @property
    def stage(self) -> str:
        return self.splitting.stage if self.received else ""

    @property
    def is_due(self) -> bool:
        return False

    def update(
        self,
        values: np.ndarray,
        times: np.ndarray | None,
        sources: np.ndarray | None = None,
        stop_when_settled: bool = False,
    ) -> None:
        self._fed += len(values)
        try:
            self.splitting.update(values, times, sources)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None

    def outcome(self) -> tuple[Result, Counts | None]:
        return self.splitting.result(), self.splitting.evaluator.counts() if self._overrides.counts else None

    def for_study(self) -> dict[str, Any]:
        experiment = self.splitting.experiment
        common = super().for_study()
        return common and common | {"split_state": experiment.to_dict() if experiment else None}


def evaluation_class(declaration: StreamDeclaration) -> type[LiveEvaluation]:
    return SplitEvaluation if declaration.stops and needs_splitting(declaration.settings) else LiveEvaluation
