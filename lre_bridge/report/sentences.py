"""A result's answer in plain words, for the terminal, the page, notebooks and a simulation's log."""

import math
from collections import Counter
from collections.abc import Sequence

from lre_bridge.engine.estimate import Comparison
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.verdicts import Decision, Status, Verdict
from lre_bridge.engine.wording import format_count, plural
from lre_bridge.errors import Place
from lre_bridge.report.answers import (
    Answer,
    asked_answers,
    compared_answers,
    digits_to_tell,
    format_number,
    has_estimates,
    has_given_levels,
    is_ratio,
    main_answers,
    shown_comparisons,
    unasked_mean,
)
from lre_bridge.report.names import printable, short_name

_MOST_DIGITS_IN_A_CELL = 6
_COUNT_SAMPLES = {
    "cli": "--weighting samples",
    "python": 'weighting="samples"',
    "ini": 'lre-weighting = "samples"',
    "ned": 'weighting = "samples"',
}


def headline(result: Result, place: Place = "cli") -> str:
    return answers(result, place)[0]


def answers(result: Result, place: Place = "cli") -> list[str]:
    """A sentence for each thing that was asked. The first also says over what it holds, and what it rests on."""
    name = short_name(result)
    if result.verdict == Verdict.NO_SAMPLES:
        return [f"No estimate for {name}: it has no usable samples."]
    if result.verdict == Verdict.DRIFTING:
        return [f"No estimate for {name}: it is drifting after {evidence(result)}, and has no steady state."]
    # The first sentence of a result that is not confident must not sound as if it were.
    found = sorted(main_answers(result, name), key=lambda answer: result.is_answered or answer.status != Status.PENDING)
    if result.is_constant and not is_ratio(result):
        value = printable(format_quantity(result.minimum, result.unit))
        if result.is_scalar and result.samples == 1:
            return [f"Not confident yet: {name} is {value} in the only repetition; whole runs need several."]
        first = f"{name} is constant at {value} {horizon(result)}, judging from {evidence(result)}."
        rest = found if result.settings.get("ask") or has_given_levels(result) else []
    else:
        first, rest = f"{_statement(result, found[0], f' {horizon(result)}')}, from {evidence(result)}", found[1:]
        if result.weighting == "time" and result.settings.get("weighting", "auto") == "auto":
            first += f"; {_COUNT_SAMPLES[place]} counts samples instead of time"
        first += "."
    return [first, *(f"{_statement(result, answer)}." for answer in rest)]


def _statement(result: Result, answer: Answer, scope: str = "") -> str:
    manner = _manner(result, answer)
    manner = f"{manner}{scope}" if scope else manner.removesuffix(",")
    is_reliable = answer.has_interval and not answer.provisional
    value = f"= {answer.value_text()}" if not math.isnan(answer.value) else "has no value"
    if answer.status == Status.PENDING:
        interval = (
            f"{confidence([result])} interval: {answer.interval_text()}" if is_reliable else "too early for an interval"
        )
        open_claim = f"; whether it is {_side(answer.claim)} {answer.bound_text()} is open" if answer.claim else ""
        return f"Not confident yet: so far, {answer.subject} {value}{manner} ({interval}{open_claim})"
    sure = f"with {confidence([result])} confidence"
    interval = f"{answer.interval_text()} {sure}" if is_reliable else "without a reliable interval"
    if answer.claim:
        if "lost" in manner:  # it says what is compared with the bound, so it comes before the bound
            answer, manner = answer._replace(subject=answer.subject + _manner(result, answer)), scope
        return f"{_decision(answer)}{manner}: it is {answer.value_text()} ({interval})"
    if answer.is_upper_bound and is_reliable:
        return f"{answer.subject} is {answer.interval_text()}{manner} ({sure})"
    return f"{answer.subject} {value}{manner} ({interval})"


def _side(claim: str) -> str:
    return (Decision.BELOW if claim == "<" else Decision.ABOVE).value


def _decision(answer: Answer) -> str:
    if answer.decision not in (Decision.BELOW, Decision.ABOVE):
        return f"Undecided: {answer.subject} is too close to {answer.bound_text()} to tell"
    return f"{ruling(answer).capitalize()}, {answer.subject} is {answer.decision} {answer.bound_text()}"


def ruling(answer: Answer) -> str:
    """Whether the user's statement is true: yes, no, undecided, or open while more data may tell."""
    if answer.status == Status.PENDING:
        return "open"
    if answer.decision not in (Decision.BELOW, Decision.ABOVE):
        return "undecided"
    return "yes" if answer.decision == _side(answer.claim) else "no"


def counts_losses(result: Result) -> bool:
    return bool(result.lost or result.settings.get("lost"))


def _manner(result: Result, answer: Answer) -> str:
    """What a reader could not tell from the subject: that time is weighed, and what becomes of lost samples."""
    by_time = {"tail": " of the time", "mean": ", averaged over time,", "quantile": ", by share of the time,"}
    manner = by_time.get(answer.kind, "") if result.weighting == "time" else ""
    if not counts_losses(result) or answer.kind in ("loss", "ratio"):
        return manner
    if answer.kind == "mean":
        return f"{manner} for the delivered samples"
    is_upper = answer.relation in (">", "≥")
    return f"{manner.removesuffix(',')}, {'late or lost' if is_upper else 'with lost samples counted as late'},"


def qualified(label: str, results: Sequence[Result], kind: str, relation: str) -> str:
    """The label of an axis or a row, saying so if time is weighed or losses count."""
    if results and kind in ("tail", "quantile", "mean") and all(result.weighting == "time" for result in results):
        label += ", by time"
    if kind == "tail" and any(map(counts_losses, results)):
        label += ", late or lost" if relation in (">", "≥") else ", lost as late"
    return label


