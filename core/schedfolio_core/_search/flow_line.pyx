"""Search on one order of the jobs for all stages of a flow line. flow_timing.pxi times an order."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, larger, random_bits, read_ints, read_order, smaller
)
from schedfolio_core._timing.calendars cimport Break
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    TAKEN_OUT = 4  # jobs, in one round of iterated greedy


cdef struct Cell:  # a job at a stage. A wait or a deadline without a limit is NEVER.
    i64 release, deadline, transfer, wait
    int op, option  # -1 if the job skips the stage
    bint blocks


cdef struct Sums:  # up to and including a position
    i64 cost, breach, done


cdef cppclass Tails:  # by the number of jobs, counted from the end of the order
    Ints rows  # and by stage: the longest path from the start of the first of them
    Ints released  # the longest that begins with one of their releases


@cython.final
cdef class FlowSearch(Annealer):
    """Rows of `heads` say when each stage is free after a position."""

    cdef Shop shop
    cdef i64 jobs, stages, families, good_heads, good_tails, first, last
    cdef vector[Cell] cell
    cdef Ints duration, units, family, gap, no_gap, heads, trial_heads, start, row_start, row_end
    cdef Ints release, is_plain, first_deadline  # by job; the last is a stage
    cdef Tails to_end, to_deadlines
    cdef Ints order, kept, best_order, taken, queue, arrival, free
    cdef vector[Sums] sums, trial_sums
    cdef bint has_pools, has_deadlines, keeps_breaks
    cdef readonly bint by_insertion

    def __cinit__(
        self, Shop shop not None, uint64_t seed, order, durations, waits, blocking, units, families, gaps,
        options=None, releases=None, deadlines=None, bint breaks=False, bint anneals=False
    ):
        self.shop, self.random, self.jobs = shop, seed, shop.jobs
        self.units = read_ints(units, "units", -1, 1, 2**20)
        self.stages = self.units.size()
        if not self.stages or not self.jobs:
            raise ValueError("a flow line needs a stage and a job")
        cdef i64 cells = self.jobs * self.stages
        self.duration = read_ints(durations, "durations", cells, 0, MAX_TIME // cells)
        self.families = len(gaps)
        self.gap = read_ints(gaps, "gaps", self.families * self.families * self.stages, 0, MAX_TIME // cells)
        self.family = read_ints(families, "families", self.jobs, 0, max(self.families - 1, 0))
        self.has_pools = np.max(units) > 1
        own_costs = shop.job_tardiness_rate, shop.job_earliness_rate, shop.job_late_cost, shop.job_flow_rate
        self.by_insertion = not (anneals or self.has_pools or np.any(own_costs)) and shop.makespan_rate > 0
        self.keeps_breaks = breaks and not self.by_insertion
        self.read_cells(
            read_ints(waits, "waits", cells, -1, MAX_TIME),
            read_ints(blocking, "blocking", cells, 0, 1),
            Ints(cells, -1) if options is None else read_ints(
                options, "options", cells, -1, <i64>shop.option_machine.size() - 1
            ),
            Ints(cells, 0) if releases is None else read_ints(releases, "releases", cells, 0, MAX_TIME),
            Ints(cells, -1) if deadlines is None else read_ints(deadlines, "deadlines", cells, -1, MAX_TIME),
        )
        self.no_gap.resize(self.stages)
        self.row_start.resize(self.stages)
        self.row_end.resize(self.stages)
        self.start.resize(cells)
        self.heads.resize(cells + self.stages)
        self.trial_heads.resize(cells + self.stages)
        self.to_end.rows.resize(cells + self.stages)
        self.to_end.released.resize(self.jobs + 1)
        self.to_deadlines.rows.assign(cells + self.stages, -NEVER)
        self.to_deadlines.released.resize(self.jobs + 1)
        self.sums.resize(self.jobs + 1)
        self.trial_sums.resize(self.jobs + 1)
        self.load(order)

    cdef void read_cells(self, Ints wait, Ints blocking, Ints option, Ints release, Ints deadline) except *:
        cdef Ints op = np.searchsorted(self.shop.op_first_option, option, side="right") - 1
        cdef i64 job, stage, index
        cdef Cell cell
        for job in range(self.jobs):
            self.release.push_back(self.shop.job_release[job])
            self.is_plain.push_back(not self.keeps_breaks)
            self.first_deadline.push_back(self.stages)
            for stage in range(self.stages):
                index = job * self.stages + stage
                cell = Cell(release[index], NEVER, 0, NEVER, op[index], option[index], blocking[index])
                if cell.op >= 0:
                    cell.transfer = smaller(self.shop.op_transfer[cell.op], MAX_TIME // <i64>op.size())
                if wait[index] >= 0:
                    cell.wait = wait[index]
                if deadline[index] >= 0:
                    cell.deadline, self.has_deadlines = deadline[index], True
                    self.first_deadline[job] = smaller(self.first_deadline[job], stage)
                if not stage:
                    self.release[job] = larger(self.release[job], cell.release - cell.transfer)
                if cell.transfer or cell.blocks or cell.wait < NEVER or cell.release > self.release[job]:
                    self.is_plain[job] = False
                self.cell.push_back(cell)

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
        cdef i64 position, stage, job, cell
        cdef i64* free
        with self:
            if not self.best_order.empty():
                self.order = self.best_order
            self.first = 0
            if self.has_pools:
                simulate(self)
            for position in range(0 if self.has_pools else self.jobs):
                job, free = self.order[position], &self.trial_heads[(position + 1) * self.stages]
                self.time_position(position)
                for stage in range(self.stages):
                    cell = job * self.stages + stage
                    self.start[cell] = self.row_start[stage]
                    if self.is_plain[job]:
                        self.start[cell] = free[stage] - self.duration[cell]
            self.order = self.kept
            return as_array(self.start)

    cdef void remember(self) noexcept nogil:
        self.best_order = self.order

    cdef double insert(self, i64 job) noexcept nogil:
        """At its best position, found for all at once from heads and tails, as Taillard does.

        Returns the makespan's cost, plus the penalty for the largest lateness.
        """
        cdef i64 count = self.order.size(), stages = self.stages, position, other, place = 0, ties = 0, late, makespan
        cdef double energy, best = INFINITY
        cdef i64* heads = self.heads.data()
        cdef i64* free
        cdef i64* gap
        self.effort += (
            (3 * count - self.good_heads - self.good_tails) * (stages + 4) * (2 + self.has_deadlines)
            // (28 if self.is_plain[job] else 12)
        )
        for position in range(self.good_heads, count):
            other, free = self.order[position], heads + (position + 1) * stages
            pass_through(self, position, other, self.release[other], heads, free)
            self.sums[position + 1].breach = larger(self.sums[position].breach, lateness(self, other, free))
        for position in range(self.good_tails, count):
            add_tail(self, &self.to_end, position, False)
            if self.has_deadlines:
                add_tail(self, &self.to_deadlines, position, True)
        free = &self.trial_heads[stages]
        for position in range(count + 1):
            pass_through(self, position, job, self.release[job], heads, free)
            gap = gaps_between(self, job, self.order[position] if position < count else -1)
            makespan = longest_path(self, &self.to_end, count - position, free, gap)
            energy = makespan * self.shop.makespan_rate
            if self.has_deadlines and energy <= best:
                late = longest_path(self, &self.to_deadlines, count - position, free, gap)
                late = larger(late, larger(self.sums[position].breach, lateness(self, job, free)))
                energy += self.penalty * late
            if energy < best:
                best, ties = energy, 0
            if energy == best:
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

    cdef double descend(self, double energy) noexcept nogil:
        """Gives each job in turn its best position, until a whole round gains nothing."""
        cdef i64 count = self.order.size(), idle = 0, index, other, position, stop = self.effort + 3_000_000
        cdef double found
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
            idle = 0 if found < energy else idle + 1
            energy, index = found, index + 1 if index + 1 < count else 0
        return energy

    cdef bint propose(self) noexcept nogil:
        if self.jobs < 2:
            return False
        if self.by_insertion:
            return self.reinsert()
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

    cdef bint reinsert(self) noexcept nogil:
        """A round of iterated greedy, after Ruiz and Stützle."""
        cdef i64 _, job
        cdef double energy = 0
        self.taken.clear()
        for _ in range(smaller(TAKEN_OUT + below(&self.random, 3) - 1, self.jobs - 1)):
            self.taken.push_back(self.take_out(below(&self.random, self.order.size())))
        for job in self.taken:
            energy = self.insert(job)
        energy, self.first = self.descend(energy), 0
        self.evaluate()
        if CHECKED and abs(self.trial_cost + self.penalty * self.trial_breach - energy) > 1e-9 * energy:
            abort()
        return True

    cdef inline void time_position(self, i64 position) noexcept nogil:
        """In the trial, which holds the rows from `first` on."""
        cdef i64 job = self.order[position], time = self.release[job], index, late
        cdef i64* free = &self.trial_heads[(position + 1) * self.stages]
        cdef Sums* sums = &self.trial_sums[position + 1]
        sums[0] = self.trial_sums[position]
        for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
            if not self.by_insertion:
                time = larger(time, self.completion(self.shop.earlier_job[index], position, sums))
        charge(self, job, pass_through(self, position, job, time, self.trial_heads.data(), free), sums)
        late = lateness(self, job, free)
        sums.breach = larger(sums.breach, late) if self.by_insertion else sums.breach + late

    cdef i64 completion(self, i64 job, i64 before, Sums* sums) noexcept nogil:
        """Of a job that must stand before that position. It is a breach if it does not."""
        cdef i64 position = before
        while position and self.order[position - 1] != job:
            position -= 1
        if not position:
            sums.breach += sums.done + 1
        if position > self.first:
            return self.trial_sums[position].done
        return self.sums[position].done

    cdef bint evaluate(self) noexcept nogil:
        """From position `first` on. Past the move, it gives up if no stage is free sooner and the cost is too high."""
        cdef i64 position, stages = self.stages, stage
        cdef Sums* sums = &self.trial_sums[self.jobs]
        if self.has_pools:
            sums[0] = simulate(self)
        else:
            self.trial_sums[self.first] = self.sums[self.first]
            for stage in range(self.first * stages, (self.first + 1) * stages):
                self.trial_heads[stage] = self.heads[stage]
            for position in range(self.first, self.jobs):
                self.time_position(position)
                if position > self.last and position & 3 == 0 and self.is_hopeless(position + 1):
                    self.effort += (position - self.first) * (stages + 6) // 10
                    return False
            self.effort += (self.jobs - self.first) * (stages + 6) // 10
        self.trial_cost, self.trial_breach = sums.cost + self.shop.makespan_rate * sums.done, sums.breach
        return True

    cdef inline bint is_hopeless(self, i64 count) noexcept nogil:
        """After the first so many jobs. The makespan is taken to grow by the least delay at any stage."""
        cdef i64 cost = self.cost + self.trial_sums[count].cost - self.sums[count].cost, stage, delay = NEVER
        cdef i64 breach = self.breach + self.trial_sums[count].breach - self.sums[count].breach
        if not self.shop.makespan_rate and self.within_limit(cost, breach):
            return False
        for stage in range(count * self.stages, (count + 1) * self.stages):
            delay = smaller(delay, self.trial_heads[stage] - self.heads[stage])
        return delay >= 0 and not self.within_limit(cost + self.shop.makespan_rate * delay, breach)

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


include "flow_timing.pxi"
