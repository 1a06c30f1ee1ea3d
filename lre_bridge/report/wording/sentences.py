"""A result's answer in plain words, for the terminal, the page, notebooks and a simulation's log."""

import math
from collections import Counter
from collections.abc import Sequence

from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.verdicts import Decision, Status, Verdict
from lre_bridge.errors import Place
from lre_bridge.language.units import format_quantity
from lre_bridge.report.names import printable, short_name
from lre_bridge.report.record import Record
from lre_bridge.report.rows import VERDICT_WORDS, Row, asked_rows, main_rows, rows_of
from lre_bridge.report.wording.numbers import digits_to_tell, format_count, format_number, plural
from lre_bridge.report.wording.remarks import kind_of_run_missed

_MOST_DIGITS_IN_A_CELL = 6
_COUNT_SAMPLES = {
    "cli": "--weighting samples",
    "python": 'weighting="samples"',
    "ini": 'lre-weighting = "samples"',
    "ned": 'weighting = "samples"',
}


def headline(result: Record, place: Place = "cli") -> str:
    return answers(result, place)[0]


def answers(result: Record, place: Place = "cli", where: str = "") -> list[str]:
    """A sentence for each thing that was asked. The first also says over what it holds, and what it rests on.

    `where` tells the result from others that stand beside it.
    """
    name, where = short_name(result), f" at {where}" if where else ""
    if result.verdict == Verdict.NO_SAMPLES:
        return [f"No estimate for {name}{where}: it has no usable samples."]
    if result.verdict == Verdict.DRIFTING:
        return [f"No estimate for {name}{where}: it is drifting after {evidence(result)}, and has no steady state."]
    # The first sentence of a result that is not confident must not sound as if it were.
    rows = sorted(main_rows(result), key=lambda row: result.is_answered or row.estimate.status != Status.PENDING)
    scope, is_plain = f"{where} {result.scope}", not (rows[0].is_of_totals or rows[0].estimate.claim or result.doubts)
    if result.is_constant and is_plain:
        value = printable(format_quantity(result.minimum, result.unit))
        if result.is_scalar and result.samples == 1:
            return [f"Not confident: {name} is {value}{where} in the only repetition; whole runs need several."]
        first = f"{name} is constant at {value}{scope}, judging from {evidence(result)}"
        rest = rows if result.settings.get("ask") or result.has_given_levels else []
    else:
        first, rest = f"{_statement(rows[0], scope)}, from {evidence(result)}", rows[1:]
    if result.is_answered and result.unseen and result.runs_with_values:
        first += f", which could have missed {kind_of_run_missed(result)}"
    if result.weighting == "time" and result.settings.get("weighting", "auto") == "auto" and not result.is_constant:
        first += f"; {_COUNT_SAMPLES[place]} counts samples instead of time"
    return [f"{first}.", *(f"{_statement(row)}." for row in rest)]


def _statement(row: Row, scope: str = "") -> str:
    estimate, level = row.estimate, confidence([row.result])
    manner = f"{_manner(row)}{scope}" if scope else _manner(row).removesuffix(",")
    is_reliable = estimate.has_interval and not estimate.provisional
    value = f"= {row.value_text()}" if not math.isnan(estimate.value) else "has no value"
    side = (Decision.BELOW if estimate.claim == "<" else Decision.ABOVE).value
    if estimate.status == Status.PENDING:
        interval = f"{level} interval: {row.interval_text()}" if is_reliable else "too early for an interval"
        open_claim = f"; whether it is {side} {row.bound_text()} is open" if estimate.claim else ""
        return f"Not confident: so far, {row.label} {value}{manner} ({interval}{open_claim})"
    sure = f"with {level} confidence"
    interval = f"{row.interval_text()} {sure}" if is_reliable else "without a reliable interval"
    if estimate.claim:
        subject = row.label
        if row.result.counts_losses:  # it says what is compared with the bound, so it comes before the bound
            subject, manner = subject + _manner(row), scope
        if estimate.is_decided:
            ruling = f"{row.ruling.capitalize()}, {subject} is {estimate.decision} {row.bound_text()}"
        elif estimate.is_open:
            ruling = f"Open: {subject} is not yet shown to be {side} {row.bound_text()}"
        else:
            ruling = f"Open: {subject} is too close to {row.bound_text()} to tell"
        return f"{ruling}{manner}: it is {row.value_text()} ({interval})"
    if row.is_upper_bound and is_reliable:
        return f"{row.label} is {row.interval_text()}{manner} ({sure})"
    return f"{row.label} {value}{manner} ({interval})"


