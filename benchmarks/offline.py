"""Time and peak memory of the whole `lre-bridge analyze` command, beside its peers.

    python benchmarks/offline.py [PART...] [--samples 1e7] [--rounds 5] [--folder DIR]

The parts are `start`, `scalars`, `short`, `many`, `long`, `stretches`, `tenfold` and `limits`. With all of them, the
files take about 12 GB while it runs. OMNeT++'s own tools are measured if they are on PATH. Each ratio is the median
over rounds in which the two commands run one after the other.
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
from functools import partial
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
LOOP = """import glob, sys
total = count = 0
for path in glob.glob(sys.argv[1] + "/*.sca"):
    with open(path) as file:
        for line in file:
            words = line.split()
            if words and words[0] == "scalar" and words[2] == "s1:mean":
                total, count = total + float(words[3]), count + 1
print(total / count)"""
PARTS = ["start", "scalars", "short", "many", "long", "stretches", "tenfold", "limits"]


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


def run_header(run: int, measurements: int) -> str:
    """As OMNeT++ writes it."""
    load, repetition = run % measurements, run // measurements
    attributes = {
        **{"configname": "Study", "datetime": "20300101-12:00:00", "datetimef": "20300101-120000"},
        **{"experiment": "Study", "inifile": "omnetpp.ini", "iterationvars": f"$load={load}"},
        **{"iterationvarsd": f"load={load}", "iterationvarsf": f"load={load}-", "measurement": f"$load={load}"},
        **{"network": "Net", "processid": 4000 + run, "repetition": repetition, "replication": f"#{repetition}"},
        **{"resultdir": "results", "runnumber": run, "seedset": run},
    }
    entries = {"network": "Net", "sim-time-limit": "100s", "repeat": 200, "**.load": load}
    entries |= {f"**.parameter{number}": number for number in range(10)}
    lines = ["version 3", f"run Study-{run}-20300101-12:00:00-{4000 + run}"]
    lines += [*(f"attr {name} {value}" for name, value in attributes.items()), f"itervar load {load}"]
    return "\n".join([*lines, *(f"config {name} {value}" for name, value in entries.items())]) + "\n\n"


def write_scalars(folder: Path, runs: int, measurements: int, hosts: int, has_attributes: bool) -> None:
    """Ten scalars for each host."""
    import random

    rng, attributes = random.Random(0), "attr recordingmode mean\nattr unit s\n" * has_attributes
    heads = [f"scalar Net.host[{host}].app s{name}:mean" for host in range(hosts) for name in range(10)]
    folder.mkdir()
    for run in range(runs):
        lines = "".join(f"{head} {rng.random():.14g}\n{attributes}" for head in heads)
        (folder / f"{run}.sca").write_text(run_header(run, measurements) + lines + "\n")


def write_short_vectors(folder: Path, runs: int) -> None:
    """In each run, 100 vectors of 4 samples."""
    import random

    rng = random.Random(0)
    folder.mkdir()
    for run in range(runs):
        lines = [f"vector {at} Net.sensor[{at}] charge:vector ETV\n" for at in range(100)]
        lines += [f"{at}\t{100 * k + at}\t{25 * k}\t{rng.randint(1, 99)}\n" for at in range(100) for k in range(1, 5)]
        (folder / f"{run}.vec").write_text(run_header(run, 1) + "".join(lines) + "\n")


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
    """Reads the file or the folder, so that no tool pays for what the system has evicted."""
    for each in path.iterdir() if path.is_dir() else [path]:
        with each.open("rb", buffering=0) as file:
            while file.read(1 << 20):
                pass
    return path


def analyze(path: Path, *options: object, refused: bool = False) -> Cost:
    return measure(sys.executable, "-m", "lre_bridge", "analyze", cached(path), *options, refused=refused)


def scave(path: Path) -> Cost:
    root = Path(subprocess.check_output(["opp_configfilepath"], text=True).strip()).parent
    cost = measure(sys.executable, "-c", SCAVE, cached(path), env=os.environ | {"PYTHONPATH": str(root / "python")})
    path.with_suffix(".vci").unlink()  # it wrote one, and the comparison is without
    return cost


def export(folder: Path) -> Cost:
    options = ["-f", 'name =~ "s1:mean"', "-T", "s", "-F", "CSV-S", "-o", "-"]
    return measure("opp_scavetool", "export", *options, *sorted(folder.glob("*.sca")))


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

    def many(factor: int = 1) -> Path:
        return made(f"many-{factor * samples}.vec", write_file, factor * samples, factor * MANY_VECTORS)

    def study(runs: int = 1, measurements: int = 1, hosts: int = 1, has_attributes: bool = True) -> Path:
        """By these factors larger than the usual one."""
        sizes = runs * measurements * samples // 5000, 10 * measurements, 100 * hosts, has_attributes
        return made("study-{}-{}-{}-{}".format(*sizes), write_scalars, *sizes)

    def short(factor: int = 1) -> Path:
        return made(f"short-{factor}", write_short_vectors, 20 * factor)

    def of(source: Callable[[], Path], *options: object) -> Callable[[], Cost]:
        return lambda: analyze(source(), *options)

    def loop(source: Callable[[], Path]) -> tuple[str, Callable[[], Cost]]:
        return "a Python loop", lambda: measure(sys.executable, "-c", LOOP, source())

    pandas = "pandas", lambda: measure(sys.executable, "-c", PANDAS, cached(base()))
    numpy = "import numpy", lambda: measure(sys.executable, "-c", "import numpy")
    has_omnetpp = shutil.which("opp_configfilepath")
    of_scalars, mean = ("--ask", "mean(s1:mean)", "--pool", "modules"), ("--ask", "mean(delay)")
    if "start" in parts:
        yield Case("500 samples", of(lambda: made("small.vec", write_file, 500, 1)), *numpy, 3)
    if "scalars" in parts:
        files, bare = f"{samples // 5000:,} .sca files", partial(study, has_attributes=False)
        yield Case(f"{files}, one question", of(study, *of_scalars), *loop(study), 0.7, 150)
        yield Case("the same without attribute lines", of(bare, *of_scalars), *loop(bare), 0.7, 150)
        if has_omnetpp:
            yield Case(f"{files}, one question", of(study, *of_scalars), "opp_scavetool", lambda: export(study()), 0.5)
        yield Case(f"{files}, a first look", of(study), *loop(study), 2)
        yield Case("the same without attribute lines", of(bare), *loop(bare), 2)
        yield Case(f"{files}, 1,000 results", of(study, *of_scalars[:2]), *loop(study))
    if "short" in parts:
        yield Case("2,000 vectors of 4 samples, a first look", of(short), *numpy, 5)
        yield Case("the same, one pooled question", of(short, "--ask", "mean(charge)", "--pool", "all"), *numpy, 5)
        yield Case("the same, 2,000 results", of(short, "--ask", "mean(charge)"), *numpy)
    if "many" in parts:
        yield Case(f"{MANY_VECTORS:,} vectors, a first look", of(many), *pandas, 1.5, 500)
        yield Case("the same, one pooled question", of(many, *mean, "--pool", "modules"), *pandas, 1.5, 500)
        yield Case("the same, a mean for each", of(many, *mean), *pandas, 1.5, 500)
        yield Case("the same, a curve for each, as JSON", of(many, "--json"), *pandas, None, 500)
    if "long" in parts:
        yield Case("one vector, a first look", of(base), *pandas, 0.33, 120)
        yield Case("the same, a mean", of(base, *mean), *pandas, 0.33, 120)
        yield Case("the same, 101 levels", of(base, "--levels", "0..2s step 20ms"), *pandas, 0.33, 120)
        if has_omnetpp:
            yield Case("one vector, a first look", of(base), "scave", lambda: scave(base()), 0.2)
    if "stretches" in parts:
        every = "--every", f"{0.2 * samples / 199.5:g}s"
        for question in ("mean(delay)", "P(delay > 1s)", "quantile(delay, 0.99)", "frequency(delay)"):
            plain = "the plain question", of(base, "--ask", question)
            yield Case(f"{question} in 200 stretches", of(base, "--ask", question, *every), *plain, 1.3, 120)
    if "tenfold" in parts:
        long = partial(made, f"base-{10 * samples}.vec", write_file, 10 * samples, 1)
        for name, usual, larger, options in [
            ("samples in one vector", base, long, ()),
            ("samples in 200 stretches", base, long, (*mean, "--every", f"{2 * samples / 199.5:g}s")),
            ("vectors in one file", many, partial(many, 10), ()),
            ("files of short vectors", short, partial(short, 10), ()),
            ("repetitions of scalars", study, partial(study, runs=10), of_scalars),
            ("measurements of scalars", study, partial(study, measurements=10), of_scalars),
            ("modules with scalars", study, partial(study, hosts=10), of_scalars),
            ("repetitions, a first look", study, partial(study, runs=10), ()),
            ("modules, a first look", study, partial(study, hosts=10), ()),
        ]:
            yield Case(f"ten times the {name}", of(larger, *options), "the usual size", of(usual, *options), 10)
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
    ours, theirs = [], []
    for _ in range(rounds if case.run_peer else 1):
        ours.append(case.run())
        theirs += [case.run_peer()] if case.run_peer else []
    seconds, cpu_seconds, _ = map(statistics.median, zip(*ours, strict=True))
    megabytes = max(cost.megabytes for cost in ours)
    cells = [case.name, f"{seconds:.2f} s", f"{cpu_seconds:.2f} s", "", ""]
    if theirs:
        pairs = list(zip(ours, theirs, strict=True))
        ratio = statistics.median(cost.seconds / peer.seconds for cost, peer in pairs)
        cpu_ratio = statistics.median(cost.cpu_seconds / peer.cpu_seconds for cost, peer in pairs)
        cells[3:] = f"{ratio:.2f} × {case.peer}{against(ratio, case.target)}", f"{cpu_ratio:.2f} ×"
    cells.append(f"{megabytes:.0f} MB{against(megabytes, case.megabytes)}")
    cells.append(f"{max(peer.megabytes for peer in theirs):.0f} MB" if theirs else "")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--samples", type=float, default=1e7, help="in the base file; the other inputs grow with it")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keep the files here, and reuse those that are there")
    options = parser.parse_args()
    if options.folder:
        options.folder.mkdir(parents=True, exist_ok=True)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    package = importlib.util.find_spec("lre_bridge")
    assert package and package.origin
    compileall.compile_dir(Path(package.origin).parent, quiet=2)  # as pip has done for the peers
    print(f"{options.samples:,.0f} samples in the base file; {os.cpu_count()} cores; {options.rounds} rounds.\n")
    print("| analyze | time | CPU time | over its peer | by CPU time | peak memory | the peer's |\n|" + " --- |" * 7)
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases(options.parts or PARTS, options.folder or Path(scratch), int(options.samples)):
            print(row(case, options.rounds), flush=True)


if __name__ == "__main__":
    main()
