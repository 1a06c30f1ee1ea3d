"""read_vectors(): whole vectors as a data frame."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, InputWarning, Samples, Vector
from lre_bridge.readers.paths import Paths, display_name, expand
from lre_bridge.readers.selection import Selection

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["runID", "module", "name", "vectime", "vecvalue", "unit"]


class _Collector:
    def __init__(self) -> None:
        self.values: list[np.ndarray] = []
        self.times: list[np.ndarray] = []

    def take(self, samples: Samples) -> None:
        self.values.append(samples.values.copy())
        if samples.times is not None:
            self.times.append(samples.times.copy())


def read_vectors(
    paths: Paths,
    select: str | Sequence[str] | None = None,
    *,
    metadata: bool = True,
    omit_empty_vectors: bool = False,
    reader: str = "auto",
    column: str | int | None = None,
    time_column: str | int | None = None,
    decimal_mark: str | None = None,
) -> "pd.DataFrame":
    """A row for each vector, with scave's columns: runID, module, name, vectime, vecvalue and unit.

    With `metadata`, vector attributes, iteration variables, run attributes, `warmup-period` and `sim-time-limit`
    follow as further columns, so that `analyze` makes of the frame what it makes of the files. Values stay in their
    recorded unit. The vectors are held in memory; `analyze` on the files does not need that.
    """
    import pandas as pd

    selection, options = Selection(select), ReadOptions(reader, column, time_column, decimal_mark)
    inputs = expand(paths)
    if inputs.problems:
        raise InputError("\n".join(inputs.problems))
    rows, names = [], dict[str, str]()
    collectors: dict[Vector, _Collector] = {}
    in_reserve = set(inputs.scalar_files_in_reserve())
    for path in (path for path in inputs.files if path not in in_reserve):
        dispatcher = Dispatcher(
            display_name(path), selection, lambda vector: collectors.setdefault(vector, _Collector())
        )
        read_file(path, dispatcher, options)
        for message in dispatcher.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)
        for vector in filter(selection.is_sure_of, dispatcher.vectors):
            dispatcher.complete(vector)
        names |= {vector.name: vector.module for vector in dispatcher.vectors}
        rows += [
            _row(vector, collectors.pop(vector, _Collector()), metadata)
            for vector in filter(selection.is_sure_of, dispatcher.vectors)
        ]
    if not names:
        raise InputError("these files hold scalars and no vectors; lre_bridge.analyze() reads them")
    if not rows:
        raise selection.no_match(names)
    if omit_empty_vectors:
        rows = [row for row in rows if len(row["vecvalue"])]
    frame = pd.DataFrame(rows, columns=list(dict.fromkeys([*_COLUMNS, *(key for row in rows for key in row)])))
    frame.attrs["metadata"] = metadata  # tells analyze that no attribute is missing but those that were never recorded
    return frame


def _row(vector: Vector, collector: _Collector, metadata: bool) -> dict[str, Any]:
    times, values = (np.concatenate([np.empty(0), *pieces]) for pieces in (collector.times, collector.values))
    run = vector.run
    cells = [run.id, vector.module, vector.name, times if vector.has_times else None, values, vector.unit]
    row = dict(zip(_COLUMNS, cells, strict=True))
    if metadata:
        periods = {key: value for key, value in run.config.items() if key in ("warmup-period", "sim-time-limit")}
        attributes = {key: value for key, value in vector.attributes.items() if key != "unit"}
        for suffix, entries in [("_attr", attributes), ("_runattr", run.attributes), ("_itervar", run.itervars)]:
            row |= {key + suffix if key in row else key: value for key, value in entries.items()}
        row |= periods
    return row
