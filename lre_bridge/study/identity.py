"""What tells one model, one configuration and one data file from another, so that no stale run is used again."""

import hashlib
import os
import re
import sysconfig
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from lre_bridge.runs.configuration import is_of_consequence
from lre_bridge.simulation.installation import ned_root

# Our own libraries change with a reinstall, and the C runtime differs between the machines of a cluster.
_NO_PART_OF_THE_MODEL = re.compile(
    r"(liblre(_\w+)?|preload|lib(zmq|sodium|c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+|c\+\+abi)|ld-linux[\w-]*)"
    r"([.-].*)?\.(so|dylib)[.\d]*"
)
_SHAPES_THE_RECORDING = re.compile(
    r".*((scalar|statistic|bin|param)-recording|result-recording-modes|\.lre-(?!baseline).*|lre-(watch|max-silence))"
)
_OWN_TEXTS = ("runid", "datetime", "datetimef", "resultdir", "processid")
_OF_THE_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/lib/locale/", "/usr/share/zoneinfo/")


def digest_of(about: object) -> str:
    return hashlib.sha256(ascii(about).encode()).hexdigest()[:12]


def file_digest(path: str) -> str:
    """Empty if there is no such file. That of a folder is of the names in it."""
    try:
        if os.path.isdir(path):
            return digest_of(sorted(os.listdir(path)))
        status = os.stat(path)
        is_file = os.path.isfile(path)
        return _content_digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns) if is_file else ""
    except OSError:
        return ""


@lru_cache(maxsize=1 << 16)
def _content_digest(path: str, *stamp: int) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        for block in iter(lambda: file.read(1 << 20), b""):
            digest.update(block)
    return digest.hexdigest()[:16]


def model_files(loaded: Mapping[str, Any]) -> list[str]:
    """From what the simulation itself says that it loaded, so that no wrapper script can hide a change."""
    binaries = [path for path in loaded["binaries"] if not _NO_PART_OF_THE_MODEL.fullmatch(os.path.basename(path))]
    return [*binaries, *(path for path in loaded["ned_files"] if not path.startswith(str(ned_root())))]


def model_digest(loaded: Mapping[str, Any]) -> str:
    """A copy of a project is another model, because the paths of its data files are not those that were noted."""
    return digest_of([loaded["folder"], sorted(map(file_digest, model_files(loaded)))])


def configuration_digest(configured: Mapping[str, Any], about: object) -> str:
    """Of all entries that say what is simulated, in their order, and without what differs at each start."""
    entries = []
    for key, value in configured["entries"]:
        if is_of_consequence(key) or (key.startswith("seed-") and key != "seed-set"):
            for name in _OWN_TEXTS:
                if (text := configured["attributes"].get(name)) and text in value:
                    value = re.sub(rf"(?<![\w.]){re.escape(text)}(?!\d)", f"${name}", value)
            entries.append((key, value))
    return digest_of([configured["config"], sorted(configured["itervars"].items()), entries, about])


def recording_digest(configured: Mapping[str, Any], ignored: Collection[str] = ()) -> str:
    entries = configured["entries"]
    return digest_of(
        [[key, text] for key, text in entries if _SHAPES_THE_RECORDING.fullmatch(key) and key not in ignored]
    )


def lines_with_repetition(loaded: Mapping[str, Any], keys: Iterable[str]) -> dict[str, list[str]]:
    """The texts of these entries that change with the repetition, of which a single run shows only one value."""
    folder, keys = Path(loaded["folder"]), set(keys)
    lines = [word[2:] for word in loaded["arguments"] if word.startswith("--")]
    for path in sorted(
        {(folder / name).resolve() for name in [loaded["ini_file"], *loaded["arguments"]] if name.endswith(".ini")}
    ):
        lines += [line for section, line in _ini_lines(path, "General") if section in loaded["sections"]]
    found: dict[str, list[str]] = {}
    for key, _, value in (line.partition("=") for line in lines):
        if key.strip() in keys and re.search(r"\$\{?\s*(repetition|runnumber|seedset)\b|!\s*repetition\b", value):
            found.setdefault(key.strip(), []).append(value.strip())
    return found


class ChangedFile(Exception):
    """A file changed while the run that had read it went on."""


def opened_files(listed: bytes, ignored: Path) -> dict[str, str] | None:
    """The digest of each file that a run has read, from the list that the preloaded library wrote.

    None if the run has also written one of them, or into a folder that it has listed, so that another run would not be
    like it.
    """
    python = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    others = (*_OF_THE_SYSTEM, *python, os.path.dirname(os.path.dirname(__file__)) + os.sep, str(ignored))
    read, written = dict[str, tuple[int, int]](), set[str]()
    for access, size, changed, path in (os.fsdecode(line).split(" ", 3) for line in listed.split(b"\0") if line):
        if access == "w":
            written.add(path)
        elif not (path.startswith(others) or path in written or (int(size) < 0 and os.path.isdir(path))):
            read.setdefault(path, (int(size), int(changed)))
    if {*map(Path, written), *(Path(path).parent for path in written)}.intersection(map(Path, read)):
        return None
    digests = {path: file_digest(path) for path in read}
    for path, stamp in read.items():
        status = os.stat(path) if os.path.exists(path) else None
        if not os.path.isdir(path) and stamp != ((status.st_size, status.st_mtime_ns) if status else (-1, -1)):
            raise ChangedFile(path)
    return digests


def _ini_lines(path: Path, section: str) -> Iterator[tuple[str, str]]:
    """Each with its section, also those of included files. OMNeT++ has accepted them, so there is no circle."""
    text = path.read_text(errors="surrogateescape") if os.path.isfile(path) else ""
    for line in re.sub(r"\\\n|\n[ \t]+(?=\S)", " ", text).splitlines():
        if heading := re.match(r"\s*\[\s*(?:Config\s+)?([^]]*?)\s*\]", line):
            section = heading[1]
        elif included := re.match(r"\s*include\s+([^#]+)", line):
            yield from _ini_lines(path.parent / included[1].strip(), section)
        else:
            yield section, line
