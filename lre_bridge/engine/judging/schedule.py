"""Judges a stream at sample counts fixed in advance, so that the same samples always stop at the same one."""

from bisect import bisect_left
from itertools import accumulate
from typing import Any

import numpy as np

from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.judging.verdict import Judgement, least_samples
from lre_bridge.engine.verdicts import Verdict

FIRST_CHECKPOINT = 1000


def next_checkpoint(checkpoint: int) -> int:
    return checkpoint + checkpoint // 50


_CHECKPOINTS = list(
    accumulate(range(1900), lambda checkpoint, _: next_checkpoint(checkpoint), initial=FIRST_CHECKPOINT)
)


def _growth_to_pass_over(judgement: Judgement) -> float:
    """By what factor an unsettled stream may grow before it is worth judging again. That is a third of the way to the
    forecast on a logarithmic scale, so that every checkpoint near the stop is still judged."""
    if judgement.verdict == Verdict.DRIFTING or judgement.heavy_tail is not None:
        return 1.1
    return min(max(judgement.growth ** (1 / 3), judgement.least_run / judgement.counts.samples), 1.3)


class ScheduledEvaluator:
    """Settled once the evaluator is done at a checkpoint, unless it is later found to drift."""

    def __init__(self, evaluator: StreamEvaluator) -> None:
        self.evaluator = evaluator
        self._checkpoint = FIRST_CHECKPOINT
        self._settled: Judgement | None = None
        settings = evaluator.settings
        self._pass_over(np.inf if settings.horizon == "finite" else max(least_samples(settings), settings.least_run))

    @property
    def settled(self) -> bool:
        return self._settled is not None

    @property
    def room(self) -> float:
        """With fewer further values than this, it is not judged."""
        evaluator, idle_room = self.evaluator, self.evaluator.idle_room
        room = min(self._checkpoint, evaluator.settings.max_samples or np.inf) - evaluator.samples
        return min(room, idle_room) if idle_room > 0 else room

    def update(self, values: Any, times: Any = None, sources: Any = None, stop_when_settled: bool = False) -> None:
        """With `stop_when_settled`, nothing past the checkpoint at which the stream settles is taken."""
        evaluator, budget = self.evaluator, self.evaluator.settings.max_samples or np.inf
        values, times, sources = evaluator.viewed(values, times, sources)
        start = 0
        while start < len(values) and evaluator.samples < budget and not (stop_when_settled and self.settled):
            # NaN and skipped values are not samples, so this many values never overshoot the checkpoint.
            count, idle_room = (
                (self._checkpoint - evaluator.samples - 1) * evaluator.settings.skip + 1,
                evaluator.idle_room,
            )
            part = slice(start, start + (min(count, idle_room) if idle_room > 0 else count))
            evaluator.count(
                values[part], None if times is None else times[part], None if sources is None else sources[part]
            )
            start = part.stop
            if evaluator.samples >= min(self._checkpoint, budget):
                self._judge()
            elif idle_room > 0 >= evaluator.idle_room:
                self._settled = self._settled or evaluator.judgement()

    def end_at(self, time: float) -> None:
        self.evaluator.end_at(time)

    def judgement(self) -> Judgement:
        """That of the latest settled checkpoint, or else of all samples so far."""
        return self._settled or self.evaluator.judgement()

    def _judge(self) -> None:
        judgement = self.evaluator.judgement()
        if judgement.done:
            self._settled = judgement
        elif self._settled and (self._settled.is_given_up or judgement.verdict == Verdict.DRIFTING):
            self._settled = None
        self._checkpoint = next_checkpoint(self._checkpoint)
        if not self._settled:
            self._pass_over(self.evaluator.samples * _growth_to_pass_over(judgement))

    def _pass_over(self, samples: float) -> None:
        """Goes to the first checkpoint with that many samples, or to an earlier one at which patience ends."""
        patience = self.evaluator.settings.drift_patience
        goal = samples if self.evaluator.samples >= patience else min(samples, patience)
        self._checkpoint = max(
            self._checkpoint, _CHECKPOINTS[min(bisect_left(_CHECKPOINTS, goal), len(_CHECKPOINTS) - 1)]
        )
