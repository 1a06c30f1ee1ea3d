"""The paragraph of method for a paper: what was run, how it was evaluated, and whom to cite."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from lre_bridge.engine.questions import KINDS
from lre_bridge.report.names import printable
from lre_bridge.report.record import Record
from lre_bridge.report.report import Report
from lre_bridge.report.wording.numbers import format_count, format_percent, plural
from lre_bridge.report.wording.sentences import confidence

# The paragraph cites a source by its key.
_SOURCES = {
    "Berger 1982": "R. L. Berger: Multiparameter hypothesis testing and acceptance sampling. "
    "Technometrics 24 (4), 1982.",
    "Cochran 1977": "W. G. Cochran: Sampling Techniques, 3rd edition. Wiley, 1977.",
    "Holm 1979": "S. Holm: A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics "
    "6 (2), 1979.",
    "Kim and Nelson 2006": "S.-H. Kim and B. L. Nelson: On the asymptotic validity of fully sequential selection "
    "procedures for steady-state simulation. Operations Research 54 (3), 2006.",
    "Law and Carson 1979": "A. M. Law and J. S. Carson: A sequential procedure for determining the length of a "
    "steady-state simulation. Operations Research 27 (5), 1979.",
    "Lindner et al. 2018": "S. Lindner, R. Elsner, P. N. Tran and A. Timm-Giel: Rare event analysis using the Limited "
    "Relative Error algorithm for OMNeT++ simulations. 5th International OMNeT++ Community Summit, 2018.",
    "Müller": "N. Th. Müller: The AA^c-Method for the Evaluation of Simulation Results.",
    "Schreiber 1988": "F. Schreiber: Effective control of simulation runs by a new evaluation algorithm for correlated "
    "random sequences. AEÜ 42 (6), 1988.",
    "Schuirmann 1987": "D. J. Schuirmann: A comparison of the two one-sided tests procedure and the power approach for "
    "assessing the equivalence of average bioavailability. Journal of Pharmacokinetics "
    "and Biopharmaceutics 15 (6), 1987.",
    "Villén-Altamirano 1991": "M. Villén-Altamirano and J. Villén-Altamirano: RESTART: a method for accelerating rare "
    "event simulations. 13th International Teletraffic Congress, 1991.",
    "White 1997": "K. P. White: An effective truncation heuristic for bias reduction in simulation output. Simulation "
    "69 (6), 1997.",
    "Woodruff 1952": "R. S. Woodruff: Confidence intervals for medians and other position measures. Journal of the "
    "American Statistical Association 47 (260), 1952.",
}
_IN_STEADY_STATE = {
    "auto": "t intervals from batch means, widened for the correlation that remains between the batches",
    "batch": "t intervals from batch means (Law and Carson 1979)",
    "aac": "for probabilities those of the AA^c method (Müller), and otherwise t intervals from batch means",
    "lre": "for probabilities those of the LRE algorithm (Lindner et al. 2018), and otherwise "
    "t intervals from batch means",
    "independent": "for probabilities those of independent samples, and otherwise t intervals from batch means",
}
_CONCLUDED = {
    "best": "The best alternative was selected by the procedure KN++ (Kim and Nelson 2006), with a tolerance of {}.",
    "same": "Equivalence was judged by two one-sided tests (Schuirmann 1987).",
    "all": "A statement holds for all modules if it is shown for each (Berger 1982).",
    "search": "The limit lies between two values at which the statement was decided, with a tolerance of {}.",
}
_STATES = {"limited": "had a limit on CPU or real time", "cut_off": "cut off", "exited": "ended by exit()"}
_STATES |= {"crashed": "crashed", "unreadable": "more unreadable"}


def paragraph(report: Report) -> str:
    results = [result for result in report if result.has_estimates]
    parts = [_runs(report), _horizon(results), _warm_up(results), *_intervals(results), *_conclusions(report, results)]
    return printable(" ".join(filter(None, [*parts, _versions(report)])))


def sources(report: Report) -> list[str]:
    text = paragraph(report)
    return [source for key, source in _SOURCES.items() if f"({key})" in text]


def commands(report: Report) -> list[str]:
    return str(report.origin.get("command", "")).splitlines()


def _span(numbers: Iterable[float]) -> str:
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys(map(format_count, (ordered[0], ordered[-1]))))


def _runs(report: Report) -> str:
    measurements = {
        frozenset((name, value) for name, value in one.variables.items() if name != one.stretch.get("variable"))
        for one in report
    }
    runs = [run for run in report.runs if frozenset(run.get("variables", {}).items()) in measurements] or report.runs
    states = Counter(run.get("state") for run in runs)
    if not (runs := [run for run in runs if run.get("state") != "unreadable"]):
        counts = [result.replications for result in report]
        return f"Each result rests on {_span(counts)} run{'s' * (max(counts) > 1)}." if counts else ""
    counts = list(Counter(frozenset(run.get("variables", {}).items()) for run in runs).values())
    each = f", {_span(counts)} for each of {len(counts):,} measurements" if len(counts) > 1 else ""
    seeds = sorted({run["seed_set"] for run in runs if run.get("seed_set") is not None})
    seeded = ""
    if len(seeds) == 1:
        seeded = f", with the seed set {seeds[0]}"
    elif seeds:
        which = "the seed sets" if seeds[-1] - seeds[0] < len(seeds) else f"{len(seeds):,} seed sets from"
        seeded = f", with {which} {seeds[0]} to {seeds[-1]}"
    odd = ", ".join(f"{states[state]:,} {words}" for state, words in _STATES.items() if states[state])
    return f"The results come from {plural(len(runs), 'run')}{each}{seeded}{f' ({odd})' if odd else ''}."


def _horizon(results: Sequence[Record]) -> str:
    scopes = sorted(
        {f"for stretches of {one.stretch['variable']} in whole runs" if one.stretch else one.scope for one in results}
    )
    if len(scopes) > 3:
        scopes = sorted({"over whole runs" if one.horizon == "finite" else "in steady state" for one in results})
    samples = [result.samples for result in results if result.horizon != "finite"]
    return (
        f"They hold {' or '.join(scopes)}{f', each from {_span(samples)} samples' if samples else ''}."
        if scopes
        else ""
    )


def _warm_up(results: Sequence[Record]) -> str:
    given = {str(result.settings.get("warmup", "auto")) for result in results if not result.is_scalar}
    if not results or given <= {"0"}:
        return "No warm-up was dropped beyond any that the model sets." if results else ""
    dropped = [result.discarded for result in results if result.discarded]
    amount = (
        f"{_span(dropped)} samples from {len(dropped):,} of {plural(len(results), 'result')}" if dropped else "nothing"
    )
    if "auto" in given:
        return f"The warm-up was sought by the marginal standard error rule (White 1997), which dropped {amount}."
    return f"A warm-up of {' or '.join(sorted(given - {'0'}))} was set, which dropped {amount}."


def _intervals(results: Sequence[Record]) -> Iterator[str]:
    if not results:
        return
    kinds = []
    if any(result.runs_with_values or result.horizon == "finite" for result in results):
        kinds.append("t intervals across independent runs, each of which is one observation (Cochran 1977)")
    steady = [one for one in results if not (one.runs_with_values or one.horizon == "finite" or one.splitting)]
    kinds += [
        _IN_STEADY_STATE.get(name, name) for name in sorted({str(one.settings.get("method", "auto")) for one in steady})
    ]
    if any(result.splitting for result in results):
        kinds.append("from splitting by RESTART (Villén-Altamirano 1991)")
    yield f"The {confidence(results)} confidence intervals are {'; or '.join(kinds)}."
    if any(KINDS[one.kind].takes == "share" for result in results for one in result.estimates):
        yield "That of a quantile follows from the one for the share below it (Woodruff 1952)."
    yield "Each interval holds for its own point, and not for all at once."
    errors = " or ".join(map(format_percent, sorted({result.settings.get("max_error", 0.05) for result in results})))
    decided = ", or if its statement is decided" * any(one.claim for result in results for one in result.estimates)
    yield f"An estimate is confident if its relative standard error is at most {errors} (Schreiber 1988){decided}."


def _conclusions(report: Report, results: Sequence[Record]) -> Iterator[str]:
    if comparisons := [one for result in results for one in result.comparisons]:
        paired = sum(one.paired for one in comparisons)
        manner = "paired by seed" + " where the seeds agree" * (paired < len(comparisons)) if paired else "unpaired"
        yield f"Comparisons with the baseline are {manner}, and their findings allow for their number (Holm 1979)."
    tolerance = format_percent(report[0].settings.get("tolerance", 0.05)) if report else ""
    kinds = {one.kind for one in report.conclusions}
    yield from (sentence.format(tolerance) for kind, sentence in _CONCLUDED.items() if kind in kinds)


def _versions(report: Report) -> str:
    origin = report.origin
    evaluated = f"evaluated with lre-bridge {origin.get('version', '')}".rstrip()
    simulated = f"simulated with OMNeT++ {origin['omnetpp']} and " if origin.get("omnetpp") else ""
    return f"The runs were {simulated}{evaluated}."
