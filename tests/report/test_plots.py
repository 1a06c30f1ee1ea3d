"""What each kind of figure shows."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from lre_bridge import InputError, Results, analyze
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.report.charts.choice import charts_of
from lre_bridge.report.figure_options import BOX_SHARES, FigureOptions
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots import make_figures
from lre_bridge.report.report import Conclusion
from tests.report.figures import axes, labels, legend, make_figure, marked
from tests.report.samples import compared, mean, of_every_kind, result, tail, with_estimates
from tests.report.studies import LOADS, best_of, grid, mean_delay, record, sweep
from tests.support import mm1_waits

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def charts(results, **options):
    return [chart for panels in charts_of(Presentation(results, FigureOptions(**options))) for chart in panels]


def roles(chart):
    return chart.x.variable, *({name for one in chart.series for name, _ in one[at]} for at in (0, 1))


def tails(**changes):
    return [
        with_estimates(tail(p, p / 2, 2 * p, bound=1e-3, claim="<"), itervars={"load": load}, **changes)
        for load, p in [("0.5", 1e-4), ("0.7", 1e-2)]
    ]


def test_the_number_goes_along_x_the_word_by_colour_and_the_next_by_marker_or_panel():
    [chart] = charts(grid(load=[1, 2], hosts=[4, 8, 16], queue=["fifo", "red"]))
    assert roles(chart) == ("hosts", {"queue"}, {"load"})
    panels = charts(grid(load=[1, 2], queue=["fifo", "red", "wfq"], mac="abcd"))
    assert ([one.title for one in panels], roles(panels[0])) == (list("abcd"), ("load", {"queue"}, set()))
    panels = charts(
        grid(load=[1, 2], hosts=[4, 8, 16], queue=["a", "b"]), against="load", series="hosts", panel="queue"
    )
    assert ([one.title for one in panels], roles(panels[0])) == (["a", "b"], ("load", {"hosts"}, set()))


def test_a_computed_variable_takes_the_place_of_those_that_it_follows_from():
    results = grid(config=["Pure"], hosts=[10, 15], gap=[1, 2, 7])
    for one in results:
        one.variables.update(G=f"{float(one.variables['hosts']) / float(one.variables['gap']):g}")
    [chart] = charts([replace(one, itervars={"hosts": "", "gap": ""}) for one in results])
    assert (roles(chart), len(chart.series)) == (("G", {"hosts"}, set()), 2)


def test_configurations_are_named_lines_and_those_with_other_variables_are_drawn_apart():
    figure = make_figure(
        grid(lambda config, load: load * (0.01, 0.03)[config == "Slow"], config=["Fast", "Slow"], load=[2, 1])
    )
    [ax] = figure.axes
    assert list(legend(figure))[:2] == ["Fast", "Slow"] and labels(ax) == ("load", "Mean delay [ms]")
    assert [line.get_xydata().tolist() for line in ax.lines if line.get_linestyle() != "None"] == [
        *([[1, 10], [2, 20]], [[1, 30], [2, 60]])
    ]
    both = [*grid(config=["Size"], hosts=[4, 8, 12]), *grid(config=["Rate"], rate=["2s", "500ms"])]
    assert [chart.x.label for chart in charts(both)] == ["hosts", "rate [s]"]


def test_a_study_shows_only_what_was_asked_and_its_true_values(schedulers):
    results = analyze(schedulers, ask=["mean(delay)", "quantile(delay, 0.9)"], baseline="scheduler=fifo")
    results = results.with_only(replace(one, title="End-to-end delay, lre") for one in results)
    means, quantiles = charts(results)
    assert (means.y.label, quantiles.y.label) == (
        "Mean end-to-end delay [ms]",
        "90th percentile of end-to-end delay [ms]",
    )
    for series in means.series:
        expected = [1000 * mean_delay(series.colour[0][1], load, int(series.marker[0][1][5])) for load in LOADS]
        assert series.marks[0].x.tolist() == list(LOADS) and series.marks[0].y == pytest.approx(expected, rel=0.07)
    difference = charts(results, estimate="difference", rename="fifo=FIFO")[0]
    assert difference.y.label == "Mean end-to-end delay, minus FIFO [ms]" and len(difference.series) == 4

    def colours(figure):
        return {name: handle.get_color() for name, handle in legend(figure).items() if name in ("edf", "fifo", "wfq")}

    everywhere = colours(make_figure(results, estimate="mean"))
    assert colours(make_figure(results, kind="ccdf")) == everywhere and len(set(everywhere.values())) == 3
    assert colours(make_figure(results.with_only(results[-6::2]), estimate="mean")) == {"wfq": everywhere["wfq"]}


def test_categories_get_grouped_bars_from_zero():
    [ax] = make_figure(grid(lambda q, mac: 5 + (q == "red") + "abc".index(mac), queue=["fifo", "red"], mac="abc")).axes
    bars = sorted(ax.patches, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in bars] == [5, 6, 6, 7, 7, 8] and ax.get_ylim()[0] == 0
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abc")
    assert bars[0].get_facecolor() == bars[2].get_facecolor() != bars[1].get_facecolor()


def test_what_is_doubtful_or_missing_looks_so():
    results = [
        with_estimates(estimate, itervars={"load": str(load)}, verdict=verdict)
        for load, (estimate, verdict) in enumerate(
            [
                (mean(1, 0.9, 1.1), "confident"),
                (mean(2, 0, 900, status=Status.PENDING, provisional=True), "not_confident"),
                (mean(3, 2.9, 3.1), "not_confident"),  # precise, but in doubt
                (mean(4, 3, np.inf, status=Status.PENDING), "not_confident"),
                (mean(np.inf, np.nan, np.nan), "confident"),
                (mean(9, 8, 10), "drifting"),
            ]
        )
    ]
    [ax] = (figure := make_figure(results)).axes
    top = ax.get_ylim()[1]
    assert (marked(ax), marked(ax, hollow=True)) == ([[0, 1]], [[1, 2], [2, 3], [3, 4]]) and top < 6
    assert [[3, 4], [3, top]] in [line.get_xydata().tolist() for line in ax.lines]
    assert marked(ax, "x") == [[5, round(top, 12)]] and ax.get_xlim()[1] > 5
    assert {"not confident", "infinite", "drifting"} < set(legend(figure))


def test_a_probability_has_its_bound_and_a_logarithmic_axis():
    [ax] = (figure := make_figure(tails())).axes
    assert (marked(ax), ax.get_yscale()) == ([[0.5, 1e-4], [0.7, 1e-2]], "log")
    assert [1e-3, 1e-3] in [list(line.get_ydata()) for line in ax.lines] and "bound 0.001" in legend(figure)
    assert labels(Results(tails()).plot(axes(), against="load", estimate="mean"))[1] == "Mean delay [ms]"
    assert labels(make_figure(tails(), xlabel="across", ylabel="up", xscale="log").axes[0]) == ("across", "up")


def test_a_difference_is_drawn_against_a_line_at_zero():
    results = tails(comparisons=(compared((-0.002, -0.003, -0.001), (0.8, 0.7, 0.9)),))
    [ax] = make_figure(results, estimate="difference").axes
    assert marked(ax) == [[0.5, -2], [0.7, -2]] and ax.get_ylim()[1] > 0 and "queue=fifo" in ax.get_ylabel()


def test_given_levels_against_a_variable():
    results = [result(np.arange(2000) % 100 * load, itervars={"load": f"{load}ms"}, levels=[50, 90]) for load in (2, 1)]
    [chart] = charts(results, against="load")
    assert (chart.x.label, chart.y.label) == ("load [ms]", "P(delay > x)")
    assert [one.marks[0].y.tolist() for one in chart.series] == [[0.49, 0.74], [0.09, 0.54]]
    assert charts(results, against="load", level="90s")[0].y.label == "P(delay > 90 s)"


def test_each_status_of_a_level_has_its_mark():
    found = result(levels="100ms,900ms,950ms,10s", min_probability=1e-4, burst=1)
    ax, (x, p, high) = found.plot(axes()), (found.levels[name].round(12) for name in ("x", "p", "ci_high"))
    assert (marked(ax), marked(ax, hollow=True)) == ([[x[0], p[0]]], [[x[1], p[1]], [x[2], p[2]]])
    assert marked(ax, "v") == [[x[3], high[3]]]
    assert (ax.get_yscale(), labels(ax)) == ("log", ("delay [s]", "P(delay > x)"))
    assert list(legend(ax.figure)) == ["95 % interval, pointwise", "not confident", "upper bound"]


@pytest.mark.parametrize("side", ["upper", "lower", "both"])
def test_a_cdf_and_a_ccdf_come_from_any_tail(side):
    found = result(tail=side, levels="10ms,100ms,300ms")
    exact = np.exp(-np.array([10, 100, 300]) / 150)
    for kind, label, expected in [("cdf", "P(delay ≤ x)", 1 - exact), ("ccdf", "P(delay > x)", exact)]:
        [chart] = charts([found], kind=kind)
        [line] = chart.lines
        assert (chart.y.label, chart.y.is_log) == (label, kind == "ccdf") and line.y == pytest.approx(
            expected, abs=0.005
        )
        assert (line.band[0] < line.y).all() and (line.y < line.band[1]).all()


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_discrete_data_are_steps(side):
    given = result(np.random.default_rng(0).poisson(2, 20_000), unit="", tail=side, levels="0..2 step 1")
    [line], p = charts([given])[0].lines, given.levels["p"]
    assert np.column_stack([line.x, line.y]).tolist() == [[0, p[0]], [1, p[0]], [1, p[1]], [2, p[1]], [2, p[2]]]


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize(("count", "step"), [(40, 1), (300, 0.1), (3000, 0.37), (50_000, 1)])
def test_a_band_is_monotonic_and_within_0_and_1(side, count, step):
    values = np.round(mm1_waits(0.9, count, seed=1) / step) * step
    [line] = charts([result(values, tail=side, warmup=0)])[0].lines
    for curve in (line.y, *line.band):
        known = curve[np.isfinite(curve)][:: 1 if side == "lower" else -1]
        assert len(known) > 5 and (np.diff(known) >= -1e-12).all() and 0 <= known[0] <= known[-1] <= 1


def test_a_course_has_a_step_for_each_stretch_and_says_that_its_band_is_pointwise(tmp_path):
    for run in range(10):
        record(tmp_path, run, vectors={"sink.delay": np.repeat([10.0, 40, 20, 5], 25) + (run - 4.5) / 10}, length=100)
    results = analyze(tmp_path, ask="mean(delay)", every="25s")
    [line] = charts(results)[0].lines
    assert line.x.tolist() == [0, 25, 25, 50, 50, 75, 75, 100] and line.y == pytest.approx(
        np.repeat([10, 40, 20, 5], 2)
    )
    assert line.band[1][::2].tolist() == [one.estimates[0].ci_high for one in results]
    figure = make_figure(results)
    assert labels(figure.axes[0]) == ("time [s]", "Mean delay [s]") and "95 % interval, pointwise" in legend(figure)


def test_a_box_has_the_quantiles_of_samples_or_of_runs(tmp_path):
    values = np.random.default_rng(0).lognormal(1, 1, 12_000)
    for run in range(12):
        record(tmp_path, run, vectors={"sink.delay": values[run::12]}, scalars={"sink.wait:max": values[run]}, length=9)
    of_samples = analyze(tmp_path, select="delay", pool="repetitions", quantiles=BOX_SHARES)
    for results, own in [(of_samples, values), (analyze(tmp_path, ask="mean(wait:max)"), values[:12])]:
        [box] = charts(results, kind="box")[0].series[0].boxes
        assert box.quantiles == pytest.approx(np.quantile(own, BOX_SHARES), rel=0.01)
    [rectangle] = make_figure(of_samples, kind="box").axes[0].patches
    assert rectangle.get_bbox().intervaly == pytest.approx(np.quantile(values, [0.25, 0.75]), rel=0.01)


def test_two_variables_with_many_values_are_a_heat_map():
    [chart] = charts(grid(lambda a, b: 10 * a + b, hosts=range(1, 13), window=range(1, 10)))
    assert (chart.x.label, chart.y.label, chart.cells.scale.label) == ("hosts", "window", "Mean delay [s]")
    assert chart.cells.values.tolist() == [[10 * a + b for a in range(1, 13)] for b in range(1, 10)]


@pytest.mark.parametrize(("settled", "word"), [(True, "best"), (False, "best so far")])
def test_alternatives_are_ranked_and_the_best_is_marked(settled, word):
    results = best_of(sweep(({"queue": name}, value) for name, value in [("a", 3), ("b", 1), ("c", 2)]), [1], settled)
    [ax] = (figure := make_figure(results)).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "c", "a"] and ax.yaxis_inverted()
    assert [line.get_xydata().tolist() for line in ax.lines if line.get_markerfacecolor() == "none"] == [[[1, 0]]]
    assert word in legend(figure)


def test_a_search_shows_its_probes_and_the_limit():
    probes = [
        with_estimates(tail(p, p / 2, 2 * p, bound=0.01, claim="<"), itervars={"gap": gap})
        for gap, p in [("2ms", 1e-4), ("1ms", 0.3), ("0.0015s", 2e-3), ("1.25ms", 0.03)]
    ]
    details = {"variable": "gap", "unit": "s", "true_at": 0.0015, "false_at": 0.00125, "results": [0, 1, 2, 3]}
    [ax] = (figure := make_figure(Results(probes, [Conclusion("search", True, "It turns.", True, details)]))).axes
    assert marked(ax) == [[1, 0.3], [1.25, 0.03], [1.5, 2e-3], [2, 1e-4]] and ax.get_xlabel() == "gap [ms]"
    assert "limit, 1.25 to 1.5 ms" in legend(figure)


def test_one_answer_against_another(tmp_path):
    for load in (3, 1, 2):
        for run in range(10):
            scalars = {"sink.delay:mean": load**2 + run % 2 / 50, "link.busy:sum": 5 * load + run % 2 / 50}
            record(tmp_path, run, scalars=scalars, length=9, load=load)
    results = analyze(tmp_path, ask="mean(delay:mean)", against="link.busy:sum")
    [chart] = charts(results, against="link.busy:sum")
    assert (chart.x.label, chart.y.label) == ("busy (sum) [s]", "Mean delay [s]")
    assert [*chart.lines[0].x, *chart.lines[0].y] == pytest.approx([5.01, 10.01, 15.01, 1.01, 4.01, 9.01])
    assert all(one.x_bars[0] < one.x < one.x_bars[1] for one in chart.marks)


def test_theory_belongs_to_the_series_that_it_names_or_whose_variables_it_uses():
    results = grid(lambda *_: 0.01, mac=["pure", "slotted"], G=["100ms", "2000ms"])
    [chart] = charts(results, theory=["Pure = G * exp(-2 * G) / 10", "limit = 3ms"], rename={"pure": "Pure"})
    pure, limit = chart.theories
    assert (pure.colour, limit.colour, limit.label) == ((("mac", "pure"),), None, "limit")
    assert pure.y == pytest.approx(pure.x * np.exp(-2 * pure.x / 1000) / 10) and limit.y == pytest.approx(3)
    assert [bool(one.lines) for one in chart.series] == [False, True]
    results = grid(load=[1, 2, 3], **{"lambda": [5, 7]})
    assert [one.y[-1] for one in charts(results, theory="lambda * x^2")[0].theories] == [45, 63]
    assert charts(results, theory={"mine": np.sqrt})[0].theories[0].y[-1] == pytest.approx(3**0.5)


def test_variables_values_and_statistics_can_be_renamed():
    renamings = ["load=Offered load", "n=2=two hosts", "delay:mean = Latency", "3=n = 3"]
    figure = make_figure(grid(load=[0.1, 0.2, 0.4, 0.5], n=[1, 2, 3]), rename=renamings)
    assert labels(figure.axes[0]) == ("Offered load", "Latency [s]")
    assert {"n = 1", "two hosts", "n = 3"} < set(legend(figure))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"against": "lod"}, "these results have: load"),
        ({"series": "lod"}, "these results have: load"),
        ({"against": "load", "panel": "load"}, "two roles"),
        ({"against": "load", "level": "3s"}, "10 ms"),
        ({"diagnostics": True}, "--select"),
        ({"kind": "pie"}, "sweep, bars"),
        ({"kind": "heatmap"}, "two variables"),
        ({"kind": "best"}, "--best"),
        ({"kind": "course"}, "--every"),
        ({"kind": "box"}, "--quantile"),
        ({"estimate": "difference"}, "--baseline"),
        ({"rename": "lod=Load"}, "there are load"),
        ({"theory": "rho / (1 - rho)"}, "use one of .*load"),
        ({"theory": "__import__('os').getcwd()"}, "cannot read"),
        ({"theory": "load", "kind": "bars"}, "numbers along the x axis"),
        ({"width": "3"}, "12cm"),
        ({"style": "no such"}, "mplstyle"),
    ],
)
def test_impossible_figures_name_the_remedy(options, words):
    with pytest.raises(InputError, match=words):
        make_figure(tails(), **options)


def test_every_kind_of_result_can_be_drawn():
    kinds = of_every_kind()
    figures, note = make_figures([replace(one, name=f"x{at}") for at, one in enumerate(kinds)], FigureOptions(), True)
    assert (sum(len(figure.axes) for figure in figures), note) == (sum(one.samples > 0 for one in kinds), "")
    for found in kinds[2], kinds[9], kinds[13]:
        assert len(make_figure([found], diagnostics=True).axes) == 3


def test_what_a_figure_leaves_out_is_said():
    _, note = make_figures(grid(lambda x: x, load=[0, 1, 2]), FigureOptions(yscale="log"), has_pages=False)
    assert "0 or less" in note
    _, note = make_figures(grid(load=[1, 2], n=range(13)), FigureOptions(panel="n"), has_pages=False)
    assert note.startswith("12 of 13 panels")


def test_diagnostics_mark_the_warmup():
    found = result(np.random.default_rng(0).exponential(1, 100_000) + 9 * (np.arange(100_000) < 5000))
    figure = make_figure([found], diagnostics=True)
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), found.levels["rho"])
    assert {"the paper's d", "target", f"warm-up: {found.discarded:,}"} < set(legend(figure))


def test_constants_are_drawn_by_value_and_a_drift_by_its_course():
    [chart] = charts([result([size] * 3, unit="B", module=f"Net.{name}") for name, size in [("a", 64), ("b", 9)]])
    assert (chart.x.categories, chart.marks[0].y.tolist()) == (["a", "b"], [64, 9])
    [chart] = charts([drifting := result(np.arange(50_000.0))])
    assert (
        drifting.verdict == Verdict.DRIFTING and "drifting" in chart.y.label and (np.diff(chart.lines[0].y) > 0).all()
    )


def test_the_callers_axes_get_all_series_or_a_panel_each():
    results = Results(grid(load=[1, 2], queue=["fifo", "red", "wfq"], mac="abcd"))
    ax = axes()
    assert results.plot(ax) is ax and len(ax.containers) == 12 and ax.figure.axes == [ax]
    results.plot(several := Figure().subplots(2, 2))
    assert [(one.get_title(), len(one.containers)) for one in several.flat] == [(name, 3) for name in "abcd"]
    pyplot.switch_backend("agg")
    assert len(results[:4].plot().figure.axes) == 1
    pyplot.close("all")
