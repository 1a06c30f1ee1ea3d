"""Scans the items of a text .sca file. Every run of a study has the same ones in the same order, so each is known by
its text, and is compared first with the one that came next in the file before."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from libc.stdlib cimport realloc, free
from libc.string cimport memchr, memcmp

import numpy as np

cdef extern from "Python.h":
    double PyOS_string_to_double(const char *text, char **end, void *overflow) noexcept
    void PyErr_Clear()

SKIPPED, BY_LINE = -1, -2
cdef enum:
    C_SKIPPED = -1
    C_BY_LINE = -2
    NO_ITEM = 0
    SCALAR = 1
    STATISTIC = 2
    PARAMETER = 3

cdef struct Known:
    const char *text
    Py_ssize_t length
    int code
    int next


cdef inline int kind_at(const char *at, const char *end) noexcept:
    if end - at < 10:
        return NO_ITEM
    if at[0] == b"s":
        return SCALAR if not memcmp(at, b"scalar ", 7) else STATISTIC if not memcmp(at, b"statistic ", 10) else NO_ITEM
    return PARAMETER if not memcmp(at, b"par ", 4) else NO_ITEM


cdef inline const char *next_line(const char *at, const char *end) noexcept:
    return <const char *>memchr(at, b"\n", end - at) + 1


cdef inline bint continues(const char *at, const char *end, int kind) noexcept:
    if end - at < 6:
        return False
    if not memcmp(at, b"attr ", 5):
        return True
    return kind == STATISTIC and (not memcmp(at, b"field ", 6) or (not memcmp(at, b"bin", 3) and at[3] <= b" "))


cdef inline const char *start_of_number(const char *start, const char *end) noexcept:
    """Of the plain number with which a line ends, or NULL."""
    cdef const char *before = end - 1
    while before > start and (b"0" <= before[0] <= b"9" or before[0] in b".e-+nafi"):
        before -= 1
    return before + 1 if before + 1 < end and before[0] == b" " else NULL


cdef inline const char *end_of_name(const char *at, const char *end) noexcept:
    """The third space of a line, or NULL."""
    cdef int spaces = 0
    while at < end and at[0] != b'"':
        spaces += at[0] == b" "
        if spaces == 3:
            return at
        at += 1
    return NULL


cdef class ItemScanner:
    """`classify` is asked once about each distinct item, and gives its number, SKIPPED or BY_LINE."""

    cdef object classify
    cdef dict places
    cdef Known *known
    cdef int count, capacity, latest
    cdef object numbers_array, values_array
    cdef int[::1] numbers
    cdef double[::1] values

    def __init__(self, classify):
        self.classify, self.places, self.latest = classify, {}, -1
        self.make_room(1 << 12)

    def __dealloc__(self):
        free(self.known)

    cdef make_room(self, Py_ssize_t size):
        self.numbers = self.numbers_array = np.empty(size, np.int32)
        self.values = self.values_array = np.empty(size)

    cdef int code_of(self, const char *head, Py_ssize_t head_length, const char *rest, Py_ssize_t rest_length) except -3:
        cdef int place = self.known[self.latest].next if self.latest >= 0 else -1
        cdef Known *more
        cdef bytes text
        if not (
            place >= 0
            and self.known[place].length == head_length + rest_length
            and not memcmp(self.known[place].text, head, head_length)
            and not memcmp(self.known[place].text + head_length, rest, rest_length)
        ):
            text = head[:head_length] + rest[:rest_length]
            place = self.places.get(text, -1)
            if place < 0:
                if self.count == self.capacity:
                    more = <Known *>realloc(self.known, (2 * self.capacity + 256) * sizeof(Known))
                    if not more:
                        raise MemoryError
                    self.known, self.capacity = more, 2 * self.capacity + 256
                self.known[self.count] = Known(PyBytes_AS_STRING(text), PyBytes_GET_SIZE(text), self.classify(text), -1)
                self.places[text] = place = self.count
                self.count += 1
            if self.latest >= 0:
                self.known[self.latest].next = place
        self.latest = place
        return self.known[place].code

    def scan(self, bytes block, Py_ssize_t start, Py_ssize_t stop):
        """Takes plain items from `start`, of lines that end at `stop`.

        Returns where it has stopped, where it could go on, how many scalars there were, and the numbers and values of
        those that are wanted. The last item is left, because the next block may have more of it.
        """
        cdef const char *base = block
        cdef const char *at = base + start
        cdef const char *end = base + stop
        cdef const char *second_line
        cdef const char *line_end
        cdef const char *after
        cdef const char *head_end
        cdef char *number_end
        cdef Py_ssize_t taken = 0, scalars = 0
        cdef int kind, code
        if self.numbers.shape[0] < (stop - start) // 12:
            self.make_room((stop - start) // 6)
        while (kind := kind_at(at, end)) != NO_ITEM:
            after = second_line = next_line(at, end)
            line_end = second_line - 1 - ((second_line - 2)[0] == b"\r")
            while continues(after, end, kind):
                after = next_line(after, end)
            if kind_at(after, end) == NO_ITEM or taken == self.numbers.shape[0]:
                break
            if kind == SCALAR:
                if not (head_end := start_of_number(at, line_end)):
                    break
                code = self.code_of(at, head_end - 1 - at, second_line - 1, after - second_line + 1)
            elif head_end := (line_end if kind == STATISTIC else end_of_name(at, line_end)):
                code = self.code_of(at, head_end - at, at, 0)
            else:
                break
            if code == C_BY_LINE:
                break
            if code != C_SKIPPED:
                self.values[taken] = PyOS_string_to_double(head_end, &number_end, NULL)
                if number_end != line_end:
                    PyErr_Clear()
                    break
                self.numbers[taken] = code
                taken += 1
            scalars += kind != PARAMETER
            at = after
        after = next_line(at, end) if at < end else at
        while after < end and kind_at(after, end) == NO_ITEM:
            after = next_line(after, end)
        return at - base, after - base, scalars, self.numbers_array[:taken], self.values_array[:taken]
