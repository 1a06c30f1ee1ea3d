"""What is said across many results, for the page and the tables."""

from collections.abc import Iterable, Sequence

from lre_bridge.report.names import labels, printable
from lre_bridge.report.record import Record
from lre_bridge.report.report import Report
from lre_bridge.report.rows import Row, rows_of
from lre_bridge.report.wording import first_look
from lre_bridge.report.wording.numbers import plural


def grouped_remarks(said: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a label and a sentence. A sentence that holds for several stands once."""
    about: dict[str, list[str]] = {}
    for label, sentence in said:
        about.setdefault(sentence, []).append(label)
    return [
        f"{first}{f' and {len(rest):,} more' if rest else ''}: {sentence}" for sentence, (first, *rest) in about.items()
    ]


def warnings(report: Report) -> list[str]:
    """Those of the input as a whole, and then those of the results or of the first look."""
    if report.first_look:
        return [*report.warnings, *first_look.warnings(report.first_look)]
    if len(report) == 1:
        return [*report.warnings, *report[0].warnings]
    named = zip(labels(report), report, strict=True)
    return [*report.warnings, *grouped_remarks((name, line) for name, result in named for line in result.warnings)]


def needs_its_reason(result: Record) -> bool:
    return not result.is_precise or any(one.claim and not one.is_decided for one in result.estimates)


def why_open(row: Row) -> str:
    """In a few words; the result's reason has the rest."""
    if row.ruling != "open":
        return ""
    if row.result.doubts:
        return "the data are in doubt"
    return "too close to the bound" if row.estimate.is_settled else "needs more data"


def least_seen(results: Sequence[Record]) -> str:
    """What the result with the least data could have missed."""
    if not (claimed := [result for result in results if result.unseen]):
        return ""
    unseen = min(claimed, key=lambda result: result.runs_with_values or result.samples).unseen
    return unseen if all(one.unseen == unseen for one in claimed) else f"Of the result with the least data: {unseen}"


def comparison_lead(results: Sequence[Record]) -> str:
    if not (comparisons := [row.comparison for row in rows_of(results) if row.comparison]):
        return ""
    baselines = printable(" or ".join(dict.fromkeys(comparison.baseline for comparison in comparisons)))
    differing = sum(comparison.differs for comparison in comparisons)
    paired = ", in runs paired by seed" if all(comparison.paired for comparison in comparisons) else ""
    verb = "differs" if differing == 1 else "differ"
    lead = f"{differing:,} of {plural(len(comparisons), 'estimate')} {verb} from the baseline {baselines}{paired}."
    if any(not one.differs and one.difference.ci_low * one.difference.ci_high > 0 for one in comparisons):
        lead += " A finding allows for all comparisons of its question, and an interval only for its own."
    return lead


def manners(results: Sequence[Record]) -> list[str]:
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
