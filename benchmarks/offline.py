"""Time and peak memory of the whole `lre-bridge analyze` command, beside pandas and OMNeT++'s scave.

    python benchmarks/offline.py [--samples 1e7] [--rounds 5] [--folder DIR]

The files take about 6 GB while it runs. scave is measured if OMNeT++ is on PATH.
"""

import argparse
import compileall
import importlib.util
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

HEADER = "version 3\nrun Benchmark-0\nattr configname Benchmark\nattr network Net\n\n"
DECLARATION = "vector {0} Net.queue[{0}] delay:vector ETV\nattr unit s\n"
LINES_BEFORE_DATA = (HEADER + DECLARATION).count("\n")
MANY_VECTORS = 5000
# One vector of an index-free file, as a user would read it with each tool.
PANDAS = f"""import sys, pandas
print(len(pandas.read_csv(sys.argv[1], sep="\\t", header=None, usecols=[3], skiprows={LINES_BEFORE_DATA})))"""
SCAVE = """import sys
from omnetpp.scave import results
print(len(results.get_vectors(results.read_result_files(sys.argv[1])).vecvalue[0]))"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def write_file(path: Path, samples: int, vectors: int) -> None:
    """M/M/1 delays at load 0.5 in OMNeT++'s layout: picosecond times, 14 digits, and blocks that take turns."""
    import numpy as np

    rng = np.random.default_rng(0)
    block = min(50_000, max(1, samples // vectors // 10))
    clocks, delays = np.zeros(vectors), np.zeros(vectors)
    with path.open("w") as file:
        file.write(HEADER + "".join(map(DECLARATION.format, range(vectors))))
        for number in range(samples // block):
            vector, turn = number % vectors, number // vectors
            gaps, services = rng.exponential(0.2, block), rng.exponential(0.1, block)
            walk = np.cumsum(np.append(delays[vector], services[:-1]) - gaps)  # Lindley's recursion
            values = walk - np.minimum(np.minimum.accumulate(walk), 0) + services
            times = clocks[vector] + np.cumsum(gaps) + values
            clocks[vector], delays[vector] = times[-1] - values[-1], values[-1]
            events = (turn * block + np.arange(block)) * vectors + vector
            rows = zip(events.tolist(), times.tolist(), values.tolist(), strict=True)
            file.write("".join(f"{vector}\t{e}\t{f'{t:.12f}'.rstrip('0').rstrip('.')}\t{v:.14g}\n" for e, t, v in rows))
        file.flush()
        os.fsync(file.fileno())  # so that the writing does not go on during the timing


def measure(*command: object, env: dict[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=errors, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"{command} failed:\n{errors.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def cached(path: Path) -> Path:
    """Reads the file, so that no tool pays for what the system has evicted."""
    with path.open("rb", buffering=0) as file:
        while file.read(1 << 20):
            pass
    return path


def analyze(path: Path, *options: object) -> Cost:
    return measure(sys.executable, "-m", "lre_bridge", "analyze", cached(path), *options)


def scave(path: Path) -> Cost:
    root = Path(subprocess.check_output(["opp_configfilepath"], text=True).strip()).parent
    cost = measure(sys.executable, "-c", SCAVE, cached(path), env=os.environ | {"PYTHONPATH": str(root / "python")})
    path.with_suffix(".vci").unlink()  # it wrote one, and the comparison is without
    return cost


def typical(costs: list[Cost]) -> Cost:
    seconds, cpu_seconds, megabytes = zip(*costs, strict=True)
    return Cost(statistics.median(seconds), statistics.median(cpu_seconds), max(megabytes))


def report(costs: dict[str, Cost], sizes: dict[str, float]) -> None:
    def ratio(name: str, peer: str, target: float) -> str:
        if peer not in costs:
            return f"{peer} not measured"
        value = costs[name].seconds / costs[peer].seconds
        return f"{value:.2f} × {peer} ({'met' if value <= target else 'MISSED'}: at most {target})"

    print("| command | file | time | CPU time | peak memory | time target | memory target |\n|" + " --- |" * 7)
    for name, (seconds, cpu_seconds, megabytes) in costs.items():
        file, targets, limit = "base", [], 0
        if name in ("analyze", "analyze --levels"):
            targets, limit = [ratio(name, "pandas", 0.6), ratio(name, "scave", 0.2)], 300
        elif "ten times" in name:
            file, targets, limit = "large", [ratio(name, "analyze", 11)], 300
        elif "vectors" in name:
            file, limit = "many", 500
        memory = f"{'met' if megabytes < limit else 'MISSED'}: under {limit} MB" if limit else ""
        cells = [name, f"{sizes[file]:,.0f} MB", f"{seconds:.2f} s", f"{cpu_seconds:.2f} s", f"{megabytes:.0f} MB"]
        print(f"| {' | '.join(cells)} | {'; '.join(targets)} | {memory} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=float, default=1e7, help="in the base file; the large one has ten times more")
    parser.add_argument("--rounds", type=int, default=5, help="of alternating runs; the median time is shown")
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse those that are there")
    options = parser.parse_args()
    samples = int(options.samples)
    package = importlib.util.find_spec("lre_bridge")
    assert package and package.origin
    compileall.compile_dir(Path(package.origin).parent, quiet=2)  # as pip has done for pandas

    with tempfile.TemporaryDirectory() as scratch:
        shapes = {"large": (10 * samples, 1), "base": (samples, 1), "many": (samples, MANY_VECTORS)}
        paths = {name: Path(options.folder or scratch, f"{name}-{samples}.vec") for name in shapes}
        # In other processes, because a child's peak memory is never below its parent's.
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            for task in [
                pool.submit(write_file, path, *shapes[name]) for name, path in paths.items() if not path.exists()
            ]:
                task.result()
        base, large, many = paths["base"], paths["large"], paths["many"]
        repeated = {
            "pandas": lambda: measure(sys.executable, "-c", PANDAS, cached(base)),
            **({"scave": lambda: scave(base)} if shutil.which("opp_configfilepath") else {}),
            "analyze": lambda: analyze(base),
            "analyze --levels": lambda: analyze(base, "--levels", "0..2s step 20ms"),
            "analyze, ten times the samples": lambda: analyze(large),
        }
        analyze(base)  # compiles the kernels
        rounds = [{name: run() for name, run in repeated.items()} for _ in range(options.rounds)]
        costs = {name: typical([costs[name] for costs in rounds]) for name in repeated}
        for extra in ([], ["--json"], ["--pool", "modules"]):
            costs[" ".join([f"analyze, {MANY_VECTORS:,} vectors", *extra])] = analyze(many, *extra)
        print(f"{samples:,} samples in the base file; {os.cpu_count()} cores; medians of {options.rounds} rounds.\n")
        report(costs, {name: path.stat().st_size / 1e6 for name, path in paths.items()})


if __name__ == "__main__":
    main()
