"""The compiled loop over the data lines of a text .vec, with conversions that equal float() bit for bit.

It takes the usual spellings only. Any other line is handed back, for Python to read or to refuse.

Each `read_` function takes a position in the text and returns the position after what it read, or FAILED.
None of them passes a line feed, and the text ends with one, so the reads stay within the text and its padding.
"""

from libc.math cimport INFINITY, NAN, isfinite, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int leading_zeros(unsigned __int64 x) { unsigned long at; _BitScanReverse64(&at, x); return 63 - at; }
    static int trailing_zeros(unsigned __int64 x) { unsigned long at; _BitScanForward64(&at, x); return at; }
    #define high_half_of_product __umulh
    #else
    #define high_half_of_product(a, b) ((uint64_t)((unsigned __int128)(a) * (b) >> 64))
    #define leading_zeros __builtin_clzll
    #define trailing_zeros __builtin_ctzll
    #endif
    """
    uint64_t high_half_of_product(uint64_t a, uint64_t b) noexcept nogil
    int leading_zeros(uint64_t bits) noexcept nogil
    int trailing_zeros(uint64_t bits) noexcept nogil

ctypedef const uint8_t[::1] Text

cdef enum:
    FAILED = 0
    WORD_BYTES = 8
    OTHER_LINE = -1
    EMPTY_LINE = -2
    MOST_ID_DIGITS = 9
    MOST_EVENT_DIGITS = 18
    MOST_DIGITS = 19  # so many always fit into 64 bits
    MIN_POWER = -342
    MAX_POWER = 308

PADDING = WORD_BYTES  # must exist after the last line, because digits are read a word at a time
NOT_DATA = OTHER_LINE
MAX_ID = 999_999_999

cdef uint64_t[WORD_BYTES + 1] INTEGER_TENS = [10 ** <object>n for n in range(WORD_BYTES + 1)]
cdef double[23] EXACT_TENS = [10 ** <object>n for n in range(23)]
cdef uint64_t[MAX_POWER - MIN_POWER + 1][2] FIVES = [
    divmod(_leading_bits_of_five_to_the(power), 2 ** <object>64) for power in range(MIN_POWER, MAX_POWER + 1)
]


cdef object _leading_bits_of_five_to_the(object power):
    """The 128 leading bits, rounded as in appendix B of Lemire's paper."""
    five = 5 ** abs(power)
    if power >= 0:
        bits = five << 128
    else:
        bits = (1 << (five.bit_length() + 127 if power >= -27 else 2 * five.bit_length() + 128)) // five + 1
    return bits >> (bits.bit_length() - 128)


cdef inline double nearest_double(uint64_t digits, int64_t power) noexcept nogil:
    """digits * 10**power, correctly rounded; NaN where that is subnormal or overflows.

    Lemire, "Number parsing at a gigabyte per second" (2021), algorithm 1. Its fallback is never needed for 19
    digits: Mushtak and Lemire, "Fast number parsing without fallback" (2023).
    """
    cdef uint64_t high, low, carry, mantissa, bits
    cdef int zeros, top
    cdef int64_t exponent
    cdef double value
    if digits <= 1ULL << 53 and -22 <= power <= 0:  # both are exact, so the division rounds once (Clinger 1990)
        return <int64_t>digits / EXACT_TENS[-power]
    if digits == 0:
        return 0.0
    if not MIN_POWER <= power <= MAX_POWER:
        return NAN
    zeros = leading_zeros(digits)
    digits <<= zeros
    high, low = high_half_of_product(digits, FIVES[power - MIN_POWER][0]), digits * FIVES[power - MIN_POWER][0]
    if high & 0x1FF == 0x1FF:
        carry = high_half_of_product(digits, FIVES[power - MIN_POWER][1])
        low += carry
        high += low < carry
    top = high >> 63
    mantissa = high >> (top + 9)
    exponent = (217706 * power >> 16) + 1086 + top - zeros
    if not 0 < exponent < 2046:
        return NAN
    if low <= 1 and -4 <= power <= 23 and mantissa & 3 == 1 and mantissa << (top + 9) == high:
        mantissa -= 1  # a tie goes to the even neighbour
    # The mantissa's leading bit, and any carry from rounding, add to the exponent field.
    bits = (<uint64_t>(exponent - 1) << 52) + ((mantissa + 1) >> 1)
    memcpy(&value, &bits, sizeof(value))
    return value


