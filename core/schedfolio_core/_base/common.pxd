# Types and helpers that every kernel shares.

from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

ctypedef int64_t i64
ctypedef vector[i64] Ints

cdef extern from *:
    """
    #define SCHEDFOLIO_NEVER (1LL << 61)
    #define SCHEDFOLIO_MAX_TIME (1LL << 53)
    """
    const bint CHECKED "SCHEDFOLIO_CHECKED"  # a checked build verifies incremental updates against recomputation
    const i64 NEVER "SCHEDFOLIO_NEVER"  # above every time and every cost
    const i64 MAX_TIME "SCHEDFOLIO_MAX_TIME"

# Copies an integer array after checking its size (-1: any) and that each value lies in [least, most].
cdef Ints read_ints(object values, str name, i64 size, i64 least, i64 most) except *

cdef vector[double] read_floats(object values, str name, i64 size) except *

# Copies offsets that rise from 0, by at least `least_step` each.
cdef Ints read_offsets(object values, str name, i64 size, i64 least_step) except *

# Copies a permutation of range(size).
cdef Ints read_order(object values, str name, i64 size) except *

cdef object as_array(const Ints& values)

# The indices of `keys` from the smallest key up; equal keys keep their order.
cdef Ints sorted_by(const Ints& keys) noexcept nogil


# Base of the kernels that keep state between calls. `with kernel:` refuses a second thread, which could otherwise
# resize an array under the first.
cdef class Exclusive:
    cdef bint busy


# SplitMix64: the same stream on every platform.
cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline i64 below(uint64_t* state, i64 count) noexcept nogil:
    return <i64>(((random_bits(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    return ((random_bits(state) >> 11) + 0.5) / 9007199254740992.0


# 1 half of the time, 2 a quarter of the time, and so on.
cdef inline i64 geometric(uint64_t* state) noexcept nogil:
    """1 with a chance of a half, 2 with a quarter, and so on. At most 16, so that it is safe to shift by."""
    cdef uint64_t bits = random_bits(state) & 0x7FFF
    cdef i64 count = 1
    while bits & 1:
        bits >>= 1
        count += 1
    return count


# Cython's own min and max of two vector elements give a reference to a temporary that it then reuses.
cdef inline i64 smaller(i64 one, i64 other) noexcept nogil:
    return one if one < other else other


cdef inline i64 larger(i64 one, i64 other) noexcept nogil:
    return one if one > other else other
