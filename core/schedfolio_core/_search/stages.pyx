"""Search for the makespan of a line of pools, one stage at a time.

In a line no head at a stage, and no tail, depends on that stage's order. So between the heads of a forward schedule and
the tails of a backward one, a stage is a problem on parallel machines, and a move times only that stage.
"""

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport reverse, rotate
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Exclusive, Ints, as_array, below, i64, larger, read_ints, smaller, sorted_by, uniform
)

import numpy as np

cdef enum:
    FINENESS = 256  # entries of `STRAIN` for each softness
    AT_MAKESPAN = 12 * FINENESS
    ENTRIES = 16 * FINENESS
    NEARBY = 5  # places by which most moves go

cdef double HOPE = 0.05  # the share of a stage's strain that the rest of a move might still win back
cdef float[ENTRIES] STRAIN
STRAIN[:] = [exp((entry - <double>AT_MAKESPAN) / FINENESS) for entry in range(ENTRIES)]


cdef struct Task:  # a job at the stage in hand
    i64 job, head, length, tail


@cython.final
cdef class StageSearch(Exclusive):
    cdef i64 jobs, stages, width, makespan
    cdef bint backwards
    cdef double fineness
    cdef Ints length, lag, units, best_start
    cdef Ints order  # by stage and position, in the direction in which that stage was last swept
    cdef Ints end, other_end  # by stage and job: in this sweep, and in the one before, whose time ran the other way
    cdef vector[Task] tasks
    cdef Ints free, trial_free  # by position: when the units are free before it, the soonest first
    cdef vector[float] strain, trial_strain  # by position
    cdef uint64_t random
    cdef readonly i64 effort, best_makespan

    def __cinit__(self, uint64_t seed, lengths, lags, units):
        self.random, self.units = seed, read_ints(units, "units", -1, 1, 2**20)
        self.stages = self.units.size()
        if not self.stages or not np.size(lengths):
            raise ValueError("a line needs a stage and a job")
        self.jobs = np.size(lengths) // self.stages
        cdef i64 cells = self.jobs * self.stages, most = MAX_TIME // larger(cells, 1)
        self.length = read_ints(lengths, "lengths", cells, 0, most)
        self.lag = read_ints(lags, "lags", cells + self.jobs, -most, most)
        self.end.resize(cells)
        self.other_end.resize(cells)
        self.tasks.resize(self.jobs)
        self.strain.resize(self.jobs)
        self.trial_strain.resize(self.jobs)
        self.free.resize((self.jobs + 1) * max(units))
        self.trial_free.resize(self.free.size())
        self.best_makespan = NEVER
        self.load(np.zeros(cells, np.int64))

    def load(self, starts):
        cdef Ints start = read_ints(starts, "starts", self.end.size(), -MAX_TIME, MAX_TIME), row
        cdef i64 stage, job
        with self, nogil:
            self.order.clear()
            for stage in range(self.stages):
                row.assign(start.begin() + stage * self.jobs, start.begin() + (stage + 1) * self.jobs)
                for job in sorted_by(row):
                    self.order.push_back(job)
                    self.other_end[stage * self.jobs + job] = -row[job]
            self.backwards = False
            self.sweep(0, 0)

    def best(self):
        with self:
            return as_array(self.best_start)

    def run(self, i64 effort, double softness, double temperature):
        if not softness >= 1e-3:
            raise ValueError("the softness must be at least a thousandth")
        cdef i64 stop = self.effort + effort
        with self, nogil:
            self.fineness = FINENESS / softness
            while self.effort < stop:
                self.sweep(self.jobs, temperature / softness)

    cdef void sweep(self, i64 moves, double warmth) noexcept nogil:
        """Through all stages, and then turns round."""
        cdef i64 step, stage, cell
        for step in range(self.stages):
            stage = self.stages - 1 - step if self.backwards else step
            self.take_up(stage, step)
            self.anneal(moves, warmth)
            self.put_down(stage)
        if not self.backwards and self.makespan < self.best_makespan:
            self.best_makespan, self.best_start = self.makespan, self.end
            for cell in range(<i64>self.end.size()):
                self.best_start[cell] -= self.length[cell]
        self.end.swap(self.other_end)
        self.backwards = not self.backwards

    cdef void take_up(self, i64 stage, i64 step) noexcept nogil:
        """Lists the jobs as they start in the sweep before, seen from this side. So the makespan does not rise."""
        cdef i64 jobs = self.jobs, row = stage * jobs, onwards = -jobs if self.backwards else jobs, position, place
        cdef Task task
        self.width = self.units[stage]
        for position in range(jobs):
            task.job = self.order[row + position]
            task.length = self.length[row + task.job]
            task.head = self.lag[row + jobs * self.backwards + task.job]
            task.tail = self.lag[row + jobs * (not self.backwards) + task.job]
            if step:
                task.head += self.end[row - onwards + task.job]
            if step + 1 < self.stages:
                task.tail += self.other_end[row + onwards + task.job]
            place = position
            while place and self.other_end[row + self.tasks[place - 1].job] < self.other_end[row + task.job]:
                self.tasks[place] = self.tasks[place - 1]
                place -= 1
            self.tasks[place] = task
        for place in range(self.width):
            self.free[place] = -MAX_TIME if self.backwards else 0
        for position in range(jobs):
            place = position * self.width
            self.strain[position] = self.strain_of(position, &self.free[place], &self.free[place + self.width])
        self.effort += 2 * jobs

    cdef void put_down(self, i64 stage) noexcept nogil:
        cdef i64 row = stage * self.jobs, position, end
        cdef Task* task
        self.makespan = 0
        for position in range(self.jobs):
            task = &self.tasks[position]
            end = serve(task, &self.free[position * self.width], self.trial_free.data(), self.width)
            if CHECKED and not self.is_as_before(self.trial_free.data(), position + 1):
                abort()
            self.end[row + task.job], self.order[row + position] = end, task.job
            self.makespan = larger(self.makespan, end + task.tail)
        reverse(self.order.begin() + row, self.order.begin() + row + self.jobs)

    cdef inline float strain_of(self, i64 position, i64* free, i64* then) noexcept nogil:
        """Serves a task. Its strain falls exponentially with the slack of the longest path through it."""
        cdef Task* task = &self.tasks[position]
        cdef double over = (serve(task, free, then, self.width) + task.tail - self.makespan) * self.fineness
        return STRAIN[<i64>min(max(over + AT_MAKESPAN, 0.0), ENTRIES - 1.0)]

    cdef inline bint is_as_before(self, i64* free, i64 position) noexcept nogil:
        cdef i64 unit
        for unit in range(self.width):
            if free[unit] != self.free[position * self.width + unit]:
                return False
        return True

    cdef void anneal(self, i64 moves, double warmth) noexcept nogil:
        """On the logarithm of the whole strain, which is a soft makespan."""
        cdef i64 _, distance, low, high, kind, position, stop, width = self.width
        cdef double whole = 0, rise, limit
        cdef i64* free
        for position in range(self.jobs):
            whole += self.strain[position]
        for _ in range(moves if self.jobs > 1 else 0):
            distance = 1 + below(&self.random, smaller(self.jobs - 1, NEARBY if below(&self.random, 8) else NEVER))
            low, kind = below(&self.random, self.jobs - distance), below(&self.random, 3)
            high = low + distance
            self.effort += 1
            if kind != 2 and self.tasks[high].head > self.free[low * width] + self.tasks[low].length // 2:
                continue  # a unit would wait long for it
            shuffle(self.tasks.data(), low, high, kind)
            limit, rise, free, stop = -warmth * whole * log(uniform(&self.random)), 0, &self.free[low * width], low
            while stop < self.jobs and rise <= limit + HOPE * whole:
                self.trial_strain[stop] = self.strain_of(stop, free, &self.trial_free[(stop + 1) * width])
                rise += self.trial_strain[stop] - self.strain[stop]
                stop += 1
                free = &self.trial_free[stop * width]
                if stop > high and self.is_as_before(free, stop):
                    break
            self.effort += 2 + (stop - low) * (width + 4) // 20
            if rise > limit:
                shuffle(self.tasks.data(), low, high, (3 - kind) % 3)
                continue
            whole += rise
            for position in range(low, stop):
                self.strain[position] = self.trial_strain[position]
            for position in range((low + 1) * width, (stop + 1) * width):
                self.free[position] = self.trial_free[position]


cdef inline i64 serve(Task* task, i64* free, i64* then, i64 units) noexcept nogil:
    """On the unit that is free first. Writes when the units are free `then`, and returns the end."""
    cdef i64 end = larger(free[0], task.head) + task.length, unit
    for unit in range(1, units):
        then[unit - 1] = smaller(free[unit], larger(free[unit - 1], end))
    then[units - 1] = larger(free[units - 1], end)
    return end


cdef inline void shuffle(Task* tasks, i64 low, i64 high, i64 kind) noexcept nogil:
    """The two trade places (0), the high one moves down (1), or the low one up (2)."""
    if kind:
        rotate(tasks + low, tasks + (high if kind == 1 else low + 1), tasks + high + 1)
    else:
        tasks[low], tasks[high] = tasks[high], tasks[low]
