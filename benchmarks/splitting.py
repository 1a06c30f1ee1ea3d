"""What `--split` reaches on real OMNeT++, and how often its intervals hold. Times are CPU seconds of all processes.

python -m benchmarks.splitting                      # everything: some hours of one core
python -m benchmarks.splitting mm1 inet             # single rows of the first table
python -m benchmarks.splitting routing --runs 20 --max-error 0.3    # a network, beside a plain run
python -m benchmarks.splitting stand-ins --runs 100 --max-error 0.2
"""

import argparse
import ctypes
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import stand_ins
from benchmarks.stand_ins import BRANCHES, ROUTED, md1_delay, mm1_delay, mm1k_full, queues, tandem_delay
from lre_bridge import load
from lre_bridge.engine.estimate import Estimate
from lre_bridge.results import Result

EXAMPLES = Path(__file__).parents[1] / "examples"
_PR_SET_CHILD_SUBREAPER = 36


class Case(NamedTuple):
    title: str
    folder: str
    simulation: Sequence[str]
    flags: Sequence[str]
    exact: float
    plain_question: str = ""  # a commoner event, from which the time of waiting is extrapolated
    plain_samples: int = 0


FULL = mm1k_full(86, 0.8)  # 85 waiting places, and the server
BUFFER = ["./rare", "-c", "Buffer"]
CASES = {
    "mm1": Case("M/M/1", "rare", ["./rare"], ["--ask", "P(delay > 69ms)"], mm1_delay(69), "P(delay > 20ms)", 5 * 10**6),
    "full": Case("M/M/1/85, time", "rare", BUFFER, ["--ask", "P(queueLength >= 85)"], FULL),
    "loss": Case("M/M/1/85, loss", "rare", BUFFER, ["--ask", "loss(delay)", "--lost", "dropped"], FULL),
    "tandem": Case("tandem", "rare", ["./rare", "-c", "Tandem"], ["--ask", "P(delay > 80ms)"], tandem_delay(80)),
    "inet": Case(
        "INET, M/D/1",
        "bottleneck",
        ["inet"],
        ["--ask", "P(endToEndDelay > 21ms)"],
        md1_delay(21),
        "P(endToEndDelay > 8ms)",
        500_000,
    ),
}
# These have no exact result, so each asks for about 1e-4, which a plain run can reach too.
NET10 = ["./routing", "-c", "Net10Experiment", "-r", "$iaMean==200 && !$cutThrough"]
NETWORKS = {
    "routing": ("routing", NET10, "P(rte[1].app.endToEndDelay > 750ms)"),
    "routed": ("routed", ["inet"], "P(server.app[0].endToEndDelay > 21ms)"),
    "tsn": ("tsn", ["inet", "-c", "Priorities"], "P(controller.app[1].endToEndDelay > 2.4ms)"),
    "cell": ("cell", ["inet"], "P(gateway.app[0].endToEndDelay > 42ms)"),
}
STAND_INS = {
    "M/M/1, delay": (queues(), {"ask": "P(X > 69)"}, mm1_delay(69)),
    "M/M/1/85, time": (queues(0.8, capacity=86, watches_jobs=True), {"ask": "P(X >= 86)"}, FULL),
    "M/M/1/85, loss": (queues(0.8, capacity=86), {"ask": "loss(X)", "lost": "dropped"}, FULL),
    "tandem, delay": (queues(stations=2), {"ask": "P(X > 80)"}, tandem_delay(80)),
    "M/D/1, delay": (queues(is_fixed=True), {"ask": "P(X > 31.3)"}, md1_delay(31.3)),
    "three hops with cross traffic, 1e-6": (ROUTED, {"ask": "P(X > 38)", "unit": "s"}, ROUTED.delay_tail(38)),
    "three branches, 1e-6": (BRANCHES, {"ask": "P(X > 51)", "unit": "s"}, BRANCHES.delay_tail(51)),
}
POOR_GUIDES = {
    "an unrelated queue": (
        queues(has_unrelated=True),
        {"ask": "P(X > 69)", "guide": ["Net.unrelated.jobs"]},
        mm1_delay(69),
    ),
    "the first of two queues": (
        queues(stations=2),
        {"ask": "P(X > 80)", "guide": ["Net.first.jobs"]},
        tandem_delay(80),
    ),
}
# A stand-in is copied in far less time than a process, and a cheap copy keeps its runs short.
STAND_IN_COPY_COST = 200


