"""Annealing for job shops without buffers. blocking_moves.pxi changes the lanes, and blocking_timing.pxi times them."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, larger, read_ints, sorted_by
)
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    MOST_PASSES = 16  # in four moves of five. Longer ones are dear and seldom kept, but the search needs them.


# Index 0 of each pair looks forward in time, and index 1 back.
cdef struct Op:
    int[2] entry  # the events at which it takes and frees its machine
    int[2] next  # in its lane, or -1
    int job, option, lane  # a machine has a lane for each unit
    bint has_begun  # so it keeps its place


cdef struct Event:  # Where no event comes before or after it, a last one stands in, which is always at time 0.
    i64 release
    i64 gap  # the least time from the event before it in a lane, which may be negative
    i64[2] step  # the least time to the job's next event, or -1
    int[2] across  # the event at the other end of its arc in a lane
    int previous  # in its job
    bint follows_jobs  # it opens a job that comes after others
    int[2] leaving  # the operation that frees its machine, or -1
    i64[2] offset  # the sum of the steps that lead to it


cdef struct Turn:  # in the order of timing. Jobs that wait for each other's machines form a ring, and move on at once.
    int event
    bint opens_ring, continues_ring


cdef struct Limit:
    int op
    i64 deadline


cdef struct Place:
    int op, option, lane, before, after


@cython.final
cdef class BlockingSearch(Annealer):
    """A move turns an arc of a critical path round, and takes as much of that job along as avoids a deadlock.

    This is the job-insertion closure of Gröflin and Klinkert. Jobs may swap machines at one instant.
    """

    cdef Shop shop
    cdef vector[Op] op
    cdef vector[Event] event
    cdef int nothing  # the event that stands in
    cdef Ints kept, trial  # the events' times
    cdef vector[Turn] order, new_turns  # the latter replace those from `low` to `high`, which a move has touched
    cdef vector[int] turn, stack, critical
    cdef int low, high
    cdef vector[char] state
    cdef vector[pair[int, int]] passes  # of this move: an operation, and the direction in which it went
    cdef Place former  # of the operation that this move has reassigned
    cdef vector[Limit] limits
    cdef vector[Ints] later_jobs
    cdef Ints done  # of the jobs that count
    cdef Ints label, best_start, best_option, first_lane
    cdef i64 reach
    cdef bint has_gaps

    def __cinit__(
        self, Shop shop not None, uint64_t seed, option, start, releases=None, deadlines=None, i64 counted=NEVER
    ):
        self.shop, self.random = shop, seed
        self.done.resize(min(max(counted, 0), shop.jobs))
        self.best_option, self.former.op = shop.read_options(option), -1
        cdef Ints starts = read_ints(start, "start", shop.ops, 0, MAX_TIME), job_by_job
        cdef Ints release = Ints(shop.ops, 0), deadline = Ints(shop.ops, -1)
        if releases is not None:
            release = read_ints(releases, "releases", shop.ops, 0, MAX_TIME)
        if deadlines is not None:
            deadline = read_ints(deadlines, "deadlines", shop.ops, -1, MAX_TIME)
        gaps = shop.option_setup, shop.option_hold_after, shop.op_transfer, shop.changeover_time
        self.has_gaps = any(map(any, gaps))
        cdef i64 index, job, now = max(shop.op_not_before, default=0)
        self.op.resize(shop.ops)
        for index in range(shop.ops):
            self.op[index].option = self.best_option[index]
            self.op[index].has_begun = 0 <= shop.op_pinned_start[index] < now
            self.add_events(index, release[index])
            job_by_job.push_back(starts[shop.job_first_op[self.op[index].job]])
            if deadline[index] >= 0:
                self.limits.push_back(Limit(index, deadline[index]))
        self.close_events()
        self.later_jobs.resize(shop.jobs)
        for job in range(shop.jobs):
            measure(self, job)
            for index in range(shop.job_first_earlier[job], shop.job_first_earlier[job + 1]):
                self.later_jobs[shop.earlier_job[index]].push_back(job)
                self.event[self.first_event(job)].follows_jobs = True
        self.best_start.resize(shop.ops)
        if self.line_up(starts) or self.line_up(job_by_job):
            self.accept()
            self.settle()

    cdef void add_events(self, i64 index, i64 release):
        cdef Op* op = &self.op[index]
        op.job = self.shop.op_job[index]
        if self.shop.is_first(index):
            self.add_event(-1)
            release = larger(release, self.shop.job_release[op.job] + self.shop.op_transfer[index])
        elif not self.shop.op_blocking[index - 1]:
            self.add_event(self.shop.op_transfer[index])
        op.entry[0], op.entry[1] = self.event.size() - 1, self.event.size()
        self.add_event(0)
        self.event[op.entry[0]].leaving[1] = self.event[op.entry[1]].leaving[0] = index
        self.event[op.entry[0]].release = release

    cdef void add_event(self, i64 step):
        cdef Event event
        event.release, event.gap, event.step[0], event.step[1], event.follows_jobs = 0, 0, -1, step, False
        event.leaving[0] = event.leaving[1] = -1
        if step >= 0:
            self.event.back().step[0] = step
        self.event.push_back(event)

    cdef void close_events(self):
        cdef int event
        self.nothing = self.event.size()
        self.add_event(-1)
        for event in range(self.nothing + 1):
            self.event[event].across[0] = self.event[event].across[1] = self.nothing
            self.event[event].previous = event - 1 if self.event[event].step[1] >= 0 else self.nothing
            self.order.push_back(Turn(event, False, False))
            self.turn.push_back(event)
        self.kept.resize(self.event.size())
        self.state.assign(self.event.size(), TIMED)

    cdef bint line_up(self, Ints start):
        """Each takes the unit that has been free the longest. False if that deadlocks."""
        self.first_lane = np.append(0, np.cumsum(np.clip(self.shop.machine_units, 1, self.shop.jobs + 1)))
        cdef Ints last = Ints(self.first_lane.back(), -1), free = last
        cdef i64 op, machine, lane, other
        for op in sorted_by(start):
            machine = self.shop.option_machine[self.op[op].option]
            lane = self.first_lane[machine]
            for other in range(lane + 1, self.first_lane[machine + 1]):
                lane = other if free[other] < free[lane] else lane
            self.op[op].lane = lane
            link(self, op, last[lane], -1)
            last[lane], free[lane] = op, start[op] + self.shop.option_duration[self.op[op].option]
            if self.blocks(op):
                free[lane] = start[op + 1] - self.shop.op_transfer[op + 1]
        self.low, self.high = 0, self.nothing - 1
        return evaluate(self)

    cdef inline bint blocks(self, int op) noexcept nogil:
        return self.shop.op_blocking[op] and not self.shop.is_last(op)

    cdef inline int first_event(self, i64 job) noexcept nogil:
        return self.op[self.shop.job_first_op[job]].entry[0]

    cdef inline int last_event(self, i64 job) noexcept nogil:
        return self.op[self.shop.job_first_op[job + 1] - 1].entry[1]

    def best(self):
        with self:
            return as_array(self.best_start)

    def best_options(self):
        with self:
            return as_array(self.best_option)

    cdef void remember(self) noexcept nogil:
        cdef i64 index
        for index in range(self.shop.ops):
            self.best_start[index] = self.kept[self.op[index].entry[0]]
            self.best_option[index] = self.op[index].option

    cdef bint propose(self) noexcept nogil:
        self.passes.clear()
        self.former.op, self.low, self.high = -1, self.nothing, 0
        if self.critical.empty():
            return False
        cdef int op = self.critical[below(&self.random, self.critical.size())], direction = below(&self.random, 2), _
        if below(&self.random, 4) == 0:
            op = below(&self.random, self.shop.ops)
        elif direction == 0:
            op = self.op[op].next[1]
        if reassign(self, op):
            direction = below(&self.random, 2)
        else:
            for _ in range(geometric(&self.random) if below(&self.random, 4) == 0 else 1):
                advance(self, op, direction)
            if self.passes.empty():
                return False
        return take_along(self, op, direction, MOST_PASSES if below(&self.random, 5) else NEVER) and evaluate(self)

    cdef void accept(self) noexcept nogil:
        """Notes the critical paths to the makespan, to each job that costs, and to one operation that is late."""
        cdef int event = 0, late = -1, count = 0
        cdef i64 job, done
        cdef Limit limit
        take_turns(self)
        for limit in self.limits:
            if lateness(self, limit) > 0:
                count += 1
                late = limit.op if below(&self.random, count) == 0 else late
        self.kept.swap(self.trial)
        if CHECKED and not is_timed_in_full(self):
            abort()
        self.critical.clear()
        for job in range(<i64>self.done.size()):
            done = self.done[job]
            event = self.last_event(job) if done > self.kept[event] else event
            if self.shop.has_job_costs and (done > self.shop.job_due[job] or self.shop.job_flow_rate[job]):
                trace(self, self.last_event(job))
        if self.shop.makespan_rate:
            trace(self, event)
        if late >= 0:
            trace(self, self.op[late].entry[0])

    cdef void reject(self) noexcept nogil:
        while not self.passes.empty():
            pass_neighbour(self, self.passes.back().first, 1 - self.passes.back().second)
            self.passes.pop_back()
        if self.former.op >= 0:
            put(self, self.former)


include "blocking_moves.pxi"
include "blocking_timing.pxi"
