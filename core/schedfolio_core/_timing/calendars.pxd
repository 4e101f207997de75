# Breaks, and the open time between them. A machine's, a crew's and a joint calendar are all alike.

cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Ints, i64


cdef struct Break:
    i64 begin, end
    i64 closed_before  # the length of the calendar's earlier breaks


cdef struct Calendar:
    i64 first, last  # its breaks; the one at `last` begins after every time
    i64 first_mark, marks, shift  # for each stretch of 2 ** shift ticks, a mark points at the first break that counts


@cython.final
cdef class Calendars:
    cdef vector[Break] breaks
    cdef vector[Calendar] calendar
    cdef Ints mark

    # When so much open time has passed, and the last moment at which no more has.
    cdef i64 first_moment(self, i64 calendar, i64 clock) noexcept nogil
    cdef i64 last_moment(self, i64 calendar, i64 clock) noexcept nogil

    cdef inline bint has_breaks(self, i64 calendar) noexcept nogil:
        return self.calendar[calendar].last > self.calendar[calendar].first

    # The first break that ends after `time`.
    cdef inline Break* after(self, i64 calendar, i64 time) noexcept nogil:
        cdef Calendar* own = &self.calendar[calendar]
        cdef i64 stretch = max(time, 0) >> own.shift
        cdef Break* found = &self.breaks[self.mark[own.first_mark + min(stretch, own.marks - 1)]]
        while found.end <= time:
            found += 1
        return found

    # The open time up to `time`.
    cdef inline i64 clock(self, i64 calendar, i64 time) noexcept nogil:
        cdef Break* found = self.after(calendar, time)
        return min(time, found.begin) - found.closed_before

    # The earliest time from `begin` on at which so long a stretch is open.
    cdef inline i64 clear_from(self, i64 calendar, i64 begin, i64 length) noexcept nogil:
        if length <= 0:
            return begin
        cdef Break* found = self.after(calendar, begin)
        while found.begin < begin + length:
            begin = found.end
            found += 1
        return begin

    # When work that starts at an open time ends.
    cdef inline i64 end_of(self, i64 calendar, i64 start, i64 work) noexcept nogil:
        cdef Break* found = self.after(calendar, start)
        cdef i64 end = start + work
        while found.begin < end:
            end += found.end - found.begin
            found += 1
        return end
