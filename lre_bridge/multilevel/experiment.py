"""Runs the lanes in rounds, each planned from the rounds before it."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral, Real
from threading import Event
from typing import Any

import numpy as np

from lre_bridge.errors import InputError, SettingError
from lre_bridge.multilevel.allocation import best_shares, top_up
from lre_bridge.multilevel.evidence import Evidence, LogEstimate
from lre_bridge.multilevel.general import GeneralEvidence
from lre_bridge.multilevel.lanes import GeneralLane, SkipFreeLane
from lre_bridge.multilevel.model import Model, Step
from lre_bridge.multilevel.obstacles import (
    ENOUGH_PASSAGES,
    Obstacle,
    endless_walks,
    lost_walk,
    stranded_trial,
    timeless,
    weak_link,
)
from lre_bridge.multilevel.result import Interval, MultilevelResult
from lre_bridge.multilevel.skip_free import SkipFreeEvidence
from lre_bridge.multilevel.stopping import StoppingRule
from lre_bridge.multilevel.walks import GROUPS

METHODS = ("sin", "sos", "gos")

_FIRST_STEPS_PER_LEVEL = 2000
_GROWTH = 4
_LEAST_LANES = 16  # fixed, because the result must not depend on the number of workers
_SMALLEST_PARALLEL_ROUND = 500_000


def estimate(
    step: Step,
    states: Iterable[int],
    *,
    method: str = "gos",
    budget: float | None = None,
    max_error: float | None = None,
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    patience: float | None = None,
) -> MultilevelResult:
    """Estimate the share of time that a Markov renewal process spends in the last of `states`.

    step: `step(state, rng)` returns the next state and the time spent in `state`. Decorate it with `numba.njit`
        to have it compiled and run on every core.
    states: integers that lead in small stages from the initial state to the rare one.
    method: "gos" for any chain; "sin" or "sos" for one that never skips a listed state.
    budget: the most calls of `step`. Without `max_error` all are used.
    max_error: run until standard error / estimate is at most this.
    confidence: the level of the intervals.
    seed: fixes the result, whatever the number of `workers` (threads; by default one for each core).
    patience: the steps after which to give up on a state never reached or a walk that does not return;
        by default 1e9, or 1e7 for a plain Python `step`.
    """
    if method not in METHODS:
        raise SettingError("method", f"{method!r} is unknown; choose sin, sos or gos")
    if budget is None and max_error is None:
        raise SettingError("budget", "give a budget of steps, a max_error such as 0.05, or both")
    _check_fraction("confidence", confidence, 0.99)
    if max_error is not None:
        _check_fraction("max_error", max_error, 0.05)
    budget = _whole("budget", budget, 1)
    seed, workers, patience = _whole("seed", seed, 0), _whole("workers", workers, 1), _whole("patience", patience, 1)
    experiment = Experiment(Model(step, states), method, seed, workers, patience)
    confident = experiment.run(budget or math.inf, max_error)
    return experiment.result(method, confidence, confident)


class Experiment:
    """The lanes of one estimate. On a fixed budget, sin and sos take the very same steps."""

    evidence: Evidence

    def __init__(
        self, model: Model, method: str, seed: int | None, workers: int | None = None, patience: int | None = None
    ) -> None:
        self._model = model
        self._method = method
        self._workers = (workers or _cores()) if model.is_compiled else 1
        self._patience = patience or (10**9 if model.is_compiled else 10**7)
        self._seeds = np.random.SeedSequence(seed)
        levels = len(model.states) if method == "gos" else len(model.states) - 1
        self._spent = np.zeros(levels, dtype=np.int64)
        self._equal_shares = np.full(levels, 1 / levels)
        self._width = width = max(2, _LEAST_LANES // levels)
        kind = GeneralLane if method == "gos" else SkipFreeLane
        self._lanes: list[Any] = [
            kind(model, number // width, number % width * GROUPS // width, lane_seed)
            for number, lane_seed in enumerate(self._seeds.spawn(levels * width))
        ]

    @property
    def steps(self) -> int:
        return int(self._spent.sum())

    def run(self, budget: float, max_error: float | None) -> bool | None:
        """Simulate until the budget is spent or `max_error` is met, and say whether it was met."""
        total = min(_FIRST_STEPS_PER_LEVEL * len(self._spent), budget)
        shares = self._equal_shares
        rule = None if max_error is None else StoppingRule(max_error, self._patience)
        while True:
            self._advance(top_up(self._spent, shares, int(total)))
            blocked = self._missing_evidence()
            weak = blocked or weak_link(self.evidence.links, self._model.states, ENOUGH_PASSAGES, self.steps)
            unfinished = endless_walks(self._lanes, self.steps) or stranded_trial(self._lanes, self.steps)
            obstacle = lost_walk(self._lanes) or weak or unfinished
            total = min(_GROWTH * self.steps, budget)
            if obstacle:
                self._give_up_if_due(obstacle, budget)
            elif rule:
                wanted = rule.steps_wanted(self._estimates(self._method)[0], self.steps)
                if wanted <= self.steps:
                    return True
                total = min(total, wanted)
            if self.steps >= budget:
                return None if rule is None else False
            if not blocked:
                shares = best_shares((self.evidence.influences**2).sum(axis=1), self._spent)
            if weak:  # variances from few passages are rough, and a weak link needs steps even if it adds no variance
                shares = (shares + self._equal_shares) / 2

    def result(self, method: str, confidence: float, confident: bool | None = None) -> MultilevelResult:
        share, *others = self._estimates(method)
        p = Interval.from_log(share, confidence, ceiling=1.0)
        return MultilevelResult(
            p=p.value,
            ci_low=p.ci_low,
            ci_high=p.ci_high,
            rel_error=p.rel_error,
            steps=self.steps,
            confident=confident,
            ruin=Interval.from_log(others[0], confidence, ceiling=1.0) if others else None,
            mttf=Interval.from_log(others[1], confidence) if others else None,
            method=method,
            confidence=confidence,
            seed=self._seeds.entropy,  # type: ignore[arg-type]
            states=self._model.states,
            allocation=dict(zip(self._model.states, self._spent.tolist(), strict=False)),
        )

    def _advance(self, steps_by_level: np.ndarray) -> None:
        quotas = [(steps + lane) // self._width for steps in steps_by_level.tolist() for lane in range(self._width)]
        cancelled = Event()
        if self._workers == 1 or sum(quotas) < _SMALLEST_PARALLEL_ROUND:
            for lane, quota in zip(self._lanes, quotas, strict=True):
                lane.advance(quota, cancelled)
        else:
            with ThreadPoolExecutor(self._workers) as pool:
                try:
                    list(pool.map(lambda lane, quota: lane.advance(quota, cancelled), self._lanes, quotas))
                finally:
                    cancelled.set()
        self._spent += steps_by_level
        self.evidence = GeneralEvidence(self._lanes) if self._method == "gos" else SkipFreeEvidence(self._lanes)

    def _missing_evidence(self) -> Obstacle | None:
        """What keeps the equations from being solved at all."""
        evidence, states = self.evidence, self._model.states
        unreached = weak_link(evidence.links, states, 1, self.steps)
        if unreached or (evidence.timed_groups and evidence.trials.sum(axis=1).min() < ENOUGH_PASSAGES):
            return unreached
        return timeless(evidence.timed_groups, self.steps)

    def _give_up_if_due(self, obstacle: Obstacle, budget: float) -> None:
        if self.steps >= budget or obstacle.fruitless_steps >= self._patience:
            limit = "budget" if self.steps >= budget else "patience"
            raise InputError(
                f"{obstacle.problem}. Gave up after {self.steps:,} steps: {obstacle.remedy}; or raise `{limit}`"
            )

    def _estimates(self, method: str) -> list[LogEstimate]:
        if method == "sin" and isinstance(self.evidence, SkipFreeEvidence):
            return [self.evidence.inner()]
        return self.evidence.outer()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_fraction(name: str, value: Any, example: float) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise SettingError(name, f"{value!r} is not between 0 and 1; give a fraction such as {example}")


def _whole(name: str, value: Any, least: int) -> int | None:
    if value is None:
        return None
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or isinstance(value, bool) or value < least:
        raise SettingError(name, f"{value!r} cannot be used; give a whole number of at least {least}")
    return int(value)
