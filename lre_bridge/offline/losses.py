"""Vectors of lost samples, and the result that each belongs to."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lre_bridge.errors import SettingError
from lre_bridge.readers.model import Samples, Vector
from lre_bridge.readers.selection import statistic_name

_RUNNING_TOTAL = re.compile(r"\b(count|totalCount|sum)[()]")


def as_losses(vector: Vector, samples: Samples, is_first: bool) -> Samples:
    """Each value becomes infinity, but for the 0 with which OMNeT++ opens a running count or sum."""
    filters = vector.name.rpartition(":")[2] + vector.attributes.get("source", "")
    if is_first and samples.values[0] == 0 and _RUNNING_TOTAL.search(filters):
        samples = Samples(*(None if column is None else column[1:] for column in samples))  # type: ignore[arg-type]
    return samples._replace(values=np.full(len(samples.values), np.inf))


def one_for_each_statistic(losses: Iterable[Vector]) -> list[Vector]:
    """`drop:vector(count)` and `drop:vector(packetBytes)` record the same losses."""
    found: dict[tuple[str, str], Vector] = {}
    for vector in losses:
        if vector.count:
            found.setdefault((vector.module, statistic_name(vector.name)), vector)
    return list(found.values())


def assign_losses(losses: list[Vector], candidates: Sequence[list[Vector]]) -> list[list[Vector]]:
    """For the vectors of each result that could take losses, in one run, the vectors of its losses."""
    filled = [vectors for vectors in candidates if any(vector.count for vector in vectors)] or candidates
    if len(filled) == 1 or not losses:
        return [losses if vectors is filled[0] else [] for vectors in candidates]
    # Several results are told apart only if each loss is recorded by the very module of one of them.
    assigned = [[loss for loss in losses if {loss.module} == {one.module for one in vectors}] for vectors in candidates]
    if all(sum(loss in own for own in assigned) == 1 for loss in losses):
        return assigned
    one, other = filled[0][0], filled[1][0]
    remedy = "pool the modules (--pool modules), or choose one by its path"
    if one.name != other.name:
        remedy = f"name the statistic with a question such as loss({statistic_name(one.name)})"
    raise SettingError(
        "lost", f"it is unclear whether a loss belongs to {one.full_name} or {other.full_name}; {remedy}"
    )
