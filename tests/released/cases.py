"""The seeded inputs whose answers are pinned. They use only what release 0.1.0 offered.

Each is a fixed amount of data with levels that are often reached, so the answers do not depend on when a run stops.
RandomState is used because NumPy promises never to change its numbers.
"""

from functools import partial

import numpy as np

from lre_bridge import Evaluator, analyze

METHODS = ("auto", "lre", "aac", "batch", "independent")
LENGTH = 200_000


def waits(load=0.7, seed=1, first=0.0):
    rng = np.random.RandomState(seed)
    walk = np.append(0, np.cumsum(rng.exponential(1, LENGTH - 1) - rng.exponential(1 / load, LENGTH - 1)))
    return walk - np.minimum(np.minimum.accumulate(walk), -first)


def queue_lengths():
    rng = np.random.RandomState(2)
    walk = np.cumsum(np.where(rng.random_sample(LENGTH) < 0.4, 1, -1))
    return (walk - np.minimum.accumulate(walk)).astype(float), np.cumsum(rng.exponential(1, LENGTH))


def normal_with_gaps():
    values = np.random.RandomState(3).normal(size=LENGTH)
    values[::97] = np.nan
    return values


def evaluate(values, times=None, **settings):
    evaluator = Evaluator(**settings)
    evaluator.update(values, times)
    return evaluator.result()


def pooled_files(folder, **settings):
    for seed in range(3):
        np.savetxt(folder / f"{seed}.txt", waits(seed=seed)[:50_000], "%.17g")
    (result,) = analyze([folder / f"{seed}.txt" for seed in range(3)], pool="repetitions", **settings)
    return result


_WITH_EACH_METHOD = {
    "waits": lambda **settings: evaluate(waits(), levels="0,2,5,10", **settings),
    "by time": lambda **settings: evaluate(*queue_lengths(), levels="0..6 step 2", weighting="time", **settings),
    "both tails": lambda **settings: evaluate(normal_with_gaps(), levels="-2,-0.5,1,2.5", tail="both", **settings),
    "auto levels": lambda **settings: evaluate(waits(seed=4), min_probability=0.02, level_count=6, **settings),
}
STREAMS = {
    f"{name}, {method}": partial(case, method=method)
    for name, case in _WITH_EACH_METHOD.items()
    for method in METHODS
    if (name, method) != ("by time", "independent")
} | {
    "overfull start": lambda: evaluate(waits(first=2000), levels="2,10"),
    "overloaded": lambda: evaluate(waits(load=1.1), levels="10"),
    "warm-up by count": lambda: evaluate(waits(), levels="2000ms,10s", unit="s", warmup=5000, confidence=0.99),
    "warm-up by time": lambda: evaluate(*queue_lengths(), levels="1,4", weighting="time", warmup="3000s"),
    "lower tail, skipping": lambda: evaluate(waits(), levels="0.1..10 log 3", tail="lower", skip=3),
    "mass": lambda: evaluate(waits(), levels="1..4 step 1", tail="mass"),
    "inclusive points": lambda: evaluate(queue_lengths()[0], levels="1,3,5", inclusive=True, points=[3], strict=True),
    "budget": lambda: evaluate(waits(), levels="5", max_samples=120_000, max_error=0.001),
    "discrete auto levels": lambda: evaluate(queue_lengths()[0], min_probability=0.02),
    "window": lambda: evaluate(waits(), min_probability=0.02, level_count=3, windows="0.3..0.1 count 3 error 0.04"),
}
POOLS = {f"pooled, {method}": partial(pooled_files, levels="2,8", method=method) for method in ("auto", "lre", "batch")}


def random_walk(state, rng):
    return (min(state + 1, 12) if rng.random() < 0.3 else max(state - 1, 0)), 0.5 + rng.random()


def multilevel_answer(method):
    from lre_bridge.multilevel import estimate

    result = estimate(random_walk, [0, 3, 6, 9, 11, 12], method=method, budget=60_000, seed=1)
    return [result.p, result.ci_low, result.ci_high, result.rel_error, result.steps]


def answer(result):
    """What is pinned of a result. Sentences and forecasts are free to improve."""
    saved = result.to_dict()
    names = ("verdict", "samples", "discarded", "nan_count", "weighting", "mean", "std", "minimum", "maximum")
    columns = ("x", "p", "sigma", "rel_error", "ci_low", "ci_high", "hits", "crossings", "bin_count", "rho")
    columns += ("lre_error", "status", "point_mass")
    return {name: saved[name] for name in names} | {name: [row[name] for row in saved["levels"]] for name in columns}
