"""Recorded studies with known answers, for the outputs to show."""

from dataclasses import replace
from itertools import product

import numpy as np

from lre_bridge import Results
from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
from lre_bridge.readers.files import ReadOptions
from lre_bridge.report.report import Conclusion
from tests.readers.vec_files import block, declaration, run_header, write
from tests.report.samples import mean, with_estimates


def record(folder, repetition=0, config="Base", vectors=None, scalars=None, length=None, **variables):
    """One run, in seconds. Vectors and scalars go by `module.name`. With a `length`, it has that time limit."""
    folder.mkdir(exist_ok=True)
    stem = f"{config}-{len(list(folder.iterdir()))}-#{repetition}"
    header = run_header(stem, repetition, config, variables, {"sim-time-limit": f"{length}s"} if length else {})
    lines = []
    for number, (path, values) in enumerate((vectors or {}).items()):
        module, _, name = path.rpartition(".")
        times = np.arange(len(values)) * (length / len(values) if length else 1)
        lines += [declaration(number, f"Net.{module}", f"{name}:vector", unit="s"), block(number, values, times)]
    if vectors:
        write(folder / f"{stem}.vec", header, *lines)
    if scalars:
        lines = [f"scalar Net.{path.replace('.', ' ')} {value}\nattr unit s\n" for path, value in scalars.items()]
        write(folder / f"{stem}.sca", header, *lines, "\n")


def first_look(folder):
    inquiry = replace(inquiry_for_files({}, None, False), wants_look=True)
    return analyze_files(inquiry, [str(folder)], ReadOptions()).results


SCHEDULERS, LOADS, HOSTS = {"fifo": 1.0, "edf": 0.5, "wfq": 0.8}, (0.5, 0.7, 0.9), (0, 1)


def mean_delay(scheduler, load, host):
    return 0.001 * SCHEDULERS[scheduler] * (1 + host) / (1 - load)


def record_schedulers(folder):
    """Exponential delays at two hosts, in ten repetitions of three schedulers under three loads."""
    rng = np.random.default_rng(0)
    for scheduler, load, repetition in product(SCHEDULERS, LOADS, range(10)):
        delays = {f"host[{host}].delay": rng.exponential(mean_delay(scheduler, load, host), 400) for host in HOSTS}
        record(folder, repetition, vectors=delays, length=100, scheduler=scheduler, load=load)
    return folder


def sweep(values, name="delay:mean", **changes):
    """Results whose means are set by hand, each within 10 %. `values` has pairs of the variables and a mean."""
    return [
        with_estimates(mean(value, 0.9 * value, 1.1 * value), itervars=variables, name=name, is_scalar=True, **changes)
        for variables, value in values
    ]


def grid(value=lambda *_: 1.0, **variables):
    """Every combination of these variables' values."""
    combinations = list(product(*variables.values()))
    return sweep((dict(zip(variables, map(str, own), strict=True)), value(*own)) for own in combinations)


def best_of(results, winners, settled=True):
    details = {"winners": winners, "results": list(range(len(results))), "goal": "lowest", "next": None}
    return Results(results, [Conclusion("best", settled, "That one is best.", settled, details)])