def _manner(row: Row) -> str:
    """What a reader could not tell from the label: that time is weighed, and what becomes of lost samples."""
    kind, manner = KINDS[row.estimate.kind], ""
    if row.result.weighting == "time":
        manner = " of the time" if kind.is_probability else ", averaged over time," if kind.is_average else ""
        manner = manner or ", by share of the time,"
    if not row.result.counts_losses or kind.needs_losses:
        return manner
    if kind.is_average:
        return f"{manner} for the delivered samples"
    is_upper = row.estimate.relation.startswith(">")
    return f"{manner.removesuffix(',')}, {'late or lost' if is_upper else 'with lost samples counted as late'},"


def qualified(label: str, results: Sequence[Record], relation: str = "") -> str:
    """The label of an axis or a row, saying so if time is weighed or losses count. Only a tail has a relation."""
    if results and all(result.weighting == "time" for result in results):
        label += ", by time"
    if relation and any(result.counts_losses for result in results):
        label += ", late or lost" if relation.startswith(">") else ", lost as late"
    return label


def interval_cell(row: Row) -> str:
    """For a table, which has no room to explain a provisional interval."""
    estimate = row.estimate
    if estimate.ci_low == estimate.ci_high and row.result.is_constant:
        return "constant"
    if estimate.provisional and estimate.has_interval:
        return "too early"
    digits = digits_to_tell(estimate.value, estimate.ci_low, estimate.ci_high)
    if not row.is_probability and digits > _MOST_DIGITS_IN_A_CELL:
        radius = max(estimate.ci_high - estimate.value, estimate.value - estimate.ci_low)
        return printable(f"± {format_quantity(radius, estimate.unit, 2)}")
    return row.interval_text()


def evidence(result: Record) -> str:
    if result.horizon != "finite":
        return plural(result.samples, "sample") + f" in {result.replications:,} runs" * bool(result.runs_with_values)
    if 0 < result.runs_with_values < result.replications:
        return f"the {result.runs_with_values:,} of {result.replications:,} runs that have a value"
    return plural(result.replications, "repetition")


def runs_cell(result: Record) -> str:
    is_partial = 0 < result.runs_with_values < result.replications
    return f"{result.runs_with_values:,} of {result.replications:,}" if is_partial else f"{result.replications:,}"


def confidence(results: Sequence[Record]) -> str:
    levels = sorted({result.settings.get("confidence", 0.95) for result in results})
    return " or ".join(f"{100 * level:g}" for level in levels or [0.95]) + " %"


def caveats(result: Record) -> list[str]:
    """What must be read together with the answer, and is not part of its first sentence."""
    unseen = "" if result.runs_with_values else result.unseen
    return [printable(line) for line in (*(f"Warning: {line}" for line in result.warnings), unseen) if line]


def further_findings(result: Record) -> list[str]:
    """What the answers leave out: provisional intervals, the mean, the losses, comparisons, and the splitting."""
    rows, is_varied = rows_of([result]), result.has_estimates and not result.is_constant
    lines = [
        f"The provisional interval of {row.label} is {row.interval_text()}; do not rely on it."
        for row in (asked_rows(result) if is_varied else [])
        if row.estimate.provisional and row.estimate.has_interval
    ]
    lines += [_mean_sentence(row) for row in rows if is_varied and not row.is_main]
    if result.lost:
        lines.append(f"{plural(result.lost, 'sample')} {'was' if result.lost == 1 else 'were'} lost.")
    lines += [comparison_sentence(row) for row in rows if row.comparison]
    return [*lines, splitting_sentence(result)] if result.splitting else lines


