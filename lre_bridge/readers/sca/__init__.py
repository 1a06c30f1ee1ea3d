"""Scalars: text .sca files, and what is common to every format that holds scalars."""

import os
from collections.abc import Sequence

from lre_bridge.readers.model import Dispatcher, Scalar


def read_scalars(path: str | os.PathLike[str], select: str | Sequence[str] | None = None) -> list[Scalar]:
    """The scalars of one file of any kind whose whole name or path matches. Raises InputError for a bad file."""
    from lre_bridge.readers.files import ReadOptions, read_file
    from lre_bridge.readers.selection import Selection

    selection, found = Selection(select, whole_scalar_names=True), list[Scalar]()
    dispatcher = Dispatcher(
        os.fspath(path), take_scalar=lambda scalar: found.append(scalar) if selection(scalar) else None
    )
    read_file(os.fspath(path), dispatcher, ReadOptions())
    return found
