"""Results as tables in Jupyter."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from lre_bridge.engine.result import Result
from lre_bridge.report import sentences
from lre_bridge.report.answers import asks_for_levels
from lre_bridge.report.names import labels


def to_html(results: Sequence[Result]) -> str:
    if len(results) == 1:
        result = results[0]
        lines = [*sentences.caveats(result), result.reason, *sentences.further_findings(result)]
        text = _paragraph(sentences.answers(result, "python"), [*lines, sentences.description(result), *result.notes])
        return text + _table(result.to_frame()) if asks_for_levels(result) and len(result.levels["x"]) else text
    rows = [
        {
            "result": label,
            "answer": " ".join([*sentences.answers(result, "python"), *sentences.caveats(result)]),
            "also": " ".join(sentences.further_findings(result)),
            "verdict": str(result.verdict),
        }
        for label, result in zip(labels(results), results, strict=True)
    ]
    return _paragraph([sentences.tally_sentence(results)], []) + _table(pd.DataFrame(rows))


def _paragraph(bold: Sequence[str], plain: Sequence[str]) -> str:
    return f"<p>{'<br>'.join([*(f'<b>{escape(line)}</b>' for line in bold), *map(escape, plain)])}</p>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(index=False, float_format="{:.4g}".format, na_rep="", max_rows=200))
