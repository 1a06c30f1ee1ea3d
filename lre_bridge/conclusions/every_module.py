"""Whether a statement holds for all of many modules."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lre_bridge.conclusions.outcome import Outcome
from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions.decision import looks_until
from lre_bridge.report.report import Conclusion
from lre_bridge.report.wording.conclusions import all_sentence
from lre_bridge.results import Result
from lre_bridge.runs.variables import grouped

_STEP = 1.5
_NARROWEST = 0.25  # of max_error


def judge_all(results: Sequence[Result]) -> Iterator[Outcome]:
    """A yes needs no correction for their number (Berger 1982), but a no does."""
    claims = [
        (at, one) for at, result in enumerate(results) if not result.is_silent for one in result.estimates if one.claim
    ]

    def statement(claim: tuple[int, Estimate]) -> tuple:
        result, estimate = results[claim[0]], claim[1]
        return result.run, tuple(result.variables.items()), result.name, estimate.key, estimate.claim, estimate.bound

    silent = Counter((result.run, result.name) for result in results if result.is_silent)
    for group in grouped(claims, statement):
        if len({results[place].module for place, _ in group}) < 2:
            continue
        sign = 1 if group[0][1].claim == "<" else -1
        refuted = [(at, one) for at, one in group if one.is_decided and not one.holds]
        clear = [(at, one) for at, one in refuted if stays_false(results[at], one, len(group))]
        holds = False if clear else True if all(one.holds and results[at].has_estimates for at, one in group) else None
        unmet = [(at, one) for at, one in group if not one.holds]
        place, worst = max(
            clear or unmet or group, key=lambda claim: (claim[1].value == claim[1].value, sign * claim[1].value)
        )
        counts = len(group), len(refuted if clear else unmet), silent[results[place].run, results[place].name]
        sentence = all_sentence(results[place], worst, holds, *counts)
        details = {"holds": holds, "worst": place, "modules": [at for at, _ in group]}
        is_coarse = worst.rel_error > _NARROWEST * results[place].settings["max_error"]
        growth = {place: _STEP} if refuted and not clear and is_coarse else {}
        yield Outcome(Conclusion("all", holds is not None, sentence, bool(holds), details), growth)


def stays_false(result: Result, estimate: Estimate, modules: int) -> bool:
    """Whether its interval, widened by Bonferroni's correction for all modules and looks, still clears the bound."""
    assert estimate.bound is not None
    confidence, freedom = (
        result.settings["confidence"],
        max(result.runs_with_values - 1.0, 1.0) if result.runs_with_values else 100.0,
    )
    level = 1 - 2 * (1 - confidence) / (modules * looks_until(result.settings["max_error"]))
    reach = estimate.value - estimate.ci_low if estimate.claim == "<" else estimate.ci_high - estimate.value
    return abs(estimate.value - estimate.bound) > reach * student_quantile(freedom, level) / student_quantile(
        freedom, confidence
    )
