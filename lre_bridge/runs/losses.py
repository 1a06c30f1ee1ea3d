"""Vectors of lost samples, and the result that each belongs to."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lre_bridge.errors import SettingError
from lre_bridge.language.names import statistic_name
from lre_bridge.readers.model import Samples, Vector

# In INET, a frame that a radio overhears is dropped too, and is no loss.
_OVERHEARD, _OF_ALL_CAUSES = "NotAddressedToUs", "packetDrop"
# A sink drops each packet that it has consumed, and a rate has values also while nothing is dropped.
_NO_LOSS = re.compile(r"(?i:sink|consumer)(\[\d+\])?\.droppedPacket(s|Lengths)$|DataRate$")
_RUNNING_TOTAL = re.compile(r"\b(count|totalCount|sum)[()]")


def as_losses(samples: Samples) -> Samples:
    """Each value becomes infinity. A 0 is no loss: it is a flag's false, or it opens a running count."""
    is_loss = samples.values != 0
    times, events = (None if column is None else column[is_loss] for column in samples[1:])
    return Samples(np.full(np.count_nonzero(is_loss), np.inf), times, events)  # type: ignore[arg-type]


def is_running_total(vector: Vector) -> bool:
    return bool(_RUNNING_TOTAL.search(vector.name.rpartition(":")[2] + vector.attributes.get("source", "")))


def unnamed_drops(counts: Iterable[tuple[str, str, float]]) -> tuple[float, list[str]]:
    """From the counts of things that look like drops, each with its module and name: their number, and those names.

    A module often counts a drop twice, in all and by its cause.
    """
    counts = list(counts)
    overheard = {module: count for module, name, count in counts if _OVERHEARD in name}
    most: dict[str, tuple[float, str]] = {}
    for module, name, count in counts:
        count -= overheard.get(module, 0) if name == _OF_ALL_CAUSES else 0
        if count > 0 and _OVERHEARD not in name and not _NO_LOSS.search(f"{module}.{name}"):
            most[module] = max(most.get(module, (0, "")), (count, name))
    return sum(count for count, _ in most.values()), sorted({name for _, name in most.values()})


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
