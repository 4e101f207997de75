from libc.stdint cimport uint64_t

from schedfolio_core._base.common cimport Exclusive, i64


# The Metropolis loop. A subclass holds a solution and proposes changes to it.
cdef class Annealer(Exclusive):
    cdef uint64_t random
    cdef readonly i64 cost, breach  # of the solution; it is feasible if `breach` is 0
    cdef readonly i64 best_cost  # of the best feasible solution, or NEVER
    cdef readonly i64 effort  # work done so far, in steps of about ten nanoseconds
    cdef i64 trial_cost, trial_breach
    cdef double penalty, limit  # a trial passes if cost + penalty * breach stays within the limit

    # Makes a change and sets the trial's figures. It may give up, with False, once the limit is out of reach.
    # `accept` or `reject` follows every call.
    cdef bint propose(self) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef void reject(self) noexcept nogil

    # Keeps the solution as the best.
    cdef void remember(self) noexcept nogil

    # Takes over the trial's figures.
    cdef void settle(self) noexcept nogil

    cdef inline bint within_limit(self, i64 cost, i64 breach) noexcept nogil:
        return cost + self.penalty * breach <= self.limit
