"""The result of splitting. The main trial gives the mean and the course of the run, and all trials give the rest."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import END_SAMPLE, Counts
from lre_bridge.engine.judging.verdict import JudgedEstimate, Judgement, Obstacles, fold, judge
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import Table
from lre_bridge.engine.verdicts import ANSWERED, Status, Verdict
from lre_bridge.report.record import table_of
from lre_bridge.report.wording.splitting import describe_guide
from lre_bridge.results import Result, result_of
from lre_bridge.splitting.answers import Answers
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.obstacles import NO_RETURN, OF_POOR_GUIDES
from lre_bridge.splitting.scheme import Scheme


def summarise_splitting(
    experiment: SplitExperiment, main: Counts, statistic: Statistic, remarks: Remarks | None = None, **about: Any
) -> Result:
    """`main` are the counts of the main trial after the pilot. `about` is as for `result_of`."""
    goal, pilot = experiment.goal, experiment.pilot.samples
    remarks = Remarks(doubts=[experiment.obstacle] if experiment.obstacle else []) + (remarks or Remarks())
    course = main.course.copy()
    course[:, END_SAMPLE] += pilot // about.get("replications", 1)
    doubts = (*remarks.doubts, *(doubt for doubt in main.doubts if doubt not in remarks.doubts))
    main = replace(main, doubts=doubts, reservations=tuple(remarks.reservations))
    of_main = judge(main, experiment.main_trial_settings)
    main = replace(main, samples=pilot + experiment.effort.samples, discarded=pilot, course=course)
    answers = Answers(goal, experiment.scheme, experiment.batches, main)
    judgement = _judge(experiment, answers, of_main)
    pending = [row for row, one in enumerate(answers.levels) if one.estimate.status == Status.PENDING]
    slowest = max(pending, key=lambda row: answers.levels[row].finding.growth, default=None)
    fields: dict[str, Any] = {
        "levels": _table(answers),
        "outer_levels": table_of(),
        "limiting_level": slowest if goal.settings.waits_for_levels else None,
        "above_levels": 0,
        "small_sample": False,
        "trace": {},
        "splitting": _describe(experiment, statistic.name),
    }
    remarks += _remarks_on(experiment, judgement)
    reason = _reason(experiment, answers, judgement)
    return result_of(judgement, goal.settings, statistic, remarks, reason=reason, **fields | about)


def describe_scheme(scheme: Scheme, sign: int, name: str) -> dict[str, Any]:
    return {"guide": describe_guide(*scheme.guide, name or "X"), "thresholds": scheme.thresholds(sign)}


def _judge(experiment: SplitExperiment, answers: Answers, of_main: Judgement) -> Judgement:
    counts, settings = answers.counts, experiment.goal.settings
    obstacles = Obstacles(doubted=bool(counts.doubts))
    rare = (JudgedEstimate(one.estimate, one.finding, obstacles) for one in answers.questions)
    statuses = {one.estimate.status for one in (*answers.awaited, *of_main.answers)}
    verdict = Verdict.NOT_CONFIDENT if answers.falls_short else fold(statuses)
    if of_main.verdict == Verdict.DRIFTING or any(doubt.code == NO_RETURN for doubt in counts.doubts):
        verdict = Verdict.DRIFTING
    no_levels = np.zeros_like(of_main.waits_for)  # the main trial's one level is not the user's
    judgement = Judgement(counts, verdict, of_main.levels, obstacles, no_levels, (*rare, *of_main.answers))

    awaits_main = awaits_main_trial(of_main)
    is_over = bool(counts.doubts) or (experiment.is_over and not awaits_main)
    judgement.is_given_up = is_over and not judgement.is_settled
    judgement.done = is_over or counts.samples >= (settings.max_samples or math.inf)
    growth = max(experiment.growth, 1)
    if awaits_main:
        growth = max(growth, of_main.samples_needed / max(of_main.counts.samples, 1) if of_main.answers else 2)
    if not judgement.is_given_up and math.isfinite(growth):
        judgement.samples_needed = float(math.ceil(counts.discarded + growth * experiment.effort.samples))
    return judgement


def awaits_main_trial(of_main: Judgement) -> bool:
    """For a mean, or for a drift that may still pass."""
    is_open = of_main.verdict == Verdict.DRIFTING or not all(one.estimate.is_settled for one in of_main.answers)
    return is_open and not of_main.is_given_up


def _reason(experiment: SplitExperiment, answers: Answers, judgement: Judgement) -> Remark | None:
    """None where the reason is that of any run."""
    settings, slowest = experiment.goal.settings, answers.slowest
    if judgement.verdict in ANSWERED:
        code = "split_levels_below_floor" if judgement.verdict == Verdict.BELOW_FLOOR else "split_levels_precise"
        return None if judgement.answers else remark(code, error=settings.max_error, floor=settings.min_probability)
    if judgement.counts.doubts:
        return next((doubt for doubt in judgement.counts.doubts if doubt.code == NO_RETURN), None)
    if judgement.verdict == Verdict.DRIFTING:
        return None
    if slowest and slowest.finding.is_reliable:
        return remark("split_imprecise", error=slowest.estimate.rel_error, target=settings.max_error)
    if slowest or not experiment.is_over:
        return remark("split_few_excursions")
    falls_short = answers.falls_short or any(one.estimate.status == Status.PENDING for one in answers.awaited)
    return experiment.scheme.obstacle if falls_short else remark("split_awaits_mean")


def _remarks_on(experiment: SplitExperiment, judgement: Judgement) -> Remarks:
    scheme, settings, remarks = experiment.scheme, experiment.goal.settings, Remarks()
    if judgement.counts.samples >= (settings.max_samples or math.inf):
        remarks.circumstances.append(remark("spent", budget=settings.max_samples))
    is_in_vain = scheme.out_of_reach or (experiment.obstacle and experiment.obstacle.code in OF_POOR_GUIDES)
    if is_in_vain and scheme.plain_run:
        remarks.circumstances.append(scheme.plain_run)
    if judgement.verdict not in ANSWERED:
        return remarks
    if not scheme.stages:
        remarks.notes.append(remark("split_needless"))
    elif experiment.answers.tail.is_checked.any():
        remarks.notes.append(remark("split_checked"))
    if settings.loss_names and scheme.left_out and scheme.stages:
        remarks.warnings.append(remark("split_other_losses", queues=scheme.left_out))
    return remarks


def _describe(experiment: SplitExperiment, name: str) -> dict[str, Any]:
    scheme, tail, sign = experiment.scheme, experiment.answers.tail, experiment.goal.sign
    watched = [sign * stage.watched_up for stage in scheme.stages]
    checked = [edge for edge, is_checked in zip(scheme.edges[:-1], tail.is_checked, strict=False) if is_checked]
    return describe_scheme(scheme, sign, name) | {
        "drop_back": scheme.thresholds(sign, "down"),
        "watched_thresholds": watched if scheme.guide.uses_watched else [],
        "factors": scheme.factors,
        "entries": experiment.batches.entries[1:].astype(int).tolist(),
        "retrials": experiment.pilot.retrials + experiment.effort.retrials,
        "pilot_retrials": experiment.pilot.retrials,
        "events": sum(one.events + one.retrial_events for one in (experiment.pilot, experiment.effort)),
        "copy_cost": round(scheme.copy_cost),
        "gain": experiment.gain(),
        "largest_share": float(np.max([0, *(tail.largest_share[one.edge] for one in experiment.answers.awaited)])),
        "checked_up_to": sign * checked[-1] if checked else None,
    }


def _table(answers: Answers) -> Table:
    """Hits of different weights cannot be added, so `hits` and `crossings` count the batches that reached a level."""
    rows = []
    for estimate, _, edge in answers.levels:
        reached = int(answers.tail.reached[edge])
        counted = {"hits": reached, "crossings": reached, "bin_count": 0}
        rows.append(vars(estimate) | {"x": estimate.at, "p": estimate.value} | counted)
    return table_of(rows)
