"""The sum of the values, and their number, per simulated second: the mean over time of such a view of the samples."""

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.views import FREQUENCY, RATE
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.questions import mean
from lre_bridge.engine.questions.common import Finding, Query


def _find_frequency(query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Finding:
    """However many runs saw no event, up to z² events could be expected in their time: the score interval of a
    Poisson count of 0."""
    found = mean.find(query, counts, criteria, confidence)
    return found._replace(high=max(found.high, confidence.z**2 / counts.weight)) if found.value == 0 else found


KINDS = [
    mean.KIND._replace(name=RATE, example="rate(packetBytes)", noun=RATE, view=RATE),
    mean.KIND._replace(
        name=FREQUENCY, example="frequency(packetReceived)", noun=FREQUENCY, view=FREQUENCY, find=_find_frequency
    ),
]
