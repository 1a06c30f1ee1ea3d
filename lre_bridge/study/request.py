"""From what a user asks of a model to its answer: by the runs that the command selects, or by a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.cluster import Scheduler
from lre_bridge.conclusions.comparisons import find_baselines
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import SettingError
from lre_bridge.language.names import THIS_STATISTIC, name_of, split_names, statistic_name
from lre_bridge.language.units import convert
from lre_bridge.readers.selection import Selection
from lre_bridge.results import Results, load
from lre_bridge.runs.inquiry import Inquiry, make_inquiry, width_against_time
from lre_bridge.runs.streams import FINITE, STEADY
from lre_bridge.runs.variables import check_value, variable_named
from lre_bridge.simulation.build import notify
from lre_bridge.simulation.inspection import Description, describe_all
from lre_bridge.simulation.launch import prepare
from lre_bridge.study.engines import close_idle_engines, start_engines
from lre_bridge.study.horizon import Gathering
from lre_bridge.study.names import Resolved, resolve
from lre_bridge.study.plan import Point
from lre_bridge.study.runner import Workers, run_study
from lre_bridge.study.scenarios import points_of
from lre_bridge.study.single_runs import NeedsStudy, run_singly
from lre_bridge.study.store import DEFAULT_FOLDER, Store
from lre_bridge.study.supply import Recording
from lre_bridge.version import VERSION

_MOST_CURVES = 4  # with more statistics, a whole run keeps only what is asked of them
_NO_VECTORS = {"**.vector-recording": "false"}


@dataclass(frozen=True)
class RunRequest:
    """The options of `lre-bridge run`, but for those that say what becomes of the results."""

    simulation: Sequence[str]
    keywords: Mapping[str, Any]  # the settings that were given, and the options of an inquiry
    watch: Sequence[str] = ()
    select: Sequence[str] = ()
    jobs: int | None = None
    scheduler: "Scheduler | None" = None
    study_dir: Path | None = None
    no_limit: bool = False
    vectors: bool | None = None  # by default, only if the ini asks for them
    one_draw: bool = False
    reuse: bool = False
    mode: str | None = None
    quiet: bool = False
    progress: bool = True
    cwd: Path | None = None


class Gathered(NamedTuple):
    """The results so far, and what to raise once they have been delivered."""

    results: Results
    failure: BaseException | None
    is_study: bool


def gather(request: RunRequest) -> Gathered:
    """Raises what goes wrong before the first run. Later failures come with the results so far."""
    inquiry = make_inquiry(request.keywords, request.select)
    if inquiry.selection:
        raise SettingError("select", "in run it takes NAME=VALUE; name statistics with --ask or --watch")
    _refuse_scalars_in_steady_state(inquiry)
    launch = prepare(
        request.simulation, no_limit=request.no_limit, mode=request.mode, folder=request.cwd, notify=notify
    )
    if inquiry.settings.split:  # it is in steady state, which has no end; a real-time-limit stays, as a budget
        launch = launch.with_options({"sim-time-limit": "-1s", "cpu-time-limit": "-1s"})
    try:
        if request.jobs and not request.scheduler and inquiry.may_need_streams:
            start_engines(min(request.jobs, 2))  # they get ready while the model is described
        descriptions = describe_all(launch)
        gathered = _Command(request, _with_settings_of_ini(inquiry, descriptions), descriptions).gather()
    finally:
        close_idle_engines()
    gathered.results.origin |= {"version": VERSION, "omnetpp": descriptions[0].loaded["version"]}
    if summary := summary_of(gathered.failure):  # so that no file or page hides it
        gathered.results.warnings = [summary, *gathered.results.warnings]
    return gathered


def summary_of(failure: BaseException | None) -> str:
    """Without the simulation's output that it may quote."""
    return str(failure).partition("\n")[0].partition(". The end of ")[0] if isinstance(failure, Exception) else ""


def _refuse_scalars_in_steady_state(inquiry: Inquiry) -> None:
    scalar = next((one for one in inquiry.settings.ask if one not in inquiry.flags.questions), None)
    if scalar and inquiry.settings.horizon == STEADY:
        raise SettingError(
            "horizon",
            f"{scalar.subject} is a scalar, which is a value over a whole run; leave the horizon out, or ask about "
            "a statistic's samples",
        )


