"""The papers' experiments and exact curves."""

import numpy as np
import pytest

from benchmarks.coverage import chain_errors, run_to_stop
from benchmarks.processes import PROCESSES
from examples import schreiber_models as schreiber
from lre_bridge.engine.variance.posterior import posterior
from tests.engine.naive import evaluate


def test_lindners_experiment():
    """Exponential gaps of 150 ms on 0..1s step 100ms: the process has mean 1, so the levels are scaled instead."""
    levels = np.arange(11) / 1.5
    cases = [{"levels": levels, "method": "lre", "max_error": error} for error in (0.05, 0.01)]
    runs = [run_to_stop(PROCESSES["independent"], seed, cases) for seed in range(3)]
    for _, fine in runs:
        assert fine.verdict == "confident"
        assert fine.levels["p"][-1] == pytest.approx(1.27e-3, rel=0.035)
        assert fine.levels["rel_error"].max() <= 0.01
    assert np.mean([fine.samples / coarse.samples for coarse, fine in runs]) == pytest.approx(25, rel=0.12)


@pytest.mark.parametrize(
    ("model", "levels"), [(schreiber.DELAY, "1..15 step 2"), (schreiber.OCCUPANCY, "0..12 step 1")]
)
def test_fixed_levels_match_schreibers_exact_curves(model, levels):
    found = evaluate(model.sample(3_000_000, seed=0), levels=levels).levels
    assert (np.abs(found["p"] - model.tail(found["x"])) < 4 * found["sigma"]).all()
    np.testing.assert_allclose(found["rho"], model.rho(found["x"]), atol=0.012)


@pytest.mark.parametrize("model", [schreiber.DELAY, schreiber.OCCUPANCY, schreiber.MIXED], ids=lambda model: model.name)
def test_lre2_reproduces_schreibers_figures(model):
    values = model.sample(6_000_000, seed=0)
    result = schreiber.run_until_confident(values, method="lre", level_count=model.intervals)
    found = result.to_frame().query("0 < p < 0.99")
    honest = evaluate(values[: result.samples], levels=found.x).levels["sigma"]
    assert (np.abs(found.p - model.tail(found.x.to_numpy())) < 4 * honest).all()
    np.testing.assert_allclose(found.rho, model.rho(found.x.to_numpy()), atol=0.07)

    last = found.iloc[-1]
    assert 0.7e-3 <= last.p <= 1e-3
    rho = model.rho(last.x)
    assert result.samples == pytest.approx(
        (1 - last.p) / (last.p * 0.05**2) * (1 + rho) / (1 - rho), rel=0.2
    )  # eq. (6)

    points = result.to_frame().dropna(subset="point_mass")
    if model is schreiber.DELAY:
        assert (len(result.levels["x"]), len(points)) == (pytest.approx(41, abs=3), 0)
    elif model is schreiber.OCCUPANCY:
        assert points.x.tolist() == result.levels["x"].tolist() == list(range(len(points)))
        np.testing.assert_allclose(points.point_mass[:8], 0.3 * 0.7 ** np.arange(8), rtol=0.05)
    else:
        assert dict(zip(points.x, points.point_mass, strict=True)) == pytest.approx(schreiber.POINT_MASSES, rel=0.02)
        assert (found.x > schreiber.WEAK_PEAK_START).sum() > 20


@pytest.mark.parametrize(
    ("chain", "lre_low", "lre_high"), [("chain-1", 0.95, 1.05), ("chain-2", 3, 6), ("chain-3", 0.2, 0.4)]
)
def test_muellers_three_chains(chain, lre_low, lre_high):
    auto, batch, aac, lre = np.median([chain_errors(chain, seed) for seed in range(7)], axis=0)
    assert lre_low < lre < lre_high
    assert (batch, aac) == pytest.approx((1, 1), abs=0.15)
    assert 0.9 < auto < 1.3


def test_aac_in_continuous_time_finds_the_exact_variance():
    process = PROCESSES["occupancy"]
    found = evaluate(*process.sample(2_000_000, seed=0), levels=[5], method="aac", weighting="time").levels
    assert found["sigma"][0] == pytest.approx(np.sqrt(process.variance(5) / 2e6), rel=0.06)
    assert found["p"][0] == pytest.approx(0.7**6, abs=4 * found["sigma"][0])


def test_independent_is_the_binomial_error():
    found = evaluate(PROCESSES["wait-0.7"].sample(50_000, seed=0)[0], levels=[3], method="independent").levels
    assert found["rel_error"][0] == pytest.approx(np.sqrt((1 - found["p"][0]) / found["hits"][0]))
    assert found["ci_high"][0] - found["p"][0] == pytest.approx(1.959964 * found["sigma"][0])


def test_law_carson_at_400_batches_is_a_t_interval_on_40():
    values = PROCESSES["wait-0.5"].sample(400 * 256, seed=0)[0]
    found = evaluate(values, levels=[2], method="batch").levels
    error = (values > 2).reshape(40, -1).mean(axis=1).std(ddof=1) / np.sqrt(40)
    assert found["sigma"][0] == pytest.approx(error)
    assert found["ci_high"][0] - found["p"][0] == pytest.approx(2.022691 * error)


def test_law_carson_waits_while_batches_are_correlated():
    values = PROCESSES["ar"].sample(3_000_000, seed=0)[0]
    early, late = (evaluate(values[:n], levels=[0], method="batch", max_error=0.5) for n in (20_000, 3_000_000))
    assert early.levels["rel_error"][0] < 0.5
    assert (early.verdict, late.verdict) == ("not_confident", "confident")


@pytest.mark.parametrize(("n", "hits", "crossings"), [(50, 12, 8), (20, 0, 0), (900, 3, 1), (300, 290, 6), (1, 0, 0)])
def test_the_small_sample_posterior_equals_a_simulation_of_it(n, hits, crossings):
    rng = np.random.default_rng(0)
    enter, leave = (
        rng.beta(crossings + 1, n - hits - crossings + 1, 10**6),
        rng.beta(crossings + 1, hits - crossings + 1, 10**6),
    )
    share = enter / (enter + leave)
    expected = [share.mean(), share.std(), *np.quantile(share, [0.025, 0.975]), 1 - (enter + leave).mean()]
    found = np.ravel(posterior(n, np.array([float(hits)]), np.array([float(crossings)]), 0.95))
    np.testing.assert_allclose(found, expected, rtol=0.03, atol=1e-5 if n > 1 else 2e-3)
