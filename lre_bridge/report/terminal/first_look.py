"""The first look: what the data show, what to beware of, and what to ask next."""

import math
import re
import shlex
from collections.abc import Sequence

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit, format_quantity
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.wording import format_count, plural
from lre_bridge.report import sentences
from lre_bridge.report.answers import digits_to_tell, format_number, has_estimates
from lre_bridge.report.names import printable, short_name
from lre_bridge.report.overview import Glance, Overview, common_root, glances, sort_out
from lre_bridge.report.terminal.brief import remarks
from lre_bridge.report.terminal.screen import labelled_table, styled, wrapped

_MOST_STATISTICS = 60
_MOST_NAMES = 8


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
    if warnings := _warnings(overview, root, width):
        lines += ["", *warnings]
    return [*lines, "", _next_question(longest)] if longest else lines


def _lead(results: Sequence[Result], overview: Overview, empty_vectors: int) -> str:
    filled = [result for result in results if result.verdict != Verdict.NO_SAMPLES]
    scalars, empty = sum(result.is_scalar for result in filled), len(overview.empty) + empty_vectors
    emptiness = f"{plural(empty, 'vector')} {'is' if empty == 1 else 'are'} empty."
    if not filled:
        return f"There are no samples: {emptiness}" if empty else "There are no samples."
    samples = sum(result.samples for result in filled if not result.is_scalar)
    sources = [f"{plural(len(filled) - scalars, 'vector')} with {plural(samples, 'sample')}"] * (len(filled) > scalars)
    sources += [plural(scalars, "scalar")] * bool(scalars)
    statistics = plural(len(overview.varying) + len(overview.constant), "statistic")
    scope = " or ".join(dict.fromkeys(sentences.horizon(result).partition(" of ")[0] for result in filled))
    if len(scopes := {sentences.horizon(result) for result in filled}) == 1:
        scope = scopes.pop()
    lead = f"A first look at {statistics}, from {' and '.join(sources)}."
    return " ".join([lead, *[f"The means are {scope}."] * bool(overview.varying), *[emptiness] * bool(empty)])


def _table(shown: Sequence[Sequence[Glance]], confidence: str, width: int) -> list[str]:
    scales = [_scale(rows) for rows in shown]
    cells = [_cells(row, factor) for rows, (_, factor) in zip(shown, scales, strict=True) for row in rows]
    counted = "runs" if all(rows[0].results[0].is_scalar for rows in shown) else "samples"
    headings = [counted, "mean", f"{confidence} interval", "median", "p99", "max"]
    labels = [f"  {row.label}" for rows in shown for row in rows]
    header, body = labelled_table(
        "", labels, dict(zip(headings, zip(*cells, strict=True), strict=True)), width, 0, False
    )
    lines, row_lines = [header], iter(body)
    for rows, (unit, factor) in zip(shown, scales, strict=True):
        first = rows[0].results[0]
        title = short_name(first) + f" [{unit}]" * bool(unit) + ", by time" * (first.weighting == "time")
        lines += [styled(printable(title), "bold")] if len(title) <= width else wrapped(title, width, "bold")
        for row in rows:
            lines += next(row_lines)
            if row.extremes and len(rows) <= _MOST_NAMES:
                low, high = (f"{format_number(mean * factor)} in {name}" for name, mean in row.extremes)
                lines += wrapped(f"means from {low} to {high}", width, "dim", indent="    ")
    return lines


