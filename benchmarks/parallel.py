"""What a study gains from a second job, and what its short replications cost. Needs OMNeT++ and two quiet cores.

jobs: the samples a second of `run -j 2` over those of one process, on a measurement that takes a minute alone.
short: the time of 200 whole runs of 0.3 s with `run -j 2` over that of `opp_runall -j2` without lre-bridge.
"""

import argparse
import compileall
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

MODELS = Path(__file__).parents[1] / "examples" / "omnetpp"


def built(name: str, scratch: str) -> Path:
    folder = Path(shutil.copytree(MODELS / name, Path(scratch) / name, ignore=shutil.ignore_patterns("results")))
    subprocess.run(["make", "-s", "-B"], cwd=folder, check=True)
    return folder


def cpu_seconds() -> float:
    """Of all commands so far. On a busy machine this tells more than the clock."""
    return os.times().children_user + os.times().children_system


def timed(folder: Path, *command: str) -> tuple[float, bytes]:
    shutil.rmtree(folder / "results", ignore_errors=True)
    start = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return time.perf_counter() - start, output


def timed_run(folder: Path, *arguments: str) -> tuple[float, dict[str, Any]]:
    """Seconds for the whole command, and its result."""
    seconds, output = timed(folder, sys.executable, "-m", "lre_bridge", "run", "--json", *arguments)
    return seconds, json.loads(output)["results"][0]


def second_job(folder: Path, pairs: int, seconds_alone: float) -> None:
    def rate(max_error: float, seed_set: int, *flags: str) -> tuple[float, int]:
        settings = ["--watch", "waitingTime", "--levels", "150ms", "--max-error", str(max_error), "--check"]
        seconds, result = timed_run(folder, *settings, *flags, "--", "./mm1", f"--seed-set={seed_set}")
        return seconds, result["samples"]

    rate(0.1, 0)  # compiles what is missing
    (overhead, _), (seconds, _) = rate(0.1, 0), rate(0.005, 0)
    max_error = float(f"{0.005 * ((seconds - overhead) / seconds_alone) ** 0.5:.2g}")
    print(f"M/M/1 at load 0.8, P(waitingTime > 150 ms), max_error {max_error}; seconds and samples\n")
    print(
        "| seed set | one process | -j 1 | -j 2 | samples a second, over one process | over -j 1 |\n"
        + "| --- " * 6
        + "|"
    )
    ratios = []
    for seed_set in range(1, pairs + 1):
        runs = [rate(max_error, seed_set, *flags) for flags in ([], ["-j", "1"], ["-j", "2"])]
        alone, one, two = (samples / seconds for seconds, samples in runs)
        ratios.append((two / alone, two / one))
        cells = " | ".join(f"{seconds:.1f} s, {samples:.2e}" for seconds, samples in runs)
        print(f"| {seed_set} | {cells} | {two / alone:.2f} | {two / one:.2f} |", flush=True)
    over_alone, over_one = map(statistics.median, zip(*ratios, strict=True))
    print(f"\nMedians: {over_alone:.2f} over one process, {over_one:.2f} over -j 1. The target is at least 1.8.\n")


def short_runs(folder: Path, pairs: int, count: int, seconds_each: float) -> None:
    def plain(limit: float) -> list[str]:
        return ["./rush", "-u", "Cmdenv", f"--sim-time-limit={limit}s"]

    before = cpu_seconds()
    timed(folder, *plain(2000), "-r", "0..4")
    limit = round(2000 * seconds_each / ((cpu_seconds() - before) / 5))
    samples = 500 * limit + 3000  # in one run, roughly
    cases = {
        "a given level": ["--watch", "delay", "--levels", "20ms", "--max-samples", f"{samples * (count - 1)}"],
        "a question, with auto levels": ["--ask", "P(delay > 20ms)", "--max-samples", f"{samples * (count - 3)}"],
        "a scalar": ["--ask", "mean(delay:mean)", "--max-samples", f"{count}"],
    }
    timed_run(folder, "--ask", "mean(delay:mean)", "--", *plain(1))  # compiles what is missing
    print(f"Whole runs of {limit} simulated seconds and {samples:.1e} samples, which take {seconds_each} s each\n")
    print("| what is asked | runs | run -j 2 | opp_runall -j2 | ratio | ratio of CPU time |\n" + "| --- " * 6 + "|")
    for name, flags in cases.items():
        rows = []
        for _ in range(pairs):
            before = cpu_seconds()
            ours, _result = timed_run(folder, "-j", "2", "--max-error", "1e-6", *flags, "--", *plain(limit))
            between = cpu_seconds()
            runs = len(list(folder.glob("results/lre-study/*/*.done")))
            theirs, _output = timed(folder, "opp_runall", "-j2", *plain(limit), f"--repeat={runs}")
            rows.append((ours / theirs, runs, ours, theirs, (between - before) / (cpu_seconds() - between)))
        ratio, runs, ours, theirs, cpu = statistics.median_low(rows)
        print(f"| {name} | {runs} | {ours:.1f} s | {theirs:.1f} s | {ratio:.2f} | {cpu:.2f} |", flush=True)
    print("\nThe target is at most 1.25.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["jobs", "short"])
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60, help="how long one process should take")
    parser.add_argument("--runs", type=int, default=200, help="how many short runs")
    options = parser.parse_args()
    compileall.compile_dir(MODELS.parents[1] / "lre_bridge", quiet=1)  # as pip does at install
    with tempfile.TemporaryDirectory() as scratch:
        if options.only != "short":
            second_job(built("mm1", scratch), options.pairs, options.seconds)
        if options.only != "jobs":
            short_runs(built("rush", scratch), options.pairs, options.runs, 0.3)


if __name__ == "__main__":
    main()
