"""Results as tables in Jupyter."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from lre_bridge.engine.result import Result
from lre_bridge.report import sentences


def to_html(results: Sequence[Result]) -> str:
    if len(results) == 1:
        result = results[0]
        lines = [*sentences.quantile_lines(result), result.reason, sentences.description(result), *result.notes]
        return _paragraph(sentences.headline(result), *lines) + _table(result.to_frame())
    rows = [
        {
            "result": label,
            "answer": sentences.headline(result),
            "verdict": result.verdict,
            "weighting": result.weighting,
        }
        for label, result in zip(sentences.labels(results), results, strict=True)
    ]
    return _paragraph(sentences.tally_sentence(results)) + _table(pd.DataFrame(rows))


def _paragraph(lead: str, *lines: str) -> str:
    return f"<p><b>{escape(lead)}</b>{''.join(f'<br>{escape(line)}' for line in lines)}</p>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(index=False, float_format="{:.4g}".format, na_rep="", max_rows=200))
