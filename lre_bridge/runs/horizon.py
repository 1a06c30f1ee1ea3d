"""Whether runs are taken whole or in steady state, as far as their headers and their ends tell."""

import math
import time

from lre_bridge.readers.model import RunHeader
from lre_bridge.runs.run import STOPPED, Run
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.streams import FINITE, STEADY

_LEAST_TIME_ZONE = 1800  # seconds; a longer run could pass for a quick one that was made in another zone


def horizon_of(run: Run) -> str:
    """Empty for a scenario that has an end but is not repeated: that is taken whole unless it was steady throughout."""
    header = run.header
    has_limit = math.isfinite(time_limit(header))
    is_from_omnetpp = "configname" in header.attributes
    if run.state == STOPPED or not (has_limit or (is_from_omnetpp and not has_clock_limit(header))):
        return STEADY
    is_repeated = header.config.get("repeat", "1") != "1" or header.attributes.get("repetition", "0") != "0"
    return FINITE if is_repeated else ""


def has_clock_limit(header: RunHeader) -> bool:
    return math.isfinite(_clock_limit(header))


def was_quicker_than_clock_limit(header: RunHeader, written: float) -> bool:
    """By when it began and when its file was `written`. A copy of the file is younger, and so shows nothing."""
    try:
        began = time.mktime(time.strptime(header.attributes.get("datetime", ""), "%Y%m%d-%H:%M:%S"))
    except ValueError:
        return False
    limit = _clock_limit(header)
    return 0 <= written - began < limit / 2 and limit < _LEAST_TIME_ZONE


def _clock_limit(header: RunHeader) -> float:
    limits = (time_limit(header, option) for option in ("cpu-time-limit", "real-time-limit"))
    return min(filter(math.isfinite, limits), default=math.inf)
