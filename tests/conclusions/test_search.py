import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import lre_bridge
from benchmarks.replications import Model, carry_out
from lre_bridge import SettingError
from lre_bridge.language.units import in_base_unit
from lre_bridge.runs.inquiry import make_inquiry
from lre_bridge.runs.search_range import parse_search
from tests.conclusions.stand_ins import noisy, saved, steady


def x(variables):
    return in_base_unit(variables["x"])[0]


def search(model, ask, span, seed=0, **keywords):
    results = carry_out(model, seed, ask=ask, search=span, **keywords).results
    return results.conclusions[0], results


@pytest.mark.parametrize(
    ("text", "entry", "is_whole"),
    [
        ("**.meanGap=1.1ms..2ms", {"**.meanGap": "1.1ms"}, False),
        ("gap = 2s .. 500 ms", {"**.gap": "500ms"}, False),
        ("*.host[*].n=1..50", {"*.host[*].n": "1"}, True),
        ("load=0..1.0", {"**.load": "0"}, False),
        ("ber=1e-9..1e-3", {"**.ber": "0.000000001"}, False),
        ("size=1KiB..4KiB", {"**.size": "1024B"}, True),
        ("power=-20dBm..3dBm", {"**.power": "-20dBm"}, False),
        ("gap=uniform(0s, 1..5ms)", {"**.gap": "uniform(0s,1ms)"}, False),
    ],
)
def test_ranges(text, entry, is_whole):
    span = parse_search(text)
    assert (span.entry(span.low), span.is_whole) == (entry, is_whole)
    assert span.low < span.middle(span.low, span.high) < span.high


@pytest.mark.parametrize(
    "text", ["x", "x=1", "x=1..1", "x=0..1", "x=1s..2m", "x=1..2..3", "=1..5", "x y=1..5", "x=1..1e999", "x=1foo..2foo"]
)
def test_bad_ranges_are_refused(text):
    with pytest.raises(SettingError, match="search: "):
        parse_search(text)


def test_what_cannot_be_searched_is_refused(tmp_path):
    with pytest.raises(SettingError, match="needs a statement"):
        make_inquiry({"search": "x=1..5", "ask": "mean(delay)"})
    with pytest.raises(SettingError, match="combined with --best"):
        make_inquiry({"search": "x=1..5", "ask": "mean(delay) < 1", "best": "lowest"})
    with pytest.raises(SettingError, match="use `run`"):
        lre_bridge.analyze(tmp_path, search="x=1..5", ask="mean(delay) < 1")


def test_a_quantity_is_enclosed_in_its_base_unit(tmp_path):
    found, results = search(noisy(lambda variables: 1e-3 / x(variables)), "mean(delay) < 0.7", "**.x=1.1ms..2ms")
    assert found.false_at < 1e-3 / 0.7 < found.true_at <= 1.05 * found.false_at
    assert (found.settled, results.passes_check, found.results) == (True, True, list(range(len(results))))
    assert [x(one.variables) for one in results] == sorted(x(one.variables) for one in results)
    [entry] = saved(results, tmp_path)
    assert entry.items() >= {"kind": "search", "parameter": "**.x", "variable": "x", "unit": "s"}.items()
    assert f"holds at x = {1000 * found.true_at:g}ms and not at {1000 * found.false_at:g}ms" in entry["sentence"]


@pytest.mark.parametrize("model", [noisy(x), steady(x)], ids=["whole runs", "steady state"])
def test_whole_numbers_end_as_neighbours(model):
    found, results = search(model, "mean(delay) < 7.5", "x=1..20")
    assert (found.settled, found.true_at, found.false_at, len(results) <= 7) == (True, 7, 8, True)


def test_a_probe_at_the_limit_is_left_inside():
    found, results = search(noisy(x), "mean(delay) < 2", "x=1.0..4.0")
    [at_limit] = [one for one in results if x(one.variables) == 2]
    assert (found.settled, at_limit.estimates[0].is_decided, at_limit.replications) == (True, False, 59)
    assert found.true_at < 2 < found.false_at <= 1.05 * found.true_at

    found, _ = search(noisy(x), "mean(delay) < 4", "x=1..16")
    assert (found.settled, found.true_at, found.false_at) == (True, 3, 5)
    assert "at 4 the value cannot be told from the bound" in found.sentence


