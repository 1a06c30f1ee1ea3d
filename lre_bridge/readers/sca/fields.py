"""The fields of a statistic or histogram, as scalars with the names that scave gives them: `delay:stats:mean`."""

import math
from collections.abc import Iterator, Mapping, Sequence

from lre_bridge.readers.model import RunHeader, Scalar

_IN_THE_VALUES_UNIT = ("mean", "stddev", "min", "max", "sum", "rangemin", "rangemax")
FIELDS = ("count", "sumweights", *_IN_THE_VALUES_UNIT, "numbins", "underflows", "overflows")
_ABOUT_BINS = (":sumweights", ":numbins", ":rangemin", ":rangemax", ":underflows", ":overflows")


def field_scalars(
    run: RunHeader, module: str, name: str, attributes: dict[str, str], fields: Mapping[str, float]
) -> Iterator[Scalar]:
    """`fields` may use the names of a .sca or of an export, and hold others, which are passed over."""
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


def describes_bins(scalar: Scalar) -> bool:
    """Such a field is about how the values were collected, and is of interest only to those who name it."""
    return scalar.is_field and scalar.name.endswith(_ABOUT_BINS)


def range_fields(edges: Sequence[float]) -> dict[str, float]:
    """The fields that follow from a histogram's finite bin edges."""
    if not len(edges):
        return {}
    return {"numbins": len(edges) - 1.0, "rangemin": float(edges[0]), "rangemax": float(edges[-1])}


def bin_fields(bins: Sequence[tuple[float, float]]) -> dict[str, float]:
    """From bins given as (lower edge, weight), of which the first is the underflow and the last the overflow."""
    if len(bins) < 2:
        return {}
    edges = list(dict.fromkeys(edge for edge, _ in bins[1:]))  # too few digits can make neighbours equal
    return range_fields(edges) | {"underflows": bins[0][1], "overflows": bins[-1][1]}
