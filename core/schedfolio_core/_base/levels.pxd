# A step function of time: how much of something is free from each time on.

from libc.stdint cimport int64_t as i64
from libcpp.vector cimport vector


cdef struct Level:
    i64 time, free


cdef inline i64 level_at(const vector[Level]& levels, i64 time) noexcept nogil:
    cdef i64 low = 0, count = levels.size() if levels[0].time < time else 1, half
    while count > 1:
        half = count >> 1
        low += half if levels[low + half].time <= time else 0
        count -= half
    return low


cdef inline void add_to_levels(vector[Level]& levels, i64 begin, i64 end, i64 stop, i64 amount) noexcept nogil:
    """Adds over [begin, end), in levels that reach until `stop`."""
    cdef i64 first = level_at(levels, begin), last
    if levels[first].time < begin:
        first += 1
        levels.insert(levels.begin() + first, Level(begin, levels[first - 1].free))
    last = first
    while last < <i64>levels.size() and levels[last].time < end:
        levels[last].free += amount
        last += 1
    if end < stop:
        if last == <i64>levels.size() or levels[last].time > end:
            levels.insert(levels.begin() + last, Level(end, levels[last - 1].free - amount))
        elif levels[last].free == levels[last - 1].free:
            levels.erase(levels.begin() + last)
    if first and levels[first].free == levels[first - 1].free:
        levels.erase(levels.begin() + first)