def _mean_sentence(mean: Row) -> str:
    if math.isnan(mean.estimate.value):
        return "There is no mean."
    kind = "provisional" if mean.estimate.provisional else confidence([mean.result])
    interval = f" ({kind} interval: {mean.interval_text()})" if mean.estimate.has_interval else ""
    return f"The mean is {mean.value_text()}{_manner(mean).removesuffix(',')}{interval}."


def comparison_sentence(row: Row) -> str:
    comparison = row.comparison
    assert comparison
    baseline = printable(comparison.baseline)
    if comparison.differs:
        finding = f"differs from that with {baseline}, and is {row.finding}"
    elif comparison.provisional:
        finding = f"cannot be told yet from that with {baseline}"
    else:
        finding = f"is not shown to differ from that with {baseline}"
    parts = [
        f"the {noun} is {one.value_text()}"
        + (f" ({one.interval_text()})" if one.estimate.has_interval and not comparison.provisional else "")
        for noun, one in [("difference", row.difference), ("ratio", row.ratio)]
        if not math.isnan(one.estimate.value)
    ]
    figures = f": {', and '.join(parts)}" if parts else ""
    return f"{row.label} {finding}{figures}{', in runs paired by seed' if comparison.paired else ''}."


def splitting_sentence(result: Record) -> str:
    splitting = result.splitting or {}
    guide, gain = splitting.get("guide") or "no guide", splitting.get("gain")
    sentence = (
        f"Splitting was guided by {guide if isinstance(guide, str) else ' + '.join(guide)}, with "
        f"{plural(len(splitting.get('thresholds') or ()), 'threshold')} and "
        f"{plural(splitting.get('retrials') or 0, 'retrial')}"
    )
    if not gain or not math.isfinite(gain):
        return printable(f"{sentence}.")
    amount = format_count(float(f"{gain:.2g}")) if gain >= 10 else format_number(gain, 2)
    verdict = f"about {amount} times as fast as waiting for the event" if gain > 1 else "no faster than waiting"
    return printable(f"{sentence}; it was {verdict}.")


def description(result: Record) -> str:
    """What was measured, and how."""
    parts = [result.path, *(f"{name}={value}" for name, value in result.variables.items())]
    if result.horizon == "finite":
        parts.append("" if result.is_scalar else plural(result.samples, "sample"))
    elif result.replications > 1:
        parts.append(f"{result.replications} replications")
    parts.append(f"method {result.settings.get('method', 'auto')}")
    parts.append("" if result.is_scalar else f"weighted by {result.weighting}")
    return printable(", ".join(filter(None, parts)))


def verdict_words(result: Record) -> str:
    return VERDICT_WORDS[result.verdict]


def tally_sentence(results: Sequence[Record]) -> str:
    """Such as '7 of 9 results are confident in steady state; 2 drifting.'"""
    results = [result for result in results if not result.is_silent]
    counts = Counter(map(verdict_words, results))
    count, scopes = counts.pop("confident", 0), {result.scope for result in results if result.has_estimates}
    if len(scopes) > 2 or any(result.stretch for result in results):
        scopes = {"over whole runs" if one.horizon == "finite" else "in steady state" for one in results}
    sentence = f"{count:,} of {plural(len(results), 'result')} {'is' if count == 1 else 'are'} confident"
    others = ", ".join(f"{number:,} {words}" for words, number in counts.items())
    return f"{sentence} {' or '.join(sorted(scopes))}".rstrip() + (f"; {others}." if others else ".")


def silence_sentence(results: Sequence[Record]) -> str:
    """Of the modules that have no sample in any run, beside others that do."""
    if not (paths := list(dict.fromkeys(result.path for result in results if result.is_silent))):
        return ""
    more = f" and {len(paths) - 3:,} more" if len(paths) > 3 else ""
    return printable(f"No sample in any run, and so no result: {', '.join(paths[:3])}{more}.")


def reuse_sentence(origin: dict) -> str:
    if "simulated" not in origin:
        return ""
    simulated, reused = origin["simulated"], origin["reused"]
    return f"{plural(simulated, 'run')} {'was' if simulated == 1 else 'were'} simulated, and {reused:,} reused."
