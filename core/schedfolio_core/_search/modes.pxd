# A choice of one mode for each operation, and what it leaves of the budgets.

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport Exclusive, Ints, i64


@cython.final
cdef class Modes(Exclusive):
    cdef Ints first, chosen  # by operation
    cdef Ints flexible  # the operations that have a choice
    cdef vector[double] burden  # by mode
    cdef vector[double] use, budget, left  # `use` by mode and budget

    cdef Ints read(self, object modes) except *
    cdef void take(self, const Ints& modes) noexcept nogil
    cdef void switch(self, i64 op, i64 mode) noexcept nogil
    cdef bint is_over(self) noexcept nogil

    # By how much more the budgets would be passed, each in shares of itself.
    cdef double excess_change(self, i64 op, i64 mode) noexcept nogil

    # Changes so many modes at random, and then others until the budgets hold, if it can. Returns the effort.
    cdef i64 shake(self, i64 changes, uint64_t* random) noexcept nogil
