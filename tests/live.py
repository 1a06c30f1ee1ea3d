"""Real engines, and real OMNeT++ models compiled once, for the tests of the live path.

LRE_OTHER_OMNETPP lists the roots of further OMNeT++ installations to test, separated like PATH.
"""

import atexit
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest
from filelock import FileLock

from lre_bridge import Result, Settings, load
from lre_bridge.bridge.supervisor import ReportChannel, RunLog, library_environment
from lre_bridge.cache import cache_folder
from lre_bridge.results import result_of
from tests.support import lre_bridge

ROOT = Path(__file__).parents[1]
STRICT = "-Wall -Wextra -Werror"
SANITIZERS = "-O0 -fsanitize=address,undefined -fno-sanitize-recover=all"
FREE_TEXTS = {"lost": "value", "unit": "ms", "guide": "level"}  # settings that no text is nonsense for
MODELS = {name: ROOT / "examples/omnetpp" / name for name in ("mm1", "lindner", "hosts", "rush")}
MODELS["probe"] = ROOT / "tests/omnet_module/probe"


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def started(command, **options):
    """A process that does not outlive the test, and neither do its children."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    with psutil.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


@contextmanager
def serving(*arguments, endpoint="tcp://127.0.0.1:*", stderr=subprocess.DEVNULL):
    """Yields the process of `lre-bridge serve` and its endpoint."""
    with started(
        [sys.executable, "-m", "lre_bridge", "serve", "--endpoint", endpoint, *arguments], stderr=stderr
    ) as run:
        yield run, run.stdout.readline().removeprefix("Listening on ").strip()


@cache
def shared_engine():
    """The endpoint of a private engine that ends with this process, and spares each test the start of its own."""
    from lre_bridge.bridge.connection import PrivateEngine

    engine = PrivateEngine()
    atexit.register(engine.close)
    return engine.wait_for_endpoint(120)


def assert_same_table(live, other):
    assert (live.verdict, live.samples, live.discarded) == (other.verdict, other.samples, other.discarded)
    for name, column in live.levels.items():
        if column.dtype.kind == "f":
            np.testing.assert_allclose(column, other.levels[name], rtol=1e-9, err_msg=name)
        else:
            np.testing.assert_array_equal(column, other.levels[name], err_msg=name)


def result_at_stop(scheduled):
    return result_of(scheduled.judgement(), scheduled.evaluator.settings, scheduled.evaluator.statistic)


def assert_agrees(result, exact):
    """Within 3.5 standard errors: a right answer then fails once in 2,000 levels, whatever the seed."""
    levels = result.levels
    assert result.verdict == "confident", result.reason
    assert np.all(np.abs(levels["p"] - exact(levels["x"])) <= 3.5 * levels["sigma"]), result.to_frame()


def compiled(name, sources, recipe, key):
    """A folder in which `recipe(folder)` has run on a copy of the sources. Workers share it, and so do later runs."""
    digest = hashlib.sha256(repr([key, *(path.read_bytes() for path in sources)]).encode()).hexdigest()[:12]
    folder = cache_folder("tests") / f"{name}-{digest}"
    with FileLock(f"{folder}.lock"):
        if not (folder / "done").exists():
            folder.mkdir(exist_ok=True)
            for path in sources:
                shutil.copy(path, folder)
            made = recipe(folder)
            assert made.returncode == 0, made.stderr
            (folder / "done").touch()
    return folder


@dataclass(frozen=True)
class Toolchain:
    root: str = ""  # of OMNeT++; by default the one on PATH
    mode: str = "release"
    flags: str = STRICT

    @property
    def environment(self):
        path = os.pathsep.join([str(Path(self.root, "bin"))] * bool(self.root) + [os.environ["PATH"]])
        inherited = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MFLAGS")}
        # OMNeT++ keeps some memory to the end. Leaks are looked for in the test of the plain client.
        return inherited | {"PATH": path, "LRE_CXXFLAGS": self.flags, "ASAN_OPTIONS": "detect_leaks=0"}


RELEASE = Toolchain()
TOOLCHAINS = {"release": RELEASE, "debug": Toolchain(mode="debug"), "asan": Toolchain(flags=f"{STRICT} {SANITIZERS}")}
TOOLCHAINS |= {
    Path(root).name: Toolchain(root) for root in os.environ.get("LRE_OTHER_OMNETPP", "").split(os.pathsep) if root
}
on_every_toolchain = pytest.mark.parametrize(
    "toolchain",
    [
        pytest.param(one, id=name, marks=[pytest.mark.slow] * (name in ("debug", "asan")))
        for name, one in TOOLCHAINS.items()
    ],
)


@cache
def library(toolchain):
    if toolchain.mode == "debug" and not shutil.which("opp_run_dbg", path=toolchain.environment["PATH"]):
        pytest.skip("this OMNeT++ was built in release mode only")
    built = lre_bridge("build", "--mode", toolchain.mode, env=toolchain.environment)
    assert built.returncode == 0, built.stderr
    return built.stdout.strip()


@cache
def release(toolchain):
    return Path(library(toolchain)).parents[1].name.partition("-")[0]


@cache
def executable(name, toolchain):
    library(toolchain)
    program = name + "_dbg" * (toolchain.mode == "debug")
    makefile = MODELS["mm1" if name == "probe" else name] / "Makefile"
    config = subprocess.check_output(["opp_configfilepath"], env=toolchain.environment, text=True).strip()

    def make(folder):
        (folder / "Makefile").write_text(makefile.read_text().replace("mm1", name))
        command = ["make", f"MODE={toolchain.mode}", f"CXX=c++ {toolchain.flags}"]
        return subprocess.run(command, cwd=folder, env=toolchain.environment, capture_output=True, text=True)

    key = [toolchain, config, Path(config).read_bytes()]
    return compiled(name, [makefile, *sorted(MODELS[name].glob("*.cc"))], make, key) / program


def prebuild(name, folder):
    """Spares a copy of an example its compilation, as make finds everything up to date."""
    built = executable(name, RELEASE)
    for path in [*built.parent.glob("*.[od]"), built]:
        shutil.copy(path, folder)


class Model:
    """A model's NED and ini files in a folder of their own. Options are given as in the ini, such as 'a.b=1'."""

    def __init__(self, name, folder, toolchain=RELEASE):
        self.folder, self.toolchain, self.program = folder, toolchain, str(executable(name, toolchain))
        for path in [*MODELS[name].glob("*.ned"), MODELS[name] / "omnetpp.ini"]:
            shutil.copy(path, folder)

    def command(self, *options, config="General", private=False):
        engine = [] if private else [f"lre-endpoint={shared_engine()}"]
        flags = [option if option.startswith("-") else f"--{option}" for option in [*engine, *options]]
        if release(self.toolchain).startswith("5."):  # it refuses a library's options on the command line
            ours = dict(flag[2:].split("=", 1) for flag in flags if "lre-" in flag or "probe-" in flag)
            lines = ["[Config Test]", f"extends = {config}", *(f"{key} = {value}" for key, value in ours.items())]
            (self.folder / "test.ini").write_text("\n".join(lines) + "\n")
            flags = ["-fomnetpp.ini", "-ftest.ini", *(flag for flag in flags if flag[2:].partition("=")[0] not in ours)]
            config = "Test"
        return [self.program, "-u", "Cmdenv", "-c", config, "-l", library(self.toolchain), *flags]

    def run(self, *options, status=0, env=None, **choices):
        """Returns the output."""
        done = subprocess.run(
            self.command(*options, **choices),
            cwd=self.folder,
            env=self.toolchain.environment | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=90,
        )
        assert done.returncode == status, done.stdout
        assert "undisposed" not in done.stdout and "Sanitizer" not in done.stdout, done.stdout
        return done.stdout

    def start(self, *options, env=None, stdout=subprocess.PIPE, **choices):
        environment = self.toolchain.environment | (env or {})
        command = self.command(*options, **choices)
        return started(command, cwd=self.folder, env=environment, stdout=stdout, start_new_session=True)

    def supervised(self, *options, watch=(), purpose="evaluate", task=None, config="General", status=0, **settings):
        """Runs as under `lre-bridge run`, with `settings` as its flags. Returns the log, with the output on it."""
        if task:
            (self.folder / "task.json").write_text(json.dumps(task))
        watch = [*watch, *(question.name for question in Settings(ask=settings.get("ask")).ask)]
        flags = library_environment(watch, settings, purpose=purpose, task_file=task and self.folder / "task.json")
        log = RunLog()
        with ReportChannel() as channel, (self.folder / "output").open("w+", errors="replace") as output:
            environment = flags | channel.environment
            with self.start(*options, config=config, env=environment, stdout=output) as simulation:
                log.messages, deadline = [], time.monotonic() + 90
                while simulation.poll() is None and time.monotonic() < deadline:
                    log.messages += channel.receive(0.01)
            log.messages += channel.drain()
            output.seek(0)
            log.output = output.read()
        assert simulation.returncode == status and "Sanitizer" not in log.output, log.output
        for message in log.messages:
            log.take(message)
        return log

    def through_run(self, *arguments, model_arguments=()):
        command = ["run", *arguments, "--", self.program, *model_arguments]
        return lre_bridge(*command, cwd=self.folder, env=self.toolchain.environment)

    def files(self, ending):
        return sorted(self.folder.glob(f"results/*{ending}"))

    def results(self):
        return [result for path in self.files(".lre.json") for result in load(path)]

    def document(self):
        (path,) = self.files(".lre.json")
        return json.loads(path.read_text())

    def scalars(self):
        text = "".join(path.read_text() for path in self.files(".sca"))
        return {
            f"{module} {name}": float(value)
            for module, name, value in re.findall(r"^scalar (\S+) (.+) (\S+)$", text, re.M)
        }


def results_of(run):
    return [Result.from_dict(entry) for entry in run.document["results"]]


def last_event(output):
    return int(re.search(r"Stopped by lre-bridge.*event #(\d+)", output)[1])
