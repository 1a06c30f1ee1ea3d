"""The counts of a whole run as one observation."""

import hashlib
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, EMPTY_BATCH, FIRST, LAST, MAX, MIN, SQUARES, SUM, join
from lre_bridge.engine.counting.batches import NO_EPISODES
from lre_bridge.engine.counting.counts import Counts


def as_one_run(counts: Counts) -> Counts:
    """With a single batch, which is there even if the run had no samples."""
    if counts.are_whole_runs:
        return counts
    table = counts.batches
    row = join(table, np.zeros(1, int)) if len(table) else EMPTY_BATCH[np.newaxis].copy()
    return replace(
        counts,
        batches=row,
        tails=counts.tails.as_one_batch(),
        events={name: tails.as_one_batch() for name, tails in counts.events.items()},
        distribution=counts.distribution.as_one_batch() if counts.distribution else None,
        episodes=NO_EPISODES,
        are_whole_runs=True,
        signature=telling_signature(table),
    )


def telling_signature(table: np.ndarray) -> str:
    """Empty if an independent run could have the same one by chance."""
    ends = [table[0, FIRST], table[-1, LAST], table[:, MIN].min(), table[:, MAX].max()] if len(table) else []
    is_continuous = table[:, COUNT].sum() >= 8 and len({value for value in ends if not is_round(value)}) >= 3
    return signature(table) if is_continuous or is_eventful(table[:-1, SUM]) else ""


def signature(table: np.ndarray) -> str:
    return hashlib.sha256(table[:, [COUNT, SUM, SQUARES, FIRST, LAST]].tobytes()).hexdigest()[:16]


def is_eventful(sums: np.ndarray) -> bool:
    """Whether an independent run is most unlikely to have the same sums in these batches."""
    return (
        len(sums) >= 8 and int(np.count_nonzero(sums != np.median(sums))) >= 6 and (len(sums) > 8 or len(set(sums)) > 4)
    )


def is_round(value: float) -> bool:
    """A count or a parameter may recur by chance or by design; a number of many digits hardly does."""
    return not np.isfinite(value) or value == int(value) or float(f"{value:.6g}") == float(f"{value:.12g}")