def _entries(descriptions: Sequence[Description], option: str) -> list[str]:
    """The values of an option, for whichever objects the ini sets it."""
    entries = (entry for own in descriptions for entry in own.runs[0]["entries"])
    return [value.strip('"') for key, value in entries if key.rpartition(".")[2] == option]


def _with_settings_of_ini(inquiry: Inquiry, descriptions: Sequence[Description]) -> Inquiry:
    """Some of a statistic's settings concern the whole study."""
    baseline = next(iter(_entries(descriptions, "lre-baseline")), "")
    return inquiry.with_settings(baseline=baseline) if baseline and not inquiry.settings.baseline else inquiry


class _Command:
    def __init__(self, request: RunRequest, inquiry: Inquiry, descriptions: Sequence[Description]) -> None:
        self._request, self._descriptions = request, descriptions
        self._points = points_of(descriptions, inquiry)
        if inquiry.by and not inquiry.every:
            inquiry = replace(inquiry, every=width_against_time(max(one.time_limit or 0 for one in self._points)))
        self._inquiry, self._names = inquiry, resolve(inquiry, descriptions)
        _check_variables(self._points, inquiry)
        self._store = Store(descriptions[0].launch.folder / (request.study_dir or DEFAULT_FOLDER))
        self._splits = inquiry.settings.split or "true" in _entries(descriptions, "lre-split")
        self._horizon = self._asked_horizon()
        self._recording = _recording(request, inquiry, self._names, descriptions)

    def gather(self) -> Gathered:
        request, takes_whole_runs = self._request, False
        cause = self._cause_of_study()
        if request.one_draw and cause:
            raise SettingError("one_draw", f"one network means one run, but {cause} asks for several; leave one out")
        if not (cause or self._is_repeated_scenario or (self._points[0].is_drawn and not request.one_draw)):
            try:
                return self._singly()
            except NeedsStudy as reason:
                notify(str(reason))
                takes_whole_runs = reason.takes_whole_runs
        inquiry, settings = self._inquiry, self._inquiry.settings
        gathering = Gathering(
            self._horizon,
            self._counting(),
            settings.max_samples,
            is_steered=inquiry.is_steered,
            splits=self._splits,
            takes_whole_runs=takes_whole_runs,
        )
        inquiry = inquiry.with_settings(pool="all" if inquiry.pools_modules else "repetitions")
        if inquiry.keys and request.watch:
            inquiry = replace(inquiry, selection=Selection([*request.watch, *(one.name for one in settings.ask)]))
        workers = Workers(request.jobs, request.scheduler)
        found = run_study(self._points, inquiry, gathering, self._recording, self._store, workers, request.progress)
        return Gathered(*found, is_study=True)

    def _singly(self) -> Gathered:
        request, recording, [description] = self._request, self._recording, self._descriptions
        launch = description.launch.with_options(recording.vectors)
        launch = launch.with_request(watch=recording.watch, settings=recording.settings)
        about = self._store, request.one_draw, request.quiet, request.progress
        return Gathered(*run_singly(launch, description, self._inquiry, *about), is_study=False)

    def _asked_horizon(self) -> str:
        settings, of_ini = self._inquiry.settings, set(_entries(self._descriptions, "lre-horizon"))
        is_finite = settings.horizon == FINITE or self._names.of_scalars or self._inquiry.by
        if self._splits and is_finite:
            raise SettingError("split", "it gives steady-state values only; ask about samples, with no finite horizon")
        if self._splits and self._inquiry.search:
            raise SettingError("search", "it cannot be combined with splitting; remove lre-split from the ini")
        if is_finite or (settings.horizon == "auto" and FINITE in of_ini):
            return FINITE
        return STEADY if settings.horizon == STEADY or of_ini == {STEADY} or self._splits else ""

    def _cause_of_study(self) -> str:
        """The option that asks for one, if any."""
        request, inquiry = self._request, self._inquiry
        causes = {
            "--jobs": request.jobs,
            "--scheduler": request.scheduler,
            "a value over whole runs": self._horizon == FINITE,
            "--pool": request.keywords.get("pool") in ("repetitions", "all"),
            "--split": self._splits and not request.one_draw,  # so that the pilot and all runs are kept
            "--best": inquiry.best,
            "--search": inquiry.search,
            "--same-within": inquiry.same_within,
            "--select": inquiry.values,
            "--variable": inquiry.variables,
            "a second -c": len(self._descriptions) > 1,
            "--baseline": inquiry.settings.baseline and any(point.repeat > 1 for point in self._points),
        }
        return next((name for name, is_given in causes.items() if is_given), "")

    @property
    def _is_repeated_scenario(self) -> bool:
        is_repeated = any(point.time_limit is not None and point.repeat > 1 for point in self._points)
        return is_repeated and self._horizon != STEADY and not self._request.one_draw

    def _counting(self) -> dict[str, Any]:
        inquiry = self._inquiry
        if inquiry.every and not inquiry.keys:
            limits = {point.time_limit for point in self._points}
            end = {"end": limits.pop()} if len(limits) == 1 and None not in limits else {}
            return {"every": float(convert(inquiry.every, "s")), **end}
        return {"curves": inquiry.pools_modules or self._names.matches <= _MOST_CURVES}


