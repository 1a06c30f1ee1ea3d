"""Results that release 0.1.0 saved open whole, and can be shown and written again."""

import pytest

from lre_bridge import load
from lre_bridge.report.outputs import write
from tests.released.pinned import DATA, pinned
from tests.support import lre_bridge

on_every_file = pytest.mark.parametrize("name", ["live", "auto-levels", "by-time", "study"])


def assert_holds(new, old):
    """Everything in `old` is in `new`, which may have further keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@on_every_file
def test_nothing_is_lost(name):
    for result, saved in zip(load(DATA / f"{name}.json"), pinned(name)["results"], strict=True):
        for quantile in saved.pop("quantiles"):  # these are worked out from the levels on each reading
            assert quantile["ci_low"] <= result.quantile(quantile["q"]).value <= quantile["ci_high"]
        assert_holds(result.to_dict(), saved)
        assert result.verdict == "confident"
        assert list(result.to_frame()["p"]) == [row["p"] for row in saved["levels"]]


@on_every_file
def test_every_format_is_written(name, tmp_path):
    results = load(DATA / f"{name}.json")
    for ending in ("json", "csv", "sca", "txt", "svg"):
        write(results, tmp_path / f"again.{ending}")
        assert results[0].name in (tmp_path / f"again.{ending}").read_text(encoding="utf-8")
    write(results[:1], tmp_path / "again.lre.txt")
    assert [each.to_dict() for each in load(tmp_path / "again.json")] == [each.to_dict() for each in results]
    assert results[0].name in results._repr_html_()


@pytest.mark.parametrize(
    ("name", "flags"), [("study", "--against load --level 50ms"), ("live", "--diagnostics --select waitingTime")]
)
def test_plot(name, flags, tmp_path):
    done = lre_bridge("plot", DATA / f"{name}.json", *flags.split(), "-o", tmp_path / "figure.png")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
