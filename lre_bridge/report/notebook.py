"""Results as tables in Jupyter."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from lre_bridge.report.names import labels
from lre_bridge.report.report import Report
from lre_bridge.report.wording import sentences


def to_html(results: Report) -> str:
    return _paragraph([one.sentence for one in results.conclusions], results.warnings) + _answers(results)


def _answers(results: Report) -> str:
    if len(results) == 1:
        result = results[0]
        lines = [*sentences.caveats(result), result.reason, *sentences.further_findings(result)]
        text = _paragraph(sentences.answers(result, "python"), [*lines, sentences.description(result), *result.notes])
        return (
            text + _table(pd.DataFrame(result.levels)) if result.asks_for_levels and len(result.levels["x"]) else text
        )
    rows = [
        {
            "result": label,
            "answer": " ".join([*sentences.answers(result, "python"), *sentences.caveats(result)]),
            "also": " ".join(sentences.further_findings(result)),
            "verdict": sentences.verdict_words(result),
        }
        for label, result in zip(labels(results), results, strict=True)
    ]
    return _paragraph([sentences.tally_sentence(results)], []) + _table(pd.DataFrame(rows))


def _paragraph(bold: Sequence[str], plain: Sequence[str]) -> str:
    if not (bold or plain):
        return ""
    return f"<p>{'<br>'.join([*(f'<b>{escape(line)}</b>' for line in bold), *map(escape, plain)])}</p>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(index=False, float_format="{:.4g}".format, na_rep="", max_rows=200))
