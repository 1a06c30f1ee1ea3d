"""Compares each measurement with its baseline."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lre_bridge.conclusions.contrasts import Side, check_units, contrast, ratio, shared_seeds
from lre_bridge.engine.estimate import Comparison
from lre_bridge.errors import InputError, SettingError
from lre_bridge.language.units import is_same_value
from lre_bridge.report.names import differing, labels, variables_label
from lre_bridge.results import Result, load
from lre_bridge.runs.variables import FOLDER, MODEL, check_value, grouped, variable_named


class Pair(NamedTuple):
    place: int  # of the result
    ours: Side
    theirs: Side
    base: int | None  # the place of its baseline, unless that was saved


class Pairing(NamedTuple):
    pairs: list[Pair]  # for each estimate that has a baseline
    alone: list[int]  # the places of the results that should have one, and have none
    vanished: list[str]  # the names of the baseline's results that answer the same questions, and lack a partner


def subject_of(result: Result) -> Hashable:
    """Configurations may have networks of different names."""
    return result.module.partition(".")[2], result.name


def free_variables(variables: Sequence[Mapping[str, str]], beside: str) -> list[str]:
    """Those that must be equal for two measurements to differ in `beside` alone. One that follows from the others, as a
    linked or a computed one does, is not among them."""
    distinct = list({frozenset(own.items()): own for own in variables}.values())
    kept = [name for name in differing(distinct) if name != beside]
    for name in kept[::-1]:
        others = [beside, *(other for other in kept if other != name)]
        if len({tuple(map(own.get, others)) for own in distinct}) == len(distinct):
            kept.remove(name)
    return kept


def find_baselines(
    variables: Sequence[Mapping[str, str]], baseline: str, subjects: Sequence[Hashable] | None = None
) -> dict[int, int | None]:
    """For each measurement that is no baseline, the place of its own. Only equal `subjects` are compared."""
    name, _, wanted = baseline.partition("=")
    name, wanted = variable_named(name), wanted.rstrip("/") or wanted
    check_value(variables, name, wanted, "baseline")
    free, found = free_variables(variables, name), dict[int, int | None]()
    for places in grouped(range(len(variables)), lambda place: subjects[place] if subjects else None):
        bases = [place for place in places if is_same_value(variables[place].get(name, ""), wanted)]
        shared = [other for other in free if all(other in variables[base] for base in bases)]
        partners = {tuple(variables[base][other] for other in shared): base for base in bases}
        if len(partners) < len(bases):
            raise SettingError(
                "baseline", f"several runs have {baseline}; pool the repetitions, so that one result has"
            )
        for place in set(places).difference(bases):
            found[place] = partners.get(tuple(map(variables[place].get, shared)))  # type: ignore[arg-type]
    if all(base is None for base in found.values()):
        lack = f"differs from one with {baseline} in {name} alone" if found else f"is there beside {baseline}"
        raise SettingError("baseline", f"no measurement {lack}, so there is nothing to compare")
    return dict(sorted(found.items()))


def pairs_with_baseline(results: Sequence[Result], baseline: str) -> Pairing:
    bases: Sequence[Result] = results
    if baseline.lower().endswith(".json"):
        bases, partners = _saved_baselines(results, baseline)
    else:
        subjects = [(subject_of(one), *one.settings.get("ask", ())) for one in results]
        partners = find_baselines([result.variables for result in results], baseline, subjects)
    pairs, alone = [], []
    for place, partner in partners.items():
        own = {}
        if partner is not None:
            keys = {one.key: at for at, one in enumerate(bases[partner].estimates)}
            own = {one.key: at for at, one in enumerate(results[place].estimates) if one.key in keys}
            base = partner if bases is results else None
            for key, index in own.items():
                pairs.append(Pair(place, Side.of(results[place], index), Side.of(bases[partner], keys[key]), base))
        if not results[place].is_silent and any(
            one.key not in own for one in results[place].estimates if one.asked or not own
        ):
            alone.append(place)
    questions = {question for one in results for question in one.settings.get("ask") or [one.name]}
    uses = Counter(base for place, base in partners.items() if base is not None and not results[place].is_silent)
    most, own_places = max(uses.values(), default=1), partners if bases is results else ()
    vanished = [
        place
        for place, one in enumerate(bases)
        if uses[place] < most and place not in own_places and one.has_estimates
        if questions.intersection(one.settings.get("ask") or [one.name])
    ]
    names = labels(bases) if vanished else []
    return Pairing(pairs, alone, [names[place] for place in vanished])


def _saved_baselines(results: Sequence[Result], path: str) -> tuple[Sequence[Result], dict[int, int | None]]:
    try:
        saved = load(path)
    except InputError as error:
        raise SettingError("baseline", str(error)) from None
    has_variables = {name for one in saved for name in one.variables} & {
        name for one in results for name in one.variables
    }
    names = sorted(
        has_variables - {MODEL} - ({FOLDER} if len({one.variables.get(FOLDER) for one in saved}) == 1 else set())
    )

    def key(result: Result) -> Hashable:
        return subject_of(result), result.unit, result.horizon, *map(result.variables.get, names)

    places = {key(result): place for place, result in enumerate(saved)}
    if len(places) < len(saved):
        raise SettingError(
            "baseline", f"{path} has several results for one measurement; save it with the repetitions pooled"
        )
    if not any(key(result) in places for result in results):
        ours, theirs = (
            f"{one[0].path} {variables_label(one[0].variables, names)} {one[0].scope}"
            + (f", in {one[0].unit}" if one[0].unit else ", with no unit")
            if one
            else "none"
            for one in (results, saved)
        )
        raise SettingError(
            "baseline", f"no result in {path} is of the same measurement: it has {theirs}, and here is {ours}"
        )
    return saved, {place: places.get(key(result)) for place, result in enumerate(results)}


def compared(results: Sequence[Result], pairs: Iterable[Pair], baseline: str) -> list[Result]:
    """The same results, with `comparisons` in those that have a baseline."""
    found: dict[int, dict[Hashable, Comparison]] = {}
    for family in grouped(pairs, lambda pair: (pair.ours.result.name, pair.ours.estimate.key)):
        comparisons = [_comparison(pair, baseline) for pair in family]
        alpha = 1 - family[0].ours.result.settings.get("confidence", 0.95)
        for pair, comparison, differs in zip(
            family, comparisons, holm([one.p_value for one in comparisons], alpha), strict=True
        ):
            found.setdefault(pair.place, {})[comparison.key] = replace(comparison, differs=differs)
    return [
        replace(
            result,
            comparisons=tuple(
                found[place][key] for key in dict.fromkeys(one.key for one in result.estimates) if key in found[place]
            ),
        )
        if place in found
        else result
        for place, result in enumerate(results)
    ]


def holm(p_values: Sequence[float], alpha: float) -> list[bool]:
    """Which hypotheses are rejected, so that the chance of any false rejection is at most `alpha` (Holm 1979)."""
    rejected = [False] * len(p_values)
    known = sorted((p, place) for place, p in enumerate(p_values) if not math.isnan(p))
    for rank, (p, place) in enumerate(known):
        if p > alpha / (len(p_values) - rank):
            break
        rejected[place] = True
    return rejected


def _comparison(pair: Pair, baseline: str) -> Comparison:
    ours, theirs = pair.ours, pair.theirs
    if ours.result.has_estimates and theirs.result.has_estimates:
        check_units(ours, theirs, "baseline")
    difference, is_reliable = contrast(ours, theirs), ours.is_reliable and theirs.is_reliable
    return Comparison(
        ours.estimate.kind,
        ours.estimate.at,
        difference.interval(ours.result.settings.get("confidence", 0.95)),
        ratio(ours, theirs),
        baseline,
        paired=bool(len(shared_seeds(ours, theirs))),
        relation=ours.estimate.relation,
        provisional=not is_reliable,
        p_value=difference.p_value if is_reliable else math.nan,
    )
