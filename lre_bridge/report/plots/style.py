"""The style of a figure: ours for print, wherever the user's Matplotlib style says nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import colormaps, rcParams, rcParamsDefault

from lre_bridge.errors import SettingError
from lre_bridge.report.charts.looks import COLOURS, Look

_MARKERS = "os^DPX<>ph*"  # no downward triangle: that is the upper bound
_DASHES = ("-", (0, (4, 1.5)), (0, (6, 1.5, 1.5, 1.5)), (0, (8, 2)), (0, (4, 1.2, 1.2, 1.2, 1.2, 1.2)))
_HATCHES = ("", "/////", ".....", "\\\\\\\\\\", "xxxxx", "-----", "|||||")

_FONTS = {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix"}  # like Times, and always there
_FOR_PRINT: dict[str, Any] = {
    **{
        "font.size": 9,
        "axes.titlesize": "medium",
        "figure.titlesize": "medium",
        "axes.titlepad": 4,
        "axes.labelpad": 3,
    },
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 8),
    **{"lines.linewidth": 1.1, "lines.markersize": 4, "lines.markeredgewidth": 0.8, "errorbar.capsize": 2},
    **{"axes.grid": True, "grid.color": "0.9", "grid.linewidth": 0.5, "axes.axisbelow": True, "axes.linewidth": 0.6},
    **{f"{axis}tick.{size}.width": 0.5 for axis in "xy" for size in ("major", "minor")},
    **{f"{axis}tick.{size}.size": length for axis in "xy" for size, length in [("major", 3), ("minor", 1.5)]},
    **{"axes.formatter.use_mathtext": True, "axes.formatter.limits": (-4, 6), "hatch.linewidth": 0.4},
    **{"legend.frameon": False, "legend.columnspacing": 1.2, "legend.handletextpad": 0.5, "legend.labelspacing": 0.25},
    **{"legend.handlelength": 2.4, "legend.borderpad": 0.2, "image.cmap": "cividis", "savefig.dpi": 300},
    "text.hinting": "no_hinting",  # so that text is as wide in a PNG as in a PDF
    # Publishers refuse Type 3 fonts. The salt gives a figure the same bytes each time.
    **{"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "lre-bridge"},
}


def is_changed(name: Any) -> bool:
    return bool(rcParams[name] != rcParamsDefault[name])


@contextmanager
def styled(style: str | None, for_print: bool = True) -> Iterator[None]:
    """Leaves Matplotlib's global style as it was."""
    ours: Any = {name: value for name, value in _FOR_PRINT.items() if not is_changed(name)}
    with matplotlib.rc_context():
        _use(style)
        has_fonts = any(map(is_changed, ["font.family", "font.sans-serif", "mathtext.fontset"]))
        if is_changed("font.size"):  # the other sizes follow it
            ours = {name: value for name, value in ours.items() if not name.endswith(("labelsize", "fontsize"))}
        if for_print:
            rcParams.update(ours if has_fonts else ours | _FONTS)
            _use(style)
        yield


def _use(style: str | None) -> None:
    try:
        matplotlib.style.use(style or {})
    except (OSError, UnicodeError):
        raise SettingError("style", f"{style!r} is neither a style of Matplotlib's nor a .mplstyle file") from None


def colour_of(look: Look) -> Any:
    if look.colour is None:
        return "0.35"
    if colours := _of_the_user("color"):
        return colours[look.colour % len(colours)]
    if look.shade is not None:
        return colormaps["viridis"](0.9 * look.shade)
    return COLOURS[look.colour % len(COLOURS)]


def line_of(look: Look) -> dict[str, Any]:
    markers, dashes = _of_the_user("marker") or _MARKERS, _of_the_user("linestyle") or _DASHES
    marker, linestyle = markers[look.shape % len(markers)], dashes[look.shape % len(dashes)]
    return {"color": colour_of(look), "marker": marker, "linestyle": linestyle}


def hatch_of(look: Look) -> str:
    return _HATCHES[look.shape % len(_HATCHES)]


def ink() -> Any:
    """For what belongs to no series."""
    return rcParams["text.color"]


def paper() -> Any:
    return "white" if rcParams["axes.facecolor"] == "none" else rcParams["axes.facecolor"]


def _of_the_user(name: str) -> list[Any]:
    return list(rcParams["axes.prop_cycle"].by_key().get(name, ())) if is_changed("axes.prop_cycle") else []