cdef inline uint64_t word_at(Text text, Py_ssize_t at) noexcept nogil:
    """Eight bytes, the first one lowest. Compilers make one load of this."""
    return (
        <uint64_t>text[at] | <uint64_t>text[at + 1] << 8 | <uint64_t>text[at + 2] << 16 | <uint64_t>text[at + 3] << 24
        | <uint64_t>text[at + 4] << 32 | <uint64_t>text[at + 5] << 40 | <uint64_t>text[at + 6] << 48
        | <uint64_t>text[at + 7] << 56
    )


cdef inline bint is_gap(uint8_t byte) noexcept nogil:
    return byte == c"\t" or byte == c" "


cdef inline Py_ssize_t read_few_digits(Text text, Py_ssize_t at, uint64_t* total) noexcept nogil:
    total[0] = 0
    while c"0" <= text[at] <= c"9":
        total[0] = 10 * total[0] + (text[at] - c"0")
        at += 1
    return at


cdef inline uint64_t other_than_digits(uint64_t word) noexcept nogil:
    """The lowest bit that is set lies in the first byte that is no digit."""
    return ((word + 0x4646464646464646ULL) | (word - 0x3030303030303030ULL)) & 0x8080808080808080ULL


cdef inline uint64_t eight_digits(uint64_t word) noexcept nogil:
    """Their number: pairs are added up, then fours, then all (Lemire, section 4)."""
    word = ((word & 0x0F0F0F0F0F0F0F0FULL) * (10ULL << 8 | 1) >> 8) & 0x00FF00FF00FF00FFULL
    word = (word * (100ULL << 16 | 1) >> 16) & 0x0000FFFF0000FFFFULL
    return word * (10000ULL << 32 | 1) >> 32


cdef inline Py_ssize_t read_more_digits(Text text, Py_ssize_t at, uint64_t* total) noexcept nogil:
    """Appends digits to `total`, a word at a time."""
    cdef uint64_t word = word_at(text, at)
    cdef int count
    while not other_than_digits(word):
        total[0] = total[0] * INTEGER_TENS[WORD_BYTES] + eight_digits(word)
        at += WORD_BYTES
        word = word_at(text, at)
    count = trailing_zeros(other_than_digits(word)) >> 3
    # The bytes after the digits are shifted out in two steps, because C cannot shift by 64.
    total[0] = total[0] * INTEGER_TENS[count] + eight_digits(word << 8 << (56 - 8 * count))
    return at + count


cdef inline Py_ssize_t read_inf_or_nan(Text text, Py_ssize_t at, double* value) noexcept nogil:
    cdef uint64_t lower_case = (word_at(text, at) & 0xFFFFFF) | 0x202020
    if lower_case == c"i" | c"n" << 8 | c"f" << 16:
        value[0] = INFINITY
    elif lower_case == c"n" | c"a" << 8 | c"n" << 16:
        value[0] = NAN
    else:
        return FAILED
    return at + 3


cdef inline Py_ssize_t read_exponent(Text text, Py_ssize_t at, int64_t* power) noexcept nogil:
    cdef uint64_t exponent
    cdef bint negative = text[at] == c"-"
    cdef Py_ssize_t first = at + (negative or text[at] == c"+")
    at = read_few_digits(text, first, &exponent)
    if not 0 < at - first <= 4:
        return FAILED
    power[0] += -<int64_t>exponent if negative else <int64_t>exponent
    return at


