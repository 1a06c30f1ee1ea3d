import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from lre_bridge import InputError, Results
from lre_bridge.report.charts.tail import tail_chart
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.plots import make_figures, render_figure
from tests.report.samples import compared, of_every_kind, result, tail, with_estimates
from tests.support import mm1_waits

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def make_figure(results, diagnostics=False, **options):
    [figure], _ = make_figures(results, FigureOptions(diagnostics=diagnostics, **options), has_pages=False)
    return figure


def axes():
    return Figure().add_subplot()


def marked(ax, marker, hollow):
    lines = [
        line for line in ax.lines if line.get_marker() == marker and (line.get_markerfacecolor() == "white") == hollow
    ]
    return np.concatenate([line.get_xydata() for line in lines])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def study():
    rng = np.random.default_rng(0)
    return Results(
        result(
            rng.exponential(0.1 * load * speed, 50_000),
            itervars={"load": f"{load}ms", "speed": str(speed)},
            levels="100ms,200ms",
        )
        for speed in (1, 2)
        for load in (3, 1, 2)
    )


def test_each_status_has_its_mark():
    found = result(levels="100ms,900ms,950ms,10s", min_probability=1e-4, burst=1)
    ax = found.plot(axes())
    x, p, high = found.levels["x"], found.levels["p"], found.levels["ci_high"]
    assert marked(ax, "o", hollow=False).tolist() == [[x[0], p[0]]]
    assert marked(ax, "o", hollow=True).tolist() == [[x[1], p[1]], [x[2], p[2]]]
    assert marked(ax, "v", hollow=False).tolist() == [[x[3], high[3]]]
    assert (ax.get_yscale(), ax.get_ylabel(), legend(ax)) == ("log", "P(delay > x)", ["not confident", "upper bound"])


def test_units_are_sensible():
    ax = result(levels="10ms,20ms").plot(axes())
    assert (ax.get_xlabel(), marked(ax, "o", hollow=False)[:, 0].tolist()) == ("delay [ms]", [10, 20])


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_discrete_data_are_steps(side):
    values = np.random.default_rng(0).poisson(2, 100_000)
    found = result(values, unit="", tail=side, min_probability=0.05).plot(axes()).lines[0].get_xydata()
    moves = np.diff(found[found[:, 1] < 0.95], axis=0)
    assert len(moves) > 4
    assert ((np.abs(moves) > 1e-12).sum(axis=1) == 1).all()  # each is horizontal or vertical
    given = result(values, unit="", tail=side, levels="0..2 step 1")
    p = given.levels["p"]
    assert given.plot(axes()).lines[0].get_xydata().tolist() == [[0, p[0]], [1, p[0]], [1, p[1]], [2, p[1]], [2, p[2]]]


def test_every_kind_of_result_can_be_drawn():
    for found in of_every_kind():
        for diagnostics in (False, True):
            figure = make_figure([found], diagnostics)
            assert len(figure.axes) == (3 if diagnostics else 1)
        make_figure([found]).draw_without_rendering()


def test_names_stay_text_and_the_global_style_stays():
    before = dict(matplotlib.rcParams.copy())
    results = Results(result(name=r"a$\nosuch$", module=f"Net._m${i}_$", levels="150ms") for i in range(2))
    assert render_figure(results, "pdf", FigureOptions())[0].startswith(b"%PDF")
    assert legend(results.plot(axes())) == [r"_m\$0_\$", r"_m\$1_\$"]
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_study_against_a_variable():
    results = study()
    ax = results.plot(axes(), against="load", level="0.1s")
    assert (ax.get_xlabel(), ax.get_ylabel(), legend(ax)) == ("load [ms]", "P(delay > 100 ms)", ["speed=1", "speed=2"])
    assert marked(ax, "o", hollow=False).tolist() == [
        [load, results[i].levels["p"][0]] for load, i in [(1, 1), (2, 2), (3, 0)]
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"against": "lod"}, "load, speed"),
        ({"against": "load", "level": "3s"}, "100 ms, 200 ms"),
        ({"diagnostics": True}, "--select"),
    ],
)
def test_impossible_figures_name_the_remedy(options, words):
    with pytest.raises(InputError, match=words):
        make_figure(study(), **options)


