"""The evaluation behind a result that is found by splitting."""

from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration
from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.remark import Remarks
from lre_bridge.errors import InputError, SettingError
from lre_bridge.results import Result
from lre_bridge.splitting.evaluator import SplitEvaluator
from lre_bridge.splitting.goal import needs_splitting


class SplitEvaluation(LiveEvaluation):
    """The batches bring the main trial's samples. It is settled by the tallies, which `SplitTurns` brings."""

    def __init__(self, declaration: StreamDeclaration, run: RunDeclaration, stream: int, event: int) -> None:
        super().__init__(declaration, run, stream, event)
        self._remarks, self._drops = Remarks(), 0.0
        task = run.task.split.get(self.title, run.task.split.get("*"))
        with declaration.naming_settings():
            if not run.can_split:
                raise SettingError(
                    "split", "only an OMNeT++ simulation can be copied; see lre_bridge.multilevel for Python"
                )
            statistic = replace(declaration.statistic, run=run.id, itervars=run.itervars)
            self.splitting = SplitEvaluator(declaration.settings, statistic, run.start_time, task)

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

    def results(self, remarks: Remarks, drops: float = 0.0) -> list[Result]:
        minds_drops = drops and self.declaration.views[0][0].minds_drops
        self._remarks, self._drops = remarks, drops if minds_drops else 0.0
        return [self.splitting.result(remarks, replace(self.counts()[0], drops=self._drops))]

    def counts(self) -> list[Counts]:
        return [self.splitting.evaluator.counts()]

    def further_keys(self) -> dict[str, Any]:
        """As of the latest `results`. Why this run ended says nothing about the others."""
        experiment, remarks = self.splitting.experiment, replace(self._remarks, circumstances=[])
        state = experiment.to_dict() if experiment else None
        return {"split_state": state, "split_remarks": vars(remarks), "split_drops": self._drops}


def evaluation_class(declaration: StreamDeclaration) -> type[LiveEvaluation]:
    return SplitEvaluation if declaration.stops and needs_splitting(declaration.settings) else LiveEvaluation
