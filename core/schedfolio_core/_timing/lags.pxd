cimport cython
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Ints, i64


cdef struct Lag:
    int source, target, next  # `next` is the source's previous lag, or -1
    i64 length


cdef struct Raised:
    i64 node, time


cdef struct Mark:
    size_t lags, raised
    i64 longest


@cython.final
cdef class LagGraph:
    cdef Ints time
    cdef Ints tail  # what is known to follow each node; time + tail may not exceed `limit`
    cdef i64 limit, longest, effort  # `longest` is the greatest time + tail that a change has reached
    cdef vector[int] newest, queue
    cdef vector[char] queued
    cdef vector[Lag] lags
    cdef vector[Raised] raised

    cdef void clear(self) noexcept nogil

    # Both return False on a positive cycle or past the limit, and then leave the times for `undo` to restore.
    cdef bint require(self, int source, int target, i64 length) noexcept nogil
    cdef bint lift(self, int node, i64 time, int barred) noexcept nogil

    cdef void undo(self, Mark mark) noexcept nogil

    cdef inline Mark mark(self) noexcept nogil:
        return Mark(self.lags.size(), self.raised.size(), self.longest)
