"""What any kind of question finds in special data: weighted, binned, or from a model without chance."""

import math

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.remark import remark
from lre_bridge.engine.verdicts import Status


def find(query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Finding:
    if counts.estimator and (weighted := counts.estimator(query, confidence)):
        return weighted
    if not counts.weight > 0:
        return Finding()
    own_find = KINDS[query.kind].find
    found = own_find(query, counts, criteria, confidence)
    if counts.is_exact and math.isfinite(found.value):
        return Finding(found.value, 0.0, found.value, found.value, Status.CONFIDENT, 1.0, True, True, range=found.range)
    if not counts.extremes:
        return found
    # The interval spans all that the bins allow: from every value at one end of its bin, to every value at the other.
    all_found = [found, *(own_find(query, extreme, criteria, confidence) for extreme in counts.extremes)]
    found = found._replace(low=min(one.low for one in all_found), high=max(one.high for one in all_found))
    if (bound := query.bound) is not None:  # a proof must hold for the values that are least in its favour
        side = 1 if found.value > bound else -1
        nearest = min(all_found, key=lambda one: side * one.value)
        is_alike = side * (nearest.value - bound) > 0
        found = found._replace(shares=nearest.shares if is_alike else None)
    slack = (max(one.value for one in all_found) - min(one.value for one in all_found)) / 2
    if slack > confidence.z * criteria.max_error * abs(found.value):
        return found._replace(status=Status.PENDING, growth=math.inf, remark=remark("coarse_bins"), is_hopeless=True)
    return found
