"""Time and peak memory of the whole `lre-bridge analyze` command, beside its peers.

    python benchmarks/offline.py [PART...] [--samples 1e7] [--rounds 5] [--folder DIR]

The parts are `start`, `long`, `many`, `large`, `scalars` and `limits`. With all of them, the files take about 6 GB
while it runs. scave is measured if OMNeT++ is on PATH. Each ratio is the median over rounds in which the two
commands run one after the other.
"""

import argparse
import compileall
import gzip
import importlib.util
import multiprocessing
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

HEADER = "version 3\nrun Benchmark-0\nattr configname Benchmark\nattr network Net\n\n"
DECLARATION = "vector {0} Net.queue[{0}] delay:vector ETV\nattr unit s\n"
LINES_BEFORE_DATA = (HEADER + DECLARATION).count("\n")
MANY_VECTORS = 5000
MEMORY_CAP = 2 * 10**9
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


def write_scalars(folder: Path, runs: int) -> None:
    """Ten measurements, with 1,000 scalars in each run."""
    import random

    rng = random.Random(0)
    folder.mkdir()
    for run in range(runs):
        header = f"version 3\nrun Study-{run}\nattr configname Study\nattr seedset {run}\nitervar load {run % 10}\n\n"
        lines = (
            f"scalar Net.host[{host}].app s{name}:mean {rng.random():.14g}\nattr recordingmode mean\nattr unit s\n"
            for host in range(100)
            for name in range(10)
        )
        (folder / f"{run}.sca").write_text(header + "".join(lines))


