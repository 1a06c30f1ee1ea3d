"""Small models for the tests of conclusions."""

import json

from benchmarks.replications import Model
from lre_bridge import load
from lre_bridge.report.outputs import write_each


def noisy(mean=lambda variables: float(variables["mean"]), deviation=0.02, **options):
    """Whole runs with the scalar `delay`."""
    return Model(lambda rng, variables: {"delay": mean(variables) * rng.normal(1, deviation)}, **options)


def steady(mean=lambda variables: float(variables["mean"])):
    """Independent, exponential samples of `delay`."""

    def samples(rng, variables):
        while True:
            yield mean(variables) * rng.standard_exponential(1 << 15), None

    return Model(samples=samples, time_limit=None, shares_seeds=False)


def sweep(*means):
    return [{"system": "abcdefghij"[place], "mean": str(mean)} for place, mean in enumerate(means)]


def saved(results, folder):
    """The conclusions in the JSON, which must come back as they were."""
    path = folder / "results.json"
    write_each(results, [path])
    assert [one.to_dict() for one in load(path).conclusions] == [one.to_dict() for one in results.conclusions]
    return json.loads(path.read_text())["conclusions"]
