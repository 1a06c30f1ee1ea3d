"""The first look: what the data show, what to beware of, and what to ask next."""

import math
import re
import shlex
from collections.abc import Callable, Sequence

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit, format_quantity
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.wording import format_count, plural
from lre_bridge.report import sentences
from lre_bridge.report.answers import digits_to_tell, format_number
from lre_bridge.report.names import measurement_label, printable, short_name, varying_itervars
from lre_bridge.report.overview import Glance, Overview, common_root, drifts, glances, sort_out
from lre_bridge.report.terminal.brief import remarks
from lre_bridge.report.terminal.screen import labelled_table, styled, wrapped

_MOST_STATISTICS = 60
_MOST_NAMES = 8
_FEW_SAMPLES = 30
_NOTHING_TO_ASK = "Nothing varies here. Next, record a longer run or other statistics."
_PLAIN_NAME = re.compile(r"[\w:-]+(\(\w+\))?")  # which a question can hold as it is


def first_look(results: Sequence[Result], empty_vectors: int, width: int) -> list[str]:
    overview = sort_out(results)
    longest = sorted(overview.varying, key=lambda group: -sum(result.samples for result in group))[:_MOST_STATISTICS]
    kept, root = set(map(id, longest)), common_root(results)
    shown = [glances(group, root) for group in overview.varying if id(group) in kept]
    lines = wrapped(_lead(results, overview, empty_vectors), width, "bold")
    if shown:
        lines += ["", *_table(shown, sentences.confidence(results), width), ""]
        lines += wrapped(_legend([row for rows in shown for row in rows]), width, "dim")
    if left_out := len(overview.varying) - len(shown):
        lines += wrapped(f"{plural(left_out, 'shorter statistic')} left out; --select picks them.", width)
    if overview.constant:
        lines += ["", *wrapped(_constants(overview.constant), width)]
    if overview.timeless:
        names = _listing([short_name(group[0]) for group in overview.timeless])
        lines += wrapped(f"No time passed between the samples of {names}; --weighting samples shows them.", width)
    if warnings := _warnings(overview, root, width):
        lines += ["", *warnings]
    return [*lines, "", _next_question(longest) if longest else _NOTHING_TO_ASK]


def _lead(results: Sequence[Result], overview: Overview, empty_vectors: int) -> str:
    filled = [result for result in results if result.verdict != Verdict.NO_SAMPLES]
    scalars, undefined = (sum(result.is_scalar for result in own) for own in (filled, overview.empty))
    empty = len(overview.empty) + empty_vectors
    lacks = [(empty - undefined, "vector", "empty"), (undefined, "scalar", "NaN")]
    emptiness = " ".join(f"{plural(n, noun)} {'is' if n == 1 else 'are'} {word}." for n, noun, word in lacks if n)
    if not filled:
        return f"There are no samples: {emptiness}" if empty else "There are no samples."
    samples = sum(result.samples for result in filled if not result.is_scalar)
    sources = [f"{plural(len(filled) - scalars, 'vector')} with {plural(samples, 'sample')}"] * (len(filled) > scalars)
    sources += [plural(scalars, "scalar")] * bool(scalars)
    statistics = plural(len(overview.varying) + len(overview.constant) + len(overview.timeless), "statistic")
    scope = " or ".join(dict.fromkeys(sentences.horizon(result).partition(" of ")[0] for result in filled))
    if len(scopes := {sentences.horizon(result) for result in filled}) == 1:
        scope = scopes.pop()
    lead = f"A first look at {statistics}, from {' and '.join(sources)}."
    return " ".join([lead, *[f"The means are estimated {scope}."] * bool(overview.varying), *[emptiness] * bool(empty)])


