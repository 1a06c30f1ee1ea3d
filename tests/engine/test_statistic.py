import numpy as np
import pytest

from lre_bridge import Settings
from lre_bridge.engine.statistic import Statistic
from tests.engine.naive import evaluate

RATE = Statistic(attributes={"source": "throughput(packetReceived)", "interpolationmode": "linear"})


@pytest.mark.parametrize(
    ("attributes", "timing"),
    [
        ({}, "samples"),
        ({"interpolationmode": "sample-hold"}, "held"),
        ({"timeWeighted": "1"}, "held"),
        ({"timeWeighted": "false", "interpolationmode": "sample-hold"}, "samples"),
        ({"record": "vector?,timeavg"}, "held"),
        ({"record": "timeavg,mean", "interpolationmode": "none"}, "samples"),
        ({"source": "throughput(merge(a, b))", "interpolationmode": "linear"}, "covered"),
        ({"source": "100 * utilization(transmitting)"}, "covered"),
        ({"source": "localSignal(packetRate(sent))"}, "covered"),
        ({"recordingmode": "vector(throughput)"}, "covered"),
        ({"source": "count(throughput(sent))"}, "samples"),
    ],
)
def test_weighting_follows_the_declaration(attributes, timing):
    statistic = Statistic(attributes=attributes)
    assert (statistic.timing(Settings()), statistic.timing(Settings(weighting="samples"))) == (timing, "samples")


def test_a_rate_weighs_by_the_time_before_it():
    """Busy half the time, in which the filter emits ten times as often."""
    spans, rates = np.tile([0.01] * 10 + [0.1], 50), np.tile([8e6] * 10 + [0], 50)
    result = evaluate(np.append(0, rates), np.append(0, spans.cumsum()), levels="1Mbps", statistic=RATE)
    assert (result.weighting, result.levels["p"][0], result.mean) == ("time", pytest.approx(0.5), pytest.approx(4e6))


def test_a_rate_covers_no_gap_and_no_instant():
    result = evaluate(np.array([0, 2, np.inf, np.nan, 9, 4]), np.array([0, 1, 1, 1.5, 100, 101]), statistic=RATE)
    assert (result.mean, result.maximum) == (3, 4)


@pytest.mark.parametrize(
    ("statistic", "settings", "unit", "x"),
    [
        (Statistic(name="received:vector(packetBytes)"), {"levels": "8000b"}, "B", [1000]),
        (Statistic(unit="pk", attributes={"recordingmode": "vector(sum(packetBits))"}), {"levels": "1kB"}, "b", [8000]),
        (Statistic(attributes={"source": "minimumSnir(p)"}), {"levels": "0dB..20dB step 10dB"}, "ratio", [1, 10, 100]),
        (Statistic(), {"levels": "1s", "settings": Settings(unit="ms")}, "ms", [1000]),
        (Statistic(unit="us"), {"levels": "1ms", "settings": Settings(unit="ms")}, "us", [1000]),
    ],
)
def test_the_unit_comes_from_the_data_their_filter_or_the_user(statistic, settings, unit, x):
    result = evaluate([1.0], statistic=statistic, **settings)
    assert (result.unit, result.levels["x"].tolist(), result.warnings) == (unit, pytest.approx(x), ())


@pytest.mark.parametrize("settings", [{"levels": "20dB"}, {"ask": "P(X > 8000b)"}, {"ask": "mean(X) < 1kB"}])
def test_a_guess_at_any_unit_but_time_is_a_doubt(settings):
    values = np.random.default_rng(0).exponential(5000, 50_000)
    result = evaluate(values, statistic=Statistic(attributes={"source": "8 * packetBytes(p)"}), **settings)
    assert (result.doubts, result.passes_check) == (("guessed_unit",), False)
    assert "--unit" in result.reason
