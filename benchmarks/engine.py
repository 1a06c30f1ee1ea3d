"""The engine's throughput, as a ratio to numpy.histogram on the same bins in the same run."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

if not __package__:  # as a script, coverage.py beside it must not hide the package `coverage` from Numba
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks.processes import PROCESSES
from lre_bridge import Evaluator

SAMPLES = 20_000_000
REPEATS = 15


def evaluate(values: np.ndarray, **settings: object) -> Callable[[], object]:
    """All that a user waits for: set-up, counting and the result."""

    def job() -> object:
        evaluator = Evaluator(**settings)
        evaluator.update(values)
        return evaluator.result()

    return job


def median_seconds(jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(REPEATS + 1):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            seconds[name].append(time.process_time() - start)
    return {name: float(np.median(times[1:])) for name, times in seconds.items()}


def compare(values: np.ndarray, top: float) -> dict[str, float]:
    coarse, fine = np.linspace(0, top, 100), np.linspace(0, top, 10_000)
    jobs = {
        "numpy.histogram, given edges": lambda: np.histogram(values, coarse),
        "numpy.histogram, equal bins": lambda: np.histogram(values, 99, (0, top)),
    }
    for method in ("auto", "lre", "aac"):
        jobs[f"{method}, 100 levels"] = evaluate(values, levels=coarse, method=method)
        jobs[f"{method}, 10,000 levels"] = evaluate(values, levels=fine, method=method)
    jobs["auto, auto levels"] = evaluate(values)
    return median_seconds(jobs)


def main() -> None:
    processes = [PROCESSES["independent"], PROCESSES["wait-0.7"]]
    columns = [compare(process.sample(SAMPLES, seed=0)[0], process.level(1e-4)) for process in processes]
    print("Million samples a second (speed / that of the faster numpy.histogram)\n")
    print("| |", " | ".join(process.name for process in processes), "|\n| --- | --- | --- |")
    for name in columns[0]:
        cells = []
        for seconds in columns:
            peer = min(value for job, value in seconds.items() if job.startswith("numpy"))
            cells.append(f"{SAMPLES / seconds[name] / 1e6:.0f} ({peer / seconds[name]:.2f})")
        print("|", name, "|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
