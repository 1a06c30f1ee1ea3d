"""Asks a simulation about itself, without running it. The answers hold whatever script starts it."""

import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from lre_bridge.bridge.supervisor import RunLog, option_word
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.language.names import split_names, statistic_name
from lre_bridge.readers.model import RunHeader, Scalar
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.processes import Interrupted
from lre_bridge.simulation.supervision import execute

# The library skips each run with an error, after it has reported its configuration.
_SKIPPING = dict.fromkeys(
    ["cmdenv-stop-batch-on-error", "cmdenv-redirect-output", "debug-on-errors", "debugger-attach-on-error"], "false"
)
_FEW_RUNS = 256  # OMNeT++ takes time for each run in proportion to their number
_FIELDS = ("count", "mean", "stddev", "min", "max", "sum")


@dataclass(frozen=True, eq=False)
class Description:
    """Of one configuration: the messages `loaded`, `configured` and `built` of bridge/supervisor.py."""

    launch: Launch
    loaded: dict[str, Any]
    runs: list[dict[str, Any]]  # those that Cmdenv selects; of many repetitions, only the first two
    network: dict[str, Any]  # of the first run

    @cached_property
    def statistics(self) -> list[Statistic]:
        return [
            Statistic("", one["module"], one["name"], one["attributes"].get("unit", ""), {}, one["attributes"])
            for one in self.network["statistics"]
        ]

    @cached_property
    def scalars(self) -> list[Scalar]:
        """Those that the statistics declare. What a model passes to recordScalar() shows only in a run."""
        return [scalar for statistic in self.statistics for scalar in _scalars_of(statistic)]


def describe_all(launch: Launch) -> list[Description]:
    """One for each -c that the user has typed. OMNeT++ itself takes only the last."""
    last = describe(launch)
    given = [value for option, value in pairwise(last.loaded["arguments"]) if option == "-c"]
    typed = " ".join(launch.command)
    names = [name for name in dict.fromkeys(given) if re.search(rf"(^|\s)-c\s+['\"]?{re.escape(name)}(?![\w-])", typed)]
    if len(names) < 2:
        return [last]
    return [last if name == given[-1] else describe(launch.with_words("-c", name)) for name in names]


def describe(launch: Launch) -> Description:
    log = _ask(launch, may_be_cut_short=True)
    if _has_many_repetitions(log):
        return _description(launch, _ask(launch.with_options({"repeat": 2}), may_be_cut_short=False))
    return _description(launch, log)


def _description(launch: Launch, log: RunLog) -> Description:
    return Description(launch, log.loaded, [run.configured for run in log.runs], log.runs[0].built or {})


def _has_many_repetitions(log: RunLog) -> bool:
    """The numbers of selected runs would mean others with another `repeat`."""
    if not log.runs or log.loaded["run_count"] <= _FEW_RUNS or log.runs[0].configured["repeat"] <= 2:
        return False
    is_selected = any(word.startswith("-r") for word in log.loaded["arguments"])
    return not (is_selected or "cmdenv-runs-to-execute" in dict(log.runs[0].configured["entries"]))


def _ask(launch: Launch, may_be_cut_short: bool) -> RunLog:
    log = RunLog()
    errors: list[str] = []

    def is_wanted() -> bool:
        return not (may_be_cut_short and _has_many_repetitions(log))

    def note_error(line: str) -> None:
        if line.startswith("<!> Error") and "lre-bridge" not in line and "copy of the process" not in line:
            errors.append(line)

    with tempfile.TemporaryDirectory(prefix="lre-") as folder:
        # OMNeT++ deletes these files of an earlier run as soon as it sets a network up.
        files = [option_word(f"{name}-file", os.path.join(folder, name)) for name in ("eventlog", "snapshot")]
        asking = launch.with_options(_SKIPPING).with_words(*files)
        execution = execute(asking.with_request(purpose="describe"), note_error, is_wanted=is_wanted, log=log)
    if execution.interrupted_by:
        raise Interrupted(execution.interrupted_by)
    if log.refusal:
        raise InputError(log.refusal)
    output = "".join(f"  {line}\n" for line in errors[:1]).rstrip() or execution.quoted_output
    if not log.runs:
        raise SimulationError(f"the command started no simulation run. It said:\n{output}")
    if is_wanted() and not log.runs[0].built:
        raise SimulationError(f"the simulation could not set up its network. It said:\n{output}")
    return log


def _scalars_of(statistic: Statistic) -> Iterator[Scalar]:
    attributes = {name: text for name, text in statistic.attributes.items() if name in ("unit", "source", "title")}
    for mode in split_names(statistic.attributes.get("record", "")):
        recorder = mode.partition("(")[0]
        if not (mode.endswith("?") or recorder in ("vector", "lre", "figure")):
            name = f"{statistic_name(statistic.name)}:{mode}"
            has_fields = recorder in ("stats", "histogram", "timeWeightedHistogram")
            for own in [f"{name}:{field}" for field in _FIELDS] if has_fields else [name]:
                yield Scalar(_NO_RUN, statistic.module, own, attributes, is_field=has_fields)


_NO_RUN = RunHeader()
