"""Judges a stream at sample counts fixed in advance, so that the same samples always stop at the same one."""

from typing import Any

import numpy as np

from lre_bridge.engine.counting.intake import as_column
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.verdict import Judgement, least_samples
from lre_bridge.engine.result import Result
from lre_bridge.engine.summary import summarise

FIRST_CHECKPOINT = 1000


def next_checkpoint(checkpoint: int) -> int:
    return checkpoint + checkpoint // 50


def _growth_without_hope(judgement: Judgement) -> float:
    """By what factor an unsettled stream may grow before a judgement is worth its cost: a third of the way to the
    forecast on a logarithmic scale, so that every checkpoint near the stop is judged."""
    if judgement.verdict == "drifting":
        return 1.1
    level = judgement.limiting_level
    return 1.0 if level is None else min(float(judgement.for_all[level]) ** (1 / 3), 1.3)


class ScheduledEvaluator:
    """Settled once the evaluator is done at a checkpoint, unless it is later found to drift."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self._checkpoint = FIRST_CHECKPOINT
        self._settled: Judgement | None = None
        self._pass_over(least_samples(evaluator.settings))

    @property
    def settled(self) -> bool:
        return self._settled is not None

    @property
    def room(self) -> float:
        """With fewer further values than this, it is not judged."""
        return min(self._checkpoint, self.evaluator.settings.max_samples or np.inf) - self.evaluator.samples

    def update(
        self, values: Any, times: Any = None, sources: Any = None, stop_when_settled: bool = False, span: Any = None
    ) -> None:
        """With `stop_when_settled`, nothing past the checkpoint at which the stream settles is taken."""
        values = as_column(values, "values")
        evaluator, budget = self.evaluator, self.evaluator.settings.max_samples or np.inf
        if evaluator.needs_times:
            times, sources = (None if column is None else np.atleast_1d(column) for column in (times, sources))
        else:
            times = sources = None
        start = 0
        while start < len(values) and evaluator.samples < budget and not (stop_when_settled and self.settled):
            # NaN and skipped values are not samples, so this many values never overshoot the checkpoint.
            part = slice(start, start + (self._checkpoint - evaluator.samples - 1) * evaluator.settings.skip + 1)
            evaluator.update(
                values[part], None if times is None else times[part], None if sources is None else sources[part]
            )
            start = part.stop
            if self.room <= 0:
                self._judge()

    def judgement(self) -> Judgement:
        return self._settled or self.evaluator.judgement()

    def result(self) -> Result:
        """That of the latest settled checkpoint, or else of all samples so far."""
        return summarise(self.judgement(), self.evaluator.settings, self.evaluator.statistic)

    def _judge(self) -> None:
        judgement = self.evaluator.judgement()
        if judgement.done:
            self._settled = judgement
        elif self._settled and "drifting" in (judgement.verdict, self._settled.verdict):
            self._settled = None
        self._checkpoint = next_checkpoint(self._checkpoint)
        if not self._settled:
            self._pass_over(self.evaluator.samples * _growth_without_hope(judgement))

    def _pass_over(self, samples: float) -> None:
        """Goes to the first checkpoint with that many samples, or to an earlier one at which patience ends."""
        patience = self.evaluator.settings.drift_patience
        while self._checkpoint < (samples if self.evaluator.samples >= patience else min(samples, patience)):
            self._checkpoint = next_checkpoint(self._checkpoint)
