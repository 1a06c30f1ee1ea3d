"""Whether a value lies below or above a bound, when the question is asked again and again as the data grow."""

import math

from lre_bridge.engine.distributions import Confidence, normal_quantile
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.verdicts import Decision


def looks_until(max_error: float) -> float:
    """How many independent looks a run amounts to: about one for each doubling of the data, while the error falls
    from 200 % to `max_error`."""
    return 2 * math.log2(2 / max_error)


def sequential(confidence: Confidence, settings: Settings) -> Confidence:
    """Bonferroni's correction: with this level at each look, all looks together keep the one that was asked for."""
    return confidence._replace(level=1 - (1 - settings.confidence) / looks_until(settings.max_error), for_decision=True)


def sequential_z(confidence: float, looks: float) -> float:
    return normal_quantile(1 - (1 - confidence) / looks)


def decide(low: float, high: float, bound: float) -> Decision:
    return Decision.BELOW if high < bound else Decision.ABOVE if low > bound else Decision.UNDECIDED


def growth_to_decide(value: float, low: float, high: float, bound: float) -> float:
    """By what factor the data must grow for the interval to clear the bound, if the value stays as it is."""
    reach, distance = (high - value, bound - value) if value < bound else (value - low, value - bound)
    if not (0 < distance < math.inf and reach >= 0):
        return math.inf
    ratio = min(reach / distance, 1e100)
    return ratio if value == 0 else ratio**2  # a bound on what was never seen falls as 1 / n
