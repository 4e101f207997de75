"""Annealing for the makespan of job shops without buffers."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, larger, read_ints, sorted_by
)
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    UNREACHED, WAITING, TIMED


# Index 0 of each pair looks forward in time, and index 1 back.
cdef struct Op:
    int[2] entry  # the events at which it takes and frees its machine
    int[2] next  # on the machine, or -1
    int job, option, lane  # a machine has a lane for each unit


cdef struct Event:
    i64 release
    i64 gap  # the least time from the event before it on the machine that it takes, which may be negative
    i64[2] step  # the least time to the job's next event, or -1
    i64[2] offset  # the sum of the steps that lead to it
    int[2] leaving  # the operation that frees its machine, or -1


cdef struct Limit:
    int op
    i64 deadline


cdef struct Place:
    int op, option, lane, before, after


cdef struct Times:
    i64 ready, time  # by its own job, and with the machine


@cython.final
cdef class BlockingSearch(Annealer):
    """A move turns an arc of the critical path round, and takes as much of that job along as avoids a deadlock.

    This is the job-insertion closure of Gröflin and Klinkert. Jobs may swap machines at one instant.
    """

    cdef Shop shop
    cdef vector[Op] op
    cdef vector[Event] event
    cdef vector[Times] kept, trial
    cdef vector[char] state
    cdef vector[int] stack, critical
    cdef vector[pair[int, int]] passes  # of this move: an operation, and the direction in which it went
    cdef vector[Limit] limits
    cdef vector[Ints] later_jobs
    cdef Place former  # of the operation that this move has reassigned
    cdef Ints label, best_start, best_option, awaited, first_lane
    cdef i64 reach, counted
    cdef bint has_gaps, has_job_costs

    def __cinit__(
        self, Shop shop not None, uint64_t seed, option, start, releases=None, deadlines=None, i64 counted=NEVER
    ):
        self.shop, self.random, self.counted = shop, seed, min(counted, shop.jobs)
        cdef Ints options = shop.read_options(option)
        cdef Ints release = Ints(shop.ops, 0), deadline = Ints(shop.ops, -1)
        if releases is not None:
            release = read_ints(releases, "releases", shop.ops, 0, MAX_TIME)
        if deadlines is not None:
            deadline = read_ints(deadlines, "deadlines", shop.ops, -1, MAX_TIME)
        cdef i64 index, job
        gaps = shop.option_setup, shop.option_hold_after, shop.op_transfer, shop.changeover_time
        rates = shop.job_tardiness_rate, shop.job_flow_rate, shop.job_late_cost, shop.job_max_tardiness_rate
        self.has_gaps, self.has_job_costs = any(map(any, gaps)), any(map(any, rates))
        self.op.resize(shop.ops)
        for index in range(shop.ops):
            self.op[index].option = options[index]
            self.add_events(index, release[index])
            if deadline[index] >= 0:
                self.limits.push_back(Limit(index, deadline[index]))
        self.later_jobs.resize(shop.jobs)
        for job in range(shop.jobs):
            self.measure(job)
            for index in range(shop.job_first_earlier[job], shop.job_first_earlier[job + 1]):
                self.later_jobs[shop.earlier_job[index]].push_back(job)
        self.trial.resize(self.event.size())
        self.kept.resize(self.event.size())
        self.best_start.resize(shop.ops)
        self.best_option, self.former.op = options, -1
        cdef Ints starts = read_ints(start, "start", shop.ops, 0, MAX_TIME), job_by_job
        for index in range(shop.ops):
            job_by_job.push_back(starts[shop.job_first_op[self.op[index].job]])
        if self.line_up(starts) or self.line_up(job_by_job):
            self.accept()
            self.settle()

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
            self.link(op, last[lane], -1)
            last[lane], free[lane] = op, start[op] + self.shop.option_duration[self.op[op].option]
            if self.blocks(op):
                free[lane] = start[op + 1] - self.shop.op_transfer[op + 1]
        return self.evaluate()

    cdef inline bint blocks(self, int op) noexcept nogil:
        return self.shop.op_blocking[op] and not self.shop.is_last(op)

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
        event.release, event.gap, event.step[0], event.step[1] = 0, 0, -1, step
        event.leaving[0] = event.leaving[1] = -1
        if step >= 0:
            self.event.back().step[0] = step
        self.event.push_back(event)

    cdef inline int first_event(self, i64 job) noexcept nogil:
        return self.op[self.shop.job_first_op[job]].entry[0]

    cdef inline int last_event(self, i64 job) noexcept nogil:
        return self.op[self.shop.job_first_op[job + 1] - 1].entry[1]

    cdef void measure(self, i64 job) noexcept nogil:
        """Sets its steps and offsets from its options."""
        cdef int op, event, first = self.first_event(job), last = self.last_event(job)
        cdef i64 step
        for op in range(self.shop.job_first_op[job], self.shop.job_first_op[job + 1]):
            step = self.shop.option_duration[self.op[op].option]
            if self.blocks(op):
                step += self.shop.op_transfer[op + 1]
            self.event[self.op[op].entry[0]].step[0] = self.event[self.op[op].entry[1]].step[1] = step
        self.event[first].offset[0] = self.event[last].offset[1] = 0
        for event in range(first, last):
            self.event[event + 1].offset[0] = self.event[event].offset[0] + self.event[event].step[0]
        for event in range(last, first, -1):
            self.event[event - 1].offset[1] = self.event[event].offset[1] + self.event[event].step[1]

    cdef void link(self, int op, int before, int after) noexcept nogil:
        self.op[op].next[0], self.op[op].next[1] = after, before
        if before >= 0:
            self.op[before].next[0] = op
        if after >= 0:
            self.op[after].next[1] = op
        self.set_gap(op)
        self.set_gap(after)

    cdef void unlink(self, int op) noexcept nogil:
        cdef int after = self.op[op].next[0], before = self.op[op].next[1]
        if before >= 0:
            self.op[before].next[0] = after
        if after >= 0:
            self.op[after].next[1] = before
        self.set_gap(after)

    cdef inline void set_gap(self, int op) noexcept nogil:
        """A step that blocks has left by the time that its job arrives at the next."""
        if op < 0 or not self.has_gaps:
            return
        cdef int before = self.op[op].next[1], option = self.op[op].option
        cdef i64 machine = self.shop.option_machine[option], gap = self.shop.option_setup[option]
        cdef i64 family = self.shop.machine_initial_family[machine]
        if before >= 0:
            gap += self.shop.option_hold_after[self.op[before].option]
            family = self.shop.op_family[before]
            if self.blocks(before):
                gap -= self.shop.op_transfer[before + 1]
        cdef i64 cell = self.shop.changeover(machine, family, self.shop.op_family[op])
        if cell >= 0:
            gap += self.shop.changeover_time[cell]
        self.event[self.op[op].entry[0]].gap = gap

    def best(self):
        with self:
            return as_array(self.best_start)

    def best_options(self):
        with self:
            return as_array(self.best_option)

    cdef void remember(self) noexcept nogil:
        cdef i64 index
        for index in range(self.shop.ops):
            self.best_start[index] = self.kept[self.op[index].entry[0]].time
            self.best_option[index] = self.op[index].option

    cdef inline int across(self, int event, int direction) noexcept nogil:
        """The event at the other end of its arc on a machine, or -1."""
        cdef int op = self.event[event].leaving[direction]
        if op < 0 or self.op[op].next[direction] < 0:
            return -1
        return self.op[self.op[op].next[direction]].entry[direction]

    cdef bint evaluate(self) noexcept nogil:
        """Runs each job as far as it can. A ring of jobs that wait for each other's machines moves on at once."""
        cdef int event, other, timed = 0
        cdef i64 job, time, around
        cdef Limit limit
        cdef Times* times = self.trial.data()
        self.state.assign(self.event.size(), UNREACHED)
        self.stack.clear()
        self.effort += self.event.size()
        self.awaited.resize(self.shop.jobs)
        for job in range(self.shop.jobs):
            event = self.first_event(job)
            times[event].ready = self.event[event].release
            self.awaited[job] = self.shop.job_first_earlier[job + 1] - self.shop.job_first_earlier[job]
            if not self.awaited[job]:
                self.stack.push_back(event)
        while not self.stack.empty():
            event = self.stack.back()
            self.stack.pop_back()
            self.state[event], time, other = WAITING, times[event].ready, self.across(event, 1)
            around = self.event[event].gap
            if other < 0:
                time = larger(time, around)
            elif self.state[other] == TIMED:
                time = larger(time, times[other].time + around)
            else:
                while other >= 0 and other != event and self.state[other] == WAITING:
                    time = larger(time, times[other].ready + around)
                    around, other = around + self.event[other].gap, self.across(other, 1)
                if other != event or around > 0:
                    continue
            while event >= 0 and self.state[event] == WAITING:
                time = larger(time, times[event].ready)
                times[event].time, self.state[event] = time, TIMED
                timed += 1
                if self.event[event].step[0] >= 0:
                    times[event + 1].ready = larger(time + self.event[event].step[0], self.event[event + 1].release)
                    self.stack.push_back(event + 1)
                else:
                    self.complete(self.op[self.event[event].leaving[0]].job, time)
                event = self.across(event, 0)
                if event >= 0:
                    time += self.event[event].gap
        if timed < <int>self.event.size():
            return False
        self.trial_cost, self.trial_breach = self.objective(), 0
        for limit in self.limits:
            self.trial_breach += larger(self.lateness(limit), 0)
        return True

    cdef inline i64 objective(self) noexcept nogil:
        cdef i64 job, done, makespan = 0, worst = 0, total = 0
        for job in range(self.counted):
            done = self.trial[self.last_event(job)].time
            makespan = larger(makespan, done)
            if self.has_job_costs:
                total += self.shop.completion_cost(job, done)
                worst = larger(worst, self.shop.job_max_tardiness_rate[job] * (done - self.shop.job_due[job]))
        return total + worst + makespan * self.shop.makespan_rate

    cdef inline void complete(self, int job, i64 time) noexcept nogil:
        cdef int event
        cdef size_t index
        cdef i64 later
        for index in range(self.later_jobs[job].size()):
            later = self.later_jobs[job][index]
            event = self.first_event(later)
            self.trial[event].ready = larger(
                self.trial[event].ready, time + self.shop.op_transfer[self.shop.job_first_op[later]]
            )
            self.awaited[later] -= 1
            if not self.awaited[later]:
                self.stack.push_back(event)

    cdef inline i64 lateness(self, Limit limit) noexcept nogil:
        cdef Op* op = &self.op[limit.op]
        return self.trial[op.entry[0]].time + self.shop.option_duration[op.option] - limit.deadline

    cdef void accept(self) noexcept nogil:
        """Notes the critical paths to the makespan, to each job that costs, and to one operation that is late."""
        cdef int event = 0, late = -1, count = 0
        cdef i64 job, done
        cdef Limit limit
        for limit in self.limits:
            if self.lateness(limit) > 0:
                count += 1
                late = limit.op if below(&self.random, count) == 0 else late
        self.kept.swap(self.trial)
        self.critical.clear()
        for job in range(self.counted):
            done = self.kept[self.last_event(job)].time
            event = self.last_event(job) if done > self.kept[event].time else event
            if self.has_job_costs and (done > self.shop.job_due[job] or self.shop.job_flow_rate[job]):
                self.trace(self.last_event(job))
        if self.shop.makespan_rate:
            self.trace(event)
        if late >= 0:
            self.trace(self.op[late].entry[0])

    cdef void trace(self, int event) noexcept nogil:
        """Notes the operations on the longest path to an event that wait for their machine."""
        cdef i64 job, index, time
        while event >= 0:
            time = self.kept[event].time
            if time > self.kept[event].ready and self.across(event, 1) >= 0:
                self.critical.push_back(self.event[event].leaving[1])
                event = self.across(event, 1)
            elif time > self.kept[event].ready or time == self.event[event].release:
                break
            elif self.event[event].step[1] >= 0:
                event -= 1
            else:
                time -= self.shop.op_transfer[self.event[event].leaving[1]]
                job, event = self.op[self.event[event].leaving[1]].job, -1
                for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
                    if self.kept[self.last_event(self.shop.earlier_job[index])].time == time:
                        event = self.last_event(self.shop.earlier_job[index])

    cdef void reject(self) noexcept nogil:
        while not self.passes.empty():
            self.pass_neighbour(self.passes.back().first, 1 - self.passes.back().second)
            self.passes.pop_back()
        if self.former.op >= 0:
            self.put(self.former)

    cdef void pass_neighbour(self, int op, int direction) noexcept nogil:
        cdef int other = self.op[op].next[direction], beyond = self.op[other].next[direction]
        self.unlink(op)
        self.link(op, beyond if direction else other, other if direction else beyond)

    cdef void put(self, Place place) noexcept nogil:
        self.unlink(place.op)
        self.op[place.op].option, self.op[place.op].lane = place.option, place.lane
        self.link(place.op, place.before, place.after)
        self.measure(self.op[place.op].job)

    cdef bint reassign(self, int op) noexcept nogil:
        """Now and then moves it to another lane, at about the same time."""
        cdef i64 first = self.shop.op_first_option[op], time = self.kept[self.op[op].entry[0]].time
        cdef int option = first + below(&self.random, self.shop.op_first_option[op + 1] - first), before = -1, after = 0
        cdef i64 machine = self.shop.option_machine[option], lane = self.first_lane[machine]
        lane += below(&self.random, self.first_lane[machine + 1] - lane)
        if lane == self.op[op].lane or below(&self.random, 3) == 0:
            return False
        while after < self.shop.ops and (self.op[after].lane != lane or self.op[after].next[1] >= 0):
            after += 1
        after = after if after < self.shop.ops else -1
        while after >= 0 and self.kept[self.op[after].entry[0]].time < time:
            before, after = after, self.op[after].next[0]
        self.former = Place(op, self.op[op].option, self.op[op].lane, self.op[op].next[1], self.op[op].next[0])
        self.put(Place(op, option, lane, before, after))
        return True

    cdef bint advance(self, int op, int direction) noexcept nogil:
        cdef int other = self.op[op].next[direction]
        if other < 0 or self.op[other].job == self.op[op].job:
            return False
        self.pass_neighbour(op, direction)
        self.passes.push_back(pair[int, int](op, direction))
        return True

    cdef bint propose(self) noexcept nogil:
        self.passes.clear()
        self.former.op = -1
        if self.critical.empty():
            return False
        cdef int op = self.critical[below(&self.random, self.critical.size())], direction = below(&self.random, 2), _
        if below(&self.random, 4) == 0:
            op = below(&self.random, self.shop.ops)
        elif direction == 0:
            op = self.op[op].next[1]
        if self.reassign(op):
            direction = below(&self.random, 2)
        else:
            for _ in range(geometric(&self.random) if below(&self.random, 4) == 0 else 1):
                self.advance(op, direction)
            if self.passes.empty():
                return False
        self.take_along(self.op[op].job, direction)
        return self.evaluate()

    cdef void take_along(self, int job, int direction) noexcept nogil:
        """An operation must also pass each neighbour that, by way of other jobs, waits for a further part of its job.
        """
        cdef int first = self.shop.job_first_op[job], last = self.shop.job_first_op[job + 1] - 1, op, other, index
        cdef int away = 1 - direction
        cdef bint moved = True
        self.label.assign(self.event.size(), -1)
        self.reach = self.kept[self.op[last if direction else first].entry[away]].time
        for index in range(last - first + 1):
            self.spread(last - index if direction else first + index, away)
        while moved:
            moved = False
            for index in range(last - first + 1):
                op = last - index if direction else first + index
                other = self.op[op].next[direction]
                while other >= 0 and (
                    self.label[self.op[other].entry[direction]] > 2 * self.event[self.op[op].entry[away]].offset[away]
                    and self.advance(op, direction)
                ):
                    self.spread(op, away)
                    moved, other = True, self.op[op].next[direction]

    cdef void spread(self, int source, int way) noexcept nogil:
        """Labels all that waits for `source` to free its machine: twice that event's offset, plus 1 if time passes."""
        cdef int event = self.op[source].entry[1 - way], job = self.op[source].job, op
        cdef i64 label = 2 * self.event[event].offset[way]
        self.stack.clear()
        self.follow_machine(source, way, label, job)
        while not self.stack.empty():
            event = self.stack.back()
            self.stack.pop_back()
            self.effort += 1
            if self.event[event].step[way] >= 0:
                self.mark(event + 1 - 2 * way, self.label[event] | (self.event[event].step[way] > 0), way)
            op = self.event[event].leaving[way]
            if op >= 0:
                self.follow_machine(op, way, self.label[event], job)

    cdef inline void follow_machine(self, int source, int way, i64 label, int job) noexcept nogil:
        cdef int op = self.op[source].next[way]
        while op >= 0 and self.op[op].job == job:
            op, label = self.op[op].next[way], label | 1
        if op >= 0:
            self.mark(self.op[op].entry[way], label | self.has_gap(source if way else op), way)

    cdef inline bint has_gap(self, int op) noexcept nogil:
        return self.has_gaps and self.event[self.op[op].entry[0]].gap > 0

    cdef inline void mark(self, int event, i64 label, int way) noexcept nogil:
        if label > self.label[event] and (self.kept[event].time - self.reach) * (1 - 2 * way) <= 0:
            self.label[event] = label
            self.stack.push_back(event)