def _check_variables(points: Sequence[Point], inquiry: Inquiry) -> None:
    """Before any run, as far as they are known."""
    variables, baseline = [dict(point.variables) for point in points], inquiry.settings.baseline
    if baseline.lower().endswith(".json"):
        load(baseline)
    elif baseline and baseline.partition("=")[0] not in inquiry.variables:
        find_baselines(variables, baseline)
    if inquiry.among and inquiry.among not in inquiry.variables:
        check_value(variables, variable_named(inquiry.among), None, "among")
    if inquiry.search and any((name := inquiry.search.variable) in own for own in (*variables, inquiry.variables)):
        raise SettingError("search", f"{name} is a variable of this study already; choose a configuration without it")
    if inquiry.best and len(points) < 2:
        raise SettingError("best", "there is only one measurement to choose from; add an iteration variable, or a -c")


def _recording(
    request: RunRequest, inquiry: Inquiry, names: Resolved, descriptions: Sequence[Description]
) -> Recording:
    network = descriptions[0].runs[0]["network"]
    typed = [
        *split_names(" ".join(request.watch)),
        *(one.name for one in names.of_samples if one.name != THIS_STATISTIC),
    ]
    # The configurations of one study may have networks of different names.
    is_one_network = len({run["network"] for own in descriptions for run in own.runs}) == 1
    watch = list(dict.fromkeys(name_of(text).explicit(network) if is_one_network else text for text in typed))
    settings = {name: value for name, value in inquiry.given.items() if name not in ("ask", "pool", "baseline")}
    settings |= {"pool": "modules"} if inquiry.pools_modules else {"pool": "none"} if _pools_nothing(request) else {}
    texts = _as_texts(settings) | ({"ask": ", ".join(map(str, names.of_samples))} if names.of_samples else {})
    declared = [one.attributes.get("record", "") for own in descriptions for one in own.statistics]
    has_own_streams = any("lre" in modes for modes in [*_entries(descriptions, "result-recording-modes"), *declared])
    has_own_streams |= bool(_entries(descriptions, "lre-watch"))
    is_asked_in_ini = "true" in _entries(descriptions, "vector-recording")
    has_vectors = is_asked_in_ini if request.vectors is None else request.vectors
    vectors: dict[str, object] = {} if has_vectors else dict(_NO_VECTORS)
    has_streams = bool(typed or names.of_samples or not names.of_scalars)
    if inquiry.keys:  # samples are paired by their events, which only vectors tell
        vectors, watch, has_streams = _recording_vectors([*watch, name_of(inquiry.by).explicit(network)]), [], False
    reads = bool(inquiry.keys)
    has_scalars = bool(names.of_scalars or inquiry.variables) or names.matches < len(names.of_samples)
    return Recording(
        texts, watch, has_streams, has_own_streams, has_scalars, vectors, has_vectors or reads, reads, request.reuse
    )


def _pools_nothing(request: RunRequest) -> bool:
    return request.keywords.get("pool") == "none"


def _recording_vectors(patterns: Sequence[str]) -> dict[str, object]:
    options: dict[str, object] = {}
    for pattern in map(statistic_name, patterns):
        options |= {f"{pattern}.result-recording-modes": "+vector", f"{pattern}:vector*.vector-recording": "true"}
    return options


def _as_texts(given: Mapping[str, Any]) -> dict[str, str]:
    plain = Settings(**given).to_dict()
    plain["windows"] = [
        f"{high!r}..{low!r} count {count}" + (f" error {error!r}" if error else "")
        for high, low, count, error in plain["windows"]
    ]
    return {name: _as_text(plain[name]) for name in given}


def _as_text(value: Any) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
