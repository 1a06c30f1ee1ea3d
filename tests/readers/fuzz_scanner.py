"""Feeds the compiled loop seeded rubbish. test_scanner.py runs this with Numba's bounds checks on."""

import numpy as np

from lre_bridge.jit import kernel
from lre_bridge.readers.vec.scanner import NOT_DATA, PADDING, count_lines, scan_lines

PIECES = [
    *(bytes([byte]) for byte in b"0123456789" * 2 + b"\t\t\t\t  \n\r..--+eE#\0\xff/:"),
    *[b"nan", b"-inf", b"in", b"1e400", b"1e-400", b"e-330", b"e308", b"00000000", b"12345678", b"9" * 19, b"\n0\t"],
]


@kernel
def read_past_the_end(array):
    return array[len(array)]


def random_text(rng):
    if rng.random() < 0.5:
        return b"".join(PIECES[at] for at in rng.integers(len(PIECES), size=rng.integers(1, 30))) + b"\n"
    line = bytearray(b"%d\t%d\t%.12f\t%.17g" % (rng.integers(6), rng.integers(1e9), rng.random(), rng.normal()))
    for _ in range(rng.integers(3)):
        at = rng.integers(len(line) + 1)
        line[at : at + rng.choice([0, 1, 4, 99])] = PIECES[rng.integers(len(PIECES))]
    return bytes(line) + b"\n"


def main():
    try:
        read_past_the_end(np.zeros(1))
    except IndexError:
        pass
    else:
        raise SystemExit("bounds checks are off")
    rng = np.random.default_rng(0)
    accepted = 0
    for _ in range(20_000):
        raw = random_text(rng)
        text = np.frombuffer(bytearray(raw + b"7" * PADDING), np.uint8)  # digits tempt the loop to read on
        lines = raw.split(b"\n")[:-1]
        assert count_lines(text, len(raw)) == len(lines)
        skips = rng.integers(3, size=rng.integers(5)).astype(np.uint8)
        keys, values, times, events = (np.zeros(len(lines), kind) for kind in (np.int32, float, float, np.int64))
        scan_lines(text, len(raw), skips, keys, values, times, events)
        for row, line in enumerate(lines):
            if keys[row] == NOT_DATA:
                assert raw[events[row] :].startswith(line + b"\n")
                continue
            accepted += 1
            vector, *event, time, value = line.split()
            assert keys[row] == 2 * int(vector) + len(event), line
            assert values[row].hex() == float(value).hex(), line
            assert np.isfinite(float(time)) and all(token.isdigit() for token in event), line
            if int(vector) >= len(skips) or not skips[int(vector)]:
                assert times[row] == float(time) and (not event or events[row] == int(event[0])), line
    assert accepted > 3000


if __name__ == "__main__":
    main()
