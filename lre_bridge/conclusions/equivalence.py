"""Whether each measurement lies within a margin of its baseline, by two one-sided tests (Schuirmann 1987)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.conclusions.comparisons import Pair
from lre_bridge.conclusions.contrasts import Side, contrast, shared_seeds
from lre_bridge.conclusions.outcome import Outcome, runs_lacking
from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.errors import SettingError
from lre_bridge.language.units import Quantity, convert
from lre_bridge.report.report import Conclusion
from lre_bridge.report.wording.conclusions import same_sentence
from lre_bridge.results import Result
from lre_bridge.runs.inquiry import Inquiry

SAME, DIFFERENT, OPEN = "same", "different", "open"
_LOOKS = 8  # that a study has, from an interval as wide as the margin to the one at which it gives up
_NARROWEST = 0.2  # of the margin; a change that is still open then lies too near the margin to tell
_LEAST_STEP, _MOST_STEP = 1.3, 2.0


class Ruling(NamedTuple):
    word: str
    growth: float = 1.0  # by which the data should grow next
    forecast: float = math.inf  # by which they must grow in all, if the values stay as they are


def judge_sameness(
    results: Sequence[Result],
    pairs: Sequence[Pair],
    alone: Sequence[int],
    vanished: Sequence[str],
    inquiry: Inquiry,
    can_grow: bool,
) -> Outcome:
    assert inquiry.same_within
    pairs = [
        pair
        for pair in pairs
        if (pair.ours.estimate.asked or not inquiry.settings.ask) and not pair.ours.result.is_silent
    ]
    alpha = (1 - inquiry.settings.confidence) / (_LOOKS if can_grow else 1)
    rulings = [_rule(pair, inquiry.same_within, alpha, len(pairs), can_grow) for pair in pairs]
    words: dict[int, set[str]] = {place: {OPEN} for place in alone}
    growth: dict[int, float] = {}
    for pair, ruling in zip(pairs, rulings, strict=True):
        words.setdefault(pair.place, set()).add(ruling.word)
        for place in (pair.place, pair.base) if ruling.growth > 1 else ():
            growth |= {} if place is None else {place: max(growth.get(place, 1), ruling.growth)}
    found = {
        place: next(word for word in (DIFFERENT, OPEN, SAME) if word in own) for place, own in sorted(words.items())
    }
    details = {word: [place for place in found if found[place] == word] for word in (SAME, DIFFERENT, OPEN)}
    worst = DIFFERENT if details[DIFFERENT] else OPEN if details[OPEN] else SAME
    telling = [(pair.place, pair.ours.estimate) for pair, one in zip(pairs, rulings, strict=True) if one.word == worst]
    forecast = max((one.forecast for one in rulings if one.word == OPEN), default=math.inf)
    baseline, is_same = inquiry.settings.baseline, worst == SAME and bool(found) and not vanished
    sentence = same_sentence(results, details, telling, inquiry.same_within, baseline, forecast, vanished)
    # A statement of its own, such as mean(delay) < 5ms, is still checked.
    covered = {*found, *(pair.base for pair in pairs if pair.base is not None)}
    details["results"] = [place for place in sorted(covered) if not any(one.claim for one in results[place].estimates)]
    return Outcome(Conclusion(SAME, not (details[OPEN] or vanished), sentence, is_same, details), growth)


def _rule(pair: Pair, within: Quantity, alpha: float, comparisons: int, can_grow: bool) -> Ruling:
    ours, theirs = pair.ours, pair.theirs
    if not (ours.result.has_estimates and theirs.result.has_estimates) or ours.result.doubts or theirs.result.doubts:
        return Ruling(OPEN)
    share, absolute = _margin(within, ours)
    lacking = max(runs_lacking(ours.result, can_grow), runs_lacking(theirs.result, can_grow and pair.base is not None))
    is_unchanged = ours.value == theirs.value and all(
        side.result.is_constant or not side.value for side in (ours, theirs)
    )
    if is_unchanged and lacking <= 1 and (not absolute or ours.result.is_answered):
        return Ruling(SAME)
    has_few_runs = 0 < min(ours.result.runs_with_values, theirs.result.runs_with_values) < LEAST_REPETITIONS
    if not (ours.is_reliable and theirs.is_reliable) or (has_few_runs and lacking > 1):
        return Ruling(OPEN, forecast=lacking)
    if len(shared := shared_seeds(ours, theirs)) >= LEAST_REPETITIONS:
        narrowed = ours.on(shared), theirs.on(shared)
        ours, theirs = (
            narrowed
            if contrast(*narrowed).up < contrast(ours, theirs).up
            and not runs_lacking(ours.result, can_grow) * ours.result.runs_with_values > len(shared)
            else (ours, theirs)
        )
    share = math.copysign(share, theirs.value)
    above, below = contrast(ours, theirs, 1 + share), contrast(ours, theirs, 1 - share)
    # Any one of many comparisons may be found different by chance, but all must pass for them to be the same.
    strict = 1 - 2 * alpha / comparisons
    if above.cautious_interval(strict).ci_low > absolute or below.cautious_interval(strict).ci_high < -absolute:
        return Ruling(DIFFERENT)
    high, low = above.cautious_interval(1 - 2 * alpha).ci_high, below.cautious_interval(1 - 2 * alpha).ci_low
    if high < absolute and low > -absolute:
        if _drops_part_them(pair, absolute, abs(share)):
            return Ruling(OPEN)
        return Ruling(SAME) if lacking <= 1 else Ruling(OPEN, lacking, lacking)
    margin, reach = absolute + abs(share * theirs.value), max(high - above.value, below.value - low)
    is_limited_by_saved = pair.base is None and pair.ours.estimate.sigma < pair.theirs.estimate.sigma / 3
    if not reach > _NARROWEST * margin > 0 or is_limited_by_saved:
        return Ruling(OPEN)
    room = abs(margin - abs(ours.value - theirs.value))
    forecast = max((reach / max(room, _NARROWEST * margin)) ** 2, _LEAST_STEP)
    return Ruling(OPEN, min(forecast, _MOST_STEP), max(forecast, lacking))


def _drops_part_them(pair: Pair, absolute: float, share: float) -> bool:
    """The delivered samples may be the same, although one side drops far more."""
    ours, theirs = pair.ours.estimate, pair.theirs.estimate
    if math.isnan(ours.value_with_drops) and math.isnan(theirs.value_with_drops):
        return False
    return not math.isclose(ours.worst_case, theirs.worst_case, rel_tol=share, abs_tol=absolute)


def _margin(within: Quantity, side: Side) -> tuple[float, float]:
    """As a share of the baseline, and in the estimate's unit. One of the two is 0."""
    if side.estimate.unit.startswith("dB"):
        if within.unit != "dB":
            raise SettingError("same_within", f"{side.estimate.unit} is logarithmic; give a margin such as 1dB")
        return 0.0, float(within.number)
    if within.unit in ("%", ""):
        return float(within.number / (100 if within.unit else 1)), 0.0
    try:
        return 0.0, float(convert(within, side.estimate.unit))
    except ValueError:
        raise SettingError(
            "same_within", f"{within.unit} does not fit {side.estimate.label}; give a share, such as 5%"
        ) from None
