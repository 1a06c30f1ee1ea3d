"""How much faster `run -j 2` is than one process, on a measurement that takes about a minute alone. Needs OMNeT++."""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = Path(__file__).parents[1] / "examples" / "omnetpp" / "mm1"


def timed(folder: Path, max_error: float, seed_set: int, *flags: str) -> tuple[float, int]:
    """Seconds for the whole command, and the samples behind its result."""
    settings = ["--watch", "waitingTime", "--levels", "150ms", "--max-error", str(max_error), "--json", "--check"]
    command = [sys.executable, "-m", "lre_bridge", "run", *settings, *flags, "--", "./mm1", f"--seed-set={seed_set}"]
    start = time.perf_counter()
    output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return time.perf_counter() - start, json.loads(output)["results"][0]["samples"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60, help="how long one process should take")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(MODEL, Path(scratch) / "mm1", ignore=shutil.ignore_patterns("results")))
        subprocess.run(["make", "-s", "-B"], cwd=folder, check=True)
        timed(folder, 0.1, 0)  # compiles what is missing
        (overhead, _), (seconds, _) = timed(folder, 0.1, 0), timed(folder, 0.01, 0)
        max_error = float(f"{0.01 * ((seconds - overhead) / options.seconds) ** 0.5:.2g}")
        print(f"M/M/1 at load 0.8, P(waitingTime > 150 ms), max_error {max_error}\n")
        print(
            "| seed set | one process | -j 2 | speed-up | samples, one process | samples, -j 2 |\n" + "| --- " * 6 + "|"
        )
        ratios = []
        for seed_set in range(1, options.pairs + 1):
            (alone, samples), (pooled, pooled_samples) = (
                timed(folder, max_error, seed_set, *j) for j in ([], ["-j", "2"])
            )
            ratios.append(alone / pooled)
            print(
                f"| {seed_set} | {alone:.1f} s | {pooled:.1f} s | {ratios[-1]:.2f} "
                f"| {samples:.2e} | {pooled_samples:.2e} |",
                flush=True,
            )
        print(f"\nMedian speed-up: {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()
