"""Lost over lost and delivered. A lost sample is the value +inf, so this is the tail beyond every finite number."""

from lre_bridge.engine.counting.events import LOST
from lre_bridge.engine.questions.common import QuestionKind
from lre_bridge.engine.questions.tail import find_probability, whole_run_probability

KIND = QuestionKind(
    "loss",
    "loss(delay)",
    "loss ratio",
    lambda *arguments: find_probability(LOST, *arguments),
    is_probability=True,
    event=lambda query: LOST,
    needs_losses=True,
    uses_method=True,
    whole_run=lambda query, counts: whole_run_probability(LOST, counts),
)
