"""One replication as a process, and its files. The same function runs in a local thread and on a cluster's worker."""

import json
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.bridge.supervisor import option_word
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.formats.json import read_result
from lre_bridge.report.outputs import write_atomically
from lre_bridge.simulation.foreground import refusal
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.supervision import WARNING, Execution, execute
from lre_bridge.study.engines import borrowed_engine
from lre_bridge.study.lease import LeaseWatch
from lre_bridge.study.plan import Order, ReplicationReport, ReplicationResult

_QUOTED_LINES = 15
_FILES = {"output-scalar-file": "sca", "output-vector-file": "vec", "eventlog-file": "elog", "snapshot-file": "sna"}


class ReplicationEnd(NamedTuple):
    crash: str = ""  # how it failed
    refusal: InputError | None = None  # what would go wrong with every other replication too
    abandoned: bool = False  # ended because the study fell silent


@dataclass(frozen=True, eq=False)
class Replication:
    launch: Launch
    stem: Path  # of all its files
    overrides: str
    run: int
    seed_set: int
    needs_engine: bool

    @classmethod
    def prepare(cls, launch: Launch, run: dict[str, Any], seed_set: int, order: Order, stem: Path) -> "Replication":
        """`run` is one of the model's description."""
        files = [option_word(option, f"{stem}.{ending}") for option, ending in _FILES.items()]
        options = {"seed-set": seed_set, "cmdenv-redirect-output": "false", **order.options}
        launch = launch.with_words("-r", str(run["number"]), *files).with_options(options)
        launch = launch.with_request(task_file=f"{stem}.task.json", result_file=os.devnull)
        needs_engine = "lre-endpoint" not in dict(run["entries"])
        return cls(launch, stem, json.dumps(order.overrides), run["number"], seed_set, needs_engine)

    def file(self, ending: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}.{ending}")

    def mark_finished(self) -> None:
        write_atomically(self.file("done"), json.dumps(self._identity).encode())

    def finished_earlier(self) -> ReplicationReport | None:
        """If any of its files is missing or damaged, it has to run again."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
            if json.loads(self.file("done").read_bytes()) == self._identity:
                return self.report(read_result)
        return None

    def report(self, read: Callable[[Any], Result] = Result.from_dict) -> ReplicationReport:
        document = json.loads(self.file("lre.json").read_bytes())
        findings = {
            f"{entry['module']}.{entry['name']}": ReplicationResult(
                read(entry),
                Counts.from_dict(entry["counts"]),
                Settings(**entry["own_settings"]),
                entry["stops"],
            )
            for entry in document["results"]
        }
        ended = document["ended"]
        return ReplicationReport(
            findings, document, ended["cause"], float(ended["time"]), self.seed_set, self.file("sca")
        )

    def progress(self) -> dict[str, Any] | None:
        """The latest that it reported; empty while it starts, and None while it waits for its turn."""
        try:
            return dict(json.loads(self.file("progress").read_bytes() or b"{}"))
        except (OSError, ValueError):
            return None

    def warnings(self) -> list[str]:
        """Those of the library, which would otherwise stay unread in the log."""
        with suppress(OSError), self.file("log").open(errors="replace") as log:
            return [line.rstrip() for line in log if line.startswith(WARNING)]
        return []

    def post_mortem(self, crash: str) -> str:
        lines = []
        with suppress(OSError):
            lines = self.file("log").read_text(errors="replace").splitlines()[-_QUOTED_LINES:]
        repeat = f"To repeat it, in {self.launch.folder}:\n  {self.launch}"
        output = "".join(f"  {line}\n" for line in lines)
        return f"replication {self.stem.name} {crash}. The end of {self.file('log')}:\n{output}{repeat}"

    @property
    def _identity(self) -> dict[str, Any]:
        scalar_bytes = self.file("sca").stat().st_size if self.file("sca").exists() else 0
        return {"overrides": self.overrides, "run": self.run, "seed_set": self.seed_set, "scalar_bytes": scalar_bytes}


def carry_out(replication: Replication) -> ReplicationEnd:
    """Runs the simulation for as long as the study renews its lease."""
    folder = replication.stem.parent
    if not folder.is_dir():
        return ReplicationEnd(crash=f"ran on a worker that cannot see {folder}, which must be on a shared file system")
    lease = LeaseWatch(folder)
    try:
        execution = _execute(replication, lease)
        if lease.has_lapsed:
            return ReplicationEnd(abandoned=True)
        if refused := refusal(execution) or _ignored_options(replication, execution):
            return ReplicationEnd(refusal=refused)
        if crash := _crash(replication, execution):
            return ReplicationEnd(crash=crash)
        run = execution.log.runs[0]
        document = (run.document or {"format": 1, "results": []}) | {"configured": run.configured, "ended": run.ended}
        replication.file("lre.json").write_text(json.dumps(document))
    except SimulationError as error:
        return ReplicationEnd(crash=f"could not start: {error}")
    except OSError as error:
        return ReplicationEnd(refusal=cannot_write(folder, error))
    return ReplicationEnd()


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {folder}: {error.strerror}; make room, or choose a place with --study-dir")


def _execute(replication: Replication, lease: LeaseWatch) -> Execution:
    def keep_progress(message: dict[str, Any]) -> None:
        if "progress" in message:
            with suppress(InputError):
                write_atomically(replication.file("progress"), json.dumps(message["progress"]).encode())

    for stale in ("done", "lre.json", "sca"):
        replication.file(stale).unlink(missing_ok=True)
    replication.file("task.json").write_text(replication.overrides)
    with ExitStack() as stack:
        replication.file("progress").write_text("")
        stack.callback(replication.file("progress").unlink, missing_ok=True)
        log = stack.enter_context(replication.file("log").open("w", buffering=1, errors="replace"))
        launch = replication.launch
        if replication.needs_engine:
            launch = launch.with_request(engine=stack.enter_context(borrowed_engine()).wait_for_endpoint())
        return execute(launch, lambda line: log.write(f"{line}\n"), keep_progress, is_wanted=lease.holds)


def _ignored_options(replication: Replication, execution: Execution) -> InputError | None:
    """A script that drops our options, or adds its own after them, would make all replications the same."""
    got = [(run.configured["number"], int(run.configured["seed_set"])) for run in execution.log.runs]
    if got in ([], [(replication.run, replication.seed_set)]):
        return None
    return InputError(
        f"{replication.launch.command[0]} did not carry out just run {replication.run} with seed-set "
        f'{replication.seed_set}; a script must start the simulation once, with its own arguments ("$@") last'
    )


def _crash(replication: Replication, execution: Execution) -> str:
    if execution.crash:
        return execution.crash
    run = next(iter(execution.log.runs), None)
    if not run or not run.ended or run.ended["cause"] in ("error", "signal"):
        return "did not reach its end"
    may_have_no_result = replication.launch.request.get("purpose") == "observe" and not run.document
    return "" if run.is_final or may_have_no_result else "gave no result"
