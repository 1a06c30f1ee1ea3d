"""Finds the bin of a value at a cost that does not grow with the number of levels."""

from functools import lru_cache

import numpy as np

from lre_bridge.engine.counting._binning import find_bins, find_cells

_CELLS_PER_EDGE = (2, 4, 16)


class Binning:
    """Bin b holds the values that exceed exactly b of the edges.

    A table names the first bin of each of many equal cells, on a linear or a logarithmic scale, whichever spreads
    the edges better. One comparison then decides; only a cell with several edges needs a search.
    """

    def __init__(self, edges: np.ndarray) -> None:
        self._edges = np.append(edges, np.inf)
        edges = self._edges[:-1]
        edges.flags.writeable = False
        # An edge and its neighbouring double, which mark a discrete point, share a cell at any scale.
        distinct = np.count_nonzero(np.nextafter(edges[:-1], np.inf) < edges[1:]) + (len(edges) > 0)
        best = -1
        for scale in _scales(edges):
            occupancy = np.bincount(find_cells(edges, scale), minlength=int(scale["last"]) + 1)
            if (occupied := int(np.count_nonzero(occupancy))) > best:
                best, self._scale = occupied, scale
                self._first_bin = np.append(0, np.cumsum(occupancy)).astype(np.uint32)
            if best >= distinct:
                break
        self._crowded = best < len(edges)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return find_bins(values, self._scale, self._first_bin, self._edges, self._crowded)


@lru_cache(maxsize=16)
def shared_binning(edges: bytes) -> Binning:
    """Thousands of streams usually have the same levels."""
    return Binning(np.frombuffer(edges))


def _scale(logarithmic: float, origin: float, low: float, factor: float, last: float) -> dict[str, float]:
    """A value's cell is (value - low) * factor, from 0 to `last`. Logarithms are of the distance from `origin`."""
    return {"logarithmic": logarithmic, "origin": origin, "low": low, "factor": factor, "last": last}


def _scales(edges: np.ndarray) -> list[dict[str, float]]:
    if len(edges) < 2:
        return [_scale(False, 0.0, 0.0, 1.0, 0.0)]
    origin = 0.0 if edges[0] > 0 else float(edges[0])
    with np.errstate(all="ignore"):
        logarithms = (edges[int(edges[0] <= 0) :] - origin).view(np.int64).astype(np.float64)
        factor = np.clip((len(edges) - 1) / (edges[-1] - edges[0]), 1e-300, 1e300)
        linear_grid = _scale(False, origin, max(edges[0] - 0.5 / factor, -1e308), factor, len(edges) - 1)
        scales = [linear_grid]
        for density in _CELLS_PER_EDGE:
            last = density * len(edges)
            for logarithmic, positions in [(False, edges), (True, logarithms)]:
                factor = np.clip((last - 2) / (positions[-1] - positions[0]), 1e-300, 1e300)
                low = max(positions[0] - 1.5 / factor, -1e308)
                scales.append(_scale(logarithmic, origin, low, factor, last))
    return scales
