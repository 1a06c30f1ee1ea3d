"""The speed of studies beside their peers. Needs OMNeT++ and two quiet cores; the part `inet` needs INET.

jobs: the samples a second of `run -j 2` over those of one process.
short: whole runs of 0.3 s with `run -j 2`, over `opp_runall -j2` without lre-bridge.
inet: the same for runs of INET whose events take as long as its start-up.
modules: a mean for each of 1,000 modules from their signals, over the same means from scalars.
growth: time and memory at ten times the repetitions, measurements, modules and `repeat`.
"""

import argparse
import compileall
import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import psutil

MODELS = Path(__file__).parents[1] / "examples" / "omnetpp"


@cache
def built(name: str, scratch: str) -> Path:
    folder = Path(shutil.copytree(MODELS / name, Path(scratch) / name, ignore=shutil.ignore_patterns("results")))
    subprocess.run(["make", "-s", "-B"], cwd=folder, check=True)
    return folder


def cpu_seconds() -> float:
    """Of all commands so far. On a busy machine this tells more than the clock."""
    return os.times().children_user + os.times().children_system


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # the most that the command and its children held at once, of memory that is their own
    output: bytes


def timed(folder: Path, *command: str, with_memory: bool = False) -> Cost:
    shutil.rmtree(folder / "results", ignore_errors=True)
    start, before, peak = time.perf_counter(), cpu_seconds(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
        while with_memory and process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_full_info().pss for one in [process, *process.children(True)]))
            time.sleep(0.5)
        if process.wait():
            raise SystemExit(f"{shlex.join(command)} failed in {folder}")
        output.seek(0)
        return Cost(time.perf_counter() - start, cpu_seconds() - before, peak / 1e6, output.read())


def study(folder: Path, *arguments: str, with_memory: bool = False) -> Cost:
    return timed(folder, sys.executable, "-m", "lre_bridge", "run", *arguments, with_memory=with_memory)


def timed_run(folder: Path, *arguments: str) -> tuple[float, dict[str, Any]]:
    """Seconds for the whole command, and its result."""
    cost = study(folder, "--json", *arguments)
    return cost.seconds, json.loads(cost.output)["results"][0]


def exactly(runs: int) -> list[str]:
    """Flags for which a calm model takes that many whole runs."""
    return ["-j", "2", "--max-error", "1", "--rarest", repr(1 - 0.05 ** (1 / (runs - 0.5)))]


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


def beside_runall(folder: Path, command: list[str], questions: dict[str, str], pairs: int, runs: int) -> None:
    print("| asked about | runs | run -j 2 | opp_runall -j2 | ratio | ratio of CPU time |\n" + "| --- " * 6 + "|")
    study(folder, *exactly(10), "--ask", next(iter(questions.values())), "--", *command, "--sim-time-limit=1s")
    for name, question in questions.items():
        rows = []
        for _ in range(pairs):
            ours = study(folder, *exactly(runs), "--ask", question, "--", *command)
            made = len(list(folder.glob("results/lre-study/*/*/*/run.log")))
            theirs = timed(folder, "opp_runall", "-j2", *command, f"--repeat={made}", "--**.vector-recording=false")
            rows.append((ours.seconds / theirs.seconds, made, ours, theirs))
        ratio, made, ours, theirs = statistics.median_low(rows)
        cpu = ours.cpu_seconds / theirs.cpu_seconds
        times = f"{ours.seconds:.1f} s | {theirs.seconds:.1f} s"
        print(f"| {name} | {made} | {times} | {ratio:.2f} | {cpu:.2f} |", flush=True)


def seconds_of_run(folder: Path, command: list[str], limit: float) -> float:
    return min(timed(folder, *command, "-r0", f"--sim-time-limit={limit}s").cpu_seconds for _ in range(3))


def short_runs(folder: Path, pairs: int, runs: int) -> None:
    command = ["./rush", "-u", "Cmdenv"]
    limit = round(4000 * 0.3 / seconds_of_run(folder, command, 4000))
    print(f"Whole runs of {limit} simulated seconds, which take 0.3 s each. The target is 1.05.\n")
    questions = {"a signal": "mean(delay)", "a scalar": "mean(delay:mean)"}
    beside_runall(folder, [*command, f"--sim-time-limit={limit}s"], questions, pairs, runs)


