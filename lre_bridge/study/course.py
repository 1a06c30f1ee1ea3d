"""The course of a study: judges the runs so far, and says which are still needed.

It starts no process and reads no clock. Each round of a measurement is judged once all its runs are in, and in the
order of their repetitions, so that neither the cores nor the luck of a quick run have a say.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from lre_bridge.analysis.evaluation import Evaluation, Findings
from lre_bridge.conclusions.drawing import Drawn, conclude
from lre_bridge.conclusions.outcome import is_spent
from lre_bridge.conclusions.search import Probe, Step, search
from lre_bridge.engine.criteria import runs_to_meet
from lre_bridge.engine.remark import Remark, remark
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.errors import InputError, SettingError
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Result, Results, without_result
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import CRASHED
from lre_bridge.runs.table import Measurement, RunTable
from lre_bridge.runs.variables import set_computed_variables
from lre_bridge.study.horizon import Gathering
from lre_bridge.study.plan import Finished, Order, Plan, Point
from lre_bridge.study.probes import Probes


class Course:
    """Take `new_orders`, and `deliver` each in any order, until it `is_over`. Both may raise InputError."""

    def __init__(self, points: Sequence[Point], inquiry: Inquiry, table: RunTable, gathering: Gathering) -> None:
        self._inquiry, self._table, self._gathering = inquiry, table, gathering
        self._searches: list[Probes] = []
        if span := inquiry.search:
            self._searches = [Probes(point, span, inquiry.settings.tolerance) for point in points]
            points = [probes.add(end) for probes in self._searches for end in (span.low, span.high)]
        self.plans = gathering.first_plans(points)
        self.notices: list[Remark] = []  # for whoever watches the study
        self.problems: dict[Point, list[Problem]] = {}
        self._finished: dict[Order, Finished] = {}  # of the rounds that are under way
        self._unissued = [order for plan in self.plans for order in plan.orders]
        self._lacking = {plan.point: len(plan.orders) for plan in self.plans}  # runs of its round
        self._unjudged: set[Plan] = set()
        self._is_horizon_open = gathering.waits_for_pilots
        self._has_told_of_rarest = False

    @property
    def is_over(self) -> bool:
        return not any(plan.orders for plan in self.plans)

    def new_orders(self) -> list[Order]:
        orders, self._unissued = self._unissued, []
        return orders

    def is_wanted(self, order: Order) -> bool:
        return self._lacking[order.point] > 0 and order not in self._finished

    def runs_delivered(self, plan: Plan) -> list[Order]:
        """Of its round so far."""
        return [order for order in plan.orders if order in self._finished]

    def deliver(self, order: Order, finished: Finished) -> None:
        if not self.is_wanted(order):
            return
        plan = next(plan for plan in self.plans if plan.point is order.point)
        finished.run.variables = dict(order.point.variables)
        if finished.run.state != CRASHED:
            set_computed_variables(finished.run, self._inquiry)
        finished.run.header.variables = finished.run.variables
        self._finished[order] = finished
        self._lacking[order.point] -= 1
        if finished.run.state == CRASHED:  # the runs that survive may be unlike it, so more of them would not help
            plan.has_crashed = True
            self._cut_short(plan, None, plan.orders)
        if not self._lacking[order.point]:
            self._advance(self.plans if self._is_horizon_open else self._cohort_of(plan))

    def abandon(self, reason: Remark) -> None:
        """Ends it with the runs so far. Those that have overtaken an earlier one are left out, as they may be quick."""
        for plan in self.plans:
            if plan.orders:
                first_lacking = next((at for at, one in enumerate(plan.orders) if one not in self._finished), None)
                self._cut_short(plan, reason, plan.orders[:first_lacking])

    def results(self) -> tuple[Results, list[Problem]]:
        """With the conclusions, and with what could not be evaluated."""
        measurements = {plan: plan.measurements() for plan in self.plans}
        evaluation = Evaluation(self._table, [one for own in measurements.values() for one in own], self._inquiry)
        results, problems, warnings = list[Result](), list[Problem](), list(self._table.warnings)
        owners: list[Plan] = []
        may_be_starved = not evaluation.blanks.blank.isdisjoint(evaluation.blanks.valued)
        for plan, own in measurements.items():
            # Whether a module is silent or starved shows only beside the other measurements.
            is_empty = any(result.verdict == Verdict.NO_SAMPLES for result in plan.results)
            if plan in self._unjudged or is_empty or may_be_starved:
                self._judge(plan, self._findings(evaluation, own))
            lack = remark("first_run_crashed" if plan.has_crashed else "no_result")
            results += plan.results or [without_result(plan.point.label, plan.point.variables, lack)]
            owners += [plan] * (len(results) - len(owners))
            problems += self.problems.get(plan.point, [])
        steps = [self._step(probes, results, owners) for probes in self._searches]
        if steps and all(step.refusal for step in steps):
            problems.append(Problem(SettingError("search", steps[0].refusal)))
        drawn = Drawn(results, [step.outcome for step in steps])
        try:
            drawn = drawn if steps else conclude(results, self._inquiry, can_grow=True)
        except InputError as error:  # the results are kept even if they cannot be compared, as after a crash
            problems.append(Problem(error))
        released = {place for outcome in drawn.outcomes if outcome.conclusion.settled for place in outcome.released}
        results = [_as_released(one) if place in released else one for place, one in enumerate(drawn.results)]
        rows = [run.to_dict() for run in evaluation.runs]
        conclusions = [outcome.conclusion for outcome in drawn.outcomes]
        return Results(results, conclusions, dict.fromkeys([*warnings, *drawn.warnings]), rows), problems

    def _cohort_of(self, plan: Plan) -> list[Plan]:
        """Measurements that are compared move together. Any other goes its own way, and keeps no core waiting."""
        if self._searches:
            probes = self._search_of(plan)
            return [other for other in self.plans if other.point in probes.values]
        return self.plans if self._inquiry.best or self._inquiry.settings.baseline else [plan]

    def _search_of(self, plan: Plan) -> Probes:
        return next(probes for probes in self._searches if plan.point in probes.values)

    def _step(self, probes: Probes, results: Sequence[Result], owners: Sequence[Plan]) -> Step:
        """`owners` has the plan of each result."""
        own = [
            Probe(probes.values[plan.point], [at for at, owner in enumerate(owners) if owner is plan], plan.can_grow)
            for plan in self.plans
            if plan.point in probes.values
        ]
        return search(results, own, probes.span, probes.tolerance, probes.origin.label * (len(self._searches) > 1))

    def _add_probes(self, cohort: Sequence[Plan], values: Sequence[Fraction]) -> list[Plan]:
        """The plans stay in the order of their searches and values."""
        if not values or any(plan.has_crashed for plan in cohort):
            return []
        probes, first = self._search_of(cohort[0]), self.plans.index(cohort[0])
        added = [self._gathering.plan_like(cohort[0], probes.add(value)) for value in values]
        self.plans[first : first + len(cohort)] = sorted([*cohort, *added], key=lambda plan: probes.values[plan.point])
        return added

    def _cut_short(self, plan: Plan, reason: Remark | None, orders: Sequence[Order]) -> None:
        finished = [self._finished.pop(order) for order in orders if order in self._finished]
        plan.has_ended = True
        if finished:
            plan.take(finished)
        plan.abandon(reason)
        self._lacking[plan.point] = 0
        self._unjudged.add(plan)

    def _advance(self, cohort: Sequence[Plan]) -> None:
        if any(self._lacking[plan.point] for plan in cohort):
            return
        if self._is_horizon_open:
            self._settle_horizon()
            for own in dict.fromkeys(tuple(self._cohort_of(plan)) for plan in self.plans):
                self._advance(own)
            return
        for plan in cohort:
            if plan.orders:
                plan.take([self._finished.pop(order) for order in plan.orders])
                self._unjudged.add(plan)
        if not any(plan.orders for plan in cohort):
            self._judge_all(cohort)
            cohort = [*cohort, *self._allocate(cohort)]
        for plan in cohort:
            self._issue(plan)

    def _issue(self, plan: Plan) -> None:
        self._lacking[plan.point] = len(plan.orders)
        self._unissued += plan.orders

    def _settle_horizon(self) -> None:
        self._is_horizon_open = False
        pilots = [
            self._finished[plan.orders[0]].run if plan.orders and plan.orders[0].is_pilot else None
            for plan in self.plans
        ]
        earlier, self.plans = self.plans, self._gathering.revised(self.plans, pilots)
        for old, new in zip(earlier, self.plans, strict=True):
            if new is not old:
                del self._finished[old.orders[0]]
                self._issue(new)

    def _judge_all(self, cohort: Sequence[Plan]) -> None:
        measurements = {plan: plan.measurements() for plan in cohort if plan in self._unjudged}
        evaluation = Evaluation(self._table, [one for own in measurements.values() for one in own], self._inquiry)
        for plan, own in measurements.items():
            self._judge(plan, self._findings(evaluation, own))
        results = [result for plan in measurements for result in plan.results]
        problems = [one for plan in measurements for one in self.problems.get(plan.point, ())]
        if any(run.state != CRASHED for run in evaluation.runs) and not self._gathering.splits:
            problems += evaluation.problems_with_names(results)
        # A mistake in the command would come again in every other measurement.
        if mistake := next((one.error for one in problems if isinstance(one.error, SettingError)), None):
            self.problems.clear()
            raise mistake

    def _findings(self, evaluation: Evaluation, measurements: Sequence[Measurement]) -> Findings:
        """Runs that split bring their own results, and have nothing in the table to evaluate."""
        return evaluation.findings([] if self._gathering.splits else measurements)

    def _judge(self, plan: Plan, findings: Findings) -> None:
        plan.results = [*plan.own_results(), *findings.results]
        self.problems[plan.point] = [] if plan.has_crashed else findings.problems
        self._unjudged.discard(plan)

    def _allocate(self, cohort: Sequence[Plan]) -> list[Plan]:
        """Extends the plans, and returns those that join them."""
        owners = [plan for plan in cohort for _ in plan.results]
        results = [result for plan in cohort for result in plan.results]
        step = self._step(self._search_of(cohort[0]), results, owners) if self._searches else None
        try:
            drawn = Drawn(results, [step.outcome]) if step else conclude(results, self._inquiry, can_grow=True)
        except InputError:
            if not any(plan.has_ended for plan in cohort):
                raise
            drawn = Drawn(results)
        released = {place for outcome in drawn.outcomes for place in outcome.released}
        waiting: dict[Plan, list[Result]] = {plan: [] for plan in cohort}
        passed_over = {plan: _passed_over(plan) for plan in cohort}
        for place, (plan, result) in enumerate(zip(owners, results, strict=True)):
            if not (result.is_final or place in released or result.path in passed_over[plan]):
                waiting[plan].append(result)
        counts = {plan: plan.runs_wanted(waiting[plan]) for plan in cohort}
        self._tell_of_rarest([result for result in results if not result.is_final])
        for place, growth in (item for outcome in drawn.outcomes for item in outcome.growth.items()):
            if not is_spent(result := results[place]):
                growth = min(growth, (result.settings.get("max_samples") or math.inf) / max(result.samples, 1))
                counts[owners[place]] = max(counts[owners[place]], owners[place].runs_for(growth))
        if not self._inquiry.best and all(count <= len(plan.runs) or plan.has_ended for plan, count in counts.items()):
            # Every run of a measurement gets its partner, with the same seeds, in the baseline.
            for pair in drawn.pairs:
                both = [owners[pair.place], owners[pair.place if pair.base is None else pair.base]]
                if not any(plan.has_ended or any(map(is_spent, plan.results)) for plan in both):
                    counts |= dict.fromkeys(both, max(counts[plan] for plan in both))
        for plan, count in counts.items():
            plan.extend(count)
        return self._add_probes(cohort, step.values if step else ())

    def _tell_of_rarest(self, waiting: Sequence[Result]) -> None:
        result = next((one for one in waiting if one.runs_with_values and one.settings["rarest"]), None)
        if result and not self._has_told_of_rarest:
            self._has_told_of_rarest = True
            rarest, confidence = result.settings["rarest"], result.settings["confidence"]
            runs, looser = runs_to_meet(rarest, confidence), min(2 * rarest, 0.5)
            if runs > max(result.replications, runs_to_meet(looser, confidence)):
                facts = {"runs": runs, "share": 1 / rarest, "looser": looser, "fewer": runs_to_meet(looser, confidence)}
                self.notices.append(remark("least_runs", **facts))


def _passed_over(plan: Plan) -> set[str]:
    """The paths of the statistics that are evaluated, but not waited for."""
    streams = (one for run in plan.runs[:1] for one in run.streams if not one.stops)
    return {f"{one.statistic.module}.{one.statistic.title}" for one in streams}


def _as_released(result: Result) -> Result:
    """Its own reason would ask for runs that nobody needs."""
    return result if result.is_final or is_spent(result) else replace(result, reason=say(remark("concluded")))