cdef inline Py_ssize_t read_magnitude(Text text, Py_ssize_t first, double* value) noexcept nogil:
    cdef uint64_t digits
    cdef int64_t power = 0
    cdef Py_ssize_t fraction, at = read_few_digits(text, first, &digits)
    cdef Py_ssize_t length = at - first
    if length == 0:
        return read_inf_or_nan(text, at, value)
    if text[at] == c".":
        fraction = at + 1
        at = read_more_digits(text, fraction, &digits)
        length += at - fraction
        power = fraction - at
    while length > MOST_DIGITS and (text[first] == c"0" or text[first] == c"."):  # leading zeros take no room
        length -= text[first] == c"0"
        first += 1
    if length > MOST_DIGITS:
        return FAILED
    if text[at] == c"e" or text[at] == c"E":
        at = read_exponent(text, at + 1, &power)
    value[0] = nearest_double(digits, power)
    return FAILED if isnan(value[0]) else at


cdef inline Py_ssize_t read_number(Text text, Py_ssize_t at, double* value) noexcept nogil:
    cdef bint negative = text[at] == c"-"
    at = read_magnitude(text, at + negative, value)
    if negative:
        value[0] = -value[0]
    return at


cdef struct DataLine:
    uint64_t vector_id
    bint has_event
    uint64_t event
    double time
    double value


cdef inline Py_ssize_t read_data_line(Text text, Py_ssize_t start, DataLine* line) noexcept nogil:
    """Reads `ID [EVENT] TIME VALUE`, up to the line feed."""
    cdef Py_ssize_t after_event, at = read_few_digits(text, start, &line.vector_id)
    if not (0 < at - start <= MOST_ID_DIGITS and is_gap(text[at])):
        return FAILED
    # A whole number here is an event number or a time. The number of columns that follow tells which.
    after_event = read_few_digits(text, at + 1, &line.event)
    line.has_event = 0 < after_event - (at + 1) <= MOST_EVENT_DIGITS and is_gap(text[after_event])
    if line.has_event:
        at = after_event
    at = read_number(text, at + 1, &line.value)
    if at == FAILED:
        return FAILED
    if is_gap(text[at]):
        line.time = line.value
        at = read_number(text, at + 1, &line.value)
        if at == FAILED:
            return FAILED
    elif line.has_event:
        line.time, line.has_event = <int64_t>line.event, False
    else:
        return FAILED
    while text[at] == c"\r":
        at += 1
    return at if text[at] == c"\n" and isfinite(line.time) else FAILED


def count_lines(Text text, Py_ssize_t end):
    cdef Py_ssize_t at, start = 0, lines = 0
    cdef uint8_t in_block  # a narrow counter lets the compiler compare many bytes at once
    end = min(end, len(text))
    with nogil:
        while start < end:
            in_block = 0
            for at in range(start, min(start + 240, end)):
                in_block += text[at] == c"\n"
            lines += in_block
            start += 240
    return lines


def scan_lines(
    Text text, Py_ssize_t end, int32_t[::1] keys, double[::1] values, double[::1] times, int64_t[::1] events
):
    """Fills one row for each line of text[:end], and returns their number, or -1 if there are too few rows.

    A data line gets the key 2 * id + (1 if it has an event number). An empty line gets the key -2. Any other line
    gets NOT_DATA, with its position in `events`.
    """
    if end < 1 or end + WORD_BYTES > len(text) or text[end - 1] != c"\n":
        raise ValueError("the text must end with a line feed and padding")
    cdef DataLine line = DataLine(0, False, 0, 0, 0)
    cdef Py_ssize_t row = 0, at, start = 0, rows = min(len(keys), len(values), len(times), len(events))
    with nogil:
        while row < rows and start < end:
            at = read_data_line(text, start, &line)
            if at == FAILED:
                at = start + (text[start] == c"\r")
                keys[row], events[row] = EMPTY_LINE if text[at] == c"\n" else OTHER_LINE, start
                while text[at] != c"\n":
                    at += 1
            else:
                keys[row] = 2 * line.vector_id + line.has_event
                values[row], times[row], events[row] = line.value, line.time, line.event
            row, start = row + 1, at + 1
    return row if start >= end else -1
