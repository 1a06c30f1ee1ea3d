"""The compiled loop over the data lines of a text .vec, with conversions that equal float() bit for bit.

It takes the usual spellings only. Any other line is handed back, for Python to read or to refuse.
Positions are unsigned, so that Numba leaves out its test for negative indices.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

from lre_bridge.jit import kernel

Bytes = NDArray[np.uint8]
U = np.uint64

PADDING = 8  # bytes that must exist after the last line, because digits are read eight at a time
NOT_DATA = -1
MAX_ID = 999_999_999

_FAILED = U(0)  # in place of the position after a number
_TAB, _LF, _CR, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E = b"\t\n\r +-.0e"
_NAN, _INF = (U(int.from_bytes(word, "little")) for word in (b"nan", b"inf"))
_INTEGER_TENS = np.array([10**n for n in range(9)], dtype=U)
_EXACT_TENS = np.array([float(10**n) for n in range(23)])
_MIN_POWER, _MAX_POWER = -342, 308


def _leading_bits_of_five_to_the(power: int) -> int:
    """The 128 leading bits, rounded as in appendix B of Lemire's paper."""
    five = 5 ** abs(power)
    if power >= 0:
        bits = five << 128
    else:
        bits = (1 << (five.bit_length() + 127 if power >= -27 else 2 * five.bit_length() + 128)) // five + 1
    return bits >> (bits.bit_length() - 128)


_FIVES = np.array(
    [divmod(_leading_bits_of_five_to_the(power), 1 << 64) for power in range(_MIN_POWER, _MAX_POWER + 1)], dtype=U
)


