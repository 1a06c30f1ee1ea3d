"""The words of the first look, for the terminal and the page."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lre_bridge.language.units import display_unit, format_quantity
from lre_bridge.report.glance import FirstLook, Glance, Sight
from lre_bridge.report.names import differing, printable, variables_label
from lre_bridge.report.shell import command_line
from lre_bridge.report.wording.numbers import digits_to_tell, format_count, format_number, plural

_MOST_NAMES = 8


class GlanceRow(NamedTuple):
    label: str
    cells: list[str]
    extremes: str


class Section(NamedTuple):
    """The rows of one statistic."""

    title: str
    rows: list[GlanceRow]
    constants: list[str]


def lead(look: FirstLook) -> str:
    lacks = [(look.empty_vectors, "vector", "empty"), (look.undefined_scalars, "scalar", "NaN")]
    emptiness = " ".join(f"{plural(n, noun)} {'is' if n == 1 else 'are'} {word}." for n, noun, word in lacks if n)
    if not (look.vectors or look.scalars):
        return f"There are no samples: {emptiness}" if emptiness else "There are no samples."
    sources = [f"{plural(look.vectors, 'vector')} with {plural(look.samples, 'sample')}"] if look.vectors else []
    sources += [plural(look.scalars, "scalar")] if look.scalars else []
    count = len(look.sights) + len(look.constants) + len(look.labels) + len(look.timeless) + look.left_out
    scope = f"The means are estimated {' or '.join(look.scopes)}." if look.sights else ""
    first = f"A first look at {plural(count, 'statistic')}, from {' and '.join(sources)}."
    return " ".join(filter(None, [first, scope, emptiness]))


def headings(look: FirstLook) -> list[str]:
    counted = "values" if all(sight.is_scalar for sight in look.sights) else "samples"
    return [counted, "mean", f"{100 * look.confidence:g} % interval", "median", "p99", "max"]


def section(sight: Sight) -> Section:
    sizes = sorted(abs(one.mean.value) for one in sight.glances if one.mean.value and math.isfinite(one.mean.value))
    unit, factor = display_unit(sizes[(len(sizes) - 1) // 2] if sizes else 0, sight.unit)
    shown, folded = _fold_constants(sight.glances)
    variables, places = differing([one.variables for one in sight.glances]), [_place(one, sight) for one in shown]
    # Where only the measurement differs between rows, their modules stand once, in the heading.
    is_one_place = len(shown) > 1 and len(set(places)) == 1
    title = sight.name + (f" [{unit}]" if unit else "") + (f" in {places[0]}" if is_one_place and places[0] else "")
    title += ", by time" if sight.by_time else f", the last value of a running {sight.running}" if sight.running else ""
    rows = []
    for glance, place in zip(shown, places, strict=True):
        label = f"{variables_label(glance.variables, variables)} {'' if is_one_place else place}".strip()
        ends = [f"{format_number(mean * factor)} in {name}" for name, mean in glance.extremes]
        extremes = f"means from {ends[0]} to {ends[1]}" if ends and len(shown) <= _MOST_NAMES else ""
        rows.append(GlanceRow(printable(label), _cells(glance, factor), extremes))
    constants = [
        f"constant at {format_number(alike[0].maximum * factor)} in {_listing([one.modules for one in alike])}"
        for alike in folded
    ]
    return Section(title, rows, constants)


def legend(look: FirstLook) -> str:
    glances, parts = [one for sight in look.sights for one in sight.glances], ["p99 is the 99th percentile."]
    if any(one.mean.provisional and one.mean.has_interval and not (one.drifts or one.is_constant) for one in glances):
        parts.append("? marks a provisional interval, from too few or unsteady values.")
    if any(sight.by_time for sight in look.sights):
        parts.append("'By time' weighs each value by how long it held; --weighting samples counts samples instead.")
    return " ".join(parts)


def other_statistics(look: FirstLook) -> list[str]:
    lines = [f"{plural(look.left_out, 'further statistic')} left out; --select picks them."] if look.left_out else []
    if len(look.constants) > 1:
        listed = _listing([f"{sight.name} at {_values(sight)}" for sight in look.constants], "; ")
        lines.append(f"{len(look.constants):,} statistics are constant in each module: {listed}.")
    elif look.constants:
        lines.append(f"{look.constants[0].name} is constant at {_values(look.constants[0])}.")
    if look.labels:
        lines.append(f"These name things, and so have no mean: {_listing(look.labels)}.")
    if look.timeless:
        lines.append(
            f"No time passed between the samples of {_listing(look.timeless)}; --weighting samples shows them."
        )
    return lines


def warnings(look: FirstLook) -> list[str]:
    lines = []
    if names := _affected(look, lambda glance: glance.drifts):
        advice = "Look for an overload, unless it is a counter or a position."
        lines.append(f"there is drift, and so no steady state, in {names}. {advice}")
    if names := _affected(look, lambda glance: glance.has_transient):
        lines.append(f"a transient was dropped from the start of {names}; --warmup 0 keeps it.")
    return [*lines, *look.warnings]


def next_steps(look: FirstLook) -> list[str]:
    if not look.suggestions:
        return ["Nothing varies here. Next, record a longer run or other statistics."]
    lines = ["Next, ask a question:"]
    for topic, arguments in look.suggestions:
        lines += [f"  # {topic}", f"  {command_line(['lre-bridge', 'analyze', *look.paths, *arguments])}"]
    return lines


def _place(glance: Glance, sight: Sight) -> str:
    counts = [plural(glance.module_count, "module")] if glance.module_count > 1 else []
    counts += [plural(glance.runs, "run")] if glance.runs > 1 and not sight.is_scalar else []
    return f"{glance.modules} ({', '.join(counts)})".strip() if counts else glance.modules


def _fold_constants(glances: Sequence[Glance]) -> tuple[list[Glance], list[list[Glance]]]:
    """The rows that stay, and the sets of modules that have one and the same value in every measurement."""
    by_modules: dict[str, list[Glance]] = {}
    for glance in glances:
        by_modules.setdefault(glance.modules, []).append(glance)
    by_value: dict[float, list[Glance]] = {}
    for first, *others in by_modules.values():
        if all(one.is_constant and one.maximum == first.maximum for one in (first, *others)):
            by_value.setdefault(first.maximum, []).append(first)
    folded = [alike for alike in by_value.values() if len(alike) > 1]
    names = {one.modules for alike in folded for one in alike}
    kept = [one for one in glances if one.modules not in names]
    return (kept, folded) if kept else (list(glances), [])


def _cells(glance: Glance, factor: float) -> list[str]:
    mean = glance.mean
    digits = min(digits_to_tell(mean.value, mean.ci_low, mean.ci_high), 6)
    if glance.drifts:
        interval = "drifting"
    elif glance.is_constant:
        interval = "constant" if glance.samples > 1 else "-"
    elif 0 < mean.ci_high - mean.ci_low < math.inf:
        ends = (format_number(end * factor, digits, keep_zeros=True) for end in (mean.ci_low, mean.ci_high))
        interval = ("?" if mean.provisional else "") + " to ".join(ends)
    else:
        interval = "-"
    value = format_number(mean.value * factor, digits, keep_zeros=mean.ci_high > mean.ci_low)
    others = (format_number(x * factor) for x in (glance.median, glance.p99, glance.maximum))
    return [format_count(glance.samples), value, interval, *others]


def _values(sight: Sight) -> str:
    low, high = min(one.minimum for one in sight.glances), max(one.maximum for one in sight.glances)
    return " to ".join(dict.fromkeys(format_quantity(value, sight.unit, 4) for value in (low, high)))


def _listing(names: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return separator.join(names[:_MOST_NAMES]) + more


def _affected(look: FirstLook, is_affected: Callable[[Glance], bool]) -> str:
    names = []
    for sight in look.sights:
        if found := list(filter(is_affected, sight.glances)):
            label = variables_label(found[0].variables, differing([one.variables for one in sight.glances]))
            where = f"{len(found):,} rows" if len(found) > 1 else label or found[0].modules
            names.append(f"{sight.name} ({where})" if where else sight.name)
    return _listing(names)
