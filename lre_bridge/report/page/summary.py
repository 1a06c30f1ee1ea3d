"""What the page opens with: the findings of many results, in a few lines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lre_bridge.report.names import labels
from lre_bridge.report.paper.places import groups_of
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, main_rows
from lre_bridge.report.wording import findings, sentences

_MOST_NAMED = 12


class Ruled(NamedTuple):
    """The results that give a statement the same answer."""

    ruling: str
    total: int
    names: list[str]  # of the first few
    why: str


class Statement(NamedTuple):
    text: str
    total: int
    rulings: list[Ruled]


def statements(results: Sequence[Record]) -> Iterator[Statement]:
    claims = [row for result in results for row in main_rows(result) if row.ruling]
    for text, rows in groups_of(claims, lambda row: f"{row.label} {row.estimate.claim} {row.bound_text()}").items():
        named = list(zip(labels([row.result for row in rows]), rows, strict=True))
        rulings = []
        for ruling in ("yes", "no", "open"):
            if own := [(name, row) for name, row in named if row.ruling == ruling]:
                why = " or ".join(dict.fromkeys(findings.why_open(row) for _, row in own))
                rulings.append(Ruled(ruling, len(own), [name for name, _ in own[:_MOST_NAMED]], why))
        yield Statement(
            sentences.qualified(text, [row.result for row in rows], rows[0].estimate.relation), len(rows), rulings
        )


def ranges(results: Sequence[Record]) -> Iterator[str]:
    """For each question that makes no statement, between which results its answer lies."""
    rows = [
        row
        for result in results
        for row in main_rows(result)
        if not row.ruling and row.estimate.value == row.estimate.value
    ]
    for label, own in groups_of(rows, lambda row: row.label).items():
        if len(own) > 1 and (own[0].estimate.asked or own[0].result.has_given_levels or own[0].result.is_scalar):
            named = sorted(
                zip(labels([row.result for row in own]), own, strict=True), key=lambda pair: pair[1].estimate.value
            )
            subject = sentences.qualified(label, [row.result for row in own], own[0].estimate.relation)
            yield f"{subject} ranges from {_end(*named[0])} to {_end(*named[-1])}."


def _end(name: str, row: Row) -> str:
    value = row.interval_text() if row.is_upper_bound and not row.estimate.provisional else row.value_text()
    return f"{value} ({name}{'' if row.verdict == 'confident' else f'; {row.verdict}'})"
