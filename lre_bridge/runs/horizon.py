"""Whether runs are taken whole or in steady state, as far as their headers and their ends tell."""

import math

from lre_bridge.readers.model import RunHeader
from lre_bridge.runs.run import STOPPED, Run
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.streams import FINITE, STEADY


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
    return any(math.isfinite(time_limit(header, option)) for option in ("cpu-time-limit", "real-time-limit"))
