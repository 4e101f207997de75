cimport cython

from schedfolio_core._base.common cimport Ints, i64


# A validated copy of a FamilyProblem, whose fields carry the same names. Jobs are numbered family by family.
@cython.final
cdef class Families:
    cdef i64 count, jobs
    cdef Ints first_job, shortest, longest, speedup_rate, due, tardiness_rate
    cdef Ints changeover_time, changeover_cost  # by from * count + to

    cdef inline i64 job_cost(self, i64 job, i64 duration, i64 completion) noexcept nogil:
        return (
            self.speedup_rate[job] * (self.longest[job] - duration)
            + self.tardiness_rate[job] * max(completion - self.due[job], 0)
        )
