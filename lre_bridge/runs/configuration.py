"""In what the recorded configurations of runs differ, apart from seeds, file names and the repetition."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from lre_bridge.readers.model import RunHeader

# These options say how a run is started, shown and recorded, and not what is simulated.
_OF_NO_CONSEQUENCE = re.compile(
    r"(seed-|cmdenv-|qtenv-|lre-|output|eventlog|debug|fingerprint|print-|check-).*|.*-(label|file|recording)"
    r"|repeat|description|extends|constraint|abstract|warnings|result-dir|record-eventlog|fname-append-host|ned-path"
    r"|iteration-nesting-order|(cpu|real)-time-limit|load-libs|user-interface|image-path|result-recording-modes"
    r"|vector-(buffer|record-eventnumbers|max-buffered-values)|vectors-memory-limit|resultdir-subdivision|runnumber-width"
    r"|futureeventset-class"
)
_OWN_TEXTS = ("datetime", "datetimef", "resultdir")
_OWN_NUMBERS = ("repetition", "runnumber", "seedset", "processid")
UNSET = "default"


@lru_cache(maxsize=4096)
def is_of_consequence(key: str) -> bool:
    option = key.rpartition(".")[2]
    return ("." in key and "-" not in option) or not _OF_NO_CONSEQUENCE.fullmatch(option)


def differences(
    runs: Sequence[RunHeader], following: Sequence[Mapping[str, str]]
) -> tuple[dict[str, list[str]], list[str]]:
    """For each entry that sets these runs apart, a value for each of them; and the entries that follow the repetition.

    `following` has for each run the variables that only make repetitions.
    """
    all_entries = [_entries(run) for run in runs]
    first = all_entries[0]
    keys = {key for entries in all_entries if entries != first for key, _ in first.items() ^ entries.items()}
    apart, repeating = {}, []
    for key in sorted(filter(is_of_consequence, keys)):
        values = _alike([entries.get(key, UNSET) for entries in all_entries], runs, following)
        if len(set(values)) > 1:
            apart[key] = values
        elif key != "experiment":
            repeating.append(key)
    return apart, repeating


def _entries(run: RunHeader) -> dict[str, str]:
    return {name: run.attributes[name] for name in ("network", "experiment") if name in run.attributes} | run.config


def _alike(values: list[str], runs: Sequence[RunHeader], following: Sequence[Mapping[str, str]]) -> list[str]:
    """Values that one line of an ini file could have given, such as trace${repetition}.txt, all become the first."""
    lines: dict[str, list[set[str]]] = {}  # for each first value, what each of its parts could stand for
    firsts: dict[str, str] = {}
    for value, run, own in zip(values, runs, following, strict=True):
        parts = _readings(value, run, own)
        if value not in firsts:
            firsts[value] = next((first for first, line in lines.items() if _fits(line, parts)), value)
        line = lines.setdefault(firsts[value], parts)
        line[:] = [ours & theirs or ours for ours, theirs in zip(line, parts, strict=False)]
    return [firsts[value] for value in values]


def _readings(value: str, run: RunHeader, following: Mapping[str, str]) -> list[set[str]]:
    """For each part of the value: the part itself, and the run's own variables that could have put it there."""
    own = {name: run.attributes.get(name, "") for name in (*_OWN_TEXTS, *_OWN_NUMBERS)} | dict(following)
    for text in [run.id, *own.values()]:
        if text and text in value and not text.isdecimal():
            value = re.sub(rf"(?<![\d.]){re.escape(text)}(?!\.?\d)", "\0", value)
    return [{part, *(f"${name}" for name in own if own[name] == part != "")} for part in re.split(r"(\d+)", value)]


def _fits(line: list[set[str]], parts: list[set[str]]) -> bool:
    return len(line) == len(parts) and all(ours & theirs for ours, theirs in zip(line, parts, strict=True))
