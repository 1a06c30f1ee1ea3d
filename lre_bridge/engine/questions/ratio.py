"""The total of one scalar over the total of another: the mean of the runs' ratios, each weighted by its denominator."""

from functools import partial

from lre_bridge.engine.questions import mean
from lre_bridge.engine.questions.common import QuestionKind

KIND = QuestionKind(
    "ratio",
    "ratio(received:count, sent:count)",
    "ratio",
    partial(mean.find, weights_are_counts=True),
    takes="pair",
    is_average=True,
)
