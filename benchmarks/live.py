"""What the live bridge costs a bare M/M/1 model, which is the worst case. Needs OMNeT++.

python benchmarks/live.py [--samples 3e7] [--pairs 5]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

if not __package__:  # as a script, coverage.py beside it must not hide the package `coverage` from Numba
    sys.path[0] = str(Path(__file__).parents[1])

from lre_bridge import Client
from lre_bridge.simulation.build import build_library

EXAMPLE = Path(__file__).parents[1] / "examples" / "omnetpp" / "mm1"
NETWORK = "network Bank { parameters: int count; submodules: queue[count]: Queue; }"
ARRIVALS_PER_SECOND = 80
# The precision is out of reach, so that the time limit ends both runs alike.
LIVE = ["--lre-watch=waitingTime", "--**.lre-levels=0..300ms step 50ms", "--**.lre-max-error=1e-4"]


def model(queues: int, samples: float) -> list[str]:
    limit = f"--sim-time-limit={samples / queues / ARRIVALS_PER_SECOND}s"
    return ["./mm1", "-u", "Cmdenv", "--network=Bank", f"--*.count={queues}", "--**.statistic-recording=false", limit]


def timed(command: list[str], folder: Path) -> tuple[float, float]:
    """Seconds on the clock, and of CPU time with all children."""
    before, start = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def compare(title: str, target: str, bare: list[str], other: list[str], folder: Path, pairs: int) -> None:
    runs = [(timed(bare, folder), timed(other, folder)) for _ in range(pairs)]
    ratios = [second[0] / first[0] for first, second in runs]
    walls = [median(pair[side][0] for pair in runs) for side in (0, 1)]
    cpu_ratio = median(second[1] / first[1] for first, second in runs)
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(
        f"| {title} | {walls[0]:.2f} | {walls[1]:.2f} | {median(ratios):.2f} | {spread} | {target} | {cpu_ratio:.2f} |"
    )
    sys.stdout.flush()


def engine_start() -> float:
    """From starting a private engine to its first verdict."""
    start = time.perf_counter()
    with Client() as client:
        client.stream("x", levels=[0.5], method="lre").extend([0.0, 1.0] * 1000)
        client.snapshot()
        return time.perf_counter() - start


def overrun(folder: Path, library: Path, max_error: float) -> tuple[int, int]:
    """The deciding sample, and the samples that the model produced."""
    options = ["--**.waitingTime.result-recording-modes=count,lre", "--**.lre-levels=20ms", "--**.lre-method=lre"]
    command = [
        "./mm1",
        "-u",
        "Cmdenv",
        "--network=MM1",
        "-l",
        str(library),
        f"--**.lre-max-error={max_error}",
        *options,
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (result,) = json.loads((folder / "results" / "General-#0.lre.json").read_text())["results"]
    scalars = (folder / "results" / "General-#0.sca").read_text()
    return result["samples"], int(float(scalars.split("waitingTime:count")[1].split()[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=3e7)
    parser.add_argument("--pairs", type=int, default=5)
    arguments = parser.parse_args()
    library = build_library()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in ("Makefile", "MM1.ned", "Queue.cc"):
            shutil.copy(EXAMPLE / file, folder)
        (folder / "Bank.ned").write_text(NETWORK)
        (folder / "omnetpp.ini").write_text("[General]\n")
        subprocess.run(["make", "-s"], cwd=folder, check=True)

        print(f"{arguments.samples:.0e} samples, medians of {arguments.pairs} alternating pairs, start-up included\n")
        print("| run | no recording [s] | live [s] | ratio | range | target | ratio of CPU time |")
        print("| --- | --- | --- | --- | --- | --- | --- |")
        one, many = model(1, arguments.samples), model(1000, arguments.samples)
        loaded = ["-l", str(library), *LIVE]
        for title, target, bare, live in [
            ("1 stream", "1.2", one, one + loaded),
            (
                "1 stream, through `lre-bridge run`",
                "",
                one,
                [sys.executable, "-m", "lre_bridge", "run", "--", *one, *LIVE],
            ),
            ("1,000 streams, pooled", "1.5", many, [*many, *loaded, "--**.lre-pool=modules"]),
            ("1,000 streams, a result for each", "1.5", many, many + loaded),
        ]:
            compare(title, target, bare, live, folder, arguments.pairs)

        print("\n| engine start-up to the first verdict [s] | target |\n| --- | --- |")
        print(f"| {median(engine_start() for _ in range(arguments.pairs)):.2f} | 1 |")
        print("\n| deciding sample | samples past it | share | target |\n| --- | --- | --- | --- |")
        for max_error in (0.1, 0.02, 0.005, 0.001):
            deciding, produced = overrun(folder, library, max_error)
            print(f"| {deciding:,} | {produced - deciding:,} | {produced / deciding - 1:.1%} | 10 % or 1,000 |")


if __name__ == "__main__":
    main()
