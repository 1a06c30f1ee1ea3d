"""Runs that never reached their end. A crash leaves vectors and no scalars, or no file at all."""

import math

from lre_bridge.engine.remark import remark
from lre_bridge.runs.run import CUT_OFF, UNREADABLE, WHOLE
from lre_bridge.runs.table import Measurement

_DELIBERATE = 0.75  # whoever runs a range of the repetitions on purpose takes at most this share of them


def mark_unfinished_runs(measurement: Measurement, are_vectors_read: bool) -> None:
    """OMNeT++ writes a run's scalar file at its end, so a run that lacks one where others have it did not get there."""
    if any(run.has_scalar_file and (run.has_vectors or not are_vectors_read) for run in measurement.runs):
        for run in measurement.runs:
            if run.state == WHOLE and not (run.has_scalar_file or math.isfinite(run.end_time)):
                run.state = CUT_OFF


def note_missing_repetitions(measurement: Measurement) -> None:
    """By the ini's `repeat`. A study of ours goes by no `repeat`, and keeps its crashed runs."""
    runs, config = measurement.runs, measurement.runs[0].header.config
    numbers = [run.header.attributes.get("repetition", "") for run in runs if run.state != UNREADABLE]
    if len(numbers) < 2 or runs[0].model or "constraint" in config:
        return
    if not all(map(str.isdecimal, [config.get("repeat", ""), *numbers])):
        return
    repeat, present = int(config["repeat"]), set(map(int, numbers))
    lacking = repeat - sum(number < repeat for number in present) - (len(runs) - len(numbers))
    if lacking <= 0:
        return
    if max(present) - min(present) < len(present) <= _DELIBERATE * repeat:
        measurement.remarks.notes.append(remark("some_repetitions", count=len(present), repeat=repeat))
    else:
        first = next(number for number in range(repeat) if number not in present)
        measurement.remarks.doubts.append(remark("missing", count=lacking, repeat=repeat, first=first))
