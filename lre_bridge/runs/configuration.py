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
    r"|vector-(buffer|record-eventnumbers|max-buffered-values)|vectors-memory-limit"
)
_OWN_TEXTS = ("datetime", "datetimef", "resultdir", "processid")
_OWN_NUMBERS = ("repetition", "runnumber", "seedset")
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
    first = _entries(runs[0]).items()
    all_entries = [_entries(run) for run in runs]
    keys = {key for entries in all_entries for key, _ in first ^ entries.items()}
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
    lines: list[tuple[str, list[set[str]]]] = []  # a value, and what each of its parts could stand for
    known: dict[str, int] = {}
    alike = []
    for value, run, own in zip(values, runs, following, strict=True):
        text = value
        for own_text in [run.id, *(run.attributes.get(name, "") for name in _OWN_TEXTS), *own.values()]:
            text = re.sub(rf"(?<![\d.]){re.escape(own_text)}(?!\.?\d)", "\0", text) if own_text else text
        parts = [
            {part, *(f"${name}" for name in _OWN_NUMBERS if run.attributes.get(name) == part)}
            for part in re.split(r"(\d+)", text)
        ]
        fitting = (
            at for at, (_, line) in enumerate(lines) if len(line) == len(parts) and all(map(set.__and__, line, parts))
        )
        place = known[value] if value in known else known.setdefault(value, next(fitting, len(lines)))
        if place == len(lines):
            lines.append((value, parts))
        first, line = lines[place]
        lines[place] = first, [ours & theirs or ours for ours, theirs in zip(line, parts, strict=False)]
        alike.append(first)
    return alike
