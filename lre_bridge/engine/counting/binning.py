"""Finds the bin of a value at a cost that does not grow with the number of levels."""

from functools import lru_cache

import numpy as np

from lre_bridge.jit import kernel

_CELLS_PER_EDGE = (2, 4, 16)


@kernel
def _find_cells(values: np.ndarray, scale: np.ndarray, cells: np.ndarray) -> None:
    """A map from values to equal cells that never reverses their order. A double's bits serve as its logarithm."""
    logarithmic, origin, low, factor, last = scale[0], scale[1], scale[2], scale[3], scale[4]
    if logarithmic:
        for i in range(len(values)):
            position = (np.float64(np.float64(values[i] - origin).view(np.int64)) - low) * factor
            position = position if position > 0 else 0.0
            cells[i] = np.int32(position if position < last else last)
    else:
        for i in range(len(values)):
            position = (values[i] - low) * factor
            position = position if position > 0 else 0.0
            cells[i] = np.int32(position if position < last else last)


@kernel
def _find_bins(
    values: np.ndarray, scale: np.ndarray, first_bin: np.ndarray, edges: np.ndarray, crowded: bool, bins: np.ndarray
) -> None:
    _find_cells(values, scale, bins)
    if len(first_bin) == len(edges) and not crowded:  # a cell for each edge and no other: the table counts 0, 1, 2, ...
        for i in range(len(values)):
            bins[i] += np.uint32(values[i] > edges[bins[i]])
        return
    if not crowded:
        for i in range(len(values)):
            low = first_bin[bins[i]]
            bins[i] = low + np.uint32(values[i] > edges[low])
        return
    for i in range(len(values)):
        cell = bins[i]
        low = first_bin[cell]
        low += values[i] > edges[low]
        if values[i] > edges[low]:
            high = first_bin[cell + 1]
            while low < high:
                middle = (low + high) // 2
                if values[i] > edges[middle]:
                    low = middle + 1
                else:
                    high = middle
        bins[i] = low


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
            cells = np.empty(len(edges), np.uint32)
            _find_cells(edges, scale, cells)
            occupancy = np.bincount(cells, minlength=int(scale[-1]) + 1)
            if (occupied := int(np.count_nonzero(occupancy))) > best:
                best, self._scale = occupied, scale
                self._first_bin = np.append(0, np.cumsum(occupancy)).astype(np.uint32)
            if best >= distinct:
                break
        self._crowded = best < len(edges)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        bins = np.empty(len(values), np.uint32)
        _find_bins(values, self._scale, self._first_bin, self._edges, self._crowded, bins)
        return bins


@lru_cache(maxsize=16)
def shared_binning(edges: bytes) -> Binning:
    """Thousands of streams usually have the same levels."""
    return Binning(np.frombuffer(edges))


def _scales(edges: np.ndarray) -> list[np.ndarray]:
    if len(edges) < 2:
        return [np.array([0.0, 0.0, 0.0, 1.0, 0.0])]
    origin = 0.0 if edges[0] > 0 else float(edges[0])
    with np.errstate(all="ignore"):
        logarithms = (edges[int(edges[0] <= 0) :] - origin).view(np.int64).astype(np.float64)
        factor = np.clip((len(edges) - 1) / (edges[-1] - edges[0]), 1e-300, 1e300)
        linear_grid = np.array([0.0, origin, max(edges[0] - 0.5 / factor, -1e308), factor, len(edges) - 1])
        scales = [linear_grid]
        for density in _CELLS_PER_EDGE:
            last = density * len(edges)
            for logarithmic, positions in [(0.0, edges), (1.0, logarithms)]:
                factor = np.clip((last - 2) / (positions[-1] - positions[0]), 1e-300, 1e300)
                low = max(positions[0] - 1.5 / factor, -1e308)
                scales.append(np.array([logarithmic, origin, low, factor, last]))
    return scales
