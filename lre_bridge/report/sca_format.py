"""Results as a scalar file, for opp_scavetool, scave and the IDE."""

import json
import re
from collections.abc import Iterator, Sequence

from lre_bridge.engine.result import Result
from lre_bridge.readers.model import RunHeader
from lre_bridge.readers.result_with_header import ResultWithHeader
from lre_bridge.readers.selection import statistic_name
from lre_bridge.report.csv_format import brief_settings
from lre_bridge.report.sentences import relation

_NEEDS_QUOTES = re.compile(r'^$|[\s"\\\x00-\x1f\x7f]')
_NEEDS_ESCAPE = re.compile(r'["\\\x00-\x1f\x7f]')
_OF_LEVELS = ("p", "ci_low", "ci_high", "rel_error")


def render(results: Sequence[Result]) -> str:
    runs: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        runs.setdefault((result.run or "unnamed", repr(result.itervars)), []).append(result)
    headers = [own[0].header if isinstance(own[0], ResultWithHeader) else RunHeader() for own in runs.values()]
    # OMNeT++ 5 reads no version 3, and its own runs record parameters only.
    is_version_3 = any("." not in key for header in headers for key in header.config)
    lines = [_line("version", 3 if is_version_3 else 2)]
    ids: set[str] = set()
    for ((run_id, _), own), header in zip(runs.items(), headers, strict=True):
        ids.add(run_id := f"{run_id}-{len(ids)}" if run_id in ids else run_id)
        lines.append(_line("run", run_id))
        lines += [_line("attr", *entry) for entry in header.attributes.items()]
        lines += [_line("itervar", *entry) for entry in own[0].itervars.items()]
        lines += [_line("config" if is_version_3 else "param", *entry) for entry in header.config.items()]
        lines += ["", *(line for result in own for line in _scalars(result)), ""]
    return "\n".join(lines) + "\n"


def _scalars(result: Result) -> Iterator[str]:
    def scalar(name: str, value: float, **attributes: object) -> Iterator[str]:
        yield _line("scalar", result.module or "-", f"{prefix}:{name}", value)
        yield from (_line("attr", key, text) for key, text in attributes.items() if text != "")

    # A filter stays in the name, because one statistic may be recorded through several.
    stem = result.name if result.name.endswith(")") else statistic_name(result.name)
    prefix, unit = f"{stem or 'value'}:lre", result.unit
    about = {"verdict": result.verdict, "reason": result.reason, "vector": result.name, "weighting": result.weighting}
    settings = json.dumps(brief_settings(result))
    yield from scalar("confident", int(result.verdict == "confident"), **about, settings=settings)
    yield from scalar("samples", result.samples)
    yield from scalar("discarded", result.discarded)
    yield from scalar("mean", result.mean, unit=unit)
    for q in result.settings.get("quantiles", ()):
        value, low, high = result.quantile(q)
        yield from scalar(f"quantile({q})", value, unit=unit, ci_low=low, ci_high=high)
    sign = "in bin to " if result.settings.get("tail") == "mass" else relation(result)
    for row, x in enumerate(result.levels["x"].tolist()):
        about = {"x": x, "xunit": unit, "status": result.levels["status"][row]}
        for name in _OF_LEVELS:
            yield from scalar(f"{name}(X{sign}{x!r}{unit})", float(result.levels[name][row]), **about)


def _line(*items: object) -> str:
    return " ".join(_token(str(item)) for item in items)


def _token(text: str) -> str:
    if not _NEEDS_QUOTES.search(text):
        return text
    return f'"{_NEEDS_ESCAPE.sub(_escape, text)}"'


def _escape(match: re.Match[str]) -> str:
    # OMNeT++'s strings end at a NUL.
    return {'"': '\\"', "\\": "\\\\", "\0": "?"}.get(match[0], f"\\x{ord(match[0]):02X}")