def _table(all_rows: Sequence[Sequence[Glance]], confidence: str, width: int) -> list[str]:
    scales = [_scale(rows) for rows in all_rows]
    shown, folded = zip(*map(_fold_constants, all_rows), strict=True)
    cells = [_cells(row, factor) for rows, (_, factor) in zip(shown, scales, strict=True) for row in rows]
    counted = "values" if all(rows[0].results[0].is_scalar for rows in all_rows) else "samples"
    headings = [counted, "mean", f"{confidence} interval", "median", "p99", "max"]
    # Where only the measurement differs between rows, their modules stand once, in the heading.
    places = [rows[0].modules if len(rows) > 1 and len({row.modules for row in rows}) == 1 else "" for rows in shown]
    labels = [
        "  " + (row.measurement if place else f"{row.measurement} {row.modules}".strip())
        for rows, place in zip(shown, places, strict=True)
        for row in rows
    ]
    header, body = labelled_table(
        "", labels, dict(zip(headings, zip(*cells, strict=True), strict=True)), width, 0, False
    )
    lines, row_lines = [header], iter(body)
    for rows, constants, (unit, factor), place in zip(shown, folded, scales, places, strict=True):
        first = rows[0].results[0]
        title = short_name(first) + f" [{unit}]" * bool(unit) + f" in {place}" * bool(place)
        title += ", by time" * (first.weighting == "time")
        lines += [styled(printable(title), "bold")] if len(title) <= width else wrapped(title, width, "bold")
        for row in rows:
            lines += next(row_lines)
            if row.extremes and len(rows) <= _MOST_NAMES:
                low, high = (f"{format_number(mean * factor)} in {name}" for name, mean in row.extremes)
                lines += wrapped(f"means from {low} to {high}", width, "dim", indent="    ")
        for alike in constants:
            names = _listing([row.modules for row in alike])
            lines += wrapped(f"constant at {format_number(alike[0].maximum * factor)} in {names}", width, indent="  ")
    return lines


def _fold_constants(rows: Sequence[Glance]) -> tuple[list[Glance], list[list[Glance]]]:
    """The rows that stay, and the sets of modules that have one and the same value in every measurement."""
    by_modules: dict[str, list[Glance]] = {}
    for row in rows:
        by_modules.setdefault(row.modules, []).append(row)
    by_value: dict[float, list[Glance]] = {}
    for first, *others in by_modules.values():
        if all(row.is_constant and row.maximum == first.maximum for row in (first, *others)):
            by_value.setdefault(first.maximum, []).append(first)
    folded = [alike for alike in by_value.values() if len(alike) > 1]
    names = {row.modules for alike in folded for row in alike}
    kept = [row for row in rows if row.modules not in names]
    return (kept, folded) if kept else (list(rows), [])


