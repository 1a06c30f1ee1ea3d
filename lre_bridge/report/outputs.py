"""Writes results to a file, in the format that its extension names."""

import os
import secrets
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from lre_bridge.errors import InputError

if TYPE_CHECKING:
    from lre_bridge.engine.result import Result

# extension -> module and function that turn results into text. The first that matches counts.
_WRITERS = {
    ".csv": ("formats.csv", "render"),
    ".sca": ("formats.sca", "render"),
    ".json": ("formats.json", "dumps"),
    ".lre.txt": ("formats.predecessor", "render"),
    ".txt": ("terminal", "render"),
}
FIGURE_EXTENSIONS = (".png", ".pdf", ".svg")


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuses, before any work is done, a file that could not be written afterwards."""
    path = Path(path)
    extensions = [*_WRITERS, *FIGURE_EXTENSIONS]
    if not path.name.lower().endswith(tuple(extensions)):
        raise InputError(f"cannot tell the format of {path}; end its name with one of {' '.join(sorted(extensions))}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}, because {folder} is not a writable folder; choose another place")


def write(results: Sequence["Result"], path: str | os.PathLike[str]) -> None:
    check_output(path)
    name = Path(path).name.lower()
    if name.endswith(FIGURE_EXTENSIONS):
        from lre_bridge.report.plots import render_figure

        write_atomically(path, render_figure(results, name.rpartition(".")[2]))
        return
    module, function = next(writer for extension, writer in _WRITERS.items() if name.endswith(extension))
    text = getattr(import_module(f"lre_bridge.report.{module}"), function)(results)
    write_atomically(path, text.encode("utf-8", "surrogateescape"))


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """A reader, or a crash, finds the old file or the new one and never a part."""
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
