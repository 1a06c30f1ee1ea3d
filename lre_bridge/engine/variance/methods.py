"""The values of the setting `method`."""

from lre_bridge.engine.variance import aac, independent, law_carson, long_run, lre

METHODS = {
    "auto": long_run.METHOD,
    "lre": lre.METHOD,
    "aac": aac.METHOD,
    "batch": law_carson.METHOD,
    "independent": independent.METHOD,
}
