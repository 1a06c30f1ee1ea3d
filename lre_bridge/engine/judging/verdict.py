"""The verdict on a stream: a fold over its levels and the estimates of its questions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT, Totals
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import LEAST_REPETITIONS, runs_to_meet
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.judging.heavy_tails import LENGTHS, HeavyTail, find_heavy_tail
from lre_bridge.engine.judging.levels import PENDING, STATUSES, LevelFindings, judge_levels
from lre_bridge.engine.judging.stationarity import strongest_correlation
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.answering import answer, queries_of
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.common import Method
from lre_bridge.engine.variance.long_run import rests_on_few_bursts
from lre_bridge.engine.variance.methods import METHODS, cautious_method_for, method_for
from lre_bridge.engine.verdicts import ANSWERED, Status, Verdict

_HITS_AT_THE_END = 100  # auto levels must have had the chance to see so many samples beyond their end
# The least run is this much longer for each sign that rare regimes matter: a few bursts stand out from the values;
# or the stream is an indicator, such as loss, which shows a regime only by how its hits cluster.
_LONGER_IF_BURSTY = 3


@dataclass(frozen=True)
class Obstacles:
    """What keeps an estimate pending, whatever its own error."""

    drifting: bool = False
    too_early: bool = False
    unsteady: bool = False
    heavy_tail: HeavyTail | None = None  # if the variance may be infinite
    doubted: bool = False

    def __bool__(self) -> bool:
        return self.drifting or self.too_early or self.unsteady or self.doubted or self.heavy_tail is not None


@dataclass(frozen=True)
class JudgedEstimate:
    estimate: Estimate
    finding: Finding
    obstacles: Obstacles


@dataclass
class Judgement:
    counts: Counts
    verdict: Verdict
    levels: LevelFindings
    level_obstacles: Obstacles
    waits_for: np.ndarray  # for each level, whether it holds the stream up
    answers: tuple[JudgedEstimate, ...]  # to what was asked
    is_given_up: bool = False  # more samples of the same kind will not settle it
    done: bool = False  # a run may stop here
    samples_needed: float = math.nan  # in all, for an answer; NaN where more samples are not known to help
    least_run: int = 0

    @property
    def is_hopeless(self) -> bool:
        """For pooled runs, whose levels further runs do not mend either."""
        return self.is_given_up or self.counts.has_misplaced_levels

    @property
    def is_settled(self) -> bool:
        """Answered, with no statement that more data could still decide."""
        return self.verdict in ANSWERED and not any(one.estimate.is_open for one in self.answers)

    @property
    def samples_to_stop(self) -> float:
        """The forecast for a run that we stop ourselves."""
        return float(np.maximum(self.samples_needed, self.least_run))

    @cached_property
    def limiting_level(self) -> int | None:
        """The level that will take longest to settle."""
        waiting = ((self.levels.status == PENDING) & self.waits_for).nonzero()[0]
        return int(waiting[self.levels.growth[waiting].argmax()]) if len(waiting) else None

    @property
    def limiting_answer(self) -> JudgedEstimate | None:
        waiting = [one for one in self.answers if not one.estimate.is_settled]
        return max(waiting, key=lambda one: one.finding.growth, default=None)

    @cached_property
    def growth(self) -> float:
        """By what factor the data must grow for the slowest level or question, as far as its own error goes."""
        level, slowest = self.limiting_level, self.limiting_answer
        return max(0.0 if level is None else float(self.levels.growth[level]), slowest.finding.growth if slowest else 0)

    @cached_property
    def obstacles(self) -> list[Obstacles]:
        """Of all that hold the stream up."""
        return [self.level_obstacles] * bool(self.waits_for.any()) + [one.obstacles for one in self.answers]

    @property
    def heavy_tail(self) -> HeavyTail | None:
        tails = [one.heavy_tail for one in self.obstacles if one.heavy_tail]
        return max(tails, key=lambda tail: tail.is_certain, default=None)


def least_samples(settings: Settings) -> int:
    """No stream is confident before this many samples."""
    is_open_ended = settings.finds_levels and settings.waits_for_levels
    to_see_the_end = round(_HITS_AT_THE_END / settings.min_probability) if is_open_ended else 0
    of_method = 0 if settings.horizon == "finite" else METHODS[settings.method].least_samples
    return max(of_method, settings.min_samples, to_see_the_end)


def least_run(totals: Totals, origin: float, settings: Settings, has_few_bursts: bool = False) -> int:
    """We stop no run before this many samples, so that it has had the chance to meet its rarer regimes."""
    mean = origin + totals.offset
    # Only a distribution of two values has the largest variance that its range allows (Bhatia and Davis 2000).
    is_two_valued = not totals.variance < (1 - 1e-9) * (mean - totals.min) * (totals.max - mean)
    is_indicator = is_two_valued or totals.has_infinite or settings.counts_losses
    return min(settings.least_run * _LONGER_IF_BURSTY ** (is_indicator + has_few_bursts), settings.max_samples or 2**63)


def least_runs(counts: Counts, settings: Settings) -> float:
    """With fewer whole runs, nothing is confident. Recorded runs are judged on what is there."""
    if counts.is_exact:
        return 1
    return runs_to_meet(settings.rarest, settings.confidence) if counts.can_grow else LEAST_REPETITIONS


def most_idle_values(settings: Settings, has_weight: bool) -> int:
    """After so many values in a row that were NaN or let no time pass, a stream is given up."""
    return settings.drift_patience if has_weight else min(settings.drift_patience, settings.max_samples or 2**63)


def judge(counts: Counts, settings: Settings) -> Judgement:
    confidence = Confidence(settings.confidence)
    with np.errstate(all="ignore"):
        method = method_for(counts, settings)
        levels = judge_levels(counts, settings, method, settings.tail, confidence)
        levels = levels.as_exact() if counts.is_exact else levels
        waits_for = counts.targets.required & settings.waits_for_levels
        drifting = _is_drifting(counts, settings, levels, waits_for)
        obstacles = _obstacles(counts, settings, method, LENGTHS, drifting)
        if obstacles:
            levels.status[:] = PENDING
        asked = [query for query in queries_of(settings, counts.unit) if query.asked]
        answers = tuple(answer_to(query, counts, settings, confidence, drifting) for query in asked)

    statuses = {STATUSES[index] for index in set(levels.status[waits_for].tolist())}
    verdict = _verdict(statuses | {one.estimate.status for one in answers}, counts, settings, drifting)
    judgement = Judgement(counts, verdict, levels, obstacles, waits_for, answers)
    judgement.is_given_up = not judgement.is_settled and _is_given_up(judgement, settings)
    if not counts.are_whole_runs:
        may_stop_early = verdict in ANSWERED and counts.samples < _LONGER_IF_BURSTY**2 * settings.least_run
        has_few_bursts = may_stop_early and rests_on_few_bursts(counts, _depends_on_losses(judgement))
        judgement.least_run = least_run(counts.totals, counts.origin, settings, has_few_bursts)
    judgement.samples_needed = math.nan if judgement.is_given_up else _forecast(judgement, settings)
    is_spent = settings.max_samples is not None and counts.samples >= settings.max_samples
    may_stop = judgement.is_settled and counts.samples >= judgement.least_run
    judgement.done = may_stop or judgement.is_given_up or is_spent
    return judgement


def answer_to(
    query: Query, counts: Counts, settings: Settings, confidence: Confidence, drifting: bool
) -> JudgedEstimate:
    kind = KINDS[query.kind]
    method = method_for(counts, settings) if kind.uses_method else cautious_method_for(counts)
    obstacles = _obstacles(counts, settings, method, kind.episodes, drifting)
    estimate, finding = answer(query, counts, settings, confidence, not obstacles, may_prove=not obstacles.doubted)
    if obstacles.heavy_tail is not None:
        estimate = replace(estimate, provisional=True)
    return JudgedEstimate(estimate, finding, obstacles)


def _obstacles(
    counts: Counts, settings: Settings, method: Method, episodes: tuple[int, ...], drifting: bool
) -> Obstacles:
    too_early = counts.samples - counts.discarded < method.least_samples or counts.samples < settings.min_samples
    doubted = bool(counts.doubts) or counts.has_misplaced_levels
    if counts.are_whole_runs:
        return Obstacles(
            too_early=too_early or counts.runs_with_samples < least_runs(counts, settings), doubted=doubted
        )
    return Obstacles(
        drifting,
        too_early,
        unsteady=method.is_cautious and not counts.stationarity.steady,
        heavy_tail=find_heavy_tail(counts, episodes) if method.is_cautious else None,
        doubted=doubted,
    )


def _depends_on_losses(judgement: Judgement) -> bool:
    """A mean is that of the delivered samples, and a level that nearly all samples exceed has no error to speak of."""
    has_levels = (judgement.waits_for & judgement.levels.is_observed).any()
    return bool(has_levels) or any(not KINDS[one.estimate.kind].is_average for one in judgement.answers)


def _is_drifting(counts: Counts, settings: Settings, levels: LevelFindings, waits_for: np.ndarray) -> bool:
    if counts.are_whole_runs:
        return False
    state, of_levels = counts.stationarity, 0.0
    if counts.samples >= settings.drift_patience:
        refused = counts.tails.batch_weights[:, levels.is_observed & waits_for & ~levels.variance.is_sound]
        columns = np.column_stack([refused, *(tails.batch_weights for tails in counts.events.values())])
        of_levels = strongest_correlation(columns, counts.batches[:, WEIGHT])
    return state.drifting or state.wandering(counts.samples, settings.drift_patience, of_levels)


def _verdict(statuses: set[Status], counts: Counts, settings: Settings, drifting: bool) -> Verdict:
    is_stalled = counts.idle >= most_idle_values(settings, counts.weight > 0) or counts.samples == settings.max_samples
    has_samples = counts.samples > counts.discarded or (counts.are_whole_runs and counts.weight > 0)
    if not has_samples or (is_stalled and counts.counted and not counts.weight > 0):
        return Verdict.NO_SAMPLES
    if drifting:
        return Verdict.DRIFTING
    is_short = counts.samples < least_samples(settings) and not counts.is_exact
    return Verdict.NOT_CONFIDENT if is_short else fold(statuses)


def fold(statuses: set[Status]) -> Verdict:
    if not statuses or Status.PENDING in statuses:
        return Verdict.NOT_CONFIDENT
    if Status.DECIDED in statuses:
        return Verdict.DECIDED
    return Verdict.BELOW_FLOOR if statuses == {Status.BELOW_FLOOR} else Verdict.CONFIDENT


def _is_given_up(judgement: Judgement, settings: Settings) -> bool:
    counts, patience = judgement.counts, settings.drift_patience
    waiting = [one for one in judgement.answers if not one.estimate.is_settled]
    # A question that cannot be settled does not keep the others from their answers.
    is_hopeless = bool(waiting) and all(one.finding.is_hopeless for one in waiting) and judgement.limiting_level is None
    if counts.are_whole_runs:
        # Without a statement there is nothing to prove, and so no end if only a proof is accepted.
        is_endless = math.isinf(least_runs(counts, settings)) and not any(one.estimate.is_open for one in waiting)
        is_doomed = is_hopeless or is_endless or bool(counts.doubts)
        chances = runs_to_meet(settings.rarest or Settings.rarest, settings.confidence)
        return len(counts.batches) >= (LEAST_REPETITIONS if is_doomed else math.inf if counts.weight > 0 else chances)
    if counts.doubts:
        return True
    is_hopeless &= not any(one.obstacles.too_early for one in waiting)
    if counts.idle >= most_idle_values(settings, counts.weight > 0):
        return True
    if is_hopeless and counts.samples >= settings.least_run:
        return True
    if judgement.verdict == Verdict.DRIFTING:
        return counts.samples >= patience
    if judgement.heavy_tail is None or counts.samples < patience:
        return False
    return judgement.heavy_tail.is_certain or counts.samples >= 10 * patience


def _forecast(judgement: Judgement, settings: Settings) -> float:
    counts = judgement.counts
    if judgement.is_settled:
        return float(counts.samples)
    if judgement.verdict in (Verdict.DRIFTING, Verdict.NO_SAMPLES) or any(one.doubted for one in judgement.obstacles):
        return math.nan
    growth = judgement.growth if judgement.limiting_level is not None or judgement.limiting_answer else 1.0
    is_unsteady = not (counts.are_whole_runs or counts.stationarity.steady)
    is_held = any(one.unsteady or one.heavy_tail is not None for one in judgement.obstacles)
    if not math.isfinite(growth) or is_held or (growth <= 1 and is_unsteady):
        growth = max(growth, 2.0) if math.isfinite(growth) else 2.0  # nothing better is known than to double
    if counts.are_whole_runs:
        # A statement knows itself how many runs it needs, which a proof may make fewer.
        has_only_claims = not judgement.waits_for.any() and all(one.estimate.claim for one in judgement.answers)
        least = least_runs(counts, settings)
        least = LEAST_REPETITIONS if has_only_claims or math.isinf(least) else least
        growth = max(growth, least / max(counts.runs_with_samples, 1))
    methods = [method_for(counts, settings), *[cautious_method_for(counts)] * bool(judgement.answers)]
    after_warmup = max(growth * counts.counted - 1e-6, *(method.least_samples for method in methods))
    return float(np.ceil(max(counts.discarded + after_warmup, least_samples(settings), counts.samples + 1)))
