cimport cython

from schedfolio_core._base.common cimport Ints, i64
from schedfolio_core._timing.shop cimport Shop


# One pass over a list of operations, starting each as early as the ones before it allow.
@cython.final
cdef class Timer:
    cdef Shop shop
    cdef Ints first_unit  # offsets into the unit arrays, by machine
    cdef Ints unit_free, unit_op  # when each unit is free again, and the last operation on it
    cdef Ints job_free, job_next, job_machine, machine_used
    cdef i64 cost, breach, makespan  # so far; `breach` is the ticks by which deadlines and pins are missed
    cdef i64 start, end, unit, cause  # of the last operation placed; `cause` is the one that it waited for, or -1

    cdef void reset(self) noexcept nogil

    # Places the operation. False if its turn has not come: an earlier step, or a job in `after`, is still to place.
    cdef bint place(self, i64 op, i64 option, i64 work) noexcept nogil

    # Takes over the outcome of an earlier `place` of a one-unit option, leaving the totals alone.
    cdef inline void replay(self, i64 op, i64 option, i64 end, i64 unit) noexcept nogil:
        cdef i64 job = self.shop.op_job[op], machine = self.shop.option_machine[option]
        self.job_free[job], self.job_next[job], self.job_machine[job] = end, op + 1, machine
        self.machine_used[machine] = True
        if unit >= 0:
            self.unit_free[unit], self.unit_op[unit] = end + self.shop.option_cleanup[option], op
