"""The fields of a statistic or histogram, as scalars with the names that scave gives them: `delay:stats:mean`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from lre_bridge.readers.model import Histogram, ResultItem, RunHeader, Scalar

Bins = Sequence[tuple[float, float]]  # lower edge and weight, from the underflow to the overflow

_IN_THE_VALUES_UNIT = ("mean", "stddev", "min", "max", "sum", "rangemin", "rangemax")
FIELDS = ("count", "sumweights", *_IN_THE_VALUES_UNIT, "numbins", "underflows", "overflows")
_ABOUT_BINS = (":sumweights", ":numbins", ":rangemin", ":rangemax", ":underflows", ":overflows")


def items_of_statistic(
    run: RunHeader, module: str, name: str, attributes: dict[str, str], fields: Mapping[str, float], bins: Bins = ()
) -> Iterator[ResultItem]:
    """`fields` may use the names of a .sca or of an export, and hold others, which are passed over."""
    fields = {**fields, **_bin_fields(bins)}
    values = {"sumweights": fields.get("weights", fields.get("count", math.nan)), **fields}
    if "weights" in fields or values["sumweights"] != values.get("count"):
        values.pop("sum", None)  # the sum of weighted values has no meaning of its own
    elif "sum" not in values and "mean" in values:  # CSV-R leaves it out
        values["sum"] = values["mean"] * values["count"] if values["count"] else 0.0
    if values.get("count") == 0:  # old versions write 0 for these
        values |= dict.fromkeys(values.keys() & {"mean", "stddev", "min", "max"}, math.nan)
    without_unit = {key: value for key, value in attributes.items() if key != "unit"}
    for field in FIELDS:
        if field in values:
            own = attributes if field in _IN_THE_VALUES_UNIT else without_unit
            yield Scalar(run, module, f"{name}:{field}", own, value=values[field], is_field=True)
    if len(bins) > 1:
        edges, weights = np.array(bins, np.float64).T
        yield Histogram(run, module, name, attributes, edges=edges[1:], weights=weights, fields=values)


def describes_bins(scalar: Scalar) -> bool:
    """Such a field is about how the values were collected, and is of interest only to those who name it."""
    return scalar.is_field and scalar.name.endswith(_ABOUT_BINS)


def exported_bins(edges: Iterable[float], weights: Iterable[float], fields: Mapping[str, float]) -> Bins:
    """An export has the finite edges, the weights between them, and the two outer weights among its fields."""
    below, above = (fields.get(name, 0.0) for name in ("underflows", "overflows"))
    edges, weights = list(edges), [below, *weights, above]
    return list(zip([-math.inf, *edges], weights, strict=True)) if edges and len(weights) == len(edges) + 1 else []


def _bin_fields(bins: Bins) -> dict[str, float]:
    if len(bins) < 2:
        return {}
    edges = list(dict.fromkeys(edge for edge, _ in bins[1:]))  # too few digits can make neighbours equal
    of_range = {"numbins": len(edges) - 1.0, "rangemin": float(edges[0]), "rangemax": float(edges[-1])}
    return of_range | {"underflows": bins[0][1], "overflows": bins[-1][1]}
