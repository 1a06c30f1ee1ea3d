"""One task of a study as a process. The same function runs in a local thread and on a cluster's worker."""

import json
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import SimulationError
from lre_bridge.report.outputs import write_atomically
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.supervision import execute, send_signal
from lre_bridge.study.plan import Finding, Order, ReplicationReport

_LEASE_SECONDS = 30
_QUOTED_LINES = 15


class Ending(NamedTuple):
    seconds: float = 0.0
    failure: str = ""  # how it crashed
    refusal: str = ""  # why it refused its settings
    abandoned: bool = False  # ended because the study fell silent


@dataclass(frozen=True, eq=False)
class Replication:
    launch: Launch
    stem: Path  # of all its files
    overrides: str

    @classmethod
    def prepare(cls, launch: Launch, run: int, seed_set: int, order: Order, folder: Path) -> "Replication":
        stem = folder / f"run{run}-task{order.number}"
        files = {
            "lre-task-file": "task.json",
            "lre-result-file": "lre.json",
            "output-scalar-file": "sca",
            "output-vector-file": "vec",
            "eventlog-file": "elog",
            "snapshot-file": "sna",
        }
        options = {option: json.dumps(f"{stem}.{ending}", ensure_ascii=False) for option, ending in files.items()}
        launch = launch.with_run(run).with_options(
            {"seed-set": seed_set, "cmdenv-redirect-output": "false"} | options | dict(order.options)
        )
        return cls(launch, stem, json.dumps(order.overrides))

    def file(self, ending: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}.{ending}")

    def finished_earlier(self) -> Ending | None:
        """A task counts as finished only once `mark_finished` has seen its report."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            mark = json.loads(self.file("done").read_bytes())
            if mark["overrides"] == self.overrides and self.report().findings:
                return Ending(mark["seconds"])
        return None

    def mark_finished(self, ending: Ending) -> None:
        write_atomically(
            self.file("done"), json.dumps({"overrides": self.overrides, "seconds": ending.seconds}).encode()
        )

    def report(self) -> ReplicationReport:
        document = json.loads(self.file("lre.json").read_bytes())
        findings = {
            f"{entry['module']}.{entry['name']}": Finding(
                Result.from_dict(entry),
                Counts.from_dict(entry["counts"]),
                Settings(**entry["own_settings"]),
                entry["stops"],
            )
            for entry in document["results"]
        }
        return ReplicationReport(findings, document)

    def post_mortem(self, failure: str) -> str:
        lines = []
        with suppress(OSError):
            lines = self.file("log").read_text(errors="replace").splitlines()[-_QUOTED_LINES:]
        repeat = f"To repeat it, in {self.launch.folder}:\n  {self.launch}"
        output = "".join(f"  {line}\n" for line in lines)
        return f"{failure}. The end of {self.file('log')}:\n{output}{repeat}"


def run(replication: Replication) -> Ending:
    """Runs the simulation for as long as the study renews its lease."""
    lease, started, stopped = replication.stem.with_name("lease"), time.monotonic(), threading.Event()
    abandoned = threading.Event()

    def watch(process: "subprocess.Popen[str]") -> None:
        seen, since = b"", time.monotonic()
        while not stopped.wait(0.2):
            try:
                if (content := lease.read_bytes()) != seen:
                    seen, since = content, time.monotonic()
            except OSError:
                since = -_LEASE_SECONDS - 1.0
            if time.monotonic() - since > _LEASE_SECONDS:
                abandoned.set()
                send_signal(process, getattr(signal, "SIGKILL", signal.SIGTERM))
                return

    if not replication.stem.parent.is_dir():
        return Ending(failure=f"its worker cannot see {replication.stem.parent}, which must be on a shared file system")
    try:
        for stale in ("done", "lre.json"):
            replication.file(stale).unlink(missing_ok=True)
        replication.file("task.json").write_text(replication.overrides)
        with replication.file("log").open("w", buffering=1, errors="replace") as log:
            execution = execute(
                replication.launch,
                lambda line: print(line, file=log),
                on_start=lambda process: threading.Thread(target=watch, args=[process], daemon=True).start(),
            )
    except (SimulationError, OSError) as error:
        return Ending(failure=str(error))
    finally:
        stopped.set()
    failure = ""
    if execution.status:
        failure = (
            f"it ended with exit status {execution.status}"
            if execution.status > 0
            else f"it was killed: {signal.strsignal(-execution.status)}"
        )
    elif not replication.file("lre.json").is_file():
        failure = "it wrote no result; name a statistic with --watch"
    return Ending(time.monotonic() - started, failure, execution.refusal, abandoned.is_set())


@contextmanager
def holding_lease(folder: Path) -> Iterator[None]:
    """Replications, on any machine, end when this file vanishes or stops changing."""
    lease, stopped = folder / "lease", threading.Event()

    def renew() -> None:
        while not stopped.wait(1):
            with suppress(OSError):
                lease.write_text(str(time.time()))

    lease.write_text("new")
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        stopped.set()
        renewer.join()
        lease.unlink(missing_ok=True)
