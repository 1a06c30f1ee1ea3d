"""A fresh .vci, used only to leave out blocks that nobody needs. Everything else comes from the .vec itself."""

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from lre_bridge.readers.model import Dispatcher, Vector
from lre_bridge.readers.streams import MAX_LINE_BYTES
from lre_bridge.readers.tokens import split
from lre_bridge.readers.vec.chunks import Gap
from lre_bridge.readers.vec.declarations import Declarations, parse_id

MIN_GAP_BYTES = 1 << 16  # less is quicker to scan than to jump over


@dataclass
class Shortcut:
    gaps: list[Gap] = field(default_factory=list)
    counts: Counter[int] = field(default_factory=Counter)  # samples in the gaps, by vector ID
    vectors: dict[int, Vector] = field(default_factory=dict)  # a gap may hide a declaration


def find_shortcut(path: Path, dispatcher: Dispatcher) -> Shortcut:
    """What may be left out of a .vec: nothing if its index is missing, stale, damaged or does not fit."""
    index_path = path.with_suffix(".vci")
    try:
        if path.stat().st_size > MIN_GAP_BYTES and index_path.is_file():
            with open(index_path, "rb") as index, open(path, "rb") as data:
                return _plan(index, data, dispatcher)
    except (OSError, ValueError):
        pass
    return Shortcut()


def _plan(index: BinaryIO, data: BinaryIO, dispatcher: Dispatcher) -> Shortcut:
    status = os.fstat(data.fileno())
    if split(index.readline(256)) != ["file", str(status.st_size), str(int(status.st_mtime))]:
        raise ValueError("stale")
    declarations = Declarations()
    unwanted: dict[Vector, bool] = {}
    blocks = []
    while line := index.readline(MAX_LINE_BYTES):
        if not line.endswith(b"\n"):
            raise ValueError("cut off")
        if not line[:1].isdigit():
            if (tokens := split(line)) and not tokens[0].startswith("#"):
                if tokens[0] == "run" and declarations.vectors:
                    raise ValueError("several runs")
                declarations.take(tokens)
            continue
        columns = line.split()
        vector_id = parse_id(columns[0].decode())
        vector = declarations.vectors.get(vector_id)
        if vector is None or len(columns) != (12 if vector.has_events else 10):
            raise ValueError("damaged")
        if vector not in unwanted:
            vector.file = dispatcher.file
            unwanted[vector] = not dispatcher.wants(vector)
        if unwanted[vector]:
            vector.last_time = float(columns[-6])
            blocks.append((int(columns[1]), int(columns[2]), vector_id, int(columns[-5])))
    run = next((split(line) for line in data.read(4096).splitlines() if line.startswith(b"run")), None)
    if run != ["run", declarations.run.id]:
        raise ValueError("another run's")

    shortcut = Shortcut(vectors=declarations.vectors)
    for stretch in _stretches(sorted(blocks)):
        (start, _, first_id, _), (last_start, last_length, _, _) = stretch[0], stretch[-1]
        end = last_start + last_length
        if end - start < MIN_GAP_BYTES:
            continue
        data.seek(start - 1)
        opening = data.read(16)
        data.seek(end - 1)
        if opening[:1] != b"\n" or opening.split()[:1] != [b"%d" % first_id] or data.read(1) != b"\n":
            raise ValueError("does not fit")
        shortcut.gaps.append(Gap(start, end - start, sum(count for *_, count in stretch)))
        for *_, vector_id, count in stretch:
            shortcut.counts[vector_id] += count
    return shortcut


def _stretches(blocks: list[tuple[int, int, int, int]]) -> list[list[tuple[int, int, int, int]]]:
    """Sorted blocks (offset, length, ID, count), grouped where one ends just as the next begins."""
    stretches: list[list[tuple[int, int, int, int]]] = []
    end = 0
    for block in blocks:
        offset, length, _, count = block
        if offset < end or not 0 < count < length:
            raise ValueError("damaged")
        if offset > end or not stretches:
            stretches.append([])
        stretches[-1].append(block)
        end = offset + length
    return stretches
