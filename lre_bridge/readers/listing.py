"""What files hold, without keeping any of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, Scalar, Vector, detached
from lre_bridge.readers.paths import Meter, Paths, display_name, expand
from lre_bridge.readers.selection import Selection, names_scalars


@dataclass
class ListedScalar:
    """One name in one module, over all the runs that have it."""

    first: Scalar
    runs: int = 0
    minimum: float = math.nan
    maximum: float = math.nan


@dataclass
class Listing:
    vectors: list[Vector] = field(default_factory=list)
    scalars: dict[tuple[str, str, str], ListedScalar] = field(default_factory=dict)
    runs_with_scalars: set[str] = field(default_factory=set)
    unread_scalar_files: int = 0
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_scalar(self, scalar: Scalar) -> None:
        listed = self.scalars.setdefault((scalar.module, scalar.name, scalar.unit), ListedScalar(scalar))
        listed.runs += 1
        if not math.isnan(scalar.value):  # min() and max() keep their first argument if the second is NaN
            listed.minimum, listed.maximum = min(scalar.value, listed.minimum), max(scalar.value, listed.maximum)
        self.runs_with_scalars.add(scalar.run.id or scalar.file)


def list_files(
    paths: Paths,
    selection: Selection,
    options: ReadOptions,
    with_scalars: bool = False,
    progress: Callable[[int, int | None], None] | None = None,
) -> Listing:
    """The scalar files of a folder that has vectors are read if they are asked for, or if no vector matches."""
    inputs = expand(paths)
    listing = Listing(errors=[InputError(message) for message in inputs.problems])
    names: dict[str, str] = {}

    def read(files: list[str]) -> None:
        meter = Meter(files, progress)
        for path in files:
            _list_file(path, selection, options, meter, listing, names)
            meter.finish_files(1)

    in_reserve = dict.fromkeys(inputs.scalar_files_in_reserve())
    read([path for path in inputs.files if path not in in_reserve])
    if with_scalars or not listing.vectors or any(map(names_scalars, selection.filters)):
        read(list(in_reserve))
    else:
        listing.unread_scalar_files = len(in_reserve)
    if names and not listing.vectors and not listing.scalars:
        listing.errors.append(selection.no_match(names, kind="vector or scalar"))
    return listing


def _list_file(
    path: str, selection: Selection, options: ReadOptions, meter: Meter, listing: Listing, names: dict[str, str]
) -> None:
    def take_scalar(scalar: Scalar) -> None:
        names.setdefault(scalar.name, scalar.module)
        if selection.is_sure_of(scalar):
            listing.add_scalar(scalar)

    dispatcher = Dispatcher(display_name(path), advance=meter.advance, take_scalar=take_scalar)
    try:
        read_file(path, dispatcher, options)
    except SettingError:
        raise
    except InputError as error:
        listing.errors.append(detached(error))
    else:
        listing.vectors += filter(selection.is_sure_of, dispatcher.vectors)
        listing.warnings += dispatcher.warnings
        names.update({vector.name: vector.module for vector in dispatcher.vectors})
