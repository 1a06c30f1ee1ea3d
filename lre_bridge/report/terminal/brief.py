"""Many results as one table, with a row for each answer."""

from collections.abc import Iterable, Sequence

from lre_bridge.report.names import by_statistic, common_name, labels, printable, variables_label
from lre_bridge.report.record import Record
from lre_bridge.report.rows import rows_of
from lre_bridge.report.terminal.screen import labelled_table, table_width, wrapped
from lre_bridge.report.wording import sentences
from lre_bridge.report.wording.numbers import format_count, plural

_MOST_REMARKS = 6


def in_brief(results: Sequence[Record], width: int) -> list[str]:
    if not results:
        return ["There are no results."]
    named = list(zip(labels(results), results, strict=True))
    lines = wrapped(" ".join([sentences.tally_sentence(results), *_manners(results)]), width, "bold")
    statistics = by_statistic(results)
    for group in statistics if len(results) >= 2 * len(statistics) else [results]:
        names = labels(group) if len(group) > 1 else [variables_label(group[0].variables, group[0].itervars)]
        lines += ["", *_answer_table(group, names, width), *_comparison_table(group, names, width)]
    lines.append("")
    lines += remarks(((name, f"Warning: {line}") for name, one in named for line in one.warnings), width, "yellow")
    if claimed := [result for result in results if result.unseen]:
        unseen = min(claimed, key=lambda result: result.runs_with_values or result.samples).unseen
        is_shared = all(result.unseen == unseen for result in claimed)
        lines += wrapped(unseen if is_shared else f"Of the result with the least data: {unseen}", width)
    lines += remarks(((name, one.reason) for name, one in named if _needs_its_reason(one)), width)
    lines += remarks(((name, sentences.splitting_sentence(one)) for name, one in named if one.splitting), width)
    weightings = " or by ".join(sorted({result.weighting for result in results if not result.is_scalar}))
    footer = [f"X is the statistic{f', weighted by {weightings}' if weightings else ''}."]
    if any(len(one.levels["x"]) > 1 and one.asks_for_levels for one in results):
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


def _needs_its_reason(result: Record) -> bool:
    return not result.is_precise or any(one.claim and not one.is_decided for one in result.estimates)


def _manners(results: Sequence[Record]) -> list[str]:
    """What the first sentence of each result would have said beyond its number."""
    estimated = [result for result in results if result.has_estimates]
    lines = []
    if timed := sum(result.weighting == "time" for result in estimated):
        which = "Probabilities are" if timed == len(estimated) else "Where a row says 'by time', probabilities are"
        lines.append(f"{which} shares of the time; --weighting samples counts samples instead.")
    if len({(one.path, str(one.settings.get("ask")), *one.variables.items()) for one in results}) < len(results):
        lines.append("Each row is one run; --pool repetitions gives one answer from the repetitions of a measurement.")
    if any(result.counts_losses for result in estimated):
        lines.append("Where losses count, a tail is late or lost, and a mean is that of the delivered samples.")
    return lines


def _answer_table(results: Sequence[Record], names: Sequence[str], width: int) -> list[str]:
    is_mixed = len({result.weighting for result in results if result.has_estimates}) > 1
    count_runs = all(result.horizon == "finite" for result in results)
    cells = []
    for name, result in zip(names, results, strict=True):
        label = f"{name}, by time" if is_mixed and result.weighting == "time" else name
        count = sentences.runs_cell(result) if count_runs else format_count(result.samples)
        if not (rows := rows_of([result])):
            cells.append((label, "", "", "", count, sentences.verdict_words(result)))
        for row in rows:
            cells.append((label, row.short_label, row.value_text(), sentences.interval_cell(row), count, row.verdict))
            if row.ruling:
                cells.append(("", f"  {row.estimate.claim} {row.bound_text()}?", "", "", "", row.ruling))
            label = count = ""
    headings = ["value", f"{sentences.confidence(results)} interval", "runs" if count_runs else "samples", "verdict"]
    return _table(results, headings, cells, width, left=0)


def _table(
    results: Sequence[Record], headings: Sequence[str], rows: Sequence[Sequence[str]], width: int, left: int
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


def _comparison_table(results: Sequence[Record], names: Sequence[str], width: int) -> list[str]:
    cells, comparisons = [], []
    for name, result in zip(names, results, strict=True):
        for index, row in enumerate(row for row in rows_of([result]) if row.comparison):
            comparisons += [row.comparison] if row.comparison else []
            difference, ratio = (
                (one.value_text(), sentences.interval_cell(one)) for one in (row.difference, row.ratio)
            )
            cells.append(("" if index else name, row.short_label, "difference", *difference, row.finding))
            cells.append(("", "", "ratio", *ratio, ""))
    if not cells:
        return []
    baselines = printable(" or ".join(dict.fromkeys(comparison.baseline for comparison in comparisons)))
    differing = sum(comparison.differs for comparison in comparisons)
    paired = ", in runs paired by seed" if all(comparison.paired for comparison in comparisons) else ""
    verb = "differs" if differing == 1 else "differ"
    lead = f"{differing:,} of {plural(len(comparisons), 'estimate')} {verb} from the baseline {baselines}{paired}."
    if any(not one.differs and one.difference.ci_low * one.difference.ci_high > 0 for one in comparisons):
        lead += " A finding allows for all comparisons of its question, and an interval only for its own."
    headings = ["compared by", "value", f"{sentences.confidence(results)} interval", "finding"]
    return ["", *wrapped(lead, width, "bold"), "", *_table(results, headings, cells, width, left=1)]
