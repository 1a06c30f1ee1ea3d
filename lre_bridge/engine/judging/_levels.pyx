"""The stopping rule for one level, as docs/methods.md states it under "When a level is settled"."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan, sqrt

cdef struct Rule:  # what holds for all levels; levels.py fills it in
    double samples, weight
    double z  # the normal quantile of the confidence level
    double least_samples, least_hits, least_crossings, least_stays  # the large-sample conditions
    bint judges_rarer_side  # the error is relative to min(p, 1 - p), and not to p
    bint is_steady
    bint is_correlated  # false if the samples are taken to be independent
    double factor_of_rare_tail, factor_of_rare_rest  # correlation factors for a level that has none of its own
    double burst  # the weight of the longest burst that may have gone unseen
    double crossings_to_know_bursts  # with fewer, the reported interval allows for that burst too

cdef struct Level:
    double p, hits, crossings, variance
    bint is_sound  # the method's own checks of the variance are passed
    double max_error, floor

cdef enum:  # the statuses, in the order of verdicts.Status
    PENDING, CONFIDENT, BELOW_FLOOR

cdef struct Ruling:  # a row of what `rule_on_levels` returns
    double status, sigma, rel_error, is_observed, rare_low, rare_high, factor, growth_for_error, growth

cdef struct Interval:
    double low, high

# A level counts as always exceeded once the other side is shown to be rarer than this.
cdef double NEARLY_NEVER = 0.01
# The forecast for a level whose variance is not sound yet is at least this many times the data so far.
cdef double GROWTH_TO_BE_SOUND = 1.5


def rule_on_levels(
    Rule rule,
    const double[:] p,
    const double[:] hits,
    const double[:] crossings,
    const double[:] variance,
    const unsigned char[:] is_sound,
    const double[:] max_error,
    const double[:] floor,
):
    found = np.empty((len(p), sizeof(Ruling) // sizeof(double)))
    cdef double[:, ::1] rows = found
    cdef Py_ssize_t i
    with nogil:
        for i in range(len(p)):
            (<Ruling*>&rows[i, 0])[0] = _rule_on(
                rule, Level(p[i], hits[i], crossings[i], variance[i], is_sound[i], max_error[i], floor[i])
            )
    return found


cdef Ruling _rule_on(Rule rule, Level level) noexcept nogil:
    cdef double rare = min(level.p, 1 - level.p)
    cdef double judged = rare if rule.judges_rarer_side else level.p
    cdef double sigma = NAN
    if level.crossings > 0 and rare > 0 and not isnan(level.variance):
        # Periodic data have no variance, but the estimate still moves in steps of one sample.
        sigma = sqrt(max(level.variance, 1 / rule.samples ** 2))

    cdef double growth_for_conditions = _growth_for_conditions(rule, level)
    cdef double growth_for_error = (sigma / judged / level.max_error) ** 2
    cdef double growth = INFINITY
    if sigma > 0:
        growth = max(growth_for_error, growth_for_conditions, 0.0 if level.is_sound else GROWTH_TO_BE_SOUND)
    cdef bint is_observed = growth_for_conditions <= 1 and sigma > 0
    cdef bint has_own_variance = is_observed and level.is_sound

    # Seeing few hits or none bounds the rate of bursts, not that of samples.
    cdef double factor = _correlation_factor(rule, level, sigma, has_own_variance)
    cdef double cautious_factor = factor if has_own_variance else max(factor, rule.burst)
    cdef double pull = rule.z ** 2 * cautious_factor / rule.weight
    cdef Interval bounds = _wilson(rare, pull)
    cdef double limit, growth_for_bound
    cdef int status = PENDING

    if has_own_variance and growth_for_error <= 1:  # the error is met
        status = CONFIDENT
    elif judged == rare:
        if rare < level.floor:  # the level may be shown to be rarer than the floor
            growth_for_bound = pull * level.floor * (1 - level.floor) / (level.floor - rare) ** 2
            growth = min(growth, growth_for_bound)
            growth_for_error = growth_for_error if growth_for_error < growth_for_bound else growth_for_bound
            status = BELOW_FLOOR if rule.is_steady and bounds.high < level.floor else PENDING
    elif rare < NEARLY_NEVER and not has_own_variance:  # nearly every sample is in the tail
        limit = min(NEARLY_NEVER, rare + rule.z * level.max_error * level.p)
        growth_for_error = pull * limit / (limit - rare) ** 2
        growth = min(growth, growth_for_error)
        if rule.is_steady and bounds.high <= limit:
            status, sigma, is_observed = CONFIDENT, (bounds.high - rare) / rule.z, False

    if status == PENDING and level.crossings >= rule.crossings_to_know_bursts:
        bounds = _wilson(rare, rule.z ** 2 * factor / rule.weight)
    else:
        factor = cautious_factor
    return Ruling(status, sigma, sigma / judged, is_observed, bounds.low, bounds.high, factor, growth_for_error, growth)


cdef double _growth_for_conditions(Rule rule, Level level) noexcept nogil:
    """By what factor the data must grow to meet the large-sample conditions (Schreiber 1988, eq. 1)."""
    cdef double rare_hits = min(level.hits, rule.samples - level.hits)
    cdef double growth = max(
        rule.least_samples / rule.samples, rule.least_hits / rare_hits, rule.least_crossings / level.crossings
    )
    return max(growth, rule.least_stays / max(rare_hits - level.crossings, 0.0)) if rule.least_stays else growth


cdef double _correlation_factor(Rule rule, Level level, double sigma, bint has_own_variance) noexcept nogil:
    """The weight that is worth one independent sample. A level's own few bursts can only raise what it borrows."""
    cdef double rare = min(level.p, 1 - level.p)
    cdef double own = sigma ** 2 * rule.weight / (rare * (1 - rare))
    if has_own_variance:
        return own
    cdef double factor = rule.factor_of_rare_tail if level.p <= 0.5 else rule.factor_of_rare_rest
    if rule.is_correlated:
        factor = max(factor, 2 * rare * rule.weight / max(level.crossings, 1.0) - rule.weight / rule.samples)
    return max(factor, own) if sigma > 0 else factor


cdef Interval _wilson(double share, double pull) noexcept nogil:
    """Wilson's score interval (1927). `pull` is z² over the number of independent samples."""
    cdef double centre = share + pull / 2, radius = sqrt(pull * share * (1 - share) + pull * pull / 4)
    return Interval(max(centre - radius, 0.0) / (1 + pull), (centre + radius) / (1 + pull))