def _scale(rows: Sequence[Glance]) -> tuple[str, float]:
    """One unit for all rows of a statistic, in which its typical mean reads well."""
    sizes = sorted(abs(row.mean.value) for row in rows if row.mean.value and math.isfinite(row.mean.value))
    return display_unit(sizes[(len(sizes) - 1) // 2] if sizes else 0, rows[0].results[0].unit)


def _cells(row: Glance, factor: float) -> list[str]:
    mean = row.mean
    digits = min(digits_to_tell(mean.value, mean.low, mean.high), 6)
    if row.drifts:
        interval = "drifting"
    elif all(result.is_constant and result.minimum == row.maximum for result in row.results):
        interval = "constant" if row.samples > 1 else "-"
    elif math.isfinite(mean.high - mean.low):
        ends = (format_number(end * factor, digits) for end in (mean.low, mean.high))
        interval = "?" * mean.provisional + " to ".join(ends)
    else:
        interval = "-"
    rough = "~" * (len(row.results) > 1 and interval != "constant")
    quantiles = (rough * math.isfinite(x) + format_number(x * factor) for x in (row.median, row.p99))
    return [
        format_count(row.samples),
        format_number(mean.value * factor, digits),
        interval,
        *quantiles,
        format_number(row.maximum * factor),
    ]


def _legend(rows: Sequence[Glance]) -> str:
    parts = ["p99 is the 99th percentile."]
    if any(row.mean.provisional and row.mean.has_interval and not row.drifts for row in rows):
        parts.append("? marks a provisional interval, from too few or unsteady values.")
    if any(len(row.results) > 1 for row in rows):
        parts.append("~ marks an approximation for several vectors together.")
    if any(len({result.run for result in row.results}) > 1 for row in rows):
        parts.append("Where runs are joined, the interval is that across the runs.")
    if any(row.results[0].weighting == "time" for row in rows):
        parts.append("'By time' weighs each value by how long it held; --weighting samples counts samples instead.")
    return " ".join(parts)


def _constants(groups: Sequence[Sequence[Result]]) -> str:
    def describe(group: Sequence[Result]) -> str:
        values = [result.minimum for result in group]
        low, high = (format_quantity(value, group[0].unit, 4) for value in (min(values), max(values)))
        where = f" in {len(group):,} {'scalars' if group[0].is_scalar else 'vectors'}" * (len(group) > 1)
        return f"{short_name(group[0])} is constant at {low if low == high else f'values from {low} to {high}'}{where}"

    if len(groups) == 1:
        return f"{describe(groups[0])}."
    listed = "; ".join(describe(group).replace(" is constant at ", " at ", 1) for group in groups[:_MOST_NAMES])
    more = f"; and {len(groups) - _MOST_NAMES:,} more" * (len(groups) > _MOST_NAMES)
    return f"{len(groups):,} statistics are constant: {listed}{more}."


def _warnings(overview: Overview, root: str, width: int) -> list[str]:
    drifts, transients, others = [], [], []
    for result in (result for group in overview.varying for result in group):
        module = result.module.removeprefix(root)
        label = f"Warning: {short_name(result)}{f' in {module}' if module else ''}"
        if result.verdict == Verdict.DRIFTING:
            drifts.append((label, "the values drift, so there is no steady state; look for an overload."))
        elif result.discarded and result.settings.get("warmup") == "auto":
            transients.append((label, "a transient at the start was dropped; --warmup 0 keeps it."))
        others += [(label, warning) for warning in result.warnings]
    return [line for said in (drifts, transients, others) for line in remarks(said, width, "yellow")]


def _next_question(groups: Sequence[Sequence[Result]]) -> str:
    """The example is about a delay if there is one, since that is what most users come for."""
    candidates = [result for group in groups for result in group if has_estimates(result) and not result.is_constant]
    example = max(
        candidates or groups[0],
        key=lambda result: (bool(re.search("delay|latency|time|rtt", result.name, re.IGNORECASE)), result.samples),
    )
    name = short_name(example)
    is_plain = bool(re.fullmatch(r"[\w:]+", name))
    subject, select = (name, "") if is_plain else ("X", f"--select {shlex.quote(name)} ")
    if example.is_scalar or not example.minimum < example.p99 < math.inf:
        question = f"mean({subject})"
    else:
        unit, factor = display_unit(example.p99, example.unit)
        level = float(f"{(example.p99 if example.p99 < example.maximum else example.mean) * factor:.2g}")
        question = f"P({subject} > {level:.12g}{unit if unit.isalpha() else ''})"

    return f"Next, ask a question: {select}--ask {shlex.quote(question)}"
