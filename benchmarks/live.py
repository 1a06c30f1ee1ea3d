"""What the live bridge costs a bare M/M/1 model, which is the worst case. Needs OMNeT++.

python benchmarks/live.py [PART ...] [--samples 3e7] [--pairs 5]
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

if not __package__:  # as a script, coverage.py beside it must not hide the package `coverage`
    sys.path[0] = str(Path(__file__).parents[1])

from lre_bridge import Client
from lre_bridge.simulation.build import build_library

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "omnetpp" / "mm1"
MODELS = ROOT / "benchmarks" / "live_models"
ARRIVALS_PER_SECOND = 80
SAMPLES_PER_MODULE = 2000
NO_RECORDING = ["--**.statistic-recording=false"]
MEAN_RECORDER = ["--**.waitingTime.result-recording-modes=mean", "--**.queueLength.statistic-recording=false"]
# The precision is out of reach, so that the time limit ends all runs alike.
WATCH = [*NO_RECORDING, "--lre-watch=waitingTime", "--**.lre-max-error=1e-4"]
LEVELS = ["--**.lre-levels=0..300ms step 50ms"]
QUESTIONS = ["--**.lre-ask=P(X > 150ms), mean(X), quantile(X, 0.99)"]
HEADING = "| run | over | [s] | over [s] | ratio | range | target | ratio of CPU time |\n" + "| --- " * 8 + "|"


@dataclass(frozen=True)
class Bench:
    folder: Path
    library: list[str]  # the arguments that load it
    samples: float
    pairs: int

    def timed(self, command: Sequence[str], environment: dict[str, str] | None = None) -> tuple[float, float]:
        """Seconds on the clock, and of CPU time with all children."""
        before, start = os.times(), time.perf_counter()
        subprocess.run(command, cwd=self.folder, env=os.environ | (environment or {}), check=True, capture_output=True)
        after = os.times()
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        return time.perf_counter() - start, cpu

    def compare(self, commands: dict[str, list[str]], rows: list[tuple[str, str, str]]) -> None:
        """Runs all commands in turn, again and again. Each row names a command, its peer and a target."""
        rounds = [{name: self.timed(command) for name, command in commands.items()} for _ in range(self.pairs)]
        print(HEADING)
        for name, peer, target in rows:
            ratios = [one[name][0] / one[peer][0] for one in rounds]
            walls = " | ".join(f"{median(one[side][0] for one in rounds):.2f}" for side in (name, peer))
            cpu_ratio = median(one[name][1] / one[peer][1] for one in rounds)
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(f"| {name} | {peer} | {walls} | {median(ratios):.2f} | {spread} | {target} | {cpu_ratio:.2f} |")


def model(queues: int, samples: float) -> list[str]:
    limit = f"--sim-time-limit={samples / queues / ARRIVALS_PER_SECOND}s"
    return ["./mm1", "-u", "Cmdenv", "--network=Bank", f"--*.count={queues}", limit]


def one_stream(bench: Bench) -> None:
    one = model(1, bench.samples)
    commands = {
        "no recording": one + NO_RECORDING,
        "given levels": one + bench.library + WATCH + LEVELS,
        "the `mean` recorder": one + MEAN_RECORDER,
        "three questions": one + bench.library + WATCH + QUESTIONS,
        "given levels, through `lre-bridge run`": [
            sys.executable,
            "-m",
            "lre_bridge",
            "run",
            "--",
            *one,
            *WATCH,
            *LEVELS,
        ],
    }
    live = [name for name in commands if name not in ("no recording", "the `mean` recorder")]
    rows = [(name, "the `mean` recorder", "1.05") for name in live] + [(name, "no recording", "") for name in live]
    bench.compare(commands, rows)


def many_streams(bench: Bench) -> None:
    many = model(1000, bench.samples)
    live = many + bench.library + WATCH + LEVELS
    commands = {
        "1,000 streams, pooled": [*live, "--**.lre-pool=modules"],
        "no recording": many + NO_RECORDING,
        "1,000 streams, a result for each": live,
    }
    bench.compare(commands, [(name, "no recording", "1.5") for name in commands if name != "no recording"])


def many_modules(bench: Bench) -> None:
    """One timer drives all modules. With a timer in each, OMNeT++ itself would slow down as its event heap grows."""
    samples_each = min(SAMPLES_PER_MODULE, bench.samples / 10_000)
    commands = {
        f"{count:,} modules, {title}": [
            *["./mm1", "-u", "Cmdenv", "--network=Sensors", f"--*.count={count}", f"--sim-time-limit={samples_each}s"],
            *bench.library + WATCH + levels,
        ]
        for title, levels in [("given levels", LEVELS), ("auto levels", [])]
        for count in (10_000, 1000)
    }
    names = list(commands)
    bench.compare(commands, [(names[0], names[1], "11"), (names[2], names[3], "11")])


def engine_start(bench: Bench) -> None:
    def seconds_to_first_verdict() -> float:
        start = time.perf_counter()
        with Client() as client:
            client.stream("x", levels=[0.5], method="lre").extend([0.0, 1.0] * 1000)
            client.snapshot()
            return time.perf_counter() - start

    print("| engine start-up to the first verdict [s] | target |\n| --- | --- |")
    print(f"| {median(seconds_to_first_verdict() for _ in range(bench.pairs)):.2f} | 1 |")


def overrun(bench: Bench) -> None:
    """How many samples the model produces after the one that decides."""
    print("| deciding sample | samples past it | share | target |\n| --- | --- | --- | --- |")
    options = ["--**.waitingTime.result-recording-modes=count,lre", "--**.lre-levels=20ms", "--**.lre-method=lre"]
    for max_error in (0.1, 0.02, 0.005, 0.001):
        bench.timed(
            ["./mm1", "-u", "Cmdenv", "--network=MM1", *bench.library, f"--**.lre-max-error={max_error}", *options]
        )
        (result,) = json.loads((bench.folder / "results" / "General-#0.lre.json").read_text())["results"]
        scalars = (bench.folder / "results" / "General-#0.sca").read_text()
        deciding, produced = result["samples"], int(float(scalars.split("waitingTime:count")[1].split()[0]))
        print(f"| {deciding:,} | {produced - deciding:,} | {produced / deciding - 1:.1%} | 10 % or 1,000 |")


PARTS = {part.__name__: part for part in (one_stream, many_streams, many_modules, engine_start, overrun)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all")
    parser.add_argument("--samples", type=float, default=3e7)
    parser.add_argument("--pairs", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; the parts are {', '.join(PARTS)}")
    compileall.compile_dir(ROOT / "lre_bridge", quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name), ["-l", str(build_library())], arguments.samples, arguments.pairs)
        for path in [*(EXAMPLE / file for file in ("Makefile", "MM1.ned", "Queue.cc")), *MODELS.iterdir()]:
            shutil.copy(path, bench.folder)
        (bench.folder / "omnetpp.ini").write_text("[General]\n")
        subprocess.run(["make", "-s"], cwd=bench.folder, check=True)
        print(f"{arguments.samples:.0e} samples, medians of {arguments.pairs} alternating pairs, start-up included")
        for part in arguments.parts or PARTS:
            print(flush=True)
            PARTS[part](bench)


if __name__ == "__main__":
    main()
