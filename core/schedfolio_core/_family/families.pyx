"""One machine with families of jobs in a fixed order, as the kernels see it."""

cimport cython

from schedfolio_core._base.common cimport MAX_TIME, NEVER, read_ints, read_offsets


@cython.final
cdef class Families:
    """Built from any object with the arrays of a `schedfolio.family.FamilyProblem`."""

    def __cinit__(self, problem):
        self.first_job = read_offsets(problem.first_job, "first_job", -1, 1)
        self.count, self.jobs = self.first_job.size() - 1, self.first_job.back()
        self.shortest = read_ints(problem.shortest, "shortest", self.jobs, 0, MAX_TIME)
        self.longest = read_ints(problem.longest, "longest", self.jobs, 0, MAX_TIME)
        self.speedup_rate = read_ints(problem.speedup_rate, "speedup_rate", self.jobs, 0, NEVER)
        self.due = read_ints(problem.due, "due", self.jobs, -MAX_TIME, MAX_TIME)
        self.tardiness_rate = read_ints(problem.tardiness_rate, "tardiness_rate", self.jobs, 0, NEVER)
        cdef i64 cells = self.count * self.count
        self.changeover_time = read_ints(problem.changeover_time, "changeover_time", cells, 0, MAX_TIME)
        self.changeover_cost = read_ints(problem.changeover_cost, "changeover_cost", cells, 0, NEVER)
        cdef i64 job
        cdef double span = max(self.changeover_time, default=0) * float(self.jobs), rates = 0
        for job in range(self.jobs):
            if self.shortest[job] > self.longest[job]:
                raise ValueError(f"job {job} has a shortest duration above its longest")
            span += self.longest[job]
            rates += self.speedup_rate[job] + self.tardiness_rate[job]
        if span > MAX_TIME or rates > NEVER:
            raise ValueError("the times or the rates add up to more than the kernels can hold")
