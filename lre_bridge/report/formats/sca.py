"""Results as a scalar file, for opp_scavetool, scave and the IDE."""

import json
import re
from collections.abc import Iterator, Sequence

from lre_bridge.readers.model import RunHeader
from lre_bridge.report.formats.csv import brief_settings
from lre_bridge.report.formats.scalars import named_scalars
from lre_bridge.report.record import Record

_NEEDS_QUOTES = re.compile(r'^$|[\s"\\\x00-\x1f\x7f]')
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')


def render(results: Sequence[Record]) -> str:
    runs: dict[tuple[str, str], list[Record]] = {}
    for result in results:
        runs.setdefault((result.run or "unnamed", repr(result.variables)), []).append(result)
    headers = [own[0].header or RunHeader() for own in runs.values()]
    # OMNeT++ 5 reads no version 3, and its own runs record parameters only.
    is_version_3 = any("." not in key for header in headers for key in header.config)
    lines = [_line("version", 3 if is_version_3 else 2)]
    ids: set[str] = set()
    for ((run_id, _), own), header in zip(runs.items(), headers, strict=True):
        ids.add(run_id := f"{run_id}-{len(ids)}" if run_id in ids else run_id)
        lines.append(_line("run", run_id))
        lines += [_line("attr", *entry) for entry in header.attributes.items()]
        lines += [_line("itervar", *entry) for entry in _variables(own[0]).items()]
        lines += [_line("config" if is_version_3 else "param", *entry) for entry in header.config.items()]
        lines += ["", *(line for result in own for line in _scalars(result)), ""]
    return "\n".join(lines) + "\n"


def _variables(result: Record) -> dict[str, str]:
    """The IDE knows the configuration already, and can chart against any other variable as an iteration variable."""
    return {name: value for name, value in result.variables.items() if name != "config"} | result.itervars


def _scalars(result: Record) -> Iterator[str]:
    settings = {"settings": json.dumps(brief_settings(result))}
    for index, scalar in enumerate(named_scalars(result)):
        yield _line("scalar", result.module or "-", scalar.name, scalar.value)
        attributes = {"unit": scalar.unit, **scalar.attributes, **(settings if index == 0 else {})}
        yield from (_line("attr", key, text) for key, text in attributes.items() if text != "")


def _line(*items: object) -> str:
    return " ".join(_token(str(item)) for item in items)


def _token(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return f'"{_NEEDS_ESCAPE.sub(_escape, text)}"'


def _escape(match: re.Match[str]) -> str:
    # OMNeT++'s strings end at a NUL.
    return {'"': '\\"', "\\": "\\\\", "\0": "?"}.get(match[0], f"\\x{ord(match[0]):02X}")
