"""--reader scave: reading through OMNeT++'s own Python package."""

import os
import shutil
import tempfile
from importlib import import_module
from typing import Any

from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.formats import GZIP, HEAD_BYTES, SQLITE, identify_text, refuse_other_binaries
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.paths import size_of
from lre_bridge.readers.scave.frames import read_frame


def import_scave() -> Any:
    try:
        return import_module("omnetpp.scave.results")
    except ImportError as error:
        raise SettingError(
            "reader",
            f"omnetpp.scave cannot be imported ({error}). It comes with OMNeT++ 6: source its `setenv` and use the "
            "Python version that it was built for, or leave this option out to use the built-in reader",
        ) from None


def read_through_scave(path: str, dispatcher: Dispatcher) -> None:
    results = import_scave()
    if (size := size_of(path)) is None:
        raise InputError(f"{dispatcher.file}: scave reads no pipes; use the built-in reader")
    with open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
    if not head.startswith((GZIP, SQLITE)):
        refuse_other_binaries(head, dispatcher.file)
    kind = (
        "sqlite"
        if head.startswith(SQLITE)
        else "gzip"
        if head.startswith(GZIP)
        else identify_text(head, dispatcher.file)
    )
    if kind not in ("vec", "sca", "sqlite"):
        raise InputError(f"{dispatcher.file}: scave reads plain .vec and .sca files only; use the built-in reader")
    # scave writes an index beside what it reads and takes names for patterns, so it gets a link in a folder of ours.
    with tempfile.TemporaryDirectory(prefix="lre-") as folder:
        link = os.path.join(folder, "input.sca" if kind == "sca" else "input.vec")
        try:
            os.symlink(os.path.abspath(path), link)
        except OSError:
            shutil.copyfile(path, link)
        try:
            frame = results.read_result_files(link)
        except Exception as error:  # its bindings and its subprocess raise many kinds
            cause = str(error).replace(link, path).strip()
            raise InputError(f"{dispatcher.file}: scave cannot read it ({cause}); try the built-in reader") from None
    if {"vecvalue", "value", "stddev"} & set(frame.columns):
        read_frame(frame, dispatcher)
    dispatcher.advance(size)
