"""Gives each run its variables, and with them its measurement."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from lre_bridge.engine.remark import remark
from lre_bridge.errors import SettingError
from lre_bridge.language.expressions import ExpressionError, Node
from lre_bridge.language.names import name_of, nearest
from lre_bridge.language.units import in_base_unit, is_same_value, is_unit
from lre_bridge.readers.paths import series_of, stem_of
from lre_bridge.runs.arithmetic import Arithmetic, Values
from lre_bridge.runs.configuration import UNSET, differences, is_of_consequence
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.missing import mark_unfinished_runs, note_missing_repetitions
from lre_bridge.runs.run import UNREADABLE, Run
from lre_bridge.runs.table import Measurement, in_order

CONFIG, FOLDER, MODEL = "config", "folder", "model"
Item = TypeVar("Item")


def variable_named(name: str) -> str:
    """OMNeT++'s own word for the configuration serves too."""
    return CONFIG if name == "configname" else name


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def measurements_of(all_runs: Sequence[Run], inquiry: Inquiry) -> list[Measurement]:
    """Of the runs that are selected, in the order of their values. Raises SettingError."""
    runs = sorted(
        (run for run in all_runs if run.header.attributes or run.state != UNREADABLE), key=lambda run: run.order
    )
    following = _set_iteration_variables(runs)
    if len({run.model for run in runs}) > 1:
        for run in runs:
            run.variables[MODEL] = run.model or "recorded"
    needs_folder = FOLDER in inquiry.named_variables or any(map(_are_mixed_up, _by_variables(runs)))
    repeating, needs_folder = _set_what_differs(runs, following, needs_folder)
    for run in runs:
        run.variables |= {FOLDER: run.folder} if needs_folder and FOLDER not in run.header.itervars else {}
        set_computed_variables(run, inquiry)
        run.header.variables = run.variables
    measurements = [Measurement(own[0].variables, own) for own in _by_variables(_selected(runs, inquiry))]
    for measurement in measurements:
        names = [*following[measurement.runs[0]], *repeating.get(measurement.runs[0], ())]
        if names and len(measurement.runs) > 1:
            measurement.remarks.notes.append(remark("pooled_over", names=names))
    _place_unreadable([run for run in all_runs if run not in following], measurements)
    for measurement in measurements:
        mark_unfinished_runs(measurement, inquiry.may_need_streams)
        if inquiry.selection.goes_by_names:  # a filter on runs leaves some out on purpose
            note_missing_repetitions(measurement)
    return in_order(measurements)


def _by_variables(runs: Iterable[Run]) -> list[list[Run]]:
    return grouped(runs, lambda run: frozenset(run.variables.items()))


def _set_iteration_variables(runs: Sequence[Run]) -> dict[Run, dict[str, str]]:
    """Returns for each run those that only make repetitions, and so are left out."""
    following = {}
    for own in grouped(runs, lambda run: run.header.attributes.get("configname")):
        for run in own:
            run.variables = {name: value.strip('"') for name, value in run.header.itervars.items()}
        names = dict.fromkeys(name for run in own for name in run.variables)
        repeating = [name for name in names if _makes_repetitions(name, own)]
        for run in own:
            following[run] = {name: run.variables.pop(name) for name in repeating if name in run.variables}
            if "configname" in run.header.attributes:
                run.variables = {CONFIG: run.header.attributes["configname"]} | run.variables
    return following


def _makes_repetitions(name: str, runs: Sequence[Run]) -> bool:
    def varies_within(key: Callable[[Run], Hashable]) -> bool:
        return any(len({run.variables.get(name) for run in own}) > 1 for own in grouped(runs, key))

    def sets_a_seed(run: Run) -> bool:
        return any(
            key.startswith("seed-") and value == run.variables.get(name) for key, value in run.header.config.items()
        )

    def first_repetition(run: Run) -> Hashable:
        numbers = [run.header.attributes.get(key, "") for key in ("runnumber", "repetition")]
        return (run.folder, int(numbers[0]) - int(numbers[1])) if all(map(str.isdecimal, numbers)) else run

    config = runs[0].header.config
    if all("measurement-label" in run.header.config for run in runs):  # the user has said what a measurement is
        return varies_within(lambda run: run.header.attributes.get("measurement", run))
    follows_repetition = not varies_within(lambda run: run.header.attributes.get("repetition"))
    if (
        "repeat" in config
        and "iteration-nesting-order" not in config
        and follows_repetition
        and varies_within(first_repetition)
    ):
        return True  # as in ${a=1,2 ! repetition}
    if not (all(map(sets_a_seed, runs)) and varies_within(lambda run: None)):
        return False
    others = grouped(runs, lambda run: frozenset(item for item in run.variables.items() if item[0] != name))
    return not any(
        is_of_consequence(key)
        for first, *rest in others
        for run in rest
        for key, _ in first.header.config.items() ^ run.header.config.items()
    )


def _are_mixed_up(runs: Sequence[Run]) -> bool:
    """Whether runs in different folders have the same seeds."""
    folders: dict[str, str] = {}
    seeds = [(run, run.header.attributes.get("seedset", run.header.attributes.get("repetition"))) for run in runs]
    return any(seed and not run.copy_of and folders.setdefault(seed, run.folder) != run.folder for run, seed in seeds)


