"""The papers' estimators, slowly and obviously, on all samples at once."""

from itertools import groupby, pairwise

import numpy as np

from lre_bridge import Evaluator
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.pooling.steady_state import merge
from lre_bridge.engine.statistic import Statistic
from lre_bridge.results import result_of


def evaluate(values, times=None, cuts=(), statistic=None, **settings):
    evaluator = Evaluator(**settings)
    if statistic:
        evaluator = StreamEvaluator(evaluator.settings, statistic)
    for start, end in pairwise([0, *sorted(cuts), len(values)]):
        evaluator.update(values[start:end], None if times is None else times[start:end])
    return result_of(evaluator.judgement(), evaluator.settings, statistic) if statistic else evaluator.result()


def pooled_in_steady_state(runs, settings):
    counts = []
    for values in runs:
        evaluator = Evaluator(settings)
        evaluator.update(values)
        counts.append(evaluator.counts())
    return result_of(merge(counts, settings), settings, Statistic(), replications=len(runs))


def indicator(values, levels, row, tail, inclusive=False):
    above = np.greater_equal if inclusive else np.greater
    inside = above(values, levels[row])
    if tail == "mass":
        return ~inside & (above(values, levels[row - 1]) if row else True)
    return ~inside if tail == "lower" else inside


def lre(inside):
    """Lindner et al., section 3.5."""
    n, v = len(inside), int(inside.sum())
    c = sum(1 for before, after in pairwise(inside.tolist()) if before and not after)
    rho = 1 - (c / v) / (1 - v / n) if 0 < v < n else np.nan
    d = np.sqrt(max((1 - v / n) / v * (1 + rho) / (1 - rho), 1 / v**2)) if c else np.nan
    return {"hits": v, "crossings": c, "p": v / n, "rho": rho, "lre_error": d}


def aac_sigma(inside, weights):
    """Müller's eq. (29), with the sojourns at both ends."""
    sojourns = {True: [], False: []}
    for state, run in groupby(zip(inside.tolist(), weights.tolist(), strict=True), key=lambda pair: pair[0]):
        sojourns[state].append(sum(weight for _, weight in run))
    r, v = sum(sojourns[True]), sum(sojourns[False])
    s1, s0 = (np.var(sojourns[state]) * len(sojourns[state]) for state in (True, False))
    return max(np.sqrt(v**2 * s1 + r**2 * s0) / (r + v) ** 2, 1 / len(inside))


def assert_counts_match(result, values, weights=None):
    """Compares every level with a recount of the samples after the warm-up."""
    values = values[result.discarded :]
    timed, weights = weights is not None, np.ones(len(values)) if weights is None else weights[result.discarded :]
    settings = result.settings
    for row, level in enumerate(result.to_frame().to_dict("records")):
        inside = indicator(values, result.levels["x"], row, settings["tail"], settings["inclusive"])
        assert level["hits"] == inside.sum()
        assert level["crossings"] == (inside[:-1] & ~inside[1:]).sum()
        np.testing.assert_allclose(level["p"], weights[inside].sum() / weights.sum(), rtol=1e-9, atol=1e-12)
        if np.isfinite(level["point_mass"]):
            np.testing.assert_allclose(
                level["point_mass"], weights[values == level["x"]].sum() / weights.sum(), atol=1e-9
            )
        observed = min(level["hits"], len(values) - level["hits"]) >= 100 and level["crossings"] > 30
        if (
            settings["method"] == "aac"
            and not result.discarded
            and (observed or (level["crossings"] and len(values) < 999))
        ):
            np.testing.assert_allclose(level["sigma"], aac_sigma(inside, weights), rtol=1e-6 if timed else 1e-9)
