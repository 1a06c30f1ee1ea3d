"""Puts what splitting found into the result of the main trial, which gives the mean and the course of the run."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.result import Result, Table
from lre_bridge.engine.verdicts import ANSWERED, Status, Verdict
from lre_bridge.report.wording.numbers import format_percent, plural
from lre_bridge.splitting.answers import WeightedAnswer
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.obstacles import other_losses


def summarise_splitting(plain: Result, experiment: SplitExperiment) -> Result:
    """`plain` is of the main trial's samples after the pilot."""
    goal, answers, pilot, effort = experiment.goal, experiment.answers, experiment.pilot, experiment.effort
    means = [one for one in plain.estimates if one.kind == "mean"]
    statuses = {answer.estimate.status for answer in answers.to_aims} | {one.status for one in means if one.asked}
    verdict = _verdict(statuses, [answer.estimate.status for answer in answers.to_aims])
    levels = answers.levels()[:: goal.sign]
    pending = [index for index, one in enumerate(levels) if one.estimate.status == Status.PENDING]
    slowest = max(pending, key=lambda index: levels[index].growth, default=None)
    result = replace(
        plain,
        settings=goal.settings.to_dict() | {"tail": "upper" if goal.sign > 0 else "lower"},
        verdict=verdict,
        samples=pilot.samples + effort.samples,
        discarded=pilot.samples,
        levels=_table(levels, experiment, plain.levels),
        outer_levels=_table([], experiment, plain.levels),
        estimates=(*means, *(_with_forecast(one, experiment) for one in answers.to_aims if one.estimate.asked)),
        samples_needed=_samples_needed(experiment.growth, experiment) if not experiment.is_over else math.nan,
        limiting_level=slowest if goal.settings.waits_for_levels else None,
        above_levels=0,
        small_sample=False,
        trace={},
        whole_run=(),
        notes=(),
        unseen="",
        splitting=_describe(experiment, plain.name or "X"),
    )
    result = replace(result, reason=_reason(result, experiment))
    if experiment.drifts or plain.verdict == Verdict.DRIFTING:
        return without_answer(result, Verdict.DRIFTING, experiment.obstacle or plain.reason)
    if experiment.obstacle:
        return without_answer(result, Verdict.NOT_CONFIDENT, experiment.obstacle)
    if verdict not in ANSWERED:
        return result
    unseen = (
        "Splitting sees only what builds up along its guide: a way to the event in one jump, less often than once in "
        f"{plural(effort.samples, 'sample')}, would have been missed."
    )
    warnings = result.warnings
    if goal.settings.lost and experiment.scheme.left_out and experiment.scheme.stages:
        warnings += (other_losses(experiment.scheme.left_out),)
    return replace(result, samples_needed=float(result.samples), unseen=unseen, warnings=warnings)


def without_answer(result: Result, verdict: Verdict, reason: str) -> Result:
    # Only an answered result loses its statuses, and here single levels may be settled in an unanswered one.
    distrusted = replace(result, verdict=Verdict.CONFIDENT).distrusted(reason)
    estimates = tuple(replace(one, provisional=one.provisional or one.kind != "mean") for one in distrusted.estimates)
    return replace(distrusted, verdict=verdict, estimates=estimates, samples_needed=math.nan)


def _verdict(statuses: set[Status], of_rare: list[Status]) -> Verdict:
    if Status.PENDING in statuses:
        return Verdict.NOT_CONFIDENT
    if Status.DECIDED in statuses:
        return Verdict.DECIDED
    return Verdict.CONFIDENT if Status.CONFIDENT in of_rare else Verdict.BELOW_FLOOR


def _reason(result: Result, experiment: SplitExperiment) -> str:
    """The report adds the guide, the retrials and the gain."""
    scheme, settings = experiment.scheme, experiment.goal.settings
    if result.verdict == Verdict.NOT_CONFIDENT:
        if experiment.is_over and scheme.out_of_reach:
            return scheme.obstacle
        slowest = max(experiment.answers.open, key=lambda answer: answer.growth, default=None)
        if slowest is None:
            return "The rare event is settled, but the mean needs a longer run."
        if slowest.estimate.provisional:
            return "So far, too few excursions toward the event carry the estimate."
        error = format_percent(slowest.estimate.rel_error)
        return f"The relative error is still {error}, above the {format_percent(settings.max_error)} asked for."
    found = {
        Verdict.CONFIDENT: f"The relative error is at most {format_percent(settings.max_error)}",
        Verdict.DECIDED: "The interval lies on one side of the bound",
        Verdict.BELOW_FLOOR: f"The event is rarer than the floor of {settings.min_probability:g}",
    }[result.verdict]
    if not scheme.stages:
        return f"{found}. No threshold was needed, because waiting reaches this at less cost."
    checked = ", and the main trial alone agrees as far as it gets" * bool(experiment.answers.tail.is_checked.any())
    return f"{found}. Many independent excursions carry the estimate{checked}."


def _describe(experiment: SplitExperiment, name: str) -> dict[str, Any]:
    scheme, tail, sign = experiment.scheme, experiment.answers.tail, experiment.goal.sign
    watched = [sign * stage.watched_up for stage in scheme.stages]
    checked = [edge for edge, is_checked in zip(scheme.edges[:-1], tail.is_checked, strict=False) if is_checked]
    return {
        "guide": scheme.guide.describe(name),
        "thresholds": scheme.thresholds(sign),
        "drop_back": scheme.thresholds(sign, "down"),
        "watched_thresholds": watched if scheme.guide.uses_watched else [],
        "factors": [stage.factor for stage in scheme.stages],
        "entries": experiment.batches.entries[1:].astype(int).tolist(),
        "retrials": experiment.pilot.retrials + experiment.effort.retrials,
        "pilot_retrials": experiment.pilot.retrials,
        "events": sum(one.events + one.retrial_events for one in (experiment.pilot, experiment.effort)),
        "copy_cost": round(scheme.copy_cost),
        "gain": experiment.gain(),
        "largest_share": float(np.max([tail.largest_share[answer.edge] for answer in experiment.answers.to_aims])),
        "checked_up_to": sign * checked[-1] if checked else None,
    }


def _samples_needed(growth: float, experiment: SplitExperiment) -> float:
    needed = experiment.pilot.samples + max(growth, 1) * experiment.effort.samples
    return float(math.ceil(needed)) if math.isfinite(needed) else math.nan


def _with_forecast(answer: WeightedAnswer, experiment: SplitExperiment) -> Estimate:
    growth = answer.growth if answer.estimate.status == Status.PENDING else 1
    return replace(answer.estimate, samples_needed=_samples_needed(growth, experiment))


def _table(levels: list[WeightedAnswer], experiment: SplitExperiment, pattern: Table) -> Table:
    """Hits of different weights cannot be added, so `hits` and `crossings` count the batches that reached a level."""
    estimates = [_with_forecast(answer, experiment) for answer in levels]
    table = {
        name: np.full(len(levels), np.nan if column.dtype.kind == "f" else 0, column.dtype)
        for name, column in pattern.items()
    }
    names = {name: name for name in ("rel_error", "sigma", "ci_low", "ci_high", "samples_needed")}
    names |= {"x": "at", "p": "value"}
    table |= {column: np.array([getattr(one, name) for one in estimates], float) for column, name in names.items()}
    reached = experiment.answers.tail.reached[[answer.edge for answer in levels]].astype(np.int64)
    return table | {
        "hits": reached,
        "crossings": reached,
        "status": np.array([one.status.value for one in estimates], str),
        "provisional": np.array([one.provisional for one in estimates], bool),
    }
