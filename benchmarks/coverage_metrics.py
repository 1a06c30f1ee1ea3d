"""The table of coverage.py on metrics, rates, histograms and stretches of time, at the stop of a study."""

import argparse
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.processes import Chunk
from benchmarks.replications import NETWORK, Model, Variables, carry_out
from benchmarks.tables import Map, chosen, header, percent, row
from lre_bridge.readers.model import Histogram, RunHeader

HOSTS, LENGTH = 5, 100.0
SCALES = np.array([0.8, 1.0, 1.5])  # of the values; a run draws one, each as likely


def hosts(rng: np.random.Generator, variables: Variables) -> dict[str, float]:
    """A run's delivery ratio is drawn once, with a mean of 0.8."""
    sent = rng.poisson(40, HOSTS)
    columns = {"sent": sent, "received": rng.binomial(sent, rng.beta(8, 2)), "delay": rng.gamma(1, 1, HOSTS)}
    return {f"host[{at}].{name}:value": own[at] for name, own in columns.items() for at in range(HOSTS)}


def packets(rng: np.random.Generator, variables: Variables) -> Iterator[Chunk]:
    """Two a second on average. Their values are exponential, with a mean that doubles in the course of a run."""
    times = np.sort(rng.uniform(0, LENGTH, rng.poisson(2 * LENGTH * rng.uniform(0.7, 1.3))))
    yield rng.exponential(rng.choice(SCALES) * (1 + times / LENGTH)), times


def histogram(rng: np.random.Generator, variables: Variables) -> dict[str, Histogram]:
    """Each run chooses bins of its own. All have an edge at 2, and none at 2.03."""
    values, width = rng.exponential(rng.choice(SCALES), 300), rng.choice([0.05, 0.1, 0.2])
    edges = np.round(width * np.arange(math.ceil(values.max() / width) + 1), 9)
    weights = np.concatenate([[0.0], np.histogram(values, edges)[0], [0.0]])
    fields = {"count": 300, "sumweights": 300, "min": values.min(), "max": values.max(), "sum": values.sum()}
    return {"": Histogram(RunHeader(), NETWORK, "delay:histogram", edges=edges, weights=weights, fields=fields)}


class Case(NamedTuple):
    model: Model
    truths: Mapping[str, list[float]]  # of each question, stretch by stretch
    keywords: Mapping[str, Any] = {}


_MEANS = [SCALES.mean() * (1 + middle) for middle in (0.125, 0.375, 0.625, 0.875)]
CASES = {
    "metrics": Case(
        Model(hosts),
        {
            "sum(received:value) / sum(sent:value)": [0.8],
            "sum(received:value) / duration": [0.8 * 40 * HOSTS / LENGTH],
            "max(delay:value)": [sum(1 / rank for rank in range(1, HOSTS + 1))],
        },
    ),
    "rates": Case(Model(samples=packets), {"frequency(delay)": [2], "rate(delay)": [3 * SCALES.mean()]}),
    "histograms": Case(
        Model(histogram), {f"P(delay:histogram >= {x})": [np.exp(-x / SCALES).mean()] for x in (2, 2.03)}
    ),
    "stretches": Case(Model(samples=packets), {"mean(delay)": _MEANS}, {"every": "25s"}),
}


def outcome(key: str, seed: int) -> list[bool]:
    case = CASES[key]
    results = carry_out(case.model, seed, ask=list(case.truths), **case.keywords).results
    estimates = [one for result in results for one in result.estimates if one.asked]
    truths = [truth for own in case.truths.values() for truth in own]
    return [one.ci_low <= truth <= one.ci_high for one, truth in zip(estimates, truths, strict=True)]


def metrics(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Further questions on whole runs, at the stop", "question", "coverage, %")
    for key in chosen(options, CASES):
        columns = iter(np.array(list(parallel(partial(outcome, key), seeds))).T)
        for question, truths in CASES[key].truths.items():
            row(
                f"`{question}`" + " in 4 stretches" * (len(truths) > 1),
                ", ".join(percent(next(columns)) for _ in truths),
            )


TABLES = {"metrics": metrics}