def _scale(rows: Sequence[Glance]) -> tuple[str, float]:
    """One unit for all rows of a statistic, in which its typical mean reads well."""
    sizes = sorted(abs(row.mean.value) for row in rows if row.mean.value and math.isfinite(row.mean.value))
    return display_unit(sizes[(len(sizes) - 1) // 2] if sizes else 0, rows[0].results[0].unit)


def _cells(row: Glance, factor: float) -> list[str]:
    mean = row.mean
    digits = min(digits_to_tell(mean.value, mean.low, mean.high), 6)
    if row.drifts:
        interval = "drifting"
    elif row.is_constant:
        interval = "constant" if row.samples > 1 else "-"
    elif math.isfinite(mean.high - mean.low):
        low = max(mean.low, 0) if all(result.minimum >= 0 for result in row.results) else mean.low
        ends = (format_number(end * factor, digits, keep_zeros=True) for end in (low, mean.high))
        interval = "?" * mean.provisional + " to ".join(ends)
    else:
        interval = "-"
    rough = "~" * (len(row.results) > 1 and interval != "constant")
    quantiles = (rough * math.isfinite(x) + format_number(x * factor) for x in (row.median, row.p99))
    return [
        format_count(row.samples),
        format_number(mean.value * factor, digits, keep_zeros=mean.high > mean.low),
        interval,
        *quantiles,
        format_number(row.maximum * factor),
    ]


def _legend(rows: Sequence[Glance]) -> str:
    parts = ["p99 is the 99th percentile."]
    if any(row.mean.provisional and row.mean.has_interval and not (row.drifts or row.is_constant) for row in rows):
        parts.append("? marks a provisional interval, from too few or unsteady values.")
    if any(len(row.results) > 1 and not row.is_constant for row in rows):
        parts.append("~ marks an approximation for several modules or runs together.")
    if any(len({result.run for result in row.results}) > 1 for row in rows):
        parts.append("Where runs are joined, the interval is that across the runs.")
    if any(row.results[0].weighting == "time" for row in rows):
        parts.append("'By time' weighs each value by how long it held; --weighting samples counts samples instead.")
    return " ".join(parts)


def _listing(names: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return separator.join(names[:_MOST_NAMES]) + more


def _constants(groups: Sequence[Sequence[Result]]) -> str:
    def values(group: Sequence[Result]) -> str:
        each = [result.minimum for result in group]
        low, high = (format_quantity(value, group[0].unit, 4) for value in (min(each), max(each)))
        return low if low == high else f"{low} to {high}"

    if len(groups) > 1:
        listed = _listing([f"{short_name(group[0])} at {values(group)}" for group in groups], "; ")
        return f"{len(groups):,} statistics are constant in each module: {listed}."
    [group] = groups
    where = f" in each of {len(group):,} {'results' if group[0].is_scalar else 'vectors'}" * (len(group) > 1)
    return f"{short_name(group[0])} is constant at {values(group)}{where}."


def _warnings(overview: Overview, root: str, width: int) -> list[str]:
    def affected(is_affected: Callable[[Result], object]) -> str:
        names = []
        for group in overview.varying:
            if found := list(filter(is_affected, group)):
                where = found[0].module.removeprefix(root) if len(found) == 1 else f"{len(found):,} vectors"
                is_alone = len({result.module for result in group}) == 1 and len(found) == 1
                where = measurement_label(found[0], varying_itervars(group)) if is_alone else where
                names.append(short_name(group[0]) + f" ({where})" * bool(where))
        return _listing(names)

    lines = []
    if names := affected(drifts):
        advice = "Look for an overload, unless it is a counter or a position."
        lines += wrapped(f"Warning: there is drift, and so no steady state, in {names}. {advice}", width, "yellow")
    if names := affected(lambda result: result.discarded and result.settings.get("warmup") == "auto"):
        advice = "--warmup 0 keeps it."
        lines += wrapped(f"Warning: a transient was dropped from the start of {names}; {advice}", width, "yellow")
    said = (
        (f"Warning: {short_name(result)}", warning)
        for group in overview.varying
        for result in group
        for warning in result.warnings
    )
    return lines + remarks(dict.fromkeys(said), width, "yellow")


def _next_question(groups: Sequence[Sequence[Result]]) -> str:
    """The example is about a steady delay if there is one, since that is what most users come for."""

    def aptness(result: Result) -> tuple[bool, bool, bool]:
        is_delay = bool(re.search("delay|latency|time|rtt", result.name, re.IGNORECASE))
        return not result.is_constant, not drifts(result) and result.samples >= _FEW_SAMPLES, is_delay

    example = max((result for group in groups for result in group), key=lambda one: (aptness(one), one.samples))
    name = short_name(example)
    subject, select = (name, "") if _PLAIN_NAME.fullmatch(name) else ("X", f"--select {shlex.quote(name)} ")
    if drifts(example):  # without a steady state, only the value over a whole run has a meaning
        return f"Next, ask a question: {select}--horizon finite --ask {shlex.quote(f'mean({subject})')}"
    question = f"mean({subject})"
    if not example.is_scalar and example.minimum < example.p99 < math.inf:
        unit, factor = display_unit(example.p99, example.unit)
        levels = (float(f"{value * factor:.2g}") for value in (example.p99, example.mean))
        if level := next((x for x in levels if example.minimum * factor < x < example.maximum * factor), None):
            question = f"P({subject} > {level:.12g}{unit if unit.isalpha() else ''})"
    return f"Next, ask a question: {select}--ask {shlex.quote(question)}"
