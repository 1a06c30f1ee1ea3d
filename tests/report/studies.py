"""Recorded studies with known answers, for the outputs to show."""

from dataclasses import replace

import numpy as np

from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
from lre_bridge.readers.files import ReadOptions
from tests.readers.vec_files import block, declaration, run_header, write


def record(folder, repetition=0, config="Base", vectors=None, scalars=None, length=None, **variables):
    """One run, in seconds. Vectors and scalars go by `module.name`. With a `length`, it has that time limit."""
    folder.mkdir(exist_ok=True)
    stem = f"{config}-{len(list(folder.iterdir()))}-#{repetition}"
    header = run_header(stem, repetition, config, variables, {"sim-time-limit": f"{length}s"} if length else {})
    lines = []
    for number, (path, values) in enumerate((vectors or {}).items()):
        module, _, name = path.rpartition(".")
        times = np.arange(len(values)) * (length / len(values) if length else 1)
        lines += [declaration(number, f"Net.{module}", f"{name}:vector", unit="s"), block(number, values, times)]
    if vectors:
        write(folder / f"{stem}.vec", header, *lines)
    if scalars:
        lines = [f"scalar Net.{path.replace('.', ' ')} {value}\nattr unit s\n" for path, value in scalars.items()]
        write(folder / f"{stem}.sca", header, *lines, "\n")


def first_look(folder):
    inquiry = replace(inquiry_for_files({}, None, False), wants_look=True)
    return analyze_files(inquiry, [str(folder)], ReadOptions()).results
