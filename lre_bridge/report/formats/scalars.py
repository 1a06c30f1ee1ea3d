"""A result as named scalars: the same in a file written by `-o FILE.sca` and in a simulation's own .sca."""

from collections.abc import Iterator, Mapping
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

from lre_bridge.engine.estimate import Comparison, Estimate
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.common import SIGNS
from lre_bridge.report.record import Record

_OF_LEVELS = ("p", "ci_low", "ci_high", "rel_error")


class NamedScalar(NamedTuple):
    name: str  # such as delay:lre:p(X>0.15s)
    value: float
    unit: str = ""
    attributes: Mapping[str, object] = MappingProxyType({})  # what else a .sca says about it


def named_scalars(result: Record) -> Iterator[NamedScalar]:
    """The first is `confident`, which carries the verdict."""
    # A filter stays in the name, because one statistic may be recorded through several.
    prefix = f"{result.name.removesuffix(':vector') or 'value'}:lre:"
    about = {"verdict": result.verdict, "reason": result.reason, "vector": result.name, "weighting": result.weighting}
    yield NamedScalar(f"{prefix}confident", int(result.verdict == "confident"), "", about)
    yield NamedScalar(f"{prefix}samples", result.samples)
    yield NamedScalar(f"{prefix}discarded", result.discarded)
    if result.horizon == "finite":
        yield NamedScalar(f"{prefix}repetitions", result.replications)
    if result.counts_losses:
        yield NamedScalar(f"{prefix}lost", result.lost)
    # An estimate may be asked for twice, with two bounds, and a tail may be one of the levels too.
    scalars = {scalar.name: scalar for scalar in chain(_of_estimates(result), _of_levels(result))}
    yield from (scalar._replace(name=prefix + name) for name, scalar in scalars.items())


def _of_estimates(result: Record) -> Iterator[NamedScalar]:
    yield NamedScalar("mean", float(result.mean), result.unit)
    for estimate in result.estimates:
        subject, unit = _subject(estimate, result.unit)
        about = {"status": str(estimate.status), "ci_low": estimate.ci_low, "ci_high": estimate.ci_high}
        name = f"p({subject})" if estimate.relation else subject
        yield NamedScalar(name, float(estimate.value), unit, about)
        yield NamedScalar(f"ci_low({subject})", float(estimate.ci_low), unit)
        yield NamedScalar(f"ci_high({subject})", float(estimate.ci_high), unit)
        if estimate.claim:
            statement = f"{name}{estimate.claim}{estimate.bound!r}"
            yield NamedScalar(
                f"holds({statement}{unit})", int(estimate.holds), "", {"decision": str(estimate.decision)}
            )
    for comparison in result.comparisons:
        subject, unit = _subject(comparison, result.unit)
        for name, interval, own_unit in [("difference", comparison.difference, unit), ("ratio", comparison.ratio, "")]:
            about = {"baseline": comparison.baseline, "ci_low": interval.ci_low, "ci_high": interval.ci_high}
            yield NamedScalar(f"{name}({subject})", float(interval.value), own_unit, about)
        yield NamedScalar(f"differs({subject})", int(comparison.differs))
    for name in ("retrials", "gain"):
        if result.splitting and result.splitting.get(name) is not None:
            yield NamedScalar(name, result.splitting[name])


def _subject(estimate: Estimate | Comparison, unit: str) -> tuple[str, str]:
    """Such as X>0.15s, mean or quantile(0.99), and the unit of its value."""
    if estimate.relation:
        return f"X{SIGNS.get(estimate.relation, estimate.relation)}{estimate.at!r}{unit}", ""
    subject = estimate.kind if estimate.at is None else f"{estimate.kind}({estimate.at})"
    return subject, KINDS[estimate.kind].unit(unit)


def _of_levels(result: Record) -> Iterator[NamedScalar]:
    unit = result.unit
    sign = "in bin to " if result.settings.get("tail") == "mass" else SIGNS.get(result.relation(), result.relation())
    for x, status, *values in zip(*(result.levels[key].tolist() for key in ("x", "status", *_OF_LEVELS)), strict=True):
        level = {"x": x, "xunit": unit, "status": status}
        for name, value in zip(_OF_LEVELS, values, strict=True):
            yield NamedScalar(f"{name}(X{sign}{x!r}{unit})", value, "", level)
