"""Whether a value lies below or above a bound, when the question is asked again and again as the data grow."""

import math

import numpy as np

from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.questions.common import Shares
from lre_bridge.engine.verdicts import Decision

# Each bet stakes that share of the wealth, and has that share of the first wealth. The boldest wins on calm runs.
_STAKES = np.array([0.999, 0.8, 0.5, 0.2, 0.05])
_FIRST_WEALTH = np.array([0.6, 0.1, 0.1, 0.1, 0.1])
# A value that is still undecided at max_error lies near its bound, where each further look is a chance to err.
_STRICTER_WHEN_PRECISE = 4


def looks_until(max_error: float) -> float:
    """How many independent looks a run amounts to: about one for each doubling of the data, while the error falls
    from 200 % to `max_error`."""
    return 2 * math.log2(2 / max_error)


def sequential(confidence: Confidence, criteria: Criteria, is_precise: bool = False, decisions: int = 1) -> Confidence:
    """Bonferroni's correction: with this level at each look, all looks together keep the one that was asked for.

    Each of several `decisions` can be wrong on one side only, and a level allows for both.
    """
    looks = looks_until(criteria.max_error) * (_STRICTER_WHEN_PRECISE if is_precise else 1) * max(decisions / 2, 1)
    return confidence._replace(level=1 - (1 - criteria.confidence) / looks, for_decision=True)


def decide(low: float, high: float, bound: float) -> Decision:
    return Decision.BELOW if high < bound else Decision.ABOVE if low > bound else Decision.UNDECIDED


def growth_to_decide(value: float, low: float, high: float, bound: float) -> float:
    """By what factor the data must grow for the interval to clear the bound, if the value stays as it is."""
    reach, distance = (high - value, bound - value) if value < bound else (value - low, value - bound)
    if not (0 < distance < math.inf and reach >= 0):
        return math.inf
    ratio = min(reach / distance, 1e100)
    return ratio if value == 0 else ratio**2  # a bound on what was never seen falls as 1 / n


def growth_to_fit(value: float, low: float, high: float, least: float, most: float) -> float:
    """The same, for the interval to lie between two ends."""
    if not least < value < most:
        return 0.0 if least <= low <= high <= most else math.inf
    return min(max((value - low) / (value - least), (high - value) / (most - value)), 1e100) ** 2


def prove(shares: Shares, bound: float, confidence: float) -> tuple[Decision, float]:
    """A decision that assumes nothing of how a share is distributed, and holds at every look; and by what factor the
    runs must grow for one.

    A gambler bets in each run that the share is on one side of the bound. If it is not, the chance that the wealth
    ever reaches 1 / α is at most α (Waudby-Smith and Ramdas 2024, section 4, with constant bets). Runs weigh by their
    size, of which the largest seen is taken for the largest possible.
    """
    surplus = (shares.parts - bound * shares.wholes) / shares.wholes.max()
    decision, room = (Decision.ABOVE, bound) if surplus.sum() > 0 else (Decision.BELOW, bound - 1)
    if not 0 < bound < 1 or (gains := surplus / room).min() < -1 - 1e-12:
        return Decision.UNDECIDED, math.inf
    logs = np.log1p(_STAKES[:, np.newaxis] * gains).sum(axis=1)
    goal = -math.log(1 - confidence)
    if np.logaddexp.reduce(logs + np.log(_FIRST_WEALTH)) >= goal:
        return decision, 1.0
    growths = (goal - np.log(_FIRST_WEALTH[logs > 0])) / logs[logs > 0]
    return Decision.UNDECIDED, float(growths.min(initial=math.inf))
