"""How each part of a chart is drawn. The legend uses the same."""

from typing import Any

from matplotlib import rcParams
from matplotlib.colors import to_rgb

from lre_bridge.report.charts.looks import Look
from lre_bridge.report.plots.style import colour_of, hatch_of, ink, paper

_THEORY_DASHES = ("-", (0, (5, 2)), (0, (6, 2, 1, 2)), (0, (2, 2)))


def thin() -> float:
    return 0.7 * float(rcParams["lines.linewidth"])


def flag(text: str, colour: Any) -> dict[str, Any]:
    size = rcParams["lines.markersize"]
    if text.startswith("best"):
        ring = {"marker": "o" if text == "best" else "s", "markersize": 2.6 * size, "markerfacecolor": "none"}
        return ring | {"color": ink(), "linestyle": "none"}
    marker = {"infinite": "$\\uparrow$", "drifting": "x"}.get(text, "+")
    return {"marker": marker, "markersize": 1.3 * size, "color": colour, "linestyle": "none"}


def rule() -> dict[str, Any]:
    return {"color": "0.45", "linewidth": thin(), "linestyle": (0, (3, 2))}


def stripe(colour: Any) -> dict[str, Any]:
    """With an edge, so that a narrow one is still seen."""
    return {"facecolor": tint(colour, 0.25), "edgecolor": tint(colour, 0.5), "linewidth": 0.5}


def theory(look: Look | None, number: int) -> dict[str, Any]:
    if look:
        return {"color": colour_of(look), "linewidth": thin(), "linestyle": "-"}
    return {"color": ink(), "linewidth": thin(), "linestyle": _THEORY_DASHES[number % len(_THEORY_DASHES)]}


def column(look: Look, is_settled: bool = True) -> dict[str, Any]:
    """Of a bar or a box. It is light enough for an interval or a median to show on it."""
    face = tint(colour_of(look), 0.55) if is_settled else paper()
    return {"facecolor": face, "edgecolor": colour_of(look), "hatch": hatch_of(look), "linewidth": thin()} | (
        {} if is_settled else {"linestyle": ":", "hatch": ""}
    )


def tint(colour: Any, share: float) -> tuple[float, ...]:
    return tuple(share * own + (1 - share) * under for own, under in zip(to_rgb(colour), to_rgb(paper()), strict=True))
