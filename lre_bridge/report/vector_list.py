"""The output of `lre-bridge list`."""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby

from lre_bridge.readers.model import Vector
from lre_bridge.report.names import printable


def lines(vectors: Sequence[Vector], with_empty: bool) -> Iterator[str]:
    """Names come last and are never cut, so that they can be copied into --select."""
    filled = [vector for vector in vectors if vector.count]
    empty = len(vectors) - len(filled)
    samples, runs = sum(vector.count for vector in vectors), len({vector.run for vector in vectors})
    yield f"{_counted(len(filled), 'vector')} with {_counted(samples, 'sample')}, in {_counted(runs, 'run')}."
    if empty:
        ending = "." if with_empty else "; --all lists them."
        yield f"{empty:,} more {'is' if empty == 1 else 'are'} declared but empty{ending}"
    shown = vectors if with_empty else filled
    count_width = max([len("samples"), *(len(f"{vector.count:,}") for vector in shown)])
    unit_width = max([len("unit"), *(len(vector.unit) for vector in shown)])
    for (file, run), own in groupby(shown, lambda vector: (vector.file, vector.run)):
        yield ""
        yield printable(file)
        if run.id not in ("", file):
            yield printable(", ".join([f"run {run.id}", *(f"{name}={value}" for name, value in run.itervars.items())]))
        yield f"{'samples':>{count_width}}  {'unit':<{unit_width}}  vector"
        for vector in own:
            count = f"{vector.count:,}" if vector.count else "empty"
            yield printable(f"{count:>{count_width}}  {vector.unit:<{unit_width}}  {vector.full_name}")


def dumps(vectors: Sequence[Vector]) -> str:
    entries = (
        {"file": vector.file, "run": vector.run.id, "itervars": vector.run.itervars, "module": vector.module}
        | {"name": vector.name, "unit": vector.unit, "count": vector.count, "attributes": vector.attributes}
        for vector in vectors
    )
    return '{"format": 1, "vectors": [\n' + ",\n".join(map(json.dumps, entries)) + "\n]}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
