import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from lre_bridge.cache import cache_folder
from lre_bridge.readers.vec.chunks import Chunk
from lre_bridge.readers.vec.scanner import NOT_DATA, PADDING, scan_lines
from tests.readers.vec_files import same_bits


def scan(tokens):
    raw = "".join(f"0\t1\t2\t{token}\n" for token in tokens).encode()
    return Chunk(bytearray(raw + bytes(PADDING)), len(raw), 0).scan(np.zeros(0, np.uint8))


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
        scan_lines(np.frombuffer(bytearray(raw), np.uint8), end, np.zeros(0, np.uint8), *columns)


def test_rubbish_is_never_misread_and_never_read_out_of_bounds():
    # A cache of its own, because Numba would otherwise load the code that was compiled without checks.
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(cache_folder("kernels-with-bounds-checks"))}
    script = Path(__file__).with_name("fuzz_scanner.py")
    done = subprocess.run([sys.executable, script], env=os.environ | checked, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
