"""The tables of coverage.py on --best, --search and --same-within, with the real course of a study."""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, stats

from benchmarks.processes import Chunk, waiting_time
from benchmarks.replications import Model, Variables, carry_out
from benchmarks.tables import Map, chosen, header, percent, row
from lre_bridge.report.outputs import write_each

Noise = Callable[[np.random.Generator], float]  # with a mean of 1


def normal(deviation: float) -> Noise:
    return lambda rng: rng.normal(1, deviation)


def lognormal(sigma: float) -> Noise:
    return lambda rng: rng.lognormal(-(sigma**2) / 2, sigma)


def whole_runs(noise: Noise, mean: Callable[[Variables], float] = lambda variables: float(variables["mean"])) -> Model:
    """The measurements gain nothing from their shared seeds."""
    return Model(lambda rng, variables: {"delay": mean(variables) * noise(rng)}, shares_seeds=False)


def queues(load: Callable[[Variables], float], scale: Callable[[Variables], float] = lambda variables: 1.0) -> Model:
    def waits(rng: np.random.Generator, variables: Variables) -> Iterator[Chunk]:
        for values, _ in waiting_time(load(variables)).chunks(rng):
            yield values * scale(variables), None

    return Model(samples=waits, time_limit=None, shares_seeds=False)


SCALED_QUEUES = queues(lambda variables: 0.8, lambda variables: float(variables["mean"]))


class Contest(NamedTuple):
    name: str
    model: Model
    means: Sequence[float]  # the best first
    variation: float  # of a run, as a share of its mean; or of a sample in the long run
    tolerance: float = 0.1


_BEHIND, _SPREAD = [1.0] + [1.1] * 9, [1.1**rank for rank in range(10)]
CONTESTS = {
    "behind": Contest("all 10 % behind, normal", whole_runs(normal(0.3)), _BEHIND, 0.3),
    "spread": Contest("each 10 % behind the last, normal", whole_runs(normal(0.3)), _SPREAD, 0.3),
    "behind-skewed": Contest(
        "all 10 % behind, lognormal", whole_runs(lognormal(0.5)), _BEHIND, math.sqrt(math.expm1(0.25))
    ),
    "spread-skewed": Contest(
        "each 10 % behind, lognormal", whole_runs(lognormal(0.5)), _SPREAD, math.sqrt(math.expm1(0.25))
    ),
    # The long-run variance of the wait in M/M/1 is ρ (2 + 5ρ − 4ρ² + ρ³) / (1 − ρ)⁴ (Daley 1968).
    "behind-steady": Contest("all 5 % behind, M/M/1", SCALED_QUEUES, [1.0] + [1.05] * 9, math.sqrt(1976) / 4, 0.05),
}


@cache
def _bechhofer(alternatives: int) -> float:
    """With equal, known variances, the best is chosen in 95 % if it leads by so many standard errors of one mean."""

    def right(lead: float) -> float:
        return integrate.quad(lambda z: stats.norm.cdf(z + lead) ** (alternatives - 1) * stats.norm.pdf(z), -9, 9)[0]

    return optimize.brentq(lambda lead: right(lead) - 0.95, 0, 9)


def fixed_design(contest: Contest) -> float:
    """Its runs or samples, if it knows the variances and gives each alternative the same standard error."""
    error = contest.tolerance * contest.means[0] / _bechhofer(len(contest.means))
    return sum((contest.variation * mean / error) ** 2 for mean in contest.means)


def best_outcome(key: str, seed: int) -> list[float]:
    contest = CONTESTS[key]
    sweep = [{"mean": f"{mean:.9f}{place}"} for place, mean in enumerate(contest.means)]
    study = carry_out(contest.model, seed, sweep, ask="mean(delay)", best="lowest", tolerance=contest.tolerance)
    [found] = study.results.conclusions
    return [
        found.settled and found.winners == [0],
        found.settled and 0 not in found.winners,
        study.samples or study.runs,
    ]


