"""The runs that a command selects, each by itself and in view: for when nothing asks for replications."""

import json
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lre_bridge.bridge.supervisor import RunLog, RunReport, option_word
from lre_bridge.conclusions.drawing import Drawn, conclude
from lre_bridge.engine.remark import remark
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.readers.paths import SINGLE_RUNS
from lre_bridge.report.outputs import write_atomically
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Result, Results
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import EXITED, WHOLE, Run, state_after
from lre_bridge.runs.stored import header_of
from lre_bridge.runs.variables import measurements_of
from lre_bridge.simulation.foreground import run_in_foreground
from lre_bridge.simulation.inspection import Description
from lre_bridge.simulation.launch import Launch
from lre_bridge.study.batch import cannot_write
from lre_bridge.study.plan import as_task
from lre_bridge.study.store import Store

_FILES = {"output-scalar-file": "sca", "output-vector-file": "vec", "eventlog-file": "elog", "snapshot-file": "sna"}


class NeedsStudy(Exception):
    """A run has shown that it cannot stand for its measurement."""

    def __init__(self, reason: str, takes_whole_runs: bool) -> None:
        super().__init__(reason)
        self.takes_whole_runs = takes_whole_runs


def run_singly(
    launch: Launch,
    description: Description,
    inquiry: Inquiry,
    store: Store,
    one_draw: bool,
    quiet: bool,
    progress: bool,
) -> tuple[Results, BaseException | None]:
    """The results so far, and what to raise once they have been delivered."""
    try:
        (parent := store.folder / SINGLE_RUNS).mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=parent))
        folder.chmod(parent.stat().st_mode)
        has_limit = any(run["sim_time_limit"] is not None for run in description.runs)
        (folder / "task.json").write_text(as_task(to_limit=has_limit, steadiness=True))
    except OSError as error:
        raise cannot_write(store.folder, error) from None

    def is_drawn(run: RunReport) -> bool:
        return bool(run.built and run.built["draws"])

    def is_wanted(log: RunLog) -> bool:
        return one_draw or not any(is_drawn(run) or _is_unsteady_scenario(run) for run in log.runs[-2:])

    launch = _writing_to(launch, description, folder).with_request(task_file=folder / "task.json")
    runs, failure = run_in_foreground(launch, quiet, progress, folder, is_wanted)
    (folder / "task.json").unlink(missing_ok=True)
    needs_study = not one_draw and any(is_drawn(run) or _is_unsteady_scenario(run) for run in runs)
    if needs_study or not any(run.started for run in runs):
        shutil.rmtree(folder, ignore_errors=True)
    if needs_study and not isinstance(failure, KeyboardInterrupt):
        is_unsteady = any(map(_is_unsteady_scenario, runs))
        raise NeedsStudy(say(remark("not_steady_throughout" if is_unsteady else "draws_at_setup")), is_unsteady)
    if not failure and len(runs) < len(description.runs) and runs[-1].ended and runs[-1].ended["cause"] == "exit":
        failure = SimulationError(
            f"the model called exit() in run {len(runs)} of {len(description.runs)}, so the others gave no result; "
            "call endSimulation() in its place, or use -j, which starts a process for each run"
        )
    runs = [run for run in runs if run.document and run.document["results"]]
    _save_beside_the_users(runs, description)
    results, problem = _results(runs, inquiry)
    if one_draw:
        scoped = (replace(one, scope=say(remark("one_draw"))) if any(map(is_drawn, runs)) else one for one in results)
        results = Results(scoped, results.conclusions, results.warnings, results.runs)
    return results, failure or problem


def _writing_to(launch: Launch, description: Description, folder: Path) -> Launch:
    """A run that may be stopped early must not replace the files of a whole one, unless this command names them."""
    # The description has set two of these options itself.
    entries = Counter(key for key, _ in description.runs[0]["entries"]) - Counter(["eventlog-file", "snapshot-file"])
    typed = " ".join(launch.command)
    words = [] if "--result-dir=" in typed else [option_word("result-dir", folder)]
    for option, ending in _FILES.items():
        if option in entries and f"--{option}=" not in typed:
            words.append(option_word(option, folder, f"/${{configname}}-${{runnumber}}.{ending}"))
    return launch.with_words(*words)


def _is_unsteady_scenario(run: RunReport) -> bool:
    """Whether it has come to its own end, and was not in steady state throughout."""
    has_ended = run.is_final and run.ended and state_after(run.ended["cause"]) in (WHOLE, EXITED)
    return bool(has_ended and run.document and not all(one.get("is_steady", True) for one in run.document["results"]))


def _save_beside_the_users(runs: Sequence[RunReport], description: Description) -> None:
    """The answer goes where the ini's own files would be. It replaces only an earlier answer."""
    places = {run["number"]: run["result_file"] for run in description.runs}
    for run in runs:
        place = places.get(run.configured["number"])
        if place and place not in (run.configured["result_file"], os.devnull):
            with suppress(InputError):
                write_atomically(place, json.dumps(run.document).encode())


def _results(reports: Sequence[RunReport], inquiry: Inquiry) -> tuple[Results, InputError | None]:
    runs = {}
    for report in reports:
        ended = report.ended or {}
        run = Run(header_of(report.configured), [report.configured["scalar_file"]])
        run.state, run.end_time = state_after(ended.get("cause", "")), ended.get("time", float("nan"))
        runs[run] = report.document["results"] if report.document else []
    drawn, problem = Drawn([]), None
    try:
        ordered = [run for measurement in measurements_of(list(runs), inquiry) for run in measurement.runs]
    except InputError as error:
        ordered, problem = list(runs), error
    results = [
        replace(Result.from_dict(entry), variables=dict(run.variables), header=run.header)
        for run in ordered
        for entry in runs[run]
    ]
    sampled = {(one.module, one.name) for one in results if one.samples}
    names = {name for _, name in sampled}
    results = [replace(one, is_silent=(one.module, one.name) not in sampled and one.name in names) for one in results]
    try:
        drawn = conclude(results, inquiry)
    except InputError as error:  # the results are kept even if they cannot be compared, as after a crash
        drawn, problem = Drawn(results), problem or error
    conclusions = [outcome.conclusion for outcome in drawn.outcomes]
    return Results(drawn.results, conclusions, drawn.warnings, [run.to_dict() for run in ordered]), problem
