"""Many results as one table, with a row for each answer."""

from collections.abc import Iterable, Sequence

from lre_bridge.report.names import by_statistic, common_name, labels, variables_label
from lre_bridge.report.record import Record
from lre_bridge.report.rows import rows_of
from lre_bridge.report.terminal.screen import labelled_table, table_width, wrapped
from lre_bridge.report.wording import findings, sentences
from lre_bridge.report.wording.numbers import format_count, plural

_MOST_REMARKS = 6


def in_brief(results: Sequence[Record], width: int) -> list[str]:
    if not results:
        return ["There are no results."]
    named = list(zip(labels(results), results, strict=True))
    lines = wrapped(" ".join([sentences.tally_sentence(results), *findings.manners(results)]), width, "bold")
    statistics = by_statistic(results)
    for group in statistics if len(results) >= 2 * len(statistics) else [results]:
        names = labels(group) if len(group) > 1 else [variables_label(group[0].variables, group[0].itervars)]
        lines += ["", *_answer_table(group, names, width), *_comparison_table(group, names, width)]
    lines.append("")
    lines += remarks(((name, f"Warning: {line}") for name, one in named for line in one.warnings), width, "yellow")
    lines += wrapped(findings.least_seen(results), width)
    lines += remarks(((name, one.reason) for name, one in named if findings.needs_its_reason(one)), width)
    lines += remarks(((name, sentences.splitting_sentence(one)) for name, one in named if one.splitting), width)
    weightings = " or by ".join(sorted({result.weighting for result in results if not result.is_scalar}))
    footer = [f"X is the statistic{f', weighted by {weightings}' if weightings else ''}."]
    if any(len(one.levels["x"]) > 1 and one.asks_for_levels for one in results):
        footer.append("Of several levels, the rarest usable one is shown.")
    footer.append("-o report.html or -o FILE.txt has every result with its reason and notes.")
    return lines + wrapped(" ".join(footer), width, "dim")


def remarks(said: Iterable[tuple[str, str]], width: int, style: str = "") -> list[str]:
    """The first few of many pairs of a label and a sentence. A sentence that holds for several stands once."""
    grouped = findings.grouped_remarks(said)
    lines = [line for remark in grouped[:_MOST_REMARKS] for line in wrapped(remark, width, style)]
    if left_out := len(grouped[_MOST_REMARKS:]):
        more = f"There {'is' if left_out == 1 else 'are'} {plural(left_out, 'more remark')} of this kind."
        lines += wrapped(more, width, style)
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
    cells = []
    for name, result in zip(names, results, strict=True):
        for index, row in enumerate(row for row in rows_of([result]) if row.comparison):
            difference, ratio = (
                (one.value_text(), sentences.interval_cell(one)) for one in (row.difference, row.ratio)
            )
            cells.append(("" if index else name, row.short_label, "difference", *difference, row.finding))
            cells.append(("", "", "ratio", *ratio, ""))
    if not cells:
        return []
    lead = findings.comparison_lead(results)
    headings = ["compared by", "value", f"{sentences.confidence(results)} interval", "finding"]
    return ["", *wrapped(lead, width, "bold"), "", *_table(results, headings, cells, width, left=1)]
