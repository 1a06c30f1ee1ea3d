"""Results as Python users get them, and how one is made from counts."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.judging.verdict import Judgement, judge
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.record import Record
from lre_bridge.report.report import Report
from lre_bridge.report.wording.phrases import say
from lre_bridge.report.wording.reasons import explain
from lre_bridge.report.wording.remarks import remarks_on

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Result(Record):
    """The answers about one statistic in one measurement."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each level."""
        import pandas as pd

        return pd.DataFrame(self.levels)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draws the result and returns the axes."""
        return Results([self]).plot(ax, **options)

    def _repr_html_(self) -> str:
        return Results([self])._repr_html_()


class Results(Report[Result]):
    """Results in a fixed order, with the `conclusions` across them and the `runs` behind them."""

    def to_frame(self) -> "pd.DataFrame":
        """Long form: a row for each level of each result, with a column for each variable."""
        from lre_bridge.report.frames import levels_frame

        return levels_frame(self)

    def estimates_frame(self) -> "pd.DataFrame":
        """A row for each estimate of each result, with a column for each variable."""
        from lre_bridge.report.frames import estimates_frame

        return estimates_frame(self)

    def runs_frame(self) -> "pd.DataFrame":
        """A row for each run, with its variables and its state."""
        from lre_bridge.report.frames import runs_frame

        return runs_frame(self.runs)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draws the results on one figure and returns the axes."""
        from lre_bridge.report.plots import plot

        return plot(self, ax, **options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Writes a file as `-o` does. A figure, a table or the page takes the options of `plot`."""
        from lre_bridge.report.outputs import write

        if note := write(self, path, **options):
            warnings.warn(f"{path}: {note}", stacklevel=2)

    def __repr__(self) -> str:
        return f"Results({list(self)!r})"

    def _repr_html_(self) -> str:
        from lre_bridge.report.notebook import to_html

        return to_html(self)


def load(path: str | os.PathLike[str]) -> Results:
    """Reads a file written by `-o FILE.json`, by `--json` or by a simulation."""
    from lre_bridge.report.formats.json import read

    return Results(**read(path, Result))


def without_result(label: str, variables: Mapping[str, str], reason: Remark) -> Result:
    """So that a measurement still has its row."""
    result = Result(label, "", "", "", {}, {}, Verdict.NO_SAMPLES, say(reason), 0, 0)
    return replace(result, variables=dict(variables), itervars={k: v for k, v in variables.items() if k != "config"})


def result_of(
    counted: Counts | Judgement,
    settings: Settings,
    statistic: Statistic,
    remarks: Remarks | None = None,
    *,
    replications: int = 1,
    seeds: Sequence[int] | None = None,
    scope: Remark | None = None,
    reason: Remark | None = None,
    **about: Any,
) -> Result:
    """Every result is made here. `about` has further fields of it, such as its variables."""
    remarks = remarks or Remarks()
    counts = counted.counts if isinstance(counted, Judgement) else counted
    is_all_lost = settings.loss_names and counts.counted and counts.totals.plus_infinite >= counts.weight
    if is_all_lost and "stretch" not in about:  # in a stretch, that is an outage
        remarks = Remarks(doubts=[remark("all_lost_here")]) + remarks
    if any(one not in (*counts.doubts, *counts.reservations) for one in (*remarks.doubts, *remarks.reservations)):
        counted = replace(counts, doubts=(*remarks.doubts, *counts.doubts), reservations=tuple(remarks.reservations))
    judgement = counted if isinstance(counted, Judgement) else judge(counted, settings)
    horizon = about.setdefault("horizon", "finite" if counts.are_whole_runs else "steady")
    fields = {
        "variables": {name: value.strip('"') for name, value in statistic.itervars.items()},
        "title": statistic.attributes.get("title", ""),
        "scope": say(scope or remark("whole_runs" if horizon == "finite" else "steady")),
        "doubts": tuple(doubt.code for doubt in (*judgement.counts.doubts, *remarks.reservations)),
        "is_final": judgement.done or judgement.is_hopeless,
        "samples_to_stop": judgement.samples_to_stop,
        **summarise(judgement, settings, statistic, replications, seeds),
        **about,
    }
    draft = Result(**fields, reason="")
    sentences = remarks_on(draft, judgement, settings, statistic, remarks)
    return Result(**fields, **sentences, reason=explain(draft, judgement, settings, remarks, reason))
