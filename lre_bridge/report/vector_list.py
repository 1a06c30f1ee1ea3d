"""The output of `lre-bridge list`."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.readers.listing import Listing
from lre_bridge.readers.model import Scalar, Vector
from lre_bridge.report.names import printable

_DEFAULTS = Settings()


def lines(listing: Listing, with_all: bool) -> Iterator[str]:
    """Names come last and are never cut, so that they can be copied into a question or into --select."""
    if listing.vectors:
        yield from _vector_lines(listing.vectors, with_all)
    if listing.scalars:
        yield from [""] * bool(listing.vectors)
        yield from _scalar_lines(listing)
    if listing.unread_scalar_files:
        yield ""
        yield f"--scalars also lists the scalars of {_counted(listing.unread_scalar_files, '.sca file')}."


def _vector_lines(vectors: Sequence[Vector], with_empty: bool) -> Iterator[str]:
    filled = [vector for vector in vectors if vector.count]
    empty = len(vectors) - len(filled)
    samples, runs = sum(vector.count for vector in vectors), len({vector.run for vector in vectors})
    yield f"{_counted(len(filled), 'vector')} with {_counted(samples, 'sample')}, in {_counted(runs, 'run')}."
    if empty:
        ending = "." if with_empty else "; --all lists them."
        yield f"{empty:,} more {'is' if empty == 1 else 'are'} declared but empty{ending}"
    shown = vectors if with_empty else filled
    for (file, run), own in groupby(shown, lambda vector: (vector.file, vector.run)):
        yield ""
        yield printable(file)
        if run.id not in ("", file):
            yield printable(", ".join([f"run {run.id}", *(f"{name}={value}" for name, value in run.itervars.items())]))
        rows = [[f"{vector.count:,}" if vector.count else "empty", vector.unit, vector.full_name] for vector in own]
        yield from _table(["samples", "unit", "vector"], "><", rows)


def _scalar_lines(listing: Listing) -> Iterator[str]:
    yield f"{_counted(len(listing.scalars), 'scalar')}, in {_counted(len(listing.runs_with_scalars), 'run')}."
    yield ""
    rows = [
        [f"{one.runs:,}", f"{one.minimum:.6g}", f"{one.maximum:.6g}", one.first.unit, one.first.full_name]
        for one in listing.scalars.values()
    ]
    yield from _table(["runs", "minimum", "maximum", "unit", "scalar"], ">>><", rows)


def statistic_lines(statistics: Sequence[Statistic], scalars: Sequence[Scalar]) -> Iterator[str]:
    """Of a model. Modules that differ only in their indices share a line."""
    modules: dict[tuple[str, ...], list[str]] = {}
    for statistic in statistics:
        kind = re.sub(r"\[\d+\]", "[*]", statistic.module), statistic.name, *_unit_and_weighting(statistic)
        modules.setdefault(kind, []).append(statistic.module)
    names = {statistic.name for statistic in statistics}
    yield f"{_counted(len(statistics), 'statistic')}, with {_counted(len(names), 'name')}."
    yield "A question takes a name alone or with its path, as in --ask 'mean(NAME)'."
    yield ""
    rows = [
        [f"{len(own):,}", unit, weighting, f"{path if len(own) > 1 else own[0]}.{name}"]
        for (path, name, unit, weighting), own in modules.items()
    ]
    yield from _table(["modules", "unit", "weighting", "statistic"], "><<", rows)
    names_of_scalars = Counter(scalar.name for scalar in scalars)
    yield ""
    yield "Each run records these scalars of them, and whatever the model passes to recordScalar()."
    yield ""
    yield from _table(["modules", "scalar"], ">", [[f"{count:,}", name] for name, count in names_of_scalars.items()])


def _unit_and_weighting(statistic: Statistic) -> tuple[str, str]:
    return statistic.known_unit(_DEFAULTS), statistic.weighting(_DEFAULTS)


def _table(headings: list[str], alignments: str, rows: list[list[str]]) -> Iterator[str]:
    """The last column is not padded."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in [headings, *rows]:
        padded = (f"{cell:{alignment}{width}}" for cell, alignment, width in zip(row, alignments, widths, strict=False))
        yield printable("  ".join([*padded, row[-1]]))


def dumps(listing: Listing) -> str:
    vectors = (
        {"file": vector.file, "run": vector.run.id, "itervars": vector.run.itervars, "module": vector.module}
        | {"name": vector.name, "unit": vector.unit, "count": vector.count, "attributes": vector.attributes}
        for vector in listing.vectors
    )
    scalars = (
        {"module": one.first.module, "name": one.first.name, "unit": one.first.unit, "runs": one.runs}
        | {"minimum": _finite(one.minimum), "maximum": _finite(one.maximum), "attributes": one.first.attributes}
        for one in listing.scalars.values()
    )
    return _document(vectors=vectors, scalars=scalars)


def dump_statistics(statistics: Sequence[Statistic], scalars: Sequence[Scalar]) -> str:
    entries = (
        {"module": statistic.module, "name": statistic.name, "attributes": dict(statistic.attributes)}
        | dict(zip(["unit", "weighting"], _unit_and_weighting(statistic), strict=True))
        for statistic in statistics
    )
    return _document(statistics=entries, scalars=({"module": one.module, "name": one.name} for one in scalars))


def _document(**lists: Iterable[dict[str, Any]]) -> str:
    """An entry on each line."""
    parts = (f'"{name}": [\n' + ",\n".join(map(json.dumps, entries)) + "\n]" for name, entries in lists.items())
    return '{"format": 1, ' + ", ".join(parts) + "}"


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
