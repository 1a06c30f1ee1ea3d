"""Figures by their geometry, their colours and their fonts."""

import base64
import io
import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from lre_bridge import Results
from lre_bridge.report.charts.looks import COLOURS
from lre_bridge.report.outputs import write
from tests.report.figures import axes, faults_of_layout, legend, make_figure
from tests.report.samples import result
from tests.report.studies import best_of, grid, sweep

LONG = "weightedFairQueueingWithEarlyDetection.andAVeryLongSuffix"


def named(count, name):
    return [f"{name}{number}" for number in range(count)]


def curves(count, name):
    values = np.random.default_rng(0).exponential(1, 3000)
    return [result(values * (1 + at), itervars={"queue": own}, name=name) for at, own in enumerate(named(count, name))]


CASES = {
    "one series": lambda: (grid(lambda load: load, load=[1, 2, 3]), {}),
    "five series": lambda: (grid(lambda n, load: n * load, cars=[1, 20, 40, 80, 160], period=range(1, 7)), {}),
    "twenty long names": lambda: (grid(queue=named(20, LONG), load=[1, 2]), {"title": f"{LONG} " * 3}),
    "long labels": lambda: (sweep([({LONG: "1"}, 1), ({LONG: "2"}, 2)], name=f"{LONG}:sum({LONG})"), {}),
    "twelve series in panels": lambda: (grid(queue=named(3, "q"), mac=named(4, LONG), load=[1, 2]), {}),
    "bars with long names": lambda: (grid(queue=named(7, LONG), mac=["csma", "tdma"]), {}),
    "a hundred categories": lambda: (grid(host=named(100, "host")), {}),
    "a ranking": lambda: (best_of(grid(queue=named(12, LONG)), [3]), {}),
    "a heat map": lambda: (grid(lambda a, b: a * b, hosts=range(100, 2100, 100), window=range(1, 13)), {}),
    "tails": lambda: (curves(4, LONG), {"width": "page"}),
    "a narrow figure": lambda: (grid(queue=named(4, "queue"), load=[1e-3, 1e-1, 10, 1e4]), {"width": "5.5cm"}),
}


@pytest.mark.parametrize("case", CASES)
def test_nothing_is_covered_or_cut_off(case):
    results, options = CASES[case]()
    assert faults_of_layout(results, **options) == []


@pytest.mark.parametrize("count", [2, 12])
def test_in_the_callers_axes_the_legend_covers_no_data(count):
    ax = Results(grid(lambda n, x: n * (x - 2) ** 2 + n, cars=range(1, count + 1), x=range(14))).plot(
        axes(), series="cars"
    )
    canvas = FigureCanvasAgg(ax.figure)
    left, bottom, right, top = ax.get_legend().get_window_extent().extents.astype(int)
    ax.get_legend().set_visible(False)
    canvas.draw()
    beneath = np.asarray(canvas.buffer_rgba())[::-1][bottom:top, left:right]
    assert right <= ax.figure.bbox.width and bottom >= 0 and (beneath == 255).all()


def lightness(linear):
    return 116 * np.cbrt(max(np.dot(linear, [0.2126, 0.7152, 0.0722]), 0.008856)) - 16


def test_colours_differ_in_grey_and_for_the_colour_blind():
    linear = np.array([to_rgb(colour) for colour in COLOURS]) ** 2.2
    assert min(abs(lightness(a) - lightness(b)) for a, b in combinations(linear[:5], 2)) > 9
    # Protanopia and deuteranopia, by Viénot, Brettel and Mollon (1999).
    for red, blue in [(0.1124, 0.0040), (0.2928, -0.0223)]:
        seen = (linear @ np.array([[red, 1 - red, 0], [red, 1 - red, 0], [blue, -blue, 1]]).T).clip(0) ** (1 / 2.2)
        assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 0.15


def test_twenty_series_each_look_different():
    handles = [one for name, one in legend(make_figure(grid(queue=named(20, "q"), load=[1, 2]))).items() if "q" in name]
    assert len({(one.get_marker(), one.get_color()) for one in handles}) == 20


def test_a_pdf_has_real_text_in_embedded_fonts_at_the_width_of_a_column(tmp_path):
    if not shutil.which("pdffonts"):
        pytest.skip("poppler-utils is not installed")
    write(grid(lambda _, load: 10.0**-load, queue=["fifo", "red"], load=[1, 3, 5]), tmp_path / "a.pdf")
    fonts, info = (subprocess.check_output([tool, tmp_path / "a.pdf"], text=True) for tool in ("pdffonts", "pdfinfo"))
    assert fonts.splitlines()[2:] and all(re.search("TrueType .* yes yes", line) for line in fonts.splitlines()[2:])
    assert re.search(r"Page size: +252 x", info)
    assert "Mean delay" in subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True)


def test_an_svg_has_names_as_text_and_every_letter_in_its_fonts(tmp_path):
    before = dict(matplotlib.rcParams.copy())
    names = [r"a$\nosuch$", "_hidden", "<ρ & ≥>", r"cost\$"]
    write(grid(queue=names, load=[1, 2]), tmp_path / "a.svg")
    svg = (tmp_path / "a.svg").read_text(encoding="utf-8")
    texts = [one.text for one in ElementTree.fromstring(svg).findall(".//{*}text") if one.text and one.text.strip()]
    fonts = [TTFont(io.BytesIO(base64.b64decode(data))) for data in re.findall(r"woff;base64,([^)]*)", svg)]
    assert set(names) < set(texts)
    assert set("".join(texts)) <= {chr(code) for font in fonts for code in font.getBestCmap()}
    assert dict(matplotlib.rcParams.copy()) == before


@pytest.mark.parametrize("is_global", [True, False])
def test_the_users_style_is_obeyed(tmp_path, is_global):
    style = tmp_path / "paper.mplstyle"
    style.write_text(
        "font.size: 12\nfont.family: monospace\nfigure.figsize: 5, 3\naxes.grid: False\nlines.linewidth: 3\n"
        "axes.prop_cycle: cycler(color=['red', 'green'])"
    )
    results, options = grid(queue=["fifo", "red"], load=[1, 2]), {} if is_global else {"style": str(style)}
    with matplotlib.style.context(style if is_global else {}):
        figure, faults = make_figure(results, **options), faults_of_layout(results, **options)
    label, line = figure.axes[0].xaxis.label, legend(figure)["red"]
    assert (figure.get_figwidth(), label.get_fontsize(), label.get_fontfamily()) == (5, 12, ["monospace"])
    assert (line.get_color(), line.get_linewidth(), faults) == ("green", 3, [])