def _set_what_differs(
    runs: Sequence[Run], following: dict[Run, dict[str, str]], needs_folder: bool
) -> tuple[dict[Run, list[str]], bool]:
    """Returns for each run the entries that follow its repetition, and whether the folder is to be a variable."""
    repeating: dict[Run, list[str]] = {}
    found: dict[str, dict[Run, str]] = {}
    for own in _by_variables(runs):
        own = sorted(own, key=lambda run: run.folder)
        apart, names = differences([run.header for run in own], [following[run] for run in own])
        repeating |= dict.fromkeys(own, names)
        needs_folder |= bool(apart) and own[0].folder != own[-1].folder
        for key, values in apart.items():
            found.setdefault(key, {}).update(zip(own, values, strict=True))
    short_names = {key: key.rpartition(".")[2] for key in found}
    uses = Counter([*short_names.values(), *{name for run in runs for name in run.variables}])
    for key, by_run in found.items():
        name = short_names[key] if uses[short_names[key]] == 1 else key if "." in key else f"config:{key}"
        configs = {run.variables.get(CONFIG) for run in by_run}
        for run in runs:
            if run.variables.get(CONFIG) in configs:
                run.variables[name] = by_run.get(run, run.header.config.get(key, UNSET)).strip('"')
    return repeating, needs_folder


def set_computed_variables(run: Run, inquiry: Inquiry) -> None:
    def look_up(node: Node, is_added: bool) -> Values:
        text = _recorded_text(run, node)
        if (quantity := in_base_unit(text)) is None:
            raise node.mistake(f"this is {text!r:.40} in the run {run.name}, which is no number")
        return Values(np.full((1, 1), quantity[0]), quantity[1])

    for name, expression in inquiry.variables.items():
        try:
            if expression.name:
                run.variables[name] = _recorded_text(run, expression)
                continue
            numbers, unit, *_ = Arithmetic(look_up).of(expression)
            if not np.isfinite(numbers[0, 0]):
                raise expression.mistake(f"this has no value in the run {run.name}, as after a division by zero")
            run.variables[name] = f"{numbers[0, 0]:.12g}{unit if is_unit(unit) else ''}"
        except ExpressionError as error:
            raise SettingError("variable", str(error)) from None


def _recorded_text(run: Run, node: Node) -> str:
    name, header = node.name.removeprefix("$"), run.header
    for known in (run.variables, header.attributes, header.config):
        if name in known:
            return known[name].strip('"')
    paths = [path.rpartition(".") for path in run.parameters]
    values = {run.parameters["".join(path)] for path in paths if name_of(name).matches(path[0], (path[2],))}
    values = values or {
        value
        for key, value in header.config.items()
        if key.rpartition(".")[2] == name.rpartition(".")[2] and re.fullmatch(r"\*+\.\w+", key)
    }
    if len(values) > 1:
        raise node.mistake(f"several modules have this parameter, with different values in {run.name}; give its path")
    if not values:
        others = nearest(name, dict.fromkeys([*run.variables, *header.config, *header.attributes], ""), 3)
        raise node.mistake(
            f"the run {run.name} has no such variable, parameter or entry; the nearest are {', '.join(others)}"
        )
    return values.pop().strip('"')


def check_value(variables: Sequence[Mapping[str, str]], name: str, wanted: str | None, setting: str) -> None:
    """Raises SettingError unless some of these have that variable, and that value if one is wanted."""
    values = list(dict.fromkeys(own[name] for own in variables if name in own))
    if not values:
        names = ", ".join(dict.fromkeys(name for own in variables for name in own)) or "none"
        raise SettingError(setting, f"there is no variable {name}; these runs have: {names}")
    if wanted is not None and not any(is_same_value(value, wanted.rstrip("/") or wanted) for value in values):
        raise SettingError(setting, f"no run has {name}={wanted}; its values are: {', '.join(values[:20])}")


def _selected(runs: list[Run], inquiry: Inquiry) -> list[Run]:
    variables = [run.variables for run in runs]
    for name in inquiry.selection.variables if runs else ():
        check_value(variables, variable_named(name), None, "select")
    for name, values in inquiry.values.items() if runs else ():
        if name == inquiry.by:  # which chooses among the stretches of each run
            continue
        for value in values:
            check_value(variables, variable_named(name), value, "select")
        runs = [
            run
            for run in runs
            if any(is_same_value(run.variables.get(variable_named(name), ""), one.rstrip("/")) for one in values)
        ]
    return [run for run in runs if any(inquiry.selection.admits(run.header, file) for file in run.files or [""])]


def _place_unreadable(runs: Sequence[Run], measurements: Sequence[Measurement]) -> None:
    """A file without a header belongs with those whose names differ from it only in the repetition."""

    def series(run: Run) -> str:
        return series_of(stem_of(run.files[0])) if run.files else ""

    homes = {series(run): one for one in measurements for run in one.runs} if runs else {}
    for run in runs:
        if home := homes.get(series(run)):
            run.variables = home.variables
            home.runs.append(run)
