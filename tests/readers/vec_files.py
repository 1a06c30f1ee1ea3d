"""Result files of our own making, and a slow, obvious reader to compare with."""

import os

import numpy as np

from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.selection import Selection


def run_header(run="Base-0", repetition=0, config="Base", itervars=(), entries=(), seedset=None):
    lines = ["version 3", f"run {run}", f"attr configname {config}", "attr network Net"]
    lines += [f"attr repetition {repetition}", f"attr seedset {repetition if seedset is None else seedset}"]
    lines += ['attr iterationvars "' + ", ".join(f"${key}={value}" for key, value in dict(itervars).items()) + '"']
    lines += [f"itervar {key} {value}" for key, value in dict(itervars).items()]
    lines += [f"config {key} {value}" for key, value in dict(entries).items()]
    return "\n".join(lines) + "\n\n"


def declaration(vector_id, module="Net.queue", name="delay:vector", columns="ETV", **attributes):
    return f"vector {vector_id} {module} {name} {columns}\n" + "".join(f"attr {k} {v}\n" for k, v in attributes.items())


def block(vector_id, values, times=None, events=None, columns="ETV"):
    values = np.asarray(values, float).tolist()
    times = range(len(values)) if times is None else np.asarray(times).tolist()
    if columns == "TV":
        return "".join(f"{vector_id}\t{t}\t{v:.17g}\n" for t, v in zip(times, values, strict=True))
    events = range(len(values)) if events is None else np.asarray(events).tolist()
    return "".join(f"{vector_id}\t{e}\t{t}\t{v:.17g}\n" for e, t, v in zip(events, times, values, strict=True))


def write(path, *parts):
    path.write_bytes(b"".join(part.encode() if isinstance(part, str) else part for part in parts))
    return path


class Collector:
    def __init__(self):
        self.blocks = []

    def take(self, samples):
        self.blocks.append([None if column is None else column.copy() for column in samples])

    def column(self, at):
        return np.concatenate([np.empty(0), *(block[at] for block in self.blocks if block[at] is not None)])

    values = property(lambda self: self.column(0))
    times = property(lambda self: self.column(1))
    events = property(lambda self: self.column(2))


def read(path, select=None, **options):
    """The dispatcher, and what was received for each of its vectors."""
    received = {}
    dispatcher = Dispatcher(os.fspath(path), Selection(select), lambda vector: received.setdefault(vector, Collector()))
    read_file(os.fspath(path), dispatcher, ReadOptions(**options))
    return dispatcher, [received.get(vector, Collector()) for vector in dispatcher.vectors]


def read_naively(text):
    """For each vector in order of declaration, rows of (time, value)."""
    vectors, current = [], {}
    for line in text.split("\n")[:-1]:
        tokens = line.split()
        if tokens[:1] == ["vector"]:
            vectors.append(current.setdefault(int(tokens[1]), []))
        elif tokens[:1] == ["run"]:
            current = {}
        elif tokens and tokens[0].isdigit():
            current[int(tokens[0])].append((float(tokens[-2]), float(tokens[-1])))
    return [np.array(rows).reshape(-1, 2) for rows in vectors]


def same_bits(found, expected):
    """NaN equals NaN, and -0 differs from 0."""
    found, expected = (np.where(np.isnan(array), np.nan, array) for array in (found, np.asarray(expected, float)))
    return found.tobytes() == expected.tobytes()
