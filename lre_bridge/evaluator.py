"""The engine for samples of one's own."""

from typing import Any

from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, SettingError
from lre_bridge.results import Result, result_of


class Evaluator(StreamEvaluator):
    """Answers the questions about one stream of samples, as they arrive.

    Settings are given as keywords, as a `Settings`, or both. `unit` is that of the values. A warm-up given as a time
    counts from `start_time`.

        evaluator = Evaluator(ask="P(X > 150ms)", unit="s")
        while not evaluator.done:
            evaluator.update(values)
        print(evaluator.result())
    """

    def __init__(
        self, /, settings: Settings | None = None, *, unit: str = "", start_time: float = 0.0, **changes: Any
    ) -> None:
        if not isinstance(settings, Settings | None):
            raise InputError("give the settings by name, such as Evaluator(levels=[0.1, 0.15])")
        settings = settings if settings and not changes else (settings or Settings()).replace(**changes)
        if question := next((one for one in settings.ask if one.expression.word and one.about_scalars), None):
            raise SettingError("ask", f"{question} is about the scalars of runs, and not about a stream")
        view, *other_views = {question.view for question in settings.ask} or {""}
        if other_views:
            raise SettingError("ask", "values, steps and rates each need an evaluator of their own")
        super().__init__(settings, Statistic(name="X" if view else "", unit=unit, view=view), start_time)
        self._ignored_times = False

    def update(self, values: Any, times: Any = None, sources: Any = None) -> None:
        """Takes one value or a sequence, with their times in seconds if weighting, warm-up or a rate go by time."""
        super().update(values, times, sources)
        self._ignored_times |= times is not None and self.settings.weighting == "auto" and not self.needs_times

    def result(self) -> Result:
        remarks = Remarks(notes=[remark("ignored_times")] if self._ignored_times else [])
        return result_of(self.judgement(), self.settings, self.statistic, remarks)
