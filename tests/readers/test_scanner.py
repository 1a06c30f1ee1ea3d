import importlib
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from lre_bridge.readers.vec import _scanner
from lre_bridge.readers.vec._scanner import NOT_DATA, PADDING, scan_lines
from lre_bridge.readers.vec.chunks import Chunk
from tests.readers.vec_files import same_bits


def scan(tokens):
    raw = "".join(f"0\t1\t2\t{token}\n" for token in tokens).encode()
    return Chunk(bytearray(raw + bytes(PADDING)), len(raw), 0).scan()


def assert_exact(tokens, share_taken):
    chunk = scan(tokens)
    taken = chunk.keys != NOT_DATA
    assert taken.mean() >= share_taken
    assert same_bits(chunk.values[taken], np.array([float(token) for token in tokens])[taken])


@pytest.mark.parametrize("form", ["%.6g", "%.14g", "%.16g", "%.17g", "%.18e"])
def test_doubles_of_every_magnitude_equal_float(form):
    doubles = np.random.default_rng(1).integers(2**64, size=40_000, dtype=np.uint64).view(np.float64)
    assert_exact([form % double for double in doubles.tolist()], 0.99)


@pytest.mark.parametrize("form", ["%.14g", "%.17g", "%.12f"])
def test_everyday_values_never_leave_the_compiled_loop(form):
    rng = np.random.default_rng(2)
    doubles = rng.uniform(-1, 1, 40_000) * 10.0 ** rng.integers(-9, 7, 40_000)
    assert_exact([form % double for double in doubles.tolist()], 1)


def test_values_at_and_beside_a_tie_round_as_float_does():
    rng = np.random.default_rng(3)
    tokens = []
    for double in (rng.uniform(1, 2, 8000) * 2.0 ** rng.integers(40, 63, 8000)).tolist():
        middle = (Decimal(double) + Decimal(np.nextafter(double, np.inf))) / 2
        digits, exponent = f"{middle:.18e}".replace(".", "").split("e")
        tokens += [f"{int(digits) + step}e{int(exponent) - 18}" for step in (-1, 0, 1)]
    assert_exact(tokens, 1)


def test_edges():
    edges = "0 -0 0e999 9007199254740993 1e22 1e23 1e-22 1e-23 9999999999999999999 0.00000000000000000000000001 1E+5"
    assert_exact([*edges.split(), "2.2250738585072014e-308", "1.9999999999999999", "nan", "-nan", "-Inf", "5."], 1)


def test_what_it_cannot_convert_exactly_is_handed_back():
    assert (scan(["5e-324", "1e309", "1.00000000000000011102230246251565", "1e", "-", "0x10"]).keys == NOT_DATA).all()


@pytest.mark.parametrize(("raw", "end"), [(b"0 1 2\n", 6), (b"0 1 2" + bytes(9), 5), (bytes(9), 0)])
def test_text_without_its_line_feed_or_padding_is_refused(raw, end):
    columns = (np.zeros(1, kind) for kind in (np.int32, float, float, np.int64))
    with pytest.raises(ValueError, match="padding"):
        scan_lines(bytearray(raw), end, *columns)


PIECES = [
    *(bytes([byte]) for byte in b"0123456789" * 2 + b"\t\t\t\t  \n\r..--+eE#\0\xff/:"),
    *[b"nan", b"-inf", b"in", b"1e400", b"1e-400", b"e-330", b"e308", b"00000000", b"12345678", b"9" * 19, b"\n0\t"],
]


def rubbish(rng):
    if rng.random() < 0.5:
        return b"".join(PIECES[at] for at in rng.integers(len(PIECES), size=rng.integers(1, 30))) + b"\n"
    line = bytearray(b"%d\t%d\t%.12f\t%.17g" % (rng.integers(6), rng.integers(1e9), rng.random(), rng.normal()))
    for _ in range(rng.integers(3)):
        at = rng.integers(len(line) + 1)
        line[at : at + (0, 1, 4, 99)[rng.integers(4)]] = PIECES[rng.integers(len(PIECES))]
    return bytes(line) + b"\n"


def assert_rubbish_is_not_misread(scanner):
    rng = np.random.default_rng(0)
    accepted = 0
    for _ in range(20_000):
        raw = rubbish(rng)
        text = bytearray(raw + b"7" * PADDING)  # digits tempt the loop to read on
        lines = raw.split(b"\n")[:-1]
        assert scanner.count_lines(text, len(raw)) == len(lines)
        keys, values, times, events = (np.zeros(len(lines), kind) for kind in (np.int32, float, float, np.int64))
        scanner.scan_lines(text, len(raw), keys, values, times, events)
        for row, line in enumerate(lines):
            if keys[row] < 0:
                assert keys[row] == NOT_DATA or not line.strip()
                assert raw[events[row] :].startswith(line + b"\n")
                continue
            accepted += 1
            vector, *event, time, value = line.split()
            assert keys[row] == 2 * int(vector) + len(event), line
            assert values[row].hex() == float(value).hex(), line
            assert np.isfinite(float(time)) and times[row] == float(time), line
            assert all(token.isdigit() and events[row] == int(token) for token in event), line
    assert accepted > 3000


def test_rubbish_is_never_misread():
    assert_rubbish_is_not_misread(_scanner)


def test_rubbish_is_never_read_out_of_bounds(tmp_path, monkeypatch):
    source = tmp_path / "checked_scanner.pyx"
    shutil.copy(Path(__file__).parents[2] / "lre_bridge/readers/vec/_scanner.pyx", source)
    with source.open("a") as file:
        file.write("\n\ndef read_word(Text text):\n    return word_at(text, 0)\n")
    monkeypatch.setenv("CFLAGS", "-O0 -g0")
    checks = "boundscheck=True,wraparound=False,cdivision=True"
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "-X", checks, source.name]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path)
    checked = importlib.import_module("checked_scanner")
    # The loop's functions cannot raise, so Python is told of a failed check through this hook.
    failed_checks = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: failed_checks.append(report.exc_type))
    assert_rubbish_is_not_misread(checked)
    assert failed_checks == []
    checked.read_word(bytearray(7))
    assert failed_checks == [IndexError]