def cpu_seconds() -> float:
    """Of all processes that have ended, those whose parent went first too."""
    with suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(folder: Path, simulation: Sequence[str], flags: Sequence[str], seed: int = 0) -> tuple[Result, float]:
    """In one process, and for one draw of the network."""
    before = cpu_seconds()
    command = [
        sys.executable,
        "-m",
        "lre_bridge",
        "run",
        "--one-draw",
        "--no-limit",
        "-o",
        "out.json",
        *flags,
        "--",
        *simulation,
    ]
    done = subprocess.run([*command, f"--seed-set={seed}"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout[-2000:] + done.stderr[-2000:])
    return max(load(folder / "out.json"), key=lambda result: result.samples), cpu_seconds() - before


def asked(result: Result) -> Estimate:
    return next(estimate for estimate in result.estimates if estimate.asked)


def holds(result: Result, exact: float) -> bool:
    return asked(result).ci_low <= exact <= asked(result).ci_high


def seconds_of_waiting(scratch: Path, case: Case, max_error: float) -> float:
    """The samples that a plain run needs grow as 1 / p. That errs in favour of waiting: rarer hits cluster more."""
    flags = ["--ask", case.plain_question, "--max-error", "1e-4", "--max-samples"]
    (short, start_up), (long, seconds) = (
        run(scratch / case.folder, case.simulation, [*flags, str(samples)]) for samples in (1000, case.plain_samples)
    )
    estimate = asked(long)
    needed = long.samples * estimate.value / case.exact * (estimate.rel_error / max_error) ** 2
    return needed * (seconds - start_up) / (long.samples - short.samples)


def measure_cases(scratch: Path, names: Sequence[str], max_error: float, seed: int) -> None:
    print("| model | exact | found | interval | verdict | retrials | seconds | waiting | gain | gain as reported |")
    print("| --- " * 10 + "|")
    for case in map(CASES.__getitem__, names):
        flags = ["--split"] + ["--max-error", str(max_error)] * (max_error != 0.05)
        result, seconds = run(scratch / case.folder, case.simulation, [*case.flags, *flags], seed)
        estimate, splitting = asked(result), result.splitting or {}
        waiting = seconds_of_waiting(scratch, case, max_error) if case.plain_question else np.nan
        cells = [case.title, f"{case.exact:.3e}", f"{estimate.value:.3e}"]
        cells += [f"{estimate.ci_low:.2e} to {estimate.ci_high:.2e}", result.verdict, f"{splitting['retrials']:,}"]
        cells += [f"{seconds:.0f}", f"{waiting:.1e}", f"{waiting / seconds:,.0f}", f"{splitting['gain']:,.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def measure_network(scratch: Path, name: str, runs: int, max_error: float, plain_error: float) -> None:
    folder, simulation, question = NETWORKS[name]
    print(f"| {name}: {question} | found | interval | verdict | samples | retrials | seconds | guide |")
    print("| --- " * 8 + "|")
    plain = [("plain", 0, ["--max-error", str(plain_error)])] if plain_error else []
    split = [(f"seed {seed}", seed, ["--split", "--max-error", str(max_error)]) for seed in range(1, runs + 1)]
    for title, seed, flags in [*plain, *split]:
        result, seconds = run(scratch / folder, simulation, ["--ask", question, *flags], seed)
        estimate, splitting = asked(result), result.splitting or {}
        cells = [title, f"{estimate.value:.3e}", f"{estimate.ci_low:.2e} to {estimate.ci_high:.2e}", result.verdict]
        cells += [f"{result.samples:,}", f"{splitting.get('retrials', 0):,}", f"{seconds:.0f}"]
        print(f"| {' | '.join(cells)} | {splitting.get('guide', '')} |", flush=True)


def prepare(scratch: Path, folders: set[str]) -> None:
    """Copies the models, and builds those that have sources."""
    root = Path(subprocess.check_output(["opp_configfilepath"], text=True).strip()).parent
    homes = {"rare": EXAMPLES / "omnetpp", "routing": root / "samples"}
    for name in folders:
        source = homes.get(name, EXAMPLES / "inet") / name
        shutil.copytree(source, scratch / name, ignore=shutil.ignore_patterns("results", "out"))
        if name == "routing":
            subprocess.run(["opp_makemake", "-f", "--deep", "-u", "Cmdenv"], cwd=scratch / name, check=True)
        if name in homes:
            subprocess.run(["make", "-s", "-B", "MODE=release"], cwd=scratch / name, check=True)
    subprocess.run([sys.executable, "-m", "lre_bridge", "build"], check=True, capture_output=True)


def measure_real_coverage(scratch: Path, runs: int) -> None:
    flags, held = ["--split", "--ask", "P(delay > 46ms)", "--max-error", "0.2"], 0
    for seed in range(1, runs + 1):
        result = run(scratch / "rare", ["./rare"], flags, seed)[0]
        held += result.verdict == "confident" and holds(result, mm1_delay(46))
        print(f"Real M/M/1 at 1e-6, max_error 0.2: {held} of {seed} are confident and hold.", flush=True)


def measure_stand_ins(cases: dict, runs: int, max_error: float, copy_cost: float) -> None:
    print("| stand-in | runs | confident | interval holds | confident and wrong | mean / exact | median retrials |")
    print("| --- " * 7 + "|")
    for title, (network, settings, exact) in cases.items():
        results = [
            stand_ins.run(network, seed, max_error=max_error, copy_cost=copy_cost, **settings) for seed in range(runs)
        ]
        confident = [result for result in results if result.is_answered]
        held = sum(holds(result, exact) for result in confident)
        mean = np.mean([asked(result).value for result in results]) / exact
        retrials = np.median([(result.splitting or {}).get("retrials", 0) for result in results])
        print(
            f"| {title} | {runs} | {len(confident)} | {held / runs:.1%} | {(len(confident) - held) / runs:.1%} "
            f"| {mean:.3f} | {retrials:,.0f} |",
            flush=True,
        )


def main() -> None:
    parts = [*CASES, *NETWORKS, "real-coverage", "stand-ins", "poor-guides"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--runs", type=int, help="for each row; by default 20 of a network, and 100 or 200 of others")
    parser.add_argument("--seed", type=int, default=0, help="the seed set of the first table")
    parser.add_argument("--max-error", type=float, default=0.05, help="except for real-coverage")
    parser.add_argument("--plain-error", type=float, default=0.1, help="of a network's plain run; 0 for none")
    parser.add_argument("--copy-cost", type=float, default=STAND_IN_COPY_COST, help="of a stand-in, in events")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    chosen = options.parts or parts
    folders = {name: case.folder for name, case in CASES.items()} | {name: one[0] for name, one in NETWORKS.items()}
    folders["real-coverage"] = "rare"
    if needed := {folders[part] for part in chosen if part in folders}:
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            prepare(scratch, needed)
            if names := [part for part in chosen if part in CASES]:
                measure_cases(scratch, names, options.max_error, options.seed)
            for network in filter(NETWORKS.__contains__, chosen):
                measure_network(scratch, network, options.runs or 20, options.max_error, options.plain_error)
            if "real-coverage" in chosen:
                measure_real_coverage(scratch, options.runs or 100)
    if "stand-ins" in chosen:
        measure_stand_ins(STAND_INS, options.runs or 200, options.max_error, options.copy_cost)
    if "poor-guides" in chosen:
        measure_stand_ins(POOR_GUIDES, options.runs or 100, options.max_error, options.copy_cost)


if __name__ == "__main__":
    main()