def best(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("The best of 10", "alternatives", "right, %", "wrong, %", "mean runs or samples", "of the fixed design")
    for key in chosen(options, CONTESTS):
        right, wrong, work = np.array(list(parallel(partial(best_outcome, key), seeds))).T
        share = work.mean() / fixed_design(CONTESTS[key])
        row(CONTESTS[key].name, percent(right), percent(wrong), f"{work.mean():,.0f}", f"{share:.2f}")


class Limit(NamedTuple):
    name: str
    model: Model
    search: str
    grid: Sequence[float]  # as fine as the search
    question: str
    response: Callable[[float], float]
    between: tuple[float, float]  # each trial draws its limit from there


def _stations(variables: Variables) -> float:
    return 1 / (1 - int(variables["stations"]) / 50)


_LOADS = (0.3 * 1.05 ** np.arange(24)).clip(max=0.9).tolist()
_OF_STATIONS = (
    "stations=1..45",
    [*range(1, 40), 40, 42, 44, 45],
    "mean(delay)",
    lambda count: 1 / (1 - count / 50),
    (15, 35),
)
LIMITS = {
    "load": Limit(
        "load of M/M/1",
        queues(lambda variables: float(variables["load"])),
        "load=0.3..0.9",
        _LOADS,
        "P(delay > 10)",
        lambda load: load * math.exp(-10 * (1 - load)),
        (0.55, 0.65),
    ),
    "stations-steady": Limit(
        "stations that share M/M/1",
        queues(lambda variables: int(variables["stations"]) / 50),
        *_OF_STATIONS[:3],
        lambda count: count / (50 - count),
        (15, 35),
    ),
    "stations": Limit("stations, normal runs", whole_runs(normal(0.1), _stations), *_OF_STATIONS),
    "stations-skewed": Limit("stations, lognormal runs", whole_runs(lognormal(0.3), _stations), *_OF_STATIONS),
}


def search_outcome(key: str, seed: int) -> list[float]:
    case = LIMITS[key]
    limit = np.random.default_rng([seed, 2**32]).uniform(*case.between)
    study = carry_out(case.model, seed, ask=f"{case.question} < {case.response(limit):.9g}", search=case.search)
    [found] = study.results.conclusions
    encloses = None not in (found.true_at, found.false_at) and found.true_at < limit < found.false_at
    return [found.settled and encloses, found.settled and not encloses, len(study.results), study.samples or study.runs]


def work_of_grid(case: Limit) -> float:
    sweep = [{case.search.partition("=")[0]: str(value)} for value in case.grid]
    study = carry_out(case.model, 0, sweep, ask=case.question)
    return study.samples or study.runs


def search(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["encloses, %", "wrong, %", "probes", "median runs or samples", "of a grid's, median", "mean"]
    header("The search for a limit", "parameter", *columns)
    for key in chosen(options, LIMITS):
        right, wrong, probes, work = np.array(list(parallel(partial(search_outcome, key), seeds))).T
        grid = work_of_grid(LIMITS[key])
        shares = (f"{own / grid:.2f}" for own in (np.median(work), work.mean()))
        row(
            LIMITS[key].name, percent(right), percent(wrong), f"{probes.mean():.1f}", f"{np.median(work):,.0f}", *shares
        )


class Change(NamedTuple):
    name: str
    model: Model
    margin: float


def _jumps(rng: np.random.Generator, variables: Variables) -> dict[str, float]:
    """The systems share their seeds, and the whole change is in one run in ten."""
    return {"delay": rng.normal(1, 0.1) + 10 * (float(variables["mean"]) - 1) * (rng.random() < 0.1)}


CHANGES = {
    "normal": Change("normal, varying by 10 %", whole_runs(normal(0.1)), 0.1),
    "skewed": Change("lognormal (σ = 0.5)", whole_runs(lognormal(0.5)), 0.4),
    "jumps": Change("all the change in one run in 10", Model(_jumps), 0.1),
    "saved": Change("normal, against a saved JSON", whole_runs(normal(0.1)), 0.1),
    "steady": Change("M/M/1 at load 0.8", SCALED_QUEUES, 0.3),
}


def same_outcome(key: str, mean: float, seed: int) -> list[float]:
    model, keywords = CHANGES[key].model, {"ask": "mean(delay)", "same_within": CHANGES[key].margin}
    if key == "saved":
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "old.json")
            write_each(carry_out(model, seed, [{"mean": "1"}], ask="mean(delay)").results, [path])
            changed = whole_runs(normal(0.1), lambda variables: mean)
            study = carry_out(changed, seed + 2**32, [{"mean": "1"}], baseline=str(path), **keywords)
    else:
        sweep = [{"system": "old", "mean": "1"}, {"system": "new", "mean": str(mean)}]
        study = carry_out(model, seed, sweep, baseline="system=old", **keywords)
    [found] = study.results.conclusions
    return [bool(found.same), bool(found.different), study.samples or study.runs]


def same(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["equal: same, %", "median runs or samples", "at the margin: same, %", "different, %", "runs or samples"]
    header("The same within a margin", "values", "margin", *columns)
    for key in chosen(options, CHANGES):
        name, _, margin = CHANGES[key]
        equal, changed = (
            np.array(list(parallel(partial(same_outcome, key, mean), seeds))).T for mean in (1, 1 + margin)
        )
        work = [f"{np.median(own[2]):,.0f}" for own in (equal, changed)]
        row(name, f"{100 * margin:.0f} %", percent(equal[0]), work[0], *map(percent, changed[:2]), work[1])


TABLES = {"best": best, "search": search, "same": same}
