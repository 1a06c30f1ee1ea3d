import pickle

import pytest

from lre_bridge import Evaluator, SettingError, Settings
from lre_bridge.language.units import format_quantity


@pytest.mark.parametrize(
    ("levels", "unit", "expected"),
    [
        ("150ms", "s", [0.15]),
        ("1ms,5ms, 20ms", "us", [1000, 5000, 20000]),
        ("0..0.3 step 0.1", "", [0, 0.1, 0.2, 0.3]),
        ("0..1s step 400ms", "ms", [0, 400, 800]),
        ("1us..1ms log 4", "s", [1e-6, 1e-5, 1e-4, 1e-3]),
        ("1KiB", "bytes", [1024]),
        ("16b", "B", [2]),
        ("-3,2pk", "pk", [-3, 2]),
        ("500ms,2", "s", [0.5, 2]),
        (["1ms", "2ms"], "", [0.001, 0.002]),
        (range(3), "s", [0, 1, 2]),
        (0.5, "s", [0.5]),
    ],
)
def test_levels_are_the_decimals_typed(levels, unit, expected):
    assert Evaluator(levels=levels, unit=unit).result().levels["x"].tolist() == expected


def test_the_base_unit_is_assumed_aloud():
    result = Evaluator(levels="150ms").result()
    assert (result.unit, result.notes) == ("s", ("The data name no unit; s is assumed.",))


@pytest.mark.parametrize(
    ("settings", "name", "words"),
    [
        ({"levels": [2, 1]}, "levels", "increasing"),
        ({"levels": "1s,1000ms"}, "levels", "increasing"),
        ({"levels": []}, "levels", "no level"),
        ({"levels": ""}, "levels", "no level"),
        ({"levels": "0..1 step 0"}, "levels", "step"),
        ({"levels": "1..0 step 1"}, "levels", "backwards"),
        ({"levels": "0..1"}, "levels", "'step' or 'log'"),
        ({"levels": "0..1 log 5"}, "levels", "above 0"),
        ({"levels": "0..1 step 1e-300"}, "levels", "100,000"),
        ({"levels": [float("nan")]}, "levels", "finite"),
        ({"levels": "1e999"}, "levels", "finite"),
        ({"levels": "5kB", "unit": "s"}, "levels", "cannot convert 'kB' to 's'"),
        ({"levels": "5parsec"}, "levels", "unknown unit"),
        ({"tail": "mass"}, "levels", "edges"),
        ({"max_error": 0}, "max_error", "between 0 and 1"),
        ({"max_error": "-1"}, "max_error", "between 0 and 1"),
        ({"max_error": "nan"}, "max_error", "finite"),
        ({"confidence": 95}, "confidence", "0.95"),
        ({"method": "LRE3"}, "method", "auto, lre"),
        ({"warmup": "3kB"}, "warmup", "100s"),
        ({"warmup": -1}, "warmup", "100s"),
        ({"max_samples": 1.5}, "max_samples", "whole number"),
        ({"max_eror": 0.1}, "max_eror", "did you mean max_error"),
        ({"min_probability": 0.2, "max_probability": 0.1}, "min_probability", "below"),
        ({"windows": "0.1..0.01"}, "windows", "count 20"),
        ({"method": "independent", "weighting": "time"}, "method", "weight by time"),
        ({"skip": 2, "weighting": "time"}, "skip", "time weighting"),
        ({"levels": [1], "points": [2]}, "points", "one of the levels"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, name, words):
    with pytest.raises(SettingError, match=words) as refusal:
        Evaluator(**settings)
    assert str(refusal.value).startswith(f"{name}: ")


def test_each_place_has_its_spelling():
    error = pickle.loads(pickle.dumps(SettingError("max_error", "bad")))
    spellings = [error.spelled(place).removesuffix(": bad") for place in ("python", "cli", "ini", "ned")]
    assert spellings == ["max_error", "--max-error", "lre-max-error", "maxError"]
    assert {Settings.from_text({spelling: "1%"}) for spelling in spellings} == {Settings(max_error=0.01)}


def test_defaults_follow_the_other_settings():
    settings = Settings()
    assert (settings.levels, settings.warmup, settings.min_probability) == ("auto", "auto", 1e-3)
    changed = settings.replace(method="lre", levels=[1])
    assert (changed.warmup, changed.min_probability) == (0, 1e-6)
    assert Settings(quantiles="0.5,0.9999").min_probability == 1e-4


def test_settings_survive_their_dictionary():
    settings = Settings(windows="0.1..0.01 count 5 error 0.01", max_samples="1e6", warmup="3s", strict="true")
    assert Settings(**settings.to_dict()) == settings == pickle.loads(pickle.dumps(settings))


def test_quantities_read_well():
    assert [format_quantity(x, "s") for x in (0.15, 2, 0, 3e-5)] == ["150 ms", "2 s", "0 s", "30 us"]


def test_a_guide_without_splitting_is_a_warning():
    [warning] = Evaluator(guide="**.queueLength").result().warnings
    assert "--split" in warning