def write_oversized(path: Path, opening: str, filling: str) -> None:
    """1 GiB under gzip, or 300 MiB without."""
    piece = (filling * ((1 << 20) // len(filling))).encode()
    with path.open("wb") as file:
        if path.suffix == ".gz":
            file.write(gzip.compress(opening.encode()) + gzip.compress(piece) * 1024)
        else:
            file.writelines([opening.encode(), *[piece] * 300])


def measure(*command: object, env: dict[str, str] | None = None, refused: bool = False) -> Cost:
    """A command that is to be `refused` for passing a limit runs under the memory cap."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=env,
            preexec_fn=cap if refused else None,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        if process.returncode != 2 * refused or (refused and "limit" not in errors.read()):
            errors.seek(0)
            raise SystemExit(f"{command} ended with status {process.returncode}:\n{errors.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def cached(path: Path) -> Path:
    """Reads the file, so that no tool pays for what the system has evicted."""
    with path.open("rb", buffering=0) as file:
        while file.read(1 << 20):
            pass
    return path


def analyze(path: Path, *options: object, refused: bool = False) -> Cost:
    source = cached(path) if path.is_file() else path
    return measure(sys.executable, "-m", "lre_bridge", "analyze", source, *options, refused=refused)


def scave(path: Path) -> Cost:
    root = Path(subprocess.check_output(["opp_configfilepath"], text=True).strip()).parent
    cost = measure(sys.executable, "-c", SCAVE, cached(path), env=os.environ | {"PYTHONPATH": str(root / "python")})
    path.with_suffix(".vci").unlink()  # it wrote one, and the comparison is without
    return cost


class Case(NamedTuple):
    name: str
    run: Callable[[], Cost]
    peer: str = ""
    run_peer: Callable[[], Cost] | None = None
    target: float | None = None  # for the time over the peer's
    megabytes: float | None = None


def cases(parts: list[str], folder: Path, samples: int) -> Iterator[Case]:
    def made(name: str, write: Callable[..., None], *arguments: object) -> Path:
        if not (folder / name).exists():
            # In another process, because a child's peak memory is never below its parent's.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                pool.submit(write, folder / name, *arguments).result()
        return folder / name

    def base() -> Path:
        return made(f"base-{samples}.vec", write_file, samples, 1)

    pandas = "pandas", lambda: measure(sys.executable, "-c", PANDAS, cached(base()))
    if "start" in parts:
        small = made("small.vec", write_file, 500, 1)
        numpy = "import numpy", lambda: measure(sys.executable, "-c", "import numpy")
        yield Case("500 samples", lambda: analyze(small), *numpy, 3)
    if "long" in parts:
        yield Case("one vector", lambda: analyze(base()), *pandas, 0.35, 120)
        yield Case("one vector, 101 levels", lambda: analyze(base(), "--levels", "0..2s step 20ms"), *pandas, 0.35, 120)
        if shutil.which("opp_configfilepath"):
            yield Case("one vector", lambda: analyze(base()), "scave", lambda: scave(base()), 0.2)
    if "many" in parts:
        many = made(f"many-{samples}.vec", write_file, samples, MANY_VECTORS)
        yield Case(f"{MANY_VECTORS:,} vectors", lambda: analyze(many), *pandas, 2, 500)
        yield Case(f"{MANY_VECTORS:,} vectors, --json", lambda: analyze(many, "--json"), *pandas, None, 500)
        yield Case(f"{MANY_VECTORS:,} vectors, pooled", lambda: analyze(many, "--pool", "modules"), *pandas, None, 500)
    if "large" in parts:
        large = made(f"large-{samples}.vec", write_file, 10 * samples, 1)
        yield Case("ten times the samples", lambda: analyze(large), "one vector", lambda: analyze(base()), 11, 120)
    if "scalars" in parts:
        runs = samples // 5000
        study = made(f"study-{runs}", write_scalars, runs)
        yield Case(f"{runs:,} .sca files, a ratio", lambda: analyze(study, "--ask", "ratio(s1:mean, s2:mean)"))
        yield Case(f"{runs:,} .sca files, all 10,000 results", lambda: analyze(study))
    if "limits" in parts:
        csv_r = 'run,type,module,name,attrname,attrvalue,vectime,vecvalue\nR,vector,N,d,,,"'
        for name, opening, filling in [
            ("numbers.json.gz", '{"R": [', "0,"),
            ("empty-lines.vec.gz", HEADER + DECLARATION.format(0), "\n"),
            ("empty-lines.csv.gz", "1\n", "\n"),
            ("numbers.json", '{"R": [', "0,"),
            ("one-line.csv", csv_r, "0 "),
        ]:
            path = made(name, write_oversized, opening, filling)
            yield Case(f"refusing {name} under 2 GB", lambda path=path: analyze(path, refused=True))


def against(value: float, target: float | None) -> str:
    return "" if target is None else f" ({'met' if value <= target else 'MISSED'}: at most {target})"


def row(case: Case, rounds: int) -> str:
    pairs = [(case.run(), case.run_peer() if case.run_peer else None) for _ in range(rounds if case.peer else 1)]
    seconds, cpu_seconds, megabytes = zip(*(cost for cost, _ in pairs), strict=True)
    ratio = ""
    if case.peer:
        value = statistics.median(cost.seconds / peer.seconds for cost, peer in pairs if peer)
        ratio = f"{value:.2f} × {case.peer}{against(value, case.target)}"
    times = f"{seconds[0]:.2f} s | {statistics.median(seconds):.2f} s | {statistics.median(cpu_seconds):.2f} s"
    return f"| {case.name} | {times} | {ratio} | {max(megabytes):.0f} MB{against(max(megabytes), case.megabytes)} |"


def main() -> None:
    all_parts = ["start", "long", "many", "large", "scalars", "limits"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--samples", type=float, default=1e7, help="in the base file; the large one has ten times more")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse those that are there")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(all_parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    package = importlib.util.find_spec("lre_bridge")
    assert package and package.origin
    compileall.compile_dir(Path(package.origin).parent, quiet=2)  # as pip has done for the peers
    print(f"{options.samples:,.0f} samples in the base file; {os.cpu_count()} cores; {options.rounds} rounds.\n")
    print("| analyze | first run | time | CPU time | over its peer | peak memory |\n|" + " --- |" * 6)
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases(options.parts or all_parts, options.folder or Path(scratch), int(options.samples)):
            print(row(case, options.rounds), flush=True)


if __name__ == "__main__":
    main()
