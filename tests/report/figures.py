"""Reads a figure back: what is drawn in it, and where."""

from itertools import combinations, pairwise

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.plots import drawing_files, make_figures


def make_figure(results, **options):
    with drawing_files(FigureOptions(**options)):
        [figure], _ = make_figures(results, FigureOptions(**options), has_pages=False)
    return figure


def axes():
    return Figure().add_subplot()


def marked(ax, marker="o", hollow=False):
    lines = [line for line in ax.lines if line.get_marker() == marker]
    points = [line.get_xydata() for line in lines if (line.get_markerfacecolor() == "white") == hollow]
    return np.concatenate([np.empty((0, 2)), *points]).round(12).tolist()


def legend(figure):
    [found] = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return {text.get_text(): handle for text, handle in zip(found.get_texts(), found.legend_handles, strict=True)}


def labels(ax):
    return tuple(" ".join(text.split()) for text in (ax.get_xlabel(), ax.get_ylabel()))


def faults_of_layout(results, **options):
    """Whatever is cut off, covers something else, or is too small to read."""
    with drawing_files(FigureOptions(**options)):
        figure = make_figure(results, **options)
        FigureCanvasAgg(figure)
        figure.draw_without_rendering()
        texts = [*figure.texts, *(text for ax in figure.axes for text in _texts_around(ax))]
        boxes = [
            (text.get_text(), text.get_window_extent()) for text in texts if text.get_visible() and text.get_text()
        ]
        boxes += [("the legend", one.get_window_extent()) for one in figure.legends]
        boxes += [("the data", ax.bbox) for ax in figure.axes]
        whole = figure.bbox.padded(0.5)
        faults = [f"{name!r} is cut off" for name, box in boxes if whole.count_contains(box.corners()) < 4]
        for (name, box), (other, other_box) in combinations(boxes, 2):
            if box.padded(-0.5).overlaps(other_box.padded(-0.5)):
                faults.append(f"{name!r} meets {other!r}")
        for one in figure.legends:
            rows = sorted((text.get_window_extent() for text in one.get_texts() if text.get_text()), key=lambda b: b.y0)
            faults += ["the legend's texts meet" for a, b in pairwise(rows) if a.padded(-1).overlaps(b)]
        panels = [ax.bbox.size / figure.dpi for ax in figure.axes if ax.get_label() != "<colorbar>"]
        faults += [f"a panel has {size} inches" for size in panels if size[0] < 1 or size[1] < 0.5]
        return faults + [f"{text.get_text()!r} is small" for text in texts if text.get_fontsize() < 7]


def _texts_around(ax):
    yield from (ax.xaxis.label, ax.yaxis.label, ax.title, ax.xaxis.offsetText, ax.yaxis.offsetText)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        for tick, at in zip(axis.get_major_ticks(), axis.get_majorticklocs(), strict=True):
            if low <= at <= high:
                yield from (tick.label1, tick.label2)
