"""Many results as one table, with a row for each answer."""

from collections.abc import Iterable, Sequence

from lre_bridge.engine.result import Result
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.wording import format_count, plural
from lre_bridge.report import sentences
from lre_bridge.report.answers import (
    compared_answers,
    has_estimates,
    has_given_levels,
    main_answers,
    shown_comparisons,
    unasked_mean,
)
from lre_bridge.report.names import by_statistic, common_name, labels, measurement_label, printable
from lre_bridge.report.terminal.screen import labelled_table, table_width, wrapped

_MOST_REMARKS = 6


def in_brief(results: Sequence[Result], width: int) -> list[str]:
    if not results:
        return ["There are no results."]
    named = list(zip(labels(results), results, strict=True))
    lines = wrapped(" ".join([sentences.tally_sentence(results), *_manners(results)]), width, "bold")
    statistics = by_statistic(results)
    for group in statistics if len(results) >= 2 * len(statistics) else [results]:
        names = labels(group) if len(group) > 1 else [measurement_label(group[0], list(group[0].itervars))]
        lines += ["", *_answer_table(group, names, width), *_comparison_table(group, names, width)]
    lines.append("")
    lines += remarks(((name, f"Warning: {line}") for name, one in named for line in one.warnings), width, "yellow")
    if claimed := [result for result in results if result.unseen]:
        unseen = min(claimed, key=lambda result: result.samples).unseen
        is_shared = all(result.unseen == unseen for result in claimed)
        lines += wrapped(unseen if is_shared else f"Of the result with the fewest samples: {unseen}", width)
    lines += remarks(
        ((name, one.reason) for name, one in named if one.verdict not in (Verdict.CONFIDENT, Verdict.DECIDED)), width
    )
    lines += remarks(((name, sentences.splitting_sentence(one)) for name, one in named if one.splitting), width)
    weightings = " or by ".join(sorted({result.weighting for result in results if not result.is_scalar}))
    footer = [f"X is the statistic{f', weighted by {weightings}' if weightings else ''}."]
    if any(len(one.levels["x"]) > 1 and (has_given_levels(one) or not one.settings.get("ask")) for one in results):
        footer.append("Of several levels, the rarest usable one is shown.")
    footer.append("-o report.html or -o FILE.txt has every result with its reason and notes.")
    return lines + wrapped(" ".join(footer), width, "dim")


def remarks(said: Iterable[tuple[str, str]], width: int, style: str = "") -> list[str]:
    """The first few of many pairs of a label and a sentence. A sentence that holds for several stands once."""
    about: dict[str, list[str]] = {}
    for label, sentence in said:
        about.setdefault(sentence, []).append(label)
    lines = []
    for sentence, (label, *others) in list(about.items())[:_MOST_REMARKS]:
        lines += wrapped(f"{label}{f' and {len(others):,} more' if others else ''}: {sentence}", width, style)
    if left_out := sum(map(len, list(about.values())[_MOST_REMARKS:])):
        lines += wrapped(
            f"There {'is' if left_out == 1 else 'are'} {plural(left_out, 'more remark')} of this kind.", width, style
        )
    return lines


def _manners(results: Sequence[Result]) -> list[str]:
    """What the first sentence of each result would have said beyond its number."""
    estimated = [result for result in results if has_estimates(result)]
    lines = []
    if timed := sum(result.weighting == "time" for result in estimated):
        which = "Probabilities are" if timed == len(estimated) else "Where a row says 'by time', probabilities are"
        lines.append(f"{which} shares of the time; --weighting samples counts samples instead.")
    if any(map(sentences.counts_losses, estimated)):
        lines.append("Where losses count, a tail is late or lost, and a mean is that of the delivered samples.")
    return lines


def _answer_table(results: Sequence[Result], names: Sequence[str], width: int) -> list[str]:
    is_mixed = len({result.weighting for result in results if has_estimates(result)}) > 1
    count_runs = all(result.horizon == "finite" for result in results)
    rows = []
    for name, result in zip(names, results, strict=True):
        label = f"{name}, by time" if is_mixed and result.weighting == "time" else name
        count, verdict = format_count(result.replications if count_runs else result.samples), str(result.verdict)
        answers = main_answers(result, "X") + unasked_mean(result, "X")
        if not answers:
            rows.append((label, "", "", "", count, verdict))
        for answer in answers:
            interval = sentences.interval_cell(result, answer)
            rows.append((label, answer.subject, answer.value_text(), interval, count, verdict))
            if answer.claim:
                rows.append(("", f"  {answer.claim} {answer.bound_text()}?", "", "", "", sentences.ruling(answer)))
            label = count = verdict = ""
    headings = ["value", f"{sentences.confidence(results)} interval", "runs" if count_runs else "samples", "verdict"]
    return _table(results, headings, rows, width, left=0)


def _table(
    results: Sequence[Result], headings: Sequence[str], rows: Sequence[Sequence[str]], width: int, left: int
) -> list[str]:
    """A row has a label, an estimate, and a cell for each heading. An estimate that does not fit joins the label."""
    columns = dict(zip(headings, zip(*(row[2:] for row in rows), strict=True), strict=True))
    room = width - table_width(columns) - 2
    row_labels = [label if len(subject) <= room else f"{label} {subject}".strip() for label, subject, *_ in rows]
    subjects = [subject if len(subject) <= room else "" for _, subject, *_ in rows]
    name = common_name(results)
    heading = "statistic" if name == "X" else name
    header, body = labelled_table(heading, row_labels, {"estimate": subjects, **columns}, width, left + 1)
    return [header, *(line for row in body for line in row)]


def _comparison_table(results: Sequence[Result], names: Sequence[str], width: int) -> list[str]:
    rows, comparisons = [], [comparison for result in results for comparison in shown_comparisons(result)]
    for name, result in zip(names, results, strict=True):
        for index, comparison in enumerate(shown_comparisons(result)):
            difference, ratio = compared_answers(result, comparison, "X")
            finding = sentences.comparison_finding(comparison)
            cells = (difference.value_text(), difference.interval_text(), finding)
            rows.append(("" if index else name, difference.subject, "difference", *cells))
            rows.append(("", "", "ratio", ratio.value_text(), ratio.interval_text(), ""))
    if not rows:
        return []
    baselines = printable(" or ".join(dict.fromkeys(comparison.baseline for comparison in comparisons)))
    differing = sum(bool(comparison.differs) for comparison in comparisons)
    paired = ", in runs paired by seed" if all(comparison.paired for comparison in comparisons) else ""
    verb = "differs" if differing == 1 else "differ"
    lead = f"{differing:,} of {plural(len(comparisons), 'estimate')} {verb} from the baseline {baselines}{paired}."
    headings = ["compared by", "value", f"{sentences.confidence(results)} interval", "finding"]
    return ["", *wrapped(lead, width, "bold"), "", *_table(results, headings, rows, width, left=1)]