def interval_cell(result: Result, answer: Answer) -> str:
    """For a table, which has no room to explain a provisional interval."""
    if result.is_constant and answer.kind == "mean":
        return "constant" if result.samples > 1 else "-"
    if answer.provisional and answer.has_interval:
        return "too early"
    if not answer.is_probability and digits_to_tell(answer.value, answer.low, answer.high) > _MOST_DIGITS_IN_A_CELL:
        radius = max(answer.high - answer.value, answer.value - answer.low)
        return printable(f"± {format_quantity(radius, answer.unit, 2)}")
    return answer.interval_text()


def horizon(result: Result) -> str:
    if result.horizon != "finite":
        return "in steady state"
    return "over whole runs" + (f" of {format_quantity(result.duration, 's', 4)}" if result.duration > 0 else "")


def evidence(result: Result) -> str:
    if result.horizon == "finite":
        return plural(result.replications, "repetition")
    return plural(result.samples, "sample")


def confidence(results: Sequence[Result]) -> str:
    levels = sorted({result.settings.get("confidence", 0.95) for result in results})
    return " or ".join(f"{100 * level:g}" for level in levels or [0.95]) + " %"


def caveats(result: Result) -> list[str]:
    """What must be read together with the answer."""
    return [printable(line) for line in (*(f"Warning: {line}" for line in result.warnings), result.unseen) if line]


def further_findings(result: Result) -> list[str]:
    """What the answers leave out: provisional intervals, the mean, the losses, comparisons, and the splitting."""
    name = short_name(result)
    lines = [
        f"The provisional interval of {answer.subject} is {answer.interval_text()}; do not rely on it."
        for answer in (asked_answers(result, name) if has_estimates(result) and not result.is_constant else [])
        if answer.provisional and answer.has_interval
    ]
    lines += [_mean_sentence(result, mean) for mean in unasked_mean(result, name) if not result.is_constant]
    if result.lost:
        lines.append(f"{plural(result.lost, 'sample')} {'was' if result.lost == 1 else 'were'} lost.")
    lines += [comparison_sentence(result, comparison) for comparison in shown_comparisons(result)]
    return [*lines, splitting_sentence(result)] if result.splitting else lines


def _mean_sentence(result: Result, mean: Answer) -> str:
    if math.isnan(mean.value):
        return "There is no mean."
    kind = "provisional" if mean.provisional else confidence([result])
    interval = f" ({kind} interval: {mean.interval_text()})" if mean.has_interval else ""
    return f"The mean is {mean.value_text()}{_manner(result, mean).removesuffix(',')}{interval}."


def comparison_finding(comparison: Comparison) -> str:
    if comparison.differs:
        return "higher" if comparison.difference.value > 0 else "lower"
    is_early = comparison.provisional or math.isnan(comparison.difference.ci_low)
    return "too early to tell" if is_early else "no clear difference"


def comparison_sentence(result: Result, comparison: Comparison) -> str:
    difference, ratio = compared_answers(result, comparison, short_name(result))
    baseline = printable(comparison.baseline)
    if comparison.differs:
        finding = f"differs from that with {baseline}, and is {comparison_finding(comparison)}"
    elif comparison.provisional:
        finding = f"cannot be told yet from that with {baseline}"
    else:
        finding = f"is not shown to differ from that with {baseline}"
    parts = [
        f"the {noun} is {answer.value_text()}"
        + (f" ({answer.interval_text()})" if answer.has_interval and not answer.provisional else "")
        for noun, answer in [("difference", difference), ("ratio", ratio)]
        if not math.isnan(answer.value)
    ]
    figures = f": {', and '.join(parts)}" if parts else ""
    return f"{difference.subject} {finding}{figures}{', in runs paired by seed' if comparison.paired else ''}."


def splitting_sentence(result: Result) -> str:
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


def description(result: Result) -> str:
    """What was measured, and how."""
    parts = [".".join(filter(None, [result.module, result.name]))]
    parts += [f"{name}={value}" for name, value in result.itervars.items()]
    if result.horizon == "finite":
        parts.append("" if result.is_scalar else plural(result.samples, "sample"))
    elif result.replications > 1:
        parts.append(f"{result.replications} replications")
    parts.append(f"method {result.settings.get('method', 'auto')}")
    parts.append("" if result.is_scalar else f"weighted by {result.weighting}")
    return printable(", ".join(filter(None, parts)))


def verdict_words(result: Result) -> str:
    return str(result.verdict).replace("_", " ")


def tally_sentence(results: Sequence[Result]) -> str:
    """Such as '7 of 9 results are confident in steady state; 2 drifting.'"""
    counts = Counter(str(result.verdict) for result in results)
    good = [word for word in (Verdict.CONFIDENT.value, Verdict.DECIDED.value) if word in counts] or ["confident"]
    others = [f"{count:,} {verdict}" for verdict, count in counts.items() if verdict not in good]
    scopes = list(dict.fromkeys(horizon(result) for result in results if has_estimates(result)))
    if len(scopes) > 2:
        scopes = list(dict.fromkeys(scope.partition(" of ")[0] for scope in scopes))
    count = sum(counts[word] for word in good)
    sentence = f"{count:,} of {plural(len(results), 'result')} {'is' if count == 1 else 'are'} {' or '.join(good)}"
    sentence = f"{sentence} {' or '.join(scopes)}".rstrip()
    return f"{sentence}; {', '.join(others)}." if others else f"{sentence}."
