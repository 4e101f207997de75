"""Search on one order of the jobs for all stages of a flow line."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, larger, random_bits, read_ints, read_order, smaller
)
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    TAKEN_OUT = 4  # jobs, in one round of iterated greedy


cdef struct Sums:  # up to and including a position
    i64 cost, breach


@cython.final
cdef class FlowSearch(Annealer):
    """Rows of `heads` say when each stage is free after a position, and rows of `tails` how long all from it on takes.
    """

    cdef Shop shop
    cdef i64 jobs, stages, families, good_heads, good_tails, first, last
    cdef Ints duration, wait, blocking, units, family, gap, no_gap, heads, trial_heads, tails, start, row
    cdef Ints order, kept, best_order, taken, queue, arrival, free
    cdef vector[Sums] sums, trial_sums
    cdef bint is_plain, has_pools
    cdef readonly bint by_insertion

    def __cinit__(self, Shop shop not None, uint64_t seed, order, durations, waits, blocking, units, families, gaps):
        self.shop, self.random, self.jobs = shop, seed, shop.jobs
        self.units = read_ints(units, "units", -1, 1, 2**20)
        self.stages = self.units.size()
        if not self.stages or not self.jobs:
            raise ValueError("a flow line needs a stage and a job")
        cdef i64 cells = self.jobs * self.stages
        self.duration = read_ints(durations, "durations", cells, 0, MAX_TIME // cells)
        self.wait = read_ints(waits, "waits", cells, -1, MAX_TIME)
        self.blocking = read_ints(blocking, "blocking", cells, 0, 1)
        self.families = len(gaps)
        self.gap = read_ints(gaps, "gaps", self.families * self.families * self.stages, 0, MAX_TIME // cells)
        self.family = read_ints(families, "families", self.jobs, 0, max(self.families - 1, 0))
        self.no_gap.resize(self.stages)
        self.row.resize(self.stages)
        self.start.resize(cells)
        self.heads.resize(cells + self.stages)
        self.trial_heads.resize(cells + self.stages)
        self.tails.resize(cells + self.stages)
        self.sums.resize(self.jobs + 1)
        self.trial_sums.resize(self.jobs + 1)
        self.has_pools = np.max(units) > 1
        self.is_plain = np.max(waits) < 0 and not np.any(blocking)
        own_costs = (
            shop.job_tardiness_rate, shop.job_earliness_rate, shop.job_late_cost, shop.job_flow_rate, shop.job_release
        )
        self.by_insertion = not self.has_pools and not np.any(own_costs) and shop.makespan_rate > 0
        self.load(order)

    def load(self, order):
        cdef Ints listed = read_order(order, "order", self.jobs)
        with self, nogil:
            self.order, self.first, self.last = listed, 0, self.jobs
            self.good_heads = self.good_tails = 0
            self.evaluate()
            self.accept()
            self.settle()

    def insert_in_turn(self, order):
        cdef Ints listed = read_order(order, "order", self.jobs)
        cdef i64 job
        if not self.by_insertion:
            return
        with self, nogil:
            self.order.clear()
            self.good_heads = self.good_tails = 0
            for job in listed:
                self.insert(job)
        self.load(as_array(self.order))

    def best(self):
        cdef i64 position, stage
        with self:
            if not self.best_order.empty():
                self.order = self.best_order
            if self.has_pools:
                self.simulate()
            for position in range(0 if self.has_pools else self.jobs):
                self.pass_through(
                    position, self.order[position], self.trial_heads.data(),
                    &self.trial_heads[(position + 1) * self.stages]
                )
                for stage in range(self.stages):
                    self.start[self.order[position] * self.stages + stage] = (
                        self.trial_heads[(position + 1) * self.stages + stage]
                        - self.duration[self.order[position] * self.stages + stage]
                        if self.is_plain else self.row[stage]
                    )
            self.order = self.kept
            return as_array(self.start)

    cdef void remember(self) noexcept nogil:
        self.best_order = self.order

    cdef inline i64* gaps_between(self, i64 job, i64 next_job) noexcept nogil:
        if not self.families or job < 0 or next_job < 0:
            return self.no_gap.data()
        return &self.gap[(self.family[job] * self.families + self.family[next_job]) * self.stages]

    cdef inline i64 pass_through(self, i64 position, i64 job, i64* heads, i64* free) noexcept nogil:
        """Times a job after those before `position`, writes when each stage is free again, and returns its completion.
        """
        cdef i64 stages = self.stages, stage, time = self.shop.job_release[job]
        cdef i64* duration = &self.duration[job * stages]
        cdef i64* gap = self.gaps_between(self.order[position - 1] if position else -1, job)
        cdef i64* before = heads + position * stages
        if self.is_plain:
            for stage in range(stages):
                time = larger(time, before[stage] + gap[stage]) + duration[stage]
                free[stage] = time
            return time
        cdef i64* start = self.row.data()
        cdef i64* wait = &self.wait[job * stages]
        cdef i64* blocks = &self.blocking[job * stages]
        for stage in range(stages):
            start[stage] = larger(time, before[stage] + gap[stage])
            time = start[stage] + duration[stage]
        free[stages - 1] = time
        for stage in range(stages - 2, -1, -1):
            if wait[stage] >= 0:
                start[stage] = larger(start[stage], start[stage + 1] - duration[stage] - wait[stage])
            free[stage] = start[stage + 1] if blocks[stage] else start[stage] + duration[stage]
        return time

    cdef inline void add_tail(self, i64 count) noexcept nogil:
        """The row for the last `count` + 1 jobs: the longest paths from the starts of the first of them."""
        cdef i64 stages = self.stages, position = self.order.size() - 1 - count
        cdef i64 job = self.order[position], stage, time = 0
        cdef i64* duration = &self.duration[job * stages]
        cdef i64* gap = self.gaps_between(job, self.order[position + 1] if count else -1)
        cdef i64* after = &self.tails[count * stages]
        cdef i64* tail = after + stages
        if self.is_plain:
            for stage in range(stages - 1, -1, -1):
                time = larger(time, after[stage] + gap[stage]) + duration[stage]
                tail[stage] = time
            return
        cdef i64* wait = &self.wait[job * stages]
        cdef i64* blocks = &self.blocking[job * stages]
        for stage in range(stages - 1, -1, -1):
            time = larger(time, after[stage] + gap[stage]) + duration[stage]
            if stage and blocks[stage - 1]:
                time = larger(time, after[stage - 1] + gap[stage - 1])
            tail[stage] = time
        for stage in range(1, stages):
            if wait[stage - 1] >= 0:
                tail[stage] = larger(tail[stage], tail[stage - 1] - duration[stage - 1] - wait[stage - 1])

    cdef i64 insert(self, i64 job) noexcept nogil:
        """At its best position, found for all at once from heads and tails, as Taillard does. Returns the makespan."""
        cdef i64 count = self.order.size(), stages = self.stages
        cdef i64 position, stage, best = NEVER, place = 0, ties = 0, makespan
        cdef i64* free = &self.trial_heads[stages]
        cdef i64* gap
        cdef i64* tail
        self.effort += (3 * count - self.good_heads - self.good_tails) * (stages + 4) // (14 if self.is_plain else 6)
        for position in range(self.good_heads, count):
            self.pass_through(position, self.order[position], self.heads.data(), &self.heads[(position + 1) * stages])
        for position in range(self.good_tails, count):
            self.add_tail(position)
        for position in range(count + 1):
            makespan = self.pass_through(position, job, self.heads.data(), free)
            gap = self.gaps_between(job, self.order[position] if position < count else -1)
            tail = &self.tails[(count - position) * stages]
            for stage in range(stages):
                makespan = larger(makespan, free[stage] + gap[stage] + tail[stage])
            if makespan < best:
                best, ties = makespan, 0
            if makespan == best:
                ties += 1
                place = position if below(&self.random, ties) == 0 else place
        self.order.insert(self.order.begin() + place, job)
        self.good_heads, self.good_tails = place, count - place
        return best

    cdef i64 take_out(self, i64 position) noexcept nogil:
        cdef i64 job = self.order[position]
        self.order.erase(self.order.begin() + position)
        self.good_heads = smaller(self.good_heads, position)
        self.good_tails = smaller(self.good_tails, self.order.size() - position)
        return job

    cdef i64 descend(self, i64 makespan) noexcept nogil:
        """Gives each job in turn its best position, until a whole round gains nothing."""
        cdef i64 count = self.order.size(), idle = 0, index, other, position, found, stop = self.effort + 3_000_000
        self.queue = self.order
        for index in range(count - 1):
            other = index + below(&self.random, count - index)
            self.queue[index], self.queue[other] = self.queue[other], self.queue[index]
        index = 0
        while idle < count and self.effort < stop:
            position = 0
            while self.order[position] != self.queue[index]:
                position += 1
            found = self.insert(self.take_out(position))
            idle = 0 if found < makespan else idle + 1
            makespan, index = found, index + 1 if index + 1 < count else 0
        return makespan

    cdef bint propose(self) noexcept nogil:
        cdef i64 _, job, makespan = 0
        if self.jobs < 2:
            return False
        if self.by_insertion:  # iterated greedy, after Ruiz and Stützle
            self.taken.clear()
            for _ in range(smaller(TAKEN_OUT + below(&self.random, 3) - 1, self.jobs - 1)):
                self.taken.push_back(self.take_out(below(&self.random, self.order.size())))
            for job in self.taken:
                makespan = self.insert(job)
            self.trial_cost, self.trial_breach = self.shop.makespan_rate * self.descend(makespan), 0
            if CHECKED:
                makespan, self.first = self.trial_cost, 0
                self.evaluate()
                if makespan != self.trial_cost:
                    abort()
            return True
        cdef i64 reach = 2LL << (geometric(&self.random) + geometric(&self.random))
        cdef i64 distance = 1 + below(&self.random, smaller(self.jobs - 1, reach))
        if random_bits(&self.random) & 7 == 0:
            distance = 1 + below(&self.random, self.jobs - 1)
        cdef i64 low = below(&self.random, self.jobs - distance), high = low + distance, pick = below(&self.random, 3)
        if pick == 0:
            self.order[low], self.order[high] = self.order[high], self.order[low]
        else:
            rotate(
                self.order.begin() + low, self.order.begin() + (high if pick == 1 else low + 1),
                self.order.begin() + high + 1
            )
        self.first, self.last = low, high
        return self.evaluate()

    cdef bint evaluate(self) noexcept nogil:
        """From position `first` on. Past the move, it gives up if no stage is free sooner and the cost is too high."""
        cdef i64 position, job, stages = self.stages, stage, done = 0
        cdef Sums sums = self.sums[self.first]
        cdef bint later
        if self.has_pools:
            self.simulate()
            return True
        for stage in range(self.first * stages, (self.first + 1) * stages):
            self.trial_heads[stage] = self.heads[stage]
        for position in range(self.first, self.jobs):
            job = self.order[position]
            done = self.pass_through(position, job, self.trial_heads.data(), &self.trial_heads[(position + 1) * stages])
            self.charge(job, done, &sums)
            self.trial_sums[position + 1] = sums
            if position > self.last and position & 3 == 0 and not self.by_insertion and not self.within_limit(
                self.cost + sums.cost - self.sums[position + 1].cost,
                self.breach + sums.breach - self.sums[position + 1].breach
            ):
                later = True
                for stage in range((position + 1) * stages, (position + 2) * stages):
                    later &= self.trial_heads[stage] >= self.heads[stage]
                if later:
                    self.effort += (position - self.first) * (stages + 6) // 10
                    return False
        self.effort += (self.jobs - self.first) * (stages + 6) // 10
        self.trial_cost, self.trial_breach = (
            sums.cost + self.shop.makespan_rate * done, sums.breach * (not self.by_insertion)
        )
        return True

    cdef inline void charge(self, i64 job, i64 done, Sums* sums) noexcept nogil:
        sums.cost += self.shop.completion_cost(job, done)
        if 0 <= self.shop.job_deadline[job] < done:
            sums.breach += done - self.shop.job_deadline[job]

    cdef void simulate(self) noexcept nogil:
        """With pools the order holds for the first stage. Later ones serve the jobs as they come."""
        cdef i64 stage, position, job, unit, time, units, other
        cdef Sums sums = Sums(0, 0)
        self.queue = self.order
        self.arrival.resize(self.jobs)
        cdef i64* queue = self.queue.data()
        cdef i64* arrival = self.arrival.data()
        cdef i64* free
        for position in range(self.jobs):
            arrival[position] = self.shop.job_release[queue[position]]
        for stage in range(self.stages):
            units = smaller(self.units[stage], self.jobs)
            self.free.assign(units, 0)
            free = self.free.data()
            for position in range(self.jobs):
                job = queue[position]
                time = self.start[job * self.stages + stage] = larger(free[0], arrival[position])
                time += self.duration[job * self.stages + stage]
                for unit in range(1, units):  # the units stay in the order in which they come free
                    free[unit - 1] = smaller(free[unit], larger(free[unit - 1], time))
                free[units - 1] = larger(free[units - 1], time)
                other = position
                while other and arrival[other - 1] > time:
                    arrival[other], queue[other] = arrival[other - 1], queue[other - 1]
                    other -= 1
                arrival[other], queue[other] = time, job
        for position in range(self.jobs):
            self.charge(queue[position], arrival[position], &sums)
        self.effort += self.jobs * self.stages
        self.trial_cost, self.trial_breach = sums.cost + self.shop.makespan_rate * arrival[self.jobs - 1], sums.breach

    cdef void accept(self) noexcept nogil:
        cdef i64 index
        self.kept = self.order
        if self.by_insertion or self.has_pools:
            return
        for index in range((self.first + 1) * self.stages, (self.jobs + 1) * self.stages):
            self.heads[index] = self.trial_heads[index]
        for index in range(self.first + 1, self.jobs + 1):
            self.sums[index] = self.trial_sums[index]

    cdef void reject(self) noexcept nogil:
        self.order = self.kept
        self.good_heads = self.good_tails = 0
