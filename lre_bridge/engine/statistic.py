"""What a stream of samples is a measurement of, and what its declaration says about weighting and unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from lre_bridge.engine.counting import views
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import SettingError
from lre_bridge.language.units import combine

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
_AVERAGES, _COUNTS = {"timeavg", "mean", "avg"}, {"count", "totalCount"}
_RUNNING_FILTERS = _AVERAGES | _COUNTS | {"sum", "min", "max", "sumPerDuration"}


@dataclass(frozen=True)
class Statistic:
    run: str = ""
    module: str = ""
    name: str = ""
    unit: str = ""
    itervars: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)  # of the vector or the @statistic
    view: str = ""  # of its samples; see counting/views.py
    times_are_seconds: bool = True  # as in OMNeT++, whose files need not name that unit

    @classmethod
    def of_runs(cls, module: str, name: str, unit: str, title: str = "") -> "Statistic":
        """A scalar, a metric or a histogram. Its unit is settled, whatever filters its name mentions."""
        attributes = {"recordingmode": "last", "title": title}
        return cls("", module, name, unit, {}, attributes, times_are_seconds=not name.endswith(":count"))

    @property
    def title(self) -> str:
        """The name of its results."""
        return f"{self.view}({self.name.removesuffix(':vector')})" if self.view else self.name

    @property
    def view_needs_times(self) -> bool:
        return self.view in (views.GAP, *views.PER_SECOND)

    @cached_property
    def running(self) -> str:
        """The filter that makes each value a summary of all so far, such as `timeavg`. Such values are no samples."""
        recorded, source = self._filters
        is_one_call = re.fullmatch(r"\s*(\w+\s*\(\s*)+[\w.\[\]]+[\s)]+", self.attributes.get("source", "").strip('"'))
        outermost = _outermost(recorded + source if is_one_call else recorded, _SELECTING_FILTERS)
        is_state = outermost == "sum" and "timeavg" in self.attributes.get("record", "")  # of steps up and down
        return outermost if outermost in _RUNNING_FILTERS and not (is_state or self.view) else ""

    def view_in_steady_state(self, settings: Settings) -> tuple[views.View, str]:
        """What turns its values into the samples to evaluate, and the timing of those."""
        if self.view in views.PER_SECOND:
            return views.Rates(of_ones=self.view == views.FREQUENCY), "covered"
        if not (self.running and settings.ask):
            return self._steps(), self.timing(settings)
        if not self.can_look_inside(settings):
            raise SettingError(
                "ask",
                f"{self.name} is a running {self.running}() of all values so far, and has no steady state; for its "
                "last value in each run, set a sim-time-limit and the horizon finite",
            )
        return (views.InsideTimeAverage(), "covered") if self.running == "timeavg" else (views.InsideMean(), "samples")

    def view_of_whole_run(self, settings: Settings, has_stretches: bool) -> tuple[views.View, str]:
        if self.running and settings.ask and not has_stretches:
            return views.LastValues(), "samples"
        return views.Ones() if self.view == views.FREQUENCY else self._steps(), self.timing(settings)

    def can_look_inside(self, settings: Settings) -> bool:
        """Whether all that is asked of a running average is its own average, which is that of the values inside it."""
        is_one_stream = settings.pool not in ("modules", "all")
        return self.running in _AVERAGES and is_one_stream and all(one.form.is_average for one in settings.ask)

    def _steps(self) -> views.View:
        return views.Steps(of_times=self.view == views.GAP) if self.view in views.STEPS else views.View()

    def weighting(self, settings: Settings) -> str:
        """`time` or `samples`."""
        return "samples" if self.timing(settings) == "samples" else "time"

    def timing(self, settings: Settings) -> str:
        """`held` if a value holds until the next, `covered` if it stands for the time since the one before, or
        `samples` if each counts once."""
        if settings.weighting == "samples" or self.view:
            return "samples"
        declared = self._declared_timing()
        if declared == "samples" and settings.weighting == "time":
            return "held"
        # A lost packet has no duration, so a statistic that counts losses is one of packets.
        return "samples" if settings.weighting == "auto" and settings.counts_losses else declared

    def known_unit(self, settings: Settings) -> str:
        """The unit that the data name, or that their filter implies, or that the user gave. It is never a guess."""
        if self.view in (views.GAP, views.FREQUENCY):
            return "s" if self.view == views.GAP else "1/s"
        unit = self._unit_of_values(settings)
        try:
            return combine(unit, "s", -1)[0] if self.view == views.RATE else unit
        except ValueError:
            raise SettingError("ask", f"values in {unit} cannot be added up to a rate") from None

    def _unit_of_values(self, settings: Settings) -> str:
        recorded, source = self._filters
        if self.running in _COUNTS:
            return ""  # OMNeT++ gives a count the unit of what was counted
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