def test_diagnostics_mark_the_warmup():
    found = result(np.random.default_rng(0).exponential(1, 100_000) + 9 * (np.arange(100_000) < 5000))
    correlation, error, convergence = make_figure([found], diagnostics=True).axes
    np.testing.assert_array_equal(correlation.lines[0].get_ydata(), found.levels["rho"])
    assert legend(error) == ["error, method auto", "the paper's d", "target"]
    assert convergence.texts[0].get_text() == f" warm-up: {found.discarded:,}"


def sweep(**changes):
    return [
        with_estimates(tail(p, p / 2, 2 * p, bound=1e-3, claim="<"), itervars={"load": load}, **changes)
        for load, p in [("0.5", 1e-4), ("0.7", 1e-2)]
    ]


def test_one_level_for_each_measurement_is_drawn_against_the_variable():
    results = [result(itervars={"n": str(n), "fixed": "1"}, levels="150ms") for n in range(3)]
    [ax] = make_figure(results).axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("n", "P(delay > 150 ms)")
    assert marked(ax, "o", hollow=False)[:, 0].tolist() == [0, 1, 2]


def test_against_a_variable_come_the_asked_estimates_with_their_bounds_and_the_mean():
    tails, means = make_figure(sweep(), against="load").axes
    assert marked(tails, "o", hollow=False).tolist() == [[0.5, 1e-4], [0.7, 1e-2]]
    assert [1e-3, 1e-3] in [list(line.get_ydata()) for line in tails.lines]
    assert (means.get_ylabel(), marked(means, "o", hollow=False)[:, 1].tolist()) == ("mean(delay) [ms]", [150, 150])
    assert Results(sweep()).plot(axes(), against="load", estimate="mean").get_ylabel() == "mean(delay) [ms]"


def test_a_bound_is_a_line_across_the_tail():
    ax = sweep()[0].plot(axes())
    assert [1e-3, 1e-3] in [list(line.get_ydata()) for line in ax.lines]
    assert ax.get_ylim()[0] < 1e-4


def test_a_comparison_is_drawn_as_the_difference():
    results = sweep(comparisons=(compared((-0.002, -0.003, -0.001), (0.8, 0.7, 0.9)),))
    [ax] = make_figure(results, estimate="difference").axes
    assert marked(ax, "o", hollow=False).tolist() == [[0.5, -2], [0.7, -2]]
    assert "queue=fifo" in ax.get_ylabel()


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize(("count", "grid"), [(40, 1), (300, 0.1), (3000, 0.37), (50_000, 1)])
def test_a_band_is_monotonic_and_within_0_and_1(side, count, grid):
    values = np.round(mm1_waits(0.9, count, seed=1) / grid) * grid
    [line] = tail_chart([result(values, tail=side, warmup=0)]).series[0].lines
    for curve in (line.y, *line.band):
        known = curve[np.isfinite(curve)][:: 1 if side == "lower" else -1]
        assert len(known) > 5 and (np.diff(known) >= -1e-12).all() and 0 <= known[0] <= known[-1] <= 1


def test_many_statistics_become_pages_or_the_first_few_with_a_note():
    results = [result([5.0, 5.0], name="dull"), *(with_estimates(name=f"delay{index}") for index in range(7))]
    pages, no_note = make_figures(results, FigureOptions(), has_pages=True)
    [figure], note = make_figures(results, FigureOptions(), has_pages=False)
    assert (len(pages), no_note, note[:26]) == (8, "", "6 of 8 statistics are draw")
    assert [ax.get_xlabel().split()[0] for ax in figure.axes] == [f"delay{index}" for index in range(6)]


def test_title_and_labels():
    figure = make_figure([with_estimates()], title="T", xlabel="across", ylabel="up")
    assert [figure.texts[0].get_text(), figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()] == [
        "T",
        "across",
        "up",
    ]


def test_constants_are_drawn_by_value_and_a_drift_by_its_course():
    [ax] = make_figure(
        [result([size] * 3, unit="B", module=f"Net.{name}") for name, size in [("a", 64), ("b", 9)]]
    ).axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b"]
    assert marked(ax, "o", hollow=True)[:, 1].tolist() == [64, 9]
    [ax] = make_figure([result(np.arange(50_000.0))]).axes
    assert "drifting" in ax.get_ylabel() and (np.diff(ax.lines[0].get_ydata()) > 0).all()
