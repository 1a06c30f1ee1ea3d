"""Writes results to a file, in the format that its extension names."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lre_bridge.errors import InputError, Place, SettingError
from lre_bridge.report.figure_options import FigureOptions

if TYPE_CHECKING:
    from lre_bridge.report.record import Record

# extension -> module and function that turn results into text. The first that matches counts.
_TEXT_WRITERS = {
    ".json": ("formats.json", "dumps"),
    ".estimates.csv": ("formats.csv", "render_estimates"),
    ".csv": ("formats.csv", "render"),
    ".sca": ("formats.sca", "render"),
    ".lre.txt": ("formats.predecessor", "render"),
    ".txt": ("terminal", "render"),
}
# These take the options of a figure.
_TABLE_WRITERS = {".tex": "formats.latex", ".md": "formats.markdown"}
DRAWN_EXTENSIONS = (".html", ".png", ".pdf", ".svg", *_TABLE_WRITERS)
EXTENSIONS = (*_TEXT_WRITERS, *DRAWN_EXTENSIONS)


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuses, before any work is done, a file that could not be written afterwards."""
    path = Path(path)
    if not path.name.lower().endswith(EXTENSIONS):
        raise InputError(f"cannot tell the format of {path}; end its name with one of {' '.join(sorted(EXTENSIONS))}")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; name a file")
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}, because {folder} is not a writable folder; choose another place")


def write(results: Sequence["Record"], path: str | os.PathLike[str], **figure: Any) -> str:
    """Figures, tables and the page take the fields of FigureOptions as keywords. Returns a note on what a figure had
    to leave out, or an empty text."""
    check_output(path)
    name, options, note = Path(path).name.lower(), FigureOptions(**figure), ""
    if name.endswith(".html"):
        from lre_bridge.report.page import render_page

        content = render_page(results, options).encode()
    elif module := _TABLE_WRITERS.get(Path(name).suffix):
        content = import_module(f"lre_bridge.report.{module}").render(results, options).encode()
    elif name.endswith(DRAWN_EXTENSIONS):
        from lre_bridge.report.plots import render_figure

        content, note = render_figure(results, name.rpartition(".")[2], options)
    else:
        module, function = next(writer for extension, writer in _TEXT_WRITERS.items() if name.endswith(extension))
        text = getattr(import_module(f"lre_bridge.report.{module}"), function)(results)
        content = text.encode("utf-8", "surrogateescape")
    write_atomically(path, content)
    return note


def write_each(
    results: Sequence["Record"], paths: Sequence[str | os.PathLike[str]], place: Place = "python", **figure: Any
) -> tuple[list[str], list[str]]:
    """Writes every file that can be written. Returns the figures' notes, and a line for each file that failed."""
    notes, failures = [], []
    # Drawing is slow, so the numbers are saved first in case the user interrupts it.
    for path in sorted(paths, key=lambda path: Path(path).name.lower().endswith(DRAWN_EXTENSIONS)):
        try:
            if note := write(results, path, **figure):
                notes.append(f"{path}: {note}")
        except SettingError as error:
            failures.append(f"cannot write {path}: {error.spelled(place)}")
        except InputError as error:
            failures.append(str(error) if str(path) in str(error) else f"cannot write {path}: {error}")
        except Exception as error:  # whatever a library raises for one file must not cost the others
            failures.append(f"cannot write {path}: {describe_failure(error)}; choose another format")
    return notes, failures


def describe_failure(error: Exception) -> str:
    """An unforeseen error, on one line."""
    return " ".join(f"{type(error).__name__}, {error}".split())


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """A reader, or a crash, finds the old file or the new one and never a part."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device must be written to, not replaced
            target.write_bytes(content)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
