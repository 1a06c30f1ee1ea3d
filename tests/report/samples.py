"""Results to be reported."""

from dataclasses import replace
from functools import cache

import numpy as np

from lre_bridge import Settings
from lre_bridge.engine.estimate import Comparison, Estimate, Interval
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import labelled
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.results import result_of


def result(values=None, name="delay", module="Net.sink", itervars=None, unit="s", **settings):
    """By default of exponential delays with a mean of 150 ms."""
    statistic = Statistic("General-0", module, name, unit, itervars or {})
    evaluator = StreamEvaluator(Settings(**settings), statistic)
    values = np.random.default_rng(0).exponential(0.15, 100_000) if values is None else values
    evaluator.update(values, np.arange(len(values)))
    return result_of(evaluator.judgement(), evaluator.settings, statistic)


@cache
def of_every_kind():
    rng = np.random.default_rng(1)
    return [
        result(levels="150ms"),
        result(quantiles="0.5,0.9999"),
        result(tail="both", method="lre"),
        result(tail="lower", inclusive=True),
        result(levels="0..2s step 1ms", tail="mass"),
        result(levels="100s", min_probability=1e-3),
        result(rng.poisson(2, 200_000), unit="", weighting="time"),
        result(rng.normal(-1e9, 1e-3, 50_000), unit="bps"),
        result(rng.exponential(1, 30)),
        result(np.arange(50_000.0)),
        result(np.full(200_000, 3.0)),
        result([np.inf, -np.inf, 1.0], levels=[0]),
        result([1.0], weighting="time"),
        result([]),
        result([np.nan], levels=[1, 2]),
    ]


def with_estimates(*estimates, verdict="confident", **changes):
    """A result whose numbers are set by hand, so that a test can spell out what is said about them."""
    mean = Estimate("mean", None, 0.15, 0.001, 0.007, 0.148, 0.152, Status.CONFIDENT, provisional=False)
    asked = [
        Estimate(**{"status": Status.CONFIDENT, "asked": True, "provisional": False} | estimate)
        for estimate in estimates
    ]
    base = _plain_result()
    settings = base.settings | {"ask": ["..."] * len(asked)} | changes.pop("settings", {})
    estimates = asked if any(one.kind == "mean" for one in asked) else [mean, *asked]
    name, unit = changes.get("name", base.name), changes.get("unit", base.unit)
    return replace(
        base,
        estimates=tuple(labelled(one, name, unit) for one in estimates),
        variables=changes.get("itervars", {}),
        verdict=Verdict(verdict),
        settings=settings,
        **{"warnings": (), "unseen": "", "notes": (), "reason": "The reason."} | changes,
    )


def tail(value, low, high, **others):
    return {"kind": "tail", "at": 0.01, "relation": ">", "value": value, "ci_low": low, "ci_high": high} | others


def mean(value, low, high, **others):
    return {"kind": "mean", "value": value, "ci_low": low, "ci_high": high} | others


def compared(difference, ratio, **others):
    return Comparison("mean", None, Interval(*difference), Interval(*ratio), "queue=fifo", **others)


_plain_result = cache(result)
