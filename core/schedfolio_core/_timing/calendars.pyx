"""Breaks, and the open time between them."""

cimport cython

from schedfolio_core._base.common cimport MAX_TIME, NEVER, read_ints, read_offsets


cdef bytes part(const Ints& values, i64 first, i64 count):
    return (<char*>(values.data() + first))[:count * sizeof(i64)]


@cython.final
cdef class Calendars:
    def __cinit__(self, first_break, begins, ends):
        cdef Ints first = read_offsets(first_break, "calendar_first_break", -1, 0)
        cdef Ints begin = read_ints(begins, "break_begin", first.back(), 0, MAX_TIME)
        cdef Ints end = read_ints(ends, "break_end", first.back(), 0, MAX_TIME)
        cdef i64 calendar, index, closed, count, stretch
        cdef Calendar own
        cdef dict known = {}  # equal calendars share their breaks, which then stay in the cache
        for calendar in range(<i64>first.size() - 1):
            count, closed = first[calendar + 1] - first[calendar], 0
            index = known.setdefault((part(begin, first[calendar], count), part(end, first[calendar], count)), calendar)
            if index < calendar:
                own = self.calendar[index]
                self.calendar.push_back(own)
                continue
            own = Calendar(self.breaks.size(), self.breaks.size() + count, self.mark.size(), 1, 0)
            for index in range(first[calendar], first[calendar + 1]):
                if begin[index] >= end[index] or (index > first[calendar] and begin[index] <= end[index - 1]):
                    raise ValueError(
                        f"the breaks of calendar {calendar} must be in order, and neither empty nor touching"
                    )
                self.breaks.push_back(Break(begin[index], end[index], closed))
                closed += end[index] - begin[index]
            self.breaks.push_back(Break(2 * NEVER, 2 * NEVER, closed))
            if count:
                while self.breaks[own.last - 1].begin >> own.shift > 2 * count:
                    own.shift += 1
                own.marks += self.breaks[own.last - 1].begin >> own.shift
            index = own.first
            for stretch in range(own.marks):
                while self.breaks[index].end <= stretch << own.shift:
                    index += 1
                self.mark.push_back(index)
            self.calendar.push_back(own)

    cdef i64 first_moment(self, i64 calendar, i64 clock) noexcept nogil:
        return self.last_moment(calendar, clock - 1) + 1

    cdef i64 last_moment(self, i64 calendar, i64 clock) noexcept nogil:
        cdef i64 low = self.calendar[calendar].first, high = self.calendar[calendar].last, middle
        while low < high:
            middle = (low + high) >> 1
            if self.breaks[middle].begin - self.breaks[middle].closed_before > clock:
                high = middle
            else:
                low = middle + 1
        return clock + self.breaks[low].closed_before
