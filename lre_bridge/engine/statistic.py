"""What a stream of samples is a measurement of, and what its declaration says about weighting and unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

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

    @property
    def running(self) -> str:
        """The filter that makes each value a summary of all so far, such as `timeavg`. Such values are no samples."""
        return "" if self.view else self._declared.running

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
        if self.running in _AVERAGES and settings.ask:  # in a late stretch, it still shows mostly the earlier ones
            if not self.can_look_inside(settings):
                raise SettingError(
                    "every", f"{self.name} is a running {self.running}(); ask for its mean in each module"
                )
            return (
                (views.InsideTimeAverage(1), "covered")
                if self.running == "timeavg"
                else (views.InsideMean(), "samples")
            )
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
        declared = self._declared.timing
        if declared == "samples" and settings.weighting == "time":
            return "held"
        # A lost packet has no duration, so a statistic that counts losses is one of packets.
        return "samples" if settings.weighting == "auto" and settings.counts_losses else declared

    def known_unit(self, settings: Settings) -> str:
        """The unit that the data name, or that their filter implies, or that the user gave. It is never a guess."""
        if self.view in (views.GAP, views.FREQUENCY):
            return "s" if self.view == views.GAP else "1/s"
        unit = self._unit_of_values(settings)
        if self.view != views.RATE:
            return unit
        if running := self._declared.running:
            remedy = f"ask for '{self.name.partition(':')[0]}:last / duration', or for the rate of its signal"
            raise SettingError(
                "ask", f"{self.name} is a running {running}(), whose values cannot be added up; {remedy}"
            )
        try:
            of_rate, factor = combine(unit, "s", -1)
        except ValueError:
            raise SettingError("ask", f"values in {unit} cannot be added up to a rate") from None
        return of_rate if factor == 1 else f"{unit}/s"  # the values are not converted, so a prefix stays

    def _unit_of_values(self, settings: Settings) -> str:
        if self.running in _COUNTS:
            return ""  # OMNeT++ gives a count the unit of what was counted
        # A declared unit is that of the source, before the recorder's own filter.
        return self._declared.recorded_unit or self.unit or self._declared.source_unit or settings.unit

    @property
    def _declared(self) -> "_Declared":
        get = self.attributes.get
        mode = get("recordingmode") or self.name.rpartition(":")[2]
        return _declared(mode, get("source", ""), get("record", ""), get("interpolationmode"), get("timeWeighted"))


class _Declared(NamedTuple):
    running: str
    timing: str
    recorded_unit: str  # that the filter of the recording mode implies
    source_unit: str


@lru_cache(maxsize=1024)
def _declared(mode: str, source: str, record: str, interpolation: str | None, time_weighted: str | None) -> _Declared:
    """Thousands of modules share one declaration."""
    # The filters of each, from the outermost inward.
    of_mode, of_source = re.findall(r"\w+", mode.partition("(")[2]), re.findall(r"(\w+)\s*\(", source)
    filters = of_mode + of_source

    is_one_call = re.fullmatch(r"\s*(\w+\s*\(\s*)+[\w.\[\]]+[\s)]+", source.strip('"'))
    outermost = _outermost(filters if is_one_call else of_mode, _SELECTING_FILTERS)
    is_state = outermost == "sum" and "timeavg" in record  # of steps up and down
    running = outermost if outermost in _RUNNING_FILTERS and not is_state else ""

    has_time_average = interpolation != "none" and re.search(r"\btimeavg\b(?!\()", record)
    if time_weighted in ("0", "false"):
        timing = "samples"
    elif interpolation == "backward-sample-hold" or _outermost(filters, _SELECTING_FILTERS) in _RATE_FILTERS:
        timing = "covered"
    else:
        is_held = time_weighted is not None or interpolation == "sample-hold" or has_time_average
        timing = "held" if is_held else "samples"

    is_scaled = re.search(r"[*/]", source)
    recorded_unit = _FILTER_UNITS.get(_outermost(of_mode, _UNIT_KEEPING_FILTERS), "")
    source_unit = "" if is_scaled else _FILTER_UNITS.get(_outermost(filters, _UNIT_KEEPING_FILTERS), "")
    return _Declared(running, timing, recorded_unit, source_unit)


def _outermost(filters: list[str], passed_over: set[str]) -> str:
    return next((name for name in filters if name not in passed_over), "")
