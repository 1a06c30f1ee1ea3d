"""Every kind of question on degenerate data goes through every output, and no detour changes an answer."""

import json
import math
import re

import numpy as np
import pytest

from lre_bridge import analyze, load
from lre_bridge.engine.questions import KINDS
from lre_bridge.report.outputs import EXTENSIONS, write
from tests.analysis.studies import histogram, record, scalar, vector

RNG = np.random.default_rng
# The samples of each run. Its scalars are their mean and their number.
DATA = {
    "ordinary": [RNG(run).exponential(size=40) for run in range(10)],
    "zeros": [np.zeros(40)] * 10,
    "constants": [np.full(40, 2.5)] * 10,
    "NaN": [np.full(40, np.nan)] * 10,
    "infinities": [np.append(RNG(run).random(39), np.inf) for run in range(10)],
    "one run": [RNG(0).exponential(size=40)],
    "one sample": [np.ones(1)],
    "one run lacks all": [RNG(run).exponential(size=40 * (run != 3)) for run in range(10)],
}
OF_SAMPLES = "P(x > 1s) < 0.5; mean(x) > 1s; quantile(x, 0.9); loss(x); rate(x); frequency(x); mean(jitter(x))"
OF_SCALARS = "P(x:mean > 1s); mean(x:mean) < 1s; quantile(x:mean, 0.5); ratio(x:sum, x:count) < 1s; x:count / x:sum"
INQUIRIES = {
    "single runs": {"ask": OF_SAMPLES.replace("rate(x); frequency(x); ", ""), "lost": "drop"},
    "whole runs": {"ask": OF_SAMPLES, "lost": "drop", "baseline": "load=1"},
    "steady state": {"ask": OF_SAMPLES, "lost": "drop", "horizon": "steady", "baseline": "load=1"},
    "stretches": {"ask": OF_SAMPLES, "lost": "drop", "every": "30s"},
    "scalars": {"ask": OF_SCALARS, "baseline": "load=1", "same_within": "5%", "best": "lowest"},
    "bins": {"ask": "P(x:histogram > 1s); quantile(x:histogram, 0.9); mean(x:histogram)", "baseline": "load=1"},
}
SLOW = (".png", ".pdf", ".svg", ".html")


def study(folder, runs):
    def scalars(run):
        if not len(own := runs[run]):
            return scalar("other", 1)
        binned = own[np.isfinite(own)]
        bins = histogram("x", binned, np.arange(9.0)) if len(binned) > 1 else histogram("x", [1, 1], [0, 9])
        return scalar("x:mean", own.mean(), "s") + scalar("x:sum", own.sum(), "s") + scalar("x:count", len(own)) + bins

    paths = []
    for users in (1, 2):
        more = {"runs": len(runs), "variables": {"load": users}}
        paths += record(folder, lambda run: vector(0, "x", runs[run], unit="s") + vector(1, "drop", []), "vec", **more)
        paths += record(folder, scalars, **more)
    return paths


@pytest.fixture(scope="module", params=DATA)
def files(request, tmp_path_factory):
    return study(tmp_path_factory.mktemp("study"), DATA[request.param])


def saved(results):
    return [result.to_dict() for result in results], [one.to_dict() for one in results.conclusions]


def test_no_kind_of_question_is_left_out():
    assert {kind.word for kind in KINDS.values()} <= set(re.findall(r"(\w+)\(", OF_SAMPLES + OF_SCALARS))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("inquiry", INQUIRIES.values(), ids=INQUIRIES)
def test_every_output_takes_every_answer(files, inquiry, tmp_path):
    results = analyze(files, **inquiry)
    for estimate in (one for result in results for one in result.estimates):
        if estimate.has_interval and not math.isnan(estimate.value):
            assert estimate.range_low <= estimate.ci_low <= estimate.value + 1e-12, estimate
            assert estimate.value - 1e-12 <= estimate.ci_high <= estimate.range_high, estimate
    for extension in (one for one in EXTENSIONS if one not in SLOW):
        write(results[:1] if extension == ".lre.txt" else results, path := tmp_path / f"out{extension}")
        assert not re.search(r"\bnan\b|np\.|None", path.read_text()) or extension in (".sca", ".lre.txt"), extension
    assert len(results.estimates_frame()) >= len(results) and "<table" in results._repr_html_()
    assert len(results.runs_frame()) == len(files) // 2
    json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)

    again = load(tmp_path / "out.json")
    write(again, tmp_path / "again.txt")
    assert saved(again) == saved(results) and again.passes_check == results.passes_check
    assert (tmp_path / "again.txt").read_text() == (tmp_path / "out.txt").read_text()


def test_a_figure_is_drawn(files, tmp_path):
    write(analyze(files, ask="mean(x)", every="30s"), tmp_path / "out.svg")
    assert "</svg>" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize("data", ["zeros", "NaN"])
def test_the_page_draws_every_kind_of_question(data, tmp_path):
    results = analyze(study(tmp_path, DATA[data]), ask=OF_SAMPLES, lost="drop", baseline="load=1")
    write(results, tmp_path / "out.html")
    assert all(word in (tmp_path / "out.html").read_text() for word in ("quantile", "loss", "rate", "jitter"))


@pytest.mark.parametrize("inquiry", INQUIRIES.values(), ids=INQUIRIES)
def test_the_order_of_the_files_changes_nothing(inquiry, tmp_path):
    paths = study(tmp_path, DATA["one run lacks all"])
    shuffled = [paths[place] for place in RNG(0).permutation(len(paths))]
    assert (
        saved(analyze(shuffled, **inquiry)) == saved(analyze(paths, **inquiry)) == saved(analyze(tmp_path, **inquiry))
    )
