"""A result's answer in plain words, for the terminal, notebooks and figures."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.judging.explanation import level_digits
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.wording import format_count, format_percent, format_probability


def printable(text: str) -> str:
    """Names come from files: control characters must not reach a terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def short_name(result: Result) -> str:
    return printable(result.name.removesuffix(":vector")) or "X"


def relation(result: Result, lower: bool = False) -> str:
    inclusive = result.settings.get("inclusive", False)
    if lower or result.settings.get("tail") == "lower":
        return "<" if inclusive else "≤"
    return "≥" if inclusive else ">"


def rarity(result: Result) -> np.ndarray:
    """The probability that each level is judged on."""
    p = result.levels["p"]
    return np.minimum(p, 1 - p) if result.settings.get("tail") == "both" else p


def leading_row(result: Result) -> int | None:
    """The level to quote: the rarest that is confident, or else the rarest that has an error."""
    levels, rare = result.levels, rarity(result)
    for usable in (levels["status"] == "confident", np.isfinite(levels["rel_error"]) & (levels["hits"] >= 10)):
        if usable.any():
            return int(np.where(usable, rare, np.inf).argmin())
    return int(rare.argmax()) if np.isfinite(rare).any() else None


def event_and_estimate(result: Result, row: int, name: str) -> tuple[str, str]:
    """Such as 'P(delay > 150 ms)' and '= 1.20e-3 ± 9.7 %'."""
    levels, tail = result.levels, result.settings.get("tail")
    p, low, high = levels["p"][row], levels["ci_low"][row], levels["ci_high"][row]
    flipped = tail == "both" and p > 0.5
    if flipped:
        p, low, high = 1 - p, 1 - high, 1 - low
    x = format_quantity(levels["x"][row], result.unit, level_digits(result))
    event = f"{name} {relation(result, flipped)} {x}"
    if tail == "mass":
        inclusive = result.settings.get("inclusive", False)
        start = f"{format_quantity(levels['x'][row - 1], result.unit)} {'≤' if inclusive else '<'} " if row else ""
        event = f"{start}{name} {relation(result, lower=True)} {x}"
    if levels["status"][row] == "below_floor" or not p > 0 or high - low > 2 * p:
        return f"P({event})", f"< {format_probability(high, 2)}"
    if not np.isfinite(levels["rel_error"][row]):
        return f"P({event})", f"= {format_probability(p)}"
    return f"P({event})", f"= {format_probability(p)} ± {format_percent((high - low) / 2 / p)}"


def headline(result: Result) -> str:
    name, row = short_name(result), leading_row(result)
    if result.verdict == "no_samples" or row is None:
        return f"No estimate for {name}: {format_count(result.samples)} samples."
    samples = f"{format_count(result.samples)} samples"
    if result.verdict == "drifting":
        return f"No estimate for {name}: it is drifting after {samples}."
    answer = " ".join(event_and_estimate(result, row, name))
    if result.verdict == "not_confident":
        return f"Not confident yet: {answer} so far, {samples}."
    return f"{answer} ({100 * result.settings.get('confidence', 0.95):g} % confidence), {samples}."


def quantile_lines(result: Result) -> list[str]:
    lines = []
    for q in result.settings.get("quantiles", ()) if result.verdict not in ("drifting", "no_samples") else ():
        value, low, high = (format_quantity(x, result.unit, 4) if np.isfinite(x) else "" for x in result.quantile(q))
        bounds = f"between {low} and {high}" if low and high else f"above {low}" if low else f"at most {high}"
        if not (low or high):
            bounds = "and no level bounds it"
        lines.append(f"The {q:.12g} quantile {f'is {value}' if value else 'lies outside the levels'}, {bounds}.")
    return lines


def description(result: Result) -> str:
    """What was measured, and how."""
    parts = [".".join(filter(None, [result.module, result.name]))]
    parts += [f"{name}={value}" for name, value in result.itervars.items()]
    parts.append(f"{result.replications} replications" if result.replications > 1 else "")
    parts.append(f"method {result.settings.get('method', 'auto')}, weighted by {result.weighting}")
    if np.isfinite(result.mean) and result.verdict != "drifting":
        parts.append(f"mean {format_quantity(result.mean, result.unit, 4)}")
    return printable(", ".join(filter(None, parts)))


def tally_sentence(results: Sequence[Result]) -> str:
    """Such as '7 of 9 results are confident; 2 drifting.'"""
    verdicts = [result.verdict for result in results]
    others = [f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts) if verdict != "confident"]
    sentence = f"{verdicts.count('confident')} of {len(results)} results are confident"
    return f"{sentence}; {', '.join(others)}." if others else f"{sentence}."


def labels(results: Sequence[Result]) -> list[str]:
    """For each result, what sets it apart from the others."""
    columns = []
    for name in dict.fromkeys(name for result in results for name in result.itervars):
        columns.append([f"{name}={result.itervars[name]}" if name in result.itervars else "" for result in results])
    modules = [result.module.split(".") for result in results]
    while all(len(module) > 1 and module[0] == modules[0][0] for module in modules) and modules:
        modules = [module[1:] for module in modules]
    columns += [[".".join(module) for module in modules], [short_name(result) for result in results]]
    columns = [column for column in columns if len(set(column)) > 1]
    fallbacks = [[result.run for result in results]]
    fallbacks += [
        [f"{name}={result.settings.get(name)}" for result in results] for name in ("method", "max_error", "tail")
    ]
    for column in fallbacks:
        if len(set(zip(*columns, column, strict=True))) > max(len(set(zip(*columns, strict=True))), 1):
            columns.append(column)
    if not columns:
        return [short_name(result) for result in results]
    return [printable(" ".join(filter(None, parts))) for parts in zip(*columns, strict=True)]
