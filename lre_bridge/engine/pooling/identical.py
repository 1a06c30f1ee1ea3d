"""Equal seeds give equal runs, which would shrink the error without adding knowledge."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.counting.batch_table import SUM
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.one_run import is_eventful, is_round, signature, telling_signature

_REMEDY = "remove what pins the seed, such as seed-0-mt in the ini"
_IDENTICAL = f"Some replications are identical; {_REMEDY}. If the model is not random, one run is the answer."


def find_identical(runs: Sequence[Counts]) -> str:
    """An objection, or nothing."""
    runs = [run for run in runs if run.counted]
    if runs and runs[0].are_whole_runs:
        signatures = [run.signature for run in runs]
    else:
        # The whole of a run tells rare events apart, and its beginning tells runs of different lengths.
        parts = [part for run in runs for part in [run.batches[:-1], run.batches[:-9][:8]]]
        signatures = [signature(part) for part in parts if is_eventful(part[:, SUM])]
        signatures += [telling_signature(run.batches) for run in runs if len(run.batches) <= 9]
    signatures = list(filter(None, signatures))
    # Short runs of few distinct values may be equal by chance, but not every one of several.
    are_all_equal = (
        len(runs) > 4 and not runs[0].totals.is_constant and len({signature(run.batches) for run in runs}) == 1
    )
    return _IDENTICAL if are_all_equal or len(set(signatures)) < len(signatures) else ""


def find_identical_scalars(values: np.ndarray) -> str:
    numbers = values[~np.isnan(values)]
    if len(numbers) < 2 or numbers.min() < numbers.max() or is_round(numbers[0]):
        return ""
    return f"Every repetition gave the very same value; if the model is meant to be random, {_REMEDY}."
