"""What our own runs know of their random numbers, and what follows from that for their measurement."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.runs.run import EXITED, WHOLE, Run
from lre_bridge.runs.streams import FINITE, STEADY
from lre_bridge.runs.table import Measurement

_LCG32_SEEDS = 256  # that generator has a table of seeds, and then begins again
_RECORDED_LINE = re.compile(rb"^(?:scalar |field |\d+\t\d).*", re.MULTILINE)
_COMPARED_BYTES, _COMPARED_LINES = 1 << 20, 2000


def with_chance(measurement: Measurement) -> Measurement:
    """Of runs that others have made nothing is known, so their measurement comes back as it is."""
    runs = [run for run in measurement.runs if run.chance]
    if not runs:
        return measurement
    chances = [run.chance for run in runs if run.chance]
    horizon = measurement.horizon or next((run.horizon for run in runs if run.horizon), "")
    has_chance, remarks = any(one.draws for one in chances), Remarks(doubts=list(_on_seeds(runs))[:1])
    outcomes = set() if has_chance else {(run.chance, run.read_scalars().values.tobytes(), run.state) for run in runs}
    is_exact = horizon != STEADY and len(runs) > 1 and len(outcomes) == 1
    is_drawn = horizon == STEADY and any(one.setup_draws for one in chances)
    if is_exact:
        remarks = Remarks(notes=[remark("no_chance")])
    remarks.notes += [remark("drawn")] * is_drawn
    if all(run.state == EXITED for run in measurement.runs) and horizon in ("", FINITE):
        # A model that always ends by exit() has no runs that are unlike the others.
        measurement = replace(measurement, runs=[replace(run, state=WHOLE) for run in measurement.runs])
    known = {"horizon": horizon, "has_chance": has_chance, "is_exact": is_exact, "is_drawn": is_drawn}
    return replace(measurement, remarks=measurement.remarks + remarks, **known)  # type: ignore[arg-type]


def differ_in_their_files(runs: Sequence[Run]) -> bool:
    """Whether each has recorded something that no other has. That shows that their seeds have an effect."""
    recorded = set()
    for run in runs:
        lines: list[bytes] = []
        for path in filter(os.path.isfile, run.files):
            with suppress(OSError), open(path, "rb") as file:
                lines += _RECORDED_LINE.findall(file.read(_COMPARED_BYTES))[:_COMPARED_LINES]
        recorded.add(hash(tuple(lines)))
    return len(recorded) == len(runs)


def _on_seeds(runs: Sequence[Run]) -> Iterator[Remark]:
    pinned: set[tuple[str, str]] = set()
    of_lcg32: set[int] = set()
    for run in runs:
        for key, value in run.chance.pinned_seeds if run.chance else ():
            if (key, value) in pinned:
                yield remark("pinned_seed", seed=f"{key} = {value}")
            pinned.add((key, value))
        if "cLCG32" in run.header.config.get("rng-class", ""):
            count, seed_set = int(run.header.config.get("num-rngs", 1)), int(run.header.attributes["seedset"])
            own = {(seed_set * count + generator) % _LCG32_SEEDS for generator in range(count)}
            if own & of_lcg32:
                yield remark("few_seeds", count=_LCG32_SEEDS)
            of_lcg32 |= own
