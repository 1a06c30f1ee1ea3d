"""The counts of a run as one observation."""

from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.batch_table import EMPTY_BATCH, join
from lre_bridge.engine.counting.batches import NO_EPISODES
from lre_bridge.engine.counting.counts import Counts


def as_one_run(counts: Counts) -> Counts:
    """With a single batch, which is there even if the run had no samples."""
    return replace(
        counts,
        batches=join(counts.batches, np.zeros(1, int)) if len(counts.batches) else EMPTY_BATCH[np.newaxis].copy(),
        tails=counts.tails.as_one_batch(),
        events={name: tails.as_one_batch() for name, tails in counts.events.items()},
        distribution=counts.distribution.as_one_batch() if counts.distribution else None,
        episodes=NO_EPISODES,
        are_whole_runs=True,
    )
