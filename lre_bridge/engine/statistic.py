"""What a stream of samples is a measurement of, and what its declaration says about weighting and unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from lre_bridge.engine.settings import Settings

# INET's result filters whose value is an average over the time since their previous value.
_RATE_FILTERS = {"throughput", "liveThroughput", "packetRate", "utilization"}
_FILTER_UNITS = {
    "packetBytes": "B",
    **dict.fromkeys(["packetBits", "packetLength", "flowPacketLength"], "b"),
    **dict.fromkeys(["throughput", "liveThroughput"], "bps"),
    **dict.fromkeys(["dataAge", "messageAge", "messageTSAge", "queueingTime", "packetDuration", "txopDuration"], "s"),
    "minimumSnir": "ratio",
}
# These choose among the values, and leave each as it is.
_SELECTING_FILTERS = {"demux", "demuxFlow", "localSignal", "merge", "removeRepeats", "skipNan", "warmup", "atomic"}
_UNIT_KEEPING_FILTERS = _SELECTING_FILTERS | {"sum", "min", "max", "mean", "timeavg"}


@dataclass(frozen=True)
class Statistic:
    run: str = ""
    module: str = ""
    name: str = ""
    unit: str = ""
    itervars: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)  # of the vector or the @statistic

    def weighting(self, settings: Settings) -> str:
        """`time` or `samples`."""
        return "samples" if self.timing(settings) == "samples" else "time"

    def timing(self, settings: Settings) -> str:
        """`held` if a value holds until the next, `covered` if it stands for the time since the one before, or
        `samples` if each counts once."""
        if settings.weighting == "samples":
            return "samples"
        declared = self._declared_timing()
        if declared == "samples" and settings.weighting == "time":
            return "held"
        # A lost packet has no duration, so a statistic that counts losses is one of packets.
        return "samples" if settings.weighting == "auto" and settings.counts_losses else declared

    def known_unit(self, settings: Settings) -> str:
        """The unit that the data name, or that their filter implies, or that the user gave. It is never a guess."""
        recorded, source = self._filters
        if not (recorded or source):
            return self.unit or settings.unit
        if implied := _FILTER_UNITS.get(_outermost(recorded, _UNIT_KEEPING_FILTERS), ""):
            return implied  # a declared unit is that of the source, before the recorder's own filter
        is_scaled = re.search(r"[*/]", self.attributes.get("source", ""))
        outermost = _outermost(recorded + source, _UNIT_KEEPING_FILTERS)
        return self.unit or ("" if is_scaled else _FILTER_UNITS.get(outermost, "")) or settings.unit

    def _declared_timing(self) -> str:
        attributes = self.attributes
        mode = attributes.get("interpolationmode")
        if attributes.get("timeWeighted") in ("0", "false"):
            return "samples"
        recorded, source = self._filters
        if mode == "backward-sample-hold" or _outermost(recorded + source, _SELECTING_FILTERS) in _RATE_FILTERS:
            return "covered"
        has_time_average = mode != "none" and re.search(r"\btimeavg\b(?!\()", attributes.get("record", ""))
        return "held" if "timeWeighted" in attributes or mode == "sample-hold" or has_time_average else "samples"

    @cached_property
    def _filters(self) -> tuple[list[str], list[str]]:
        """Those of the recording mode and those of the source, each from the outermost inward."""
        mode = self.attributes.get("recordingmode") or self.name.rpartition(":")[2]
        recorded = re.findall(r"\w+", mode.partition("(")[2])
        return recorded, re.findall(r"(\w+)\s*\(", self.attributes.get("source", ""))


def _outermost(filters: list[str], passed_over: set[str]) -> str:
    return next((name for name in filters if name not in passed_over), "")
