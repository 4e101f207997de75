# What is free of each renewable resource over time, while a project is scheduled in one direction.

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport NEVER, Ints, i64
from schedfolio_core._base.levels cimport Level, add_to_levels, level_at


cdef struct Absence:
    i64 resource, begin, end, amount


# Where work takes few ticks and all resources fit side by side into one word, it keeps such a word for each tick. A
# spare bit above each resource then shows at once whether any runs short. Otherwise it keeps levels.
@cython.final
cdef class Capacity:
    cdef Ints duration, first_need, resource, amount, size
    cdef vector[Absence] absences
    cdef vector[vector[Level]] profile
    cdef bint is_packed, is_taken
    cdef uint64_t spare_bits, all_free
    cdef vector[uint64_t] packed_need  # by mode
    cdef vector[uint64_t] free, present  # by tick, the latter up to the last absence
    cdef i64 used, effort  # all is free from the tick `used` on

    cdef void pack(self, i64 horizon) except *

    # Frees all. With a `mirror` other than -1, time runs backwards from there.
    cdef void clear(self, i64 mirror) noexcept nogil

    # Books a mode at the earliest time from `start` on, and returns that.
    cdef inline i64 book(self, i64 mode, i64 start) noexcept nogil:
        if not self.duration[mode]:
            return start
        if self.is_packed:
            return self.book_packed(self.packed_need[mode], start, self.duration[mode])
        return self.book_levels(mode, start, self.duration[mode])

    cdef inline i64 book_packed(self, uint64_t need, i64 start, i64 length) noexcept nogil:
        cdef uint64_t* free = self.free.data()
        cdef uint64_t spare = self.spare_bits
        cdef i64 tick = start, end = start + length
        while tick < end:
            tick += 1
            end = end if (free[tick - 1] - need) & spare == spare else tick + length
        self.effort += 2 + ((end - start) >> 3)
        for tick in range(end - length, end):
            free[tick] -= need
        self.used = max(self.used, end)
        return end - length

    cdef inline i64 book_levels(self, i64 mode, i64 start, i64 length) noexcept nogil:
        cdef i64 first = self.first_need[mode], count = self.first_need[mode + 1] - first, need = 0, settled = 0, later
        while settled < count:
            later = self.room(first + need, start, length)
            settled, start = settled + 1 if later == start else 1, later
            need = need + 1 if need + 1 < count else 0
        self.effort += 3 + 3 * count
        for need in range(first, first + count):
            add_to_levels(self.profile[self.resource[need]], start, start + length, NEVER, -self.amount[need])
        return start

    cdef inline i64 room(self, i64 need, i64 start, i64 length) noexcept nogil:
        cdef vector[Level]* levels = &self.profile[self.resource[need]]
        cdef i64 index = level_at(levels[0], start), last = levels.size() - 1, amount = self.amount[need]
        self.effort += 2
        while index < last and levels[0][index].time < start + length:
            index += 1
            if levels[0][index - 1].free < amount:
                start = levels[0][index].time
        return start
