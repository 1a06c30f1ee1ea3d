import json
from pathlib import Path

DATA = Path(__file__).parent / "data"


def pinned(name):
    return json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))


# Every setting of the release, with a value that is not its default. Given levels exclude some, so there are two sets.
WITH_GIVEN_LEVELS = {
    **{"levels": "0.1,0.2", "tail": "lower", "max_error": 0.2, "confidence": 0.9, "method": "batch", "warmup": 100},
    **{"min_probability": 0.001, "weighting": "samples", "pool": "modules", "max_samples": 9000, "min_samples": 2000},
    **{"strict": True, "drift_patience": 50_000, "skip": 2, "points": "0.1", "inclusive": True},
}
WITH_AUTO_LEVELS = {
    **{"max_probability": 0.5, "level_count": 4, "windows": "0.3..0.1 count 2 error 0.1", "extend": True},
    **{"quantiles": "0.9", "max_samples": 9000},
}
SETTINGS = {"given levels": WITH_GIVEN_LEVELS, "auto levels": WITH_AUTO_LEVELS}


def assert_settings_arrived(result, given):
    from lre_bridge import Settings

    expected = json.loads(json.dumps(Settings(**given).to_dict()))
    assert {name: result.to_dict()["settings"][name] for name in given} == {name: expected[name] for name in given}
