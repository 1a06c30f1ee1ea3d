"""The values of the setting `method`."""

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.variance import aac, independent, law_carson, long_run, lre, repetitions
from lre_bridge.engine.variance.common import Method

METHODS = {
    "auto": long_run.METHOD,
    "lre": lre.METHOD,
    "aac": aac.METHOD,
    "batch": law_carson.METHOD,
    "independent": independent.METHOD,
}


def method_for(counts: Counts, criteria: Criteria) -> Method:
    return repetitions.METHOD if counts.are_whole_runs else METHODS[criteria.method]


def cautious_method_for(counts: Counts) -> Method:
    """For means and quantiles, of which the papers' methods say nothing."""
    return repetitions.METHOD if counts.are_whole_runs else long_run.METHOD
