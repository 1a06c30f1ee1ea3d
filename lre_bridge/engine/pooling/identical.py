"""Equal seeds give equal runs, which would shrink the error without adding knowledge."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, FIRST, LAST, MAX, MIN, SQUARES, SUM
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.remark import Remark, remark


def identical_in_steady_state(runs: Sequence[Counts]) -> Remark | None:
    # The whole of a run tells rare events apart, and its beginning tells runs of different lengths.
    parts = [part for run in runs for part in [run.batches[:-1], run.batches[:-9][:8]]]
    signatures = [_signature(part) for part in parts if _is_eventful(part[:, SUM])]
    signatures += [_signature(run.batches) for run in runs if len(run.batches) <= 9 and _is_continuous(run.batches)]
    # Short runs of few distinct values may be equal by chance, but not every one of several.
    are_all_equal = (
        len(runs) > 4 and not runs[0].totals.is_constant and len({_signature(run.batches) for run in runs}) == 1
    )
    return remark("identical_runs") if are_all_equal or len(set(signatures)) < len(signatures) else None


def identical_whole_runs(table: np.ndarray) -> Remark | None:
    """`table` has a row for each run."""
    rows = table[table[:, COUNT] > 0][:, [COUNT, SUM, SQUARES, FIRST, LAST, MIN, MAX]]
    if len(rows) < 2 or len(set(rows[:, 1].tolist())) == len(rows):
        return None
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    if len(distinct) == 1 and rows[0, 0] == 1:
        return None if _is_round(rows[0, 3]) else remark("identical_values")
    are_all_equal = len(distinct) == 1 and len(rows) > 4 and rows[0, -2] < rows[0, -1]
    is_no_chance = any(row[0] >= 8 and _are_telling(row[3:]) for row in distinct[counts > 1])
    return remark("identical_runs") if are_all_equal or is_no_chance else None


def _signature(table: np.ndarray) -> bytes:
    return table[:, [COUNT, SUM, SQUARES, FIRST, LAST]].tobytes()


def _is_continuous(table: np.ndarray) -> bool:
    ends = [table[0, FIRST], table[-1, LAST], table[:, MIN].min(), table[:, MAX].max()]
    return table[:, COUNT].sum() >= 8 and _are_telling(np.array(ends))


def _are_telling(values: np.ndarray) -> bool:
    return len({value for value in values.tolist() if not _is_round(value)}) >= 3


def _is_eventful(sums: np.ndarray) -> bool:
    """Whether an independent run is most unlikely to have the same sums in these batches."""
    return (
        len(sums) >= 8 and int(np.count_nonzero(sums != np.median(sums))) >= 6 and (len(sums) > 8 or len(set(sums)) > 4)
    )


def _is_round(value: float) -> bool:
    """A count or a parameter may recur by chance or by design; a number of many digits hardly does."""
    return not np.isfinite(value) or value == int(value) or float(f"{value:.6g}") == float(f"{value:.12g}")
