"""A result as named scalars: the same in a file written by `-o FILE.sca` and in a simulation's own .sca."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from lre_bridge.engine.result import Result
from lre_bridge.report.sentences import relation

_OF_LEVELS = ("p", "ci_low", "ci_high", "rel_error")


class NamedScalar(NamedTuple):
    name: str  # such as delay:lre:p(X>0.15s)
    value: float
    unit: str = ""
    attributes: Mapping[str, object] = MappingProxyType({})  # what else a .sca says about it


def named_scalars(result: Result) -> Iterator[NamedScalar]:
    """The first is `confident`, which carries the verdict."""
    # A filter stays in the name, because one statistic may be recorded through several.
    prefix, unit = f"{result.name.removesuffix(':vector') or 'value'}:lre:", result.unit
    about = {"verdict": result.verdict, "reason": result.reason, "vector": result.name, "weighting": result.weighting}
    yield NamedScalar(f"{prefix}confident", int(result.verdict == "confident"), "", about)
    yield NamedScalar(f"{prefix}samples", result.samples)
    yield NamedScalar(f"{prefix}discarded", result.discarded)
    yield NamedScalar(f"{prefix}mean", float(result.mean), unit)
    for q in result.settings.get("quantiles", ()):
        value, low, high = result.quantile(q)
        yield NamedScalar(f"{prefix}quantile({q})", float(value), unit, {"ci_low": low, "ci_high": high})
    sign = "in bin to " if result.settings.get("tail") == "mass" else relation(result)
    for x, status, *values in zip(*(result.levels[key].tolist() for key in ("x", "status", *_OF_LEVELS)), strict=True):
        level = {"x": x, "xunit": unit, "status": status}
        for name, value in zip(_OF_LEVELS, values, strict=True):
            yield NamedScalar(f"{prefix}{name}(X{sign}{x!r}{unit})", value, "", level)