@kernel
def _multiply(a: np.uint64, b: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The high and low halves of a 128-bit product."""
    half, mask = U(32), U(0xFFFFFFFF)
    middle = (a >> half) * (b & mask) + ((a & mask) * (b & mask) >> half)
    other_middle = (a & mask) * (b >> half) + (middle & mask)
    return (a >> half) * (b >> half) + (middle >> half) + (other_middle >> half), a * b


@kernel
def _nearest_double(digits: np.uint64, power: int) -> float:
    """digits * 10**power, correctly rounded; NaN where that is subnormal or overflows.

    Lemire, "Number parsing at a gigabyte per second" (2021), algorithm 1. Its fallback is never needed for 19
    digits: Mushtak and Lemire, "Fast number parsing without fallback" (2023).
    """
    if digits == U(0):
        return 0.0
    if not _MIN_POWER <= power <= _MAX_POWER:
        return math.nan
    zeros = leading_zeros(digits)
    digits <<= zeros
    high, low = _multiply(digits, _FIVES[power - _MIN_POWER, 0])
    if high & U(0x1FF) == U(0x1FF):
        carry = _multiply(digits, _FIVES[power - _MIN_POWER, 1])[0]
        low += carry
        high += U(low < carry)
    top = high >> U(63)
    mantissa = high >> (top + U(9))
    exponent = (217706 * power >> 16) + 1086 + np.int64(top) - np.int64(zeros)
    if not 0 < exponent < 2046:
        return math.nan
    if low <= U(1) and -4 <= power <= 23 and mantissa & U(3) == U(1) and mantissa << (top + U(9)) == high:
        mantissa -= U(1)  # a tie goes to the even neighbour
    # The mantissa's leading bit, and any carry from rounding, add to the exponent field.
    return U((U(exponent - 1) << U(52)) + ((mantissa + U(1)) >> U(1))).view(np.float64)


@kernel
def count_lines(text: Bytes, end: int) -> int:
    lines = np.int32(0)
    for at in range(U(min(end, len(text)))):
        lines = np.int32(lines + np.int32(text[at] == _LF))
    return int(lines)


@kernel
def scan_lines(
    text: Bytes,
    end: int,
    skips: Bytes,
    keys: NDArray[np.int32],
    values: NDArray[np.float64],
    times: NDArray[np.float64],
    events: NDArray[np.int64],
) -> None:
    """Fill one row for each line of text[:end].

    A data line gets the key 2 * id + (1 if it has an event number). Any other line gets NOT_DATA, with its position
    in `events`. `skips[id]` is the number of columns before the value that are only to be checked: 2, 1 or 0.
    """
    if end < 1 or end + PADDING > len(text) or text[end - 1] != _LF:
        raise ValueError("the text must end with a line feed and padding")

    # Numba inlines these inner functions. Each stops at a line feed, which keeps every read within the padding.
    def word_at(at):  # type: ignore[no-untyped-def]
        low = U(text[at]) | U(text[at + U(1)]) << U(8) | U(text[at + U(2)]) << U(16) | U(text[at + U(3)]) << U(24)
        high = U(text[at + U(4)]) << U(32) | U(text[at + U(5)]) << U(40) | U(text[at + U(6)]) << U(48)
        return low | high | U(text[at + U(7)]) << U(56)

    def leading_digits(word):  # type: ignore[no-untyped-def]
        others = ((word + U(0x4646464646464646)) | (word - U(0x3030303030303030))) & U(0x8080808080808080)
        return trailing_zeros(others) >> U(3)

    def after_digits(at):  # type: ignore[no-untyped-def]
        while True:
            count = leading_digits(word_at(at))
            if count < U(8):
                return at + count
            at += U(8)

    def append_eight(at, total):  # type: ignore[no-untyped-def]
        while True:
            word = word_at(at)
            count = leading_digits(word)
            gap = U(32) - U(4) * count
            word = (word & U(0x0F0F0F0F0F0F0F0F)) << gap << gap
            word = (word * U(10 << 8 | 1) >> U(8)) & U(0x00FF00FF00FF00FF)
            word = (word * U(100 << 16 | 1) >> U(16)) & U(0x0000FFFF0000FFFF)
            total = total * _INTEGER_TENS[count] + (word * U(10000 << 32 | 1) >> U(32))
            if count < U(8):
                return at + count, total
            at += U(8)

    def short_integer(at):  # type: ignore[no-untyped-def]
        total = U(0)
        while U(text[at]) - U(_ZERO) < U(10):
            total = total * U(10) + U(text[at]) - U(_ZERO)
            at += U(1)
        return at, total

    def number(at):  # type: ignore[no-untyped-def]
        negative = text[at] == _MINUS
        first = at + U(1) if negative else at
        at, digits = short_integer(first)
        length = at - first
        power = 0
        if length == U(0):
            name = (word_at(at) & U(0xFFFFFF)) | U(0x202020)
            if name == _INF:
                return at + U(3), -math.inf if negative else math.inf
            return (at + U(3) if name == _NAN else _FAILED), -math.nan if negative else math.nan
        if text[at] == _POINT:
            fraction = at + U(1)
            at, digits = append_eight(fraction, digits)
            length += at - fraction
            power = -np.int64(at - fraction)
        while length > U(19) and (text[first] == _ZERO or text[first] == _POINT):
            length -= U(text[first] == _ZERO)
            first += U(1)
        if text[at] | 0x20 == _E:
            sign = text[at + U(1)]
            first = at + U(1) + U((sign == _MINUS) | (sign == _PLUS))
            at, exponent = short_integer(first)
            if at == first or at - first > U(4):
                return _FAILED, 0.0
            power += -np.int64(exponent) if sign == _MINUS else np.int64(exponent)
        if length > U(19):
            return _FAILED, 0.0
        if digits <= U(1 << 53) and -22 <= power <= 0:  # both are exact, so the division rounds once (Clinger 1990)
            value = np.int64(digits) / _EXACT_TENS[U(-power)]
        else:
            value = _nearest_double(digits, power)
            if value != value:
                return _FAILED, 0.0
        return at, -value if negative else value

    def is_gap(at):  # type: ignore[no-untyped-def]
        return text[at] == _TAB or text[at] == _SPACE

    def data_line(start, row):  # type: ignore[no-untyped-def]
        at, vector = short_integer(start)
        if at == start or at - start > U(9) or not is_gap(at):
            return _FAILED
        skip = skips[vector] if vector < U(len(skips)) else 0
        first = at + U(1)
        at = after_digits(first)
        has_event = False
        if skip != 1 and first < at <= first + U(18) and is_gap(at):
            # An event number, or a whole time: only a further column tells which.
            after = after_digits(at + U(1))
            if text[after] == _POINT:
                after = after_digits(after + U(1))
            has_event = U(text[at + U(1)]) - U(_ZERO) < U(10) and is_gap(after)
            if has_event:
                if skip == 0:
                    events[row] = np.int64(append_eight(first, U(0))[1])
                first, at = at + U(1), after
        if skip and not has_event and at > first and text[at] == _POINT:
            at = after_digits(at + U(1))
        time_is_checked = skip != 0 and first < at <= first + U(40) and is_gap(at)
        time = value = 0.0
        for column in range(1 if time_is_checked else 0, 2):
            if column == 1:
                if not is_gap(at):
                    return _FAILED
                first = at + U(1)
            time = value
            at, value = number(first)
            if at == _FAILED or not math.isfinite(time):
                return _FAILED
        values[row] = value
        if skip == 0:
            times[row] = time
        while text[at] != _LF:
            if text[at] != _CR:
                return _FAILED
            at += U(1)
        keys[row] = 2 * np.int64(vector) + has_event
        return at

    start = U(0)
    for row in range(U(min(len(keys), len(values), len(times), len(events)))):
        if start >= U(end):
            break
        at = data_line(start, row)
        if at == _FAILED:
            keys[row] = NOT_DATA
            events[row] = start
            at = start
            while text[at] != _LF:
                at += U(1)
        start = at + U(1)