def inet_runs(folder: Path, pairs: int, runs: int) -> None:
    command = ["inet", "-u", "Cmdenv"]
    start_up = seconds_of_run(folder, command, 0.001)
    limit = round(4 * start_up / (seconds_of_run(folder, command, 4) - start_up), 2)
    print(f"INET starts in {start_up:.2f} s, and takes as long for {limit} simulated seconds. The target is 0.75.\n")
    questions = {"a signal": "mean(gateway.app[0].endToEndDelay)"}
    beside_runall(folder, [*command, f"--sim-time-limit={limit}s"], questions, pairs, runs)


def hosts(count: int) -> list[str]:
    return ["./hosts", f"--*.numHosts={count}", "--**.maxVisitors=0", "--sim-time-limit=10s", "--repeat=2"]


def many_modules(folder: Path) -> None:
    ours, peer = (
        study(folder, "-j", "2", "--ask", question, "--", *hosts(1000), with_memory=True)
        for question in ("mean(delay)", "mean(delay:mean)")
    )
    print("| from signals | from scalars | ratio | ratio of CPU time | memory |\n" + "| --- " * 5 + "|")
    ratios = f"{ours.seconds / peer.seconds:.2f} | {ours.cpu_seconds / peer.cpu_seconds:.2f}"
    print(f"| {ours.seconds:.1f} s | {peer.seconds:.1f} s | {ratios} | {ours.megabytes:.0f} MB |")
    print("\nThe target is 1.5, in 400 MB.\n")


def growth(rush: Path, many_hosts: Path) -> None:
    def sweep(count: int) -> list[str]:
        (rush / "sweep.ini").write_text(f"include omnetpp.ini\n[Config Sweep]\n**.capacity = ${{n=1..{count}}}\n")
        return [*exactly(10), *brief, "-f", "sweep.ini", "-c", "Sweep", "--repeat=2"]

    brief = ["--ask", "mean(delay)", "--", "./rush", "--sim-time-limit=1s"]
    cases = {
        "repetitions": (rush, 100, lambda count: [*exactly(count), *brief]),
        "measurements": (rush, 10, sweep),
        "modules": (many_hosts, 300, lambda count: [*exactly(10), "--ask", "mean(delay)", "--", *hosts(count)]),
        "`repeat`": (rush, 300, lambda count: [*exactly(10), *brief, f"--repeat={count}"]),
    }
    print("| ten times the | from | CPU time | memory |\n" + "| --- " * 4 + "|")
    for name, (folder, count, flags) in cases.items():
        small, large = (study(folder, *flags(size), with_memory=True) for size in (count, 10 * count))
        times = f"{small.cpu_seconds:.1f} to {large.cpu_seconds:.1f} s"
        print(f"| {name} | {count} | {times} | {small.megabytes:.0f} to {large.megabytes:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", default=["jobs", "short", "inet", "modules", "growth"])
    parser.add_argument("--pairs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60, help="how long one process should take")
    parser.add_argument("--runs", type=int, default=200, help="how many whole runs")
    options = parser.parse_args()
    compileall.compile_dir(MODELS.parents[1] / "lre_bridge", quiet=1)  # as pip does at install
    with tempfile.TemporaryDirectory() as scratch:
        wireless = Path(shutil.copytree(MODELS.parent / "inet" / "wireless", Path(scratch, "wireless")))
        parts = {
            "jobs": lambda: second_job(built("mm1", scratch), options.pairs, options.seconds),
            "short": lambda: short_runs(built("rush", scratch), options.pairs, options.runs),
            "inet": lambda: inet_runs(wireless, options.pairs, options.runs),
            "modules": lambda: many_modules(built("hosts", scratch)),
            "growth": lambda: growth(built("rush", scratch), built("hosts", scratch)),
        }
        if unknown := set(options.parts) - set(parts):
            parser.error(f"there is no part {unknown.pop()}; the parts are {', '.join(parts)}")
        for part in options.parts:
            parts[part]()
            print(flush=True)


if __name__ == "__main__":
    main()