@pytest.mark.parametrize(
    ("span", "limit"), [("x=-5.0..5.0", 0), ("x=-9.0..-1.0", -3), ("x=0..1000", 2), ("x=1e-9..1.0", 1e-6)]
)
def test_a_model_without_chance_and_ranges_of_any_sign_and_size(span, limit):
    found, _ = search(
        Model(lambda rng, variables: {"delay": x(variables)}, has_chance=False), f"mean(delay) < {limit}", span
    )
    assert found.settled and found.true_at < limit <= found.false_at
    assert parse_search(span).is_narrow(Fraction(str(found.true_at)), Fraction(str(found.false_at)), 0.05)


@pytest.mark.parametrize(("mean", "hint"), [(x, "Widen the range"), (lambda variables: 1, "may match nothing")])
def test_ends_with_the_same_answer_are_refused(mean, hint):
    study = carry_out(noisy(mean), 0, ask="mean(delay) < 9", search="x=1..5")
    [problem] = study.problems
    assert "holds at both x = 1 and 5" in str(problem.error) and hint in str(problem.error)
    assert (len(study.results), study.results.passes_check) == (2, False)


def test_a_response_that_turns_back_is_reported():
    found, _ = search(noisy(lambda variables: (x(variables) - 4) ** 2 + 1), "mean(delay) < 20", "x=1..16")
    assert (found.settled, found.monotone, found.true_at, found.false_at) == (False, False, 8, 9)
    assert "not monotone" in found.sentence


def test_a_flat_response_at_the_bound_ends_unsettled():
    def mean(variables):
        return 1 + max(x(variables) - 3, 0) + min(x(variables) - 1.5, 0)

    found, _ = search(noisy(mean, 0.001), "mean(delay) < 1", "x=1.0..4.0")
    assert (found.settled, found.true_at < 1.5, found.false_at > 3) == (False, True, True)


def test_an_overloaded_probe_is_beyond_any_bound():
    def samples(rng, variables):
        for chunk in itertools.count():
            backlog = (chunk + np.linspace(0, 1, 1 << 15)) * (x(variables) > 2)
            yield rng.standard_exponential(1 << 15) + backlog, None

    found, _ = search(Model(samples=samples, time_limit=None), "mean(delay) < 1000", "x=1..4", drift_patience=200_000)
    assert (found.settled, found.true_at, found.false_at) == (True, 2, 3)
    assert "not at 3 (overloaded)" in found.sentence


@pytest.mark.parametrize("limit", [{"max_samples": 59}, {"most_runs": 150}, {"most_runs": 3}])
def test_a_search_that_is_cut_off_is_not_settled(limit):
    found, results = search(noisy(x, 0.3), "mean(delay) < 2", "x=1.0..4.0", **limit)
    assert (found.settled, results.passes_check) == (False, False)
    assert (found.true_at or 0) < 2 < (found.false_at or math.inf)


def test_each_measurement_has_its_own_search():
    model = noisy(lambda variables: x(variables) / int(variables["servers"]))
    sweep = [{"servers": "1"}, {"servers": "3"}, {"servers": "50"}]
    results = carry_out(model, 0, sweep, ask="mean(delay) < 2.5", search="x=1..12").results
    assert [(one.settled, one.true_at, one.false_at) for one in results.conclusions[:2]] == [(True, 2, 3), (True, 7, 8)]
    assert {results[place].variables["servers"] for place in results.conclusions[1].results} == {"3"}
    assert not results.conclusions[2].settled and results.conclusions[2].sentence.startswith("At servers=50, ")


def test_a_statement_must_hold_in_all_modules():
    def scalars(rng, variables):
        return {f"host[{at}].delay": x(variables) * (at + 1) * rng.normal(1, 0.02) for at in range(3)}

    found, results = search(Model(scalars), "mean(delay) < 13.5", "x=1..12")
    assert (found.true_at, found.false_at, results.passes_check) == (4, 5, True)
    assert "in all 3 modules" in found.sentence
