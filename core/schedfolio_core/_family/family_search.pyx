"""Optimal durations for a given sequence of families, and annealing on that sequence."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport NEVER, Ints, as_array, below, geometric, i64, read_ints
from schedfolio_core._family.families cimport Families


cdef struct Kink:  # from `time` on, the cost to go rises by `rate` more
    i64 time, rate


cdef Ints read_sequence(Families problem, sequence) except *:
    cdef Ints families = read_ints(sequence, "sequence", problem.jobs, 0, problem.count - 1), job = problem.first_job
    for family in families:
        job[family] += 1
        if job[family] > problem.first_job[family + 1]:
            raise ValueError(f"family {family} appears more often than it has jobs")
    return families


cdef Ints jobs_in(Families problem, const Ints& sequence) noexcept nogil:
    cdef Ints jobs, next_job = problem.first_job
    cdef size_t index
    for index in range(sequence.size()):
        jobs.push_back(next_job[sequence[index]])
        next_job[sequence[index]] += 1
    return jobs


cdef inline i64 changeover_before(Families problem, const Ints& sequence, i64 index) noexcept nogil:
    return problem.changeover_time[sequence[index - 1] * problem.count + sequence[index]] if index else 0


cdef void time_optimally(Families problem, const Ints& sequence, Ints& duration) noexcept nogil:
    """For one sequence the cost to go is convex. A job aims at the time from which it is steeper than speeding up."""
    cdef Ints jobs = jobs_in(problem, sequence), aim = Ints(problem.jobs, NEVER)
    cdef vector[Kink] kinks
    cdef i64 index, job, gap, spare, time = 0
    cdef size_t place
    for index in range(problem.jobs - 1, -1, -1):
        job, gap, place = jobs[index], changeover_before(problem, sequence, index), 0
        while place < kinks.size() and kinks[place].time < problem.due[job]:
            place += 1
        kinks.insert(kinks.begin() + place, Kink(problem.due[job], problem.tardiness_rate[job]))
        spare, place = problem.speedup_rate[job], 0
        while place < kinks.size() and kinks[place].rate <= spare:
            spare -= kinks[place].rate
            kinks[place].time -= problem.longest[job] + gap
            place += 1
        if place < kinks.size():
            aim[index] = kinks[place].time
            kinks[place].rate -= spare
            if spare:
                kinks.insert(kinks.begin() + place, Kink(aim[index] - problem.longest[job] - gap, spare))
                place += 1
        while place < kinks.size():
            kinks[place].time -= problem.shortest[job] + gap
            place += 1
    duration.resize(problem.jobs)
    for index in range(problem.jobs):
        job = jobs[index]
        time += changeover_before(problem, sequence, index)
        duration[job] = max(problem.shortest[job], min(aim[index] - time, problem.longest[job]))
        time += duration[job]


def optimal_durations(Families problem not None, sequence):
    """Each job's best duration, when the families take their turns as in `sequence`."""
    cdef Ints duration
    time_optimally(problem, read_sequence(problem, sequence), duration)
    return as_array(duration)


@cython.final
cdef class FamilySearch(Annealer):
    """Moves stretches of the sequence at fixed durations, and now and then makes the durations optimal again."""

    cdef Families problem
    cdef Ints sequence, kept, duration, kept_duration, best_sequence, next_job
    cdef bint retimed

    def __cinit__(self, Families problem not None, uint64_t seed, sequence):
        self.problem, self.random = problem, seed
        self.load(sequence)

    def load(self, sequence):
        cdef Ints families = read_sequence(self.problem, sequence)
        with self:
            self.sequence, self.retimed = families, True
            time_optimally(self.problem, self.sequence, self.duration)
            self.evaluate()
            self.accept()
            self.settle()

    def best(self):
        with self:
            return as_array(self.best_sequence)

    cdef void remember(self) noexcept nogil:
        self.best_sequence = self.kept

    cdef void accept(self) noexcept nogil:
        self.kept = self.sequence
        if self.retimed:
            self.kept_duration = self.duration

    cdef void reject(self) noexcept nogil:
        self.sequence = self.kept
        if self.retimed:
            self.duration = self.kept_duration

    cdef void evaluate(self) noexcept nogil:
        cdef i64 index, family, job, cell, last = -1, time = 0, cost = 0
        self.next_job = self.problem.first_job
        for index in range(self.problem.jobs):
            family = self.sequence[index]
            job = self.next_job[family]
            self.next_job[family] += 1
            if last >= 0:
                cell = last * self.problem.count + family
                time += self.problem.changeover_time[cell]
                cost += self.problem.changeover_cost[cell]
            time += self.duration[job]
            cost += self.problem.job_cost(job, self.duration[job], time)
            last = family
        self.trial_cost, self.trial_breach = cost, 0
        self.effort += 3 + self.problem.jobs // 3

    cdef i64 cut_near(self, i64 index) noexcept nogil:
        """Mostly the start of the run of one family in which `index` lies; sometimes `index` itself."""
        if below(&self.random, 4):
            while 0 < index < self.problem.jobs and self.sequence[index - 1] == self.sequence[index]:
                index -= 1
        return index

    cdef bint propose(self) noexcept nogil:
        cdef i64 jobs = self.problem.jobs, middle = below(&self.random, jobs + 1)
        cdef i64 low = middle - 1 - below(&self.random, min(jobs, 2 << 2 * min(geometric(&self.random), 10)))
        cdef i64 high = middle + 1 + below(&self.random, min(jobs, 2 << 2 * min(geometric(&self.random), 10)))
        low, middle, high = self.cut_near(max(low, 0)), self.cut_near(middle), self.cut_near(min(high, jobs))
        self.retimed = below(&self.random, 4 + jobs) == 0
        if low < middle < high:
            rotate(self.sequence.begin() + low, self.sequence.begin() + middle, self.sequence.begin() + high)
        elif not self.retimed:
            return False
        if self.retimed:
            if jobs > 30:
                self.sequence = self.kept
            time_optimally(self.problem, self.sequence, self.duration)
            self.effort += 20 + jobs * jobs // 10
        self.evaluate()
        return True
