"""The remarks on why splitting did not reach an answer. report/wording/splitting.py has their sentences."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lre_bridge.engine.remark import Remark, remark
from lre_bridge.splitting.orders import SplitOrder, Tally, Trouble
from lre_bridge.splitting.scheme import Scheme

NO_RETURN = "split_no_return"  # the one obstacle which means that the model drifts
OF_POOR_GUIDES = ("split_stalled", "split_carried_by_few", "split_flooded")

_DYING = 0.3  # of the trials that enter a stage; about as many should enter the next


def stalled(scheme: Scheme, name: str, farthest: tuple[float, str], rarity: float, awaits_loss: bool) -> Remark:
    """The pilot got no nearer to the event."""
    behind = [number for number, stage in enumerate(scheme.stages, 1) if stage.rarity < rarity and not awaits_loss]
    return remark(
        "split_stalled",
        name=name,
        farthest=None if awaits_loss else list(farthest),
        rarity=rarity,
        **_place(scheme, behind[0] if behind else len(scheme.stages)),
    )


def carried_by_few(scheme: Scheme, share: float, entries: Sequence[float]) -> Remark:
    onward = np.divide(entries[2:], np.maximum(entries[1:-1], 1))
    weakest = int(onward.argmin()) + 1 if len(onward) and onward.min() < _DYING else len(scheme.stages)
    return remark("split_carried_by_few", share=share if math.isfinite(share) else None, **_place(scheme, weakest))


def of_trouble(scheme: Scheme, order: SplitOrder, tally: Tally) -> Remark:
    if tally.trouble == Trouble.NO_RETURN:
        return remark(NO_RETURN, events=order.most_events, **_place(scheme, tally.trouble_stage))
    return remark("split_flooded", retrials=order.most_retrials, **_place(scheme, tally.trouble_stage))


def _place(scheme: Scheme, number: int) -> dict[str, Any]:
    """The stage at which it went wrong, and what else to try."""
    threshold = scheme.guide.sign * scheme.stages[number - 1].guide_up if number else math.inf
    stage = [number, len(scheme.stages), threshold if math.isfinite(threshold) else None]
    return {"stage": stage, "guides": list(scheme.suggestions)}
