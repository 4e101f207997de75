"""Annealing for the makespan of job shops without buffers."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport MAX_TIME, Ints, as_array, below, geometric, i64, larger, read_ints, sorted_by
from schedfolio_core._timing.shop cimport Shop

cdef enum:
    UNREACHED, WAITING, TIMED


# Index 0 of each pair looks forward in time, and index 1 back.
cdef struct Op:
    int[2] entry  # the events at which it takes and frees its machine
    int[2] next  # on the machine, or -1
    int job


cdef struct Event:
    i64[2] step  # the least time to the job's next event, or -1
    i64[2] offset  # the sum of the steps that lead to it
    int[2] leaving  # the operation that frees its machine, or -1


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
    cdef Ints label, best_start
    cdef i64 reach

    def __cinit__(self, Shop shop not None, uint64_t seed, option, start):
        self.shop, self.random = shop, seed
        cdef Ints options = shop.read_options(option), last = Ints(shop.machines, -1)
        cdef Ints order = sorted_by(read_ints(start, "start", shop.ops, 0, MAX_TIME))
        cdef i64 index, machine
        self.op.resize(shop.ops)
        for index in range(shop.ops):
            self.add_events(index, shop.option_duration[options[index]])
        for index in range(<i64>self.event.size() - 2, -1, -1):
            if self.event[index].step[0] >= 0:
                self.event[index].offset[1] = self.event[index + 1].offset[1] + self.event[index].step[0]
        for index in order:
            machine = shop.option_machine[options[index]]
            self.op[index].next[0], self.op[index].next[1] = -1, last[machine]
            if last[machine] >= 0:
                self.op[last[machine]].next[0] = index
            last[machine] = index
        self.trial.resize(self.event.size())
        self.kept.resize(self.event.size())
        self.best_start.resize(shop.ops)
        if self.evaluate():
            self.accept()
            self.settle()

    cdef void add_events(self, i64 index, i64 duration):
        cdef Op* op = &self.op[index]
        op.job = self.shop.op_job[index]
        if index == self.shop.job_first_op[op.job]:
            self.add_event(-1)
        elif not self.shop.op_blocking[index - 1]:
            self.add_event(self.shop.op_transfer[index])
        op.entry[0], op.entry[1] = self.event.size() - 1, self.event.size()
        self.add_event(duration)
        self.event[op.entry[0]].leaving[1] = self.event[op.entry[1]].leaving[0] = index

    cdef void add_event(self, i64 step):
        cdef Event event
        cdef i64 last = <i64>self.event.size() - 1
        event.step[0], event.step[1], event.offset[0], event.offset[1] = -1, step, 0, 0
        event.leaving[0] = event.leaving[1] = -1
        if step >= 0:
            self.event[last].step[0], event.offset[0] = step, self.event[last].offset[0] + step
        self.event.push_back(event)

    def best(self):
        with self:
            return as_array(self.best_start)

    cdef void remember(self) noexcept nogil:
        cdef i64 index
        for index in range(self.shop.ops):
            self.best_start[index] = self.kept[self.op[index].entry[0]].time

    cdef inline int across(self, int event, int direction) noexcept nogil:
        """The event at the other end of its arc on a machine, or -1."""
        cdef int op = self.event[event].leaving[direction]
        if op < 0 or self.op[op].next[direction] < 0:
            return -1
        return self.op[self.op[op].next[direction]].entry[direction]

    cdef bint evaluate(self) noexcept nogil:
        """Runs each job as far as it can. A ring of jobs that wait for each other's machines moves on at once."""
        cdef int event, other, timed = 0
        cdef i64 job, time, makespan = 0
        cdef Times* times = self.trial.data()
        self.state.assign(self.event.size(), UNREACHED)
        self.stack.clear()
        self.effort += self.event.size()
        for job in range(self.shop.jobs):
            event = self.op[self.shop.job_first_op[job]].entry[0]
            times[event].ready = self.shop.job_release[job]
            self.stack.push_back(event)
        while not self.stack.empty():
            event = self.stack.back()
            self.stack.pop_back()
            self.state[event], time, other = WAITING, times[event].ready, self.across(event, 1)
            if other >= 0 and self.state[other] == TIMED:
                time = larger(time, times[other].time)
            elif other >= 0:
                while other >= 0 and other != event and self.state[other] == WAITING:
                    time, other = larger(time, times[other].ready), self.across(other, 1)
                if other != event:
                    continue
            while event >= 0 and self.state[event] == WAITING:
                time = larger(time, times[event].ready)
                times[event].time, self.state[event], makespan = time, TIMED, larger(makespan, time)
                timed += 1
                if self.event[event].step[0] >= 0:
                    times[event + 1].ready = time + self.event[event].step[0]
                    self.stack.push_back(event + 1)
                event = self.across(event, 0)
        self.trial_cost, self.trial_breach = makespan * self.shop.makespan_rate, 0
        return timed == <int>self.event.size()

    cdef void accept(self) noexcept nogil:
        """Notes the operations on the critical path that wait for their machine."""
        cdef int event = 0, other
        self.kept.swap(self.trial)
        for other in range(<int>self.event.size()):
            event = other if self.kept[other].time > self.kept[event].time else event
        self.critical.clear()
        while self.kept[event].time > self.kept[event].ready or self.event[event].step[1] >= 0:
            if self.kept[event].time > self.kept[event].ready:
                self.critical.push_back(self.event[event].leaving[1])
                event = self.across(event, 1)
            else:
                event -= 1

    cdef void reject(self) noexcept nogil:
        while not self.passes.empty():
            self.pass_neighbour(self.passes.back().first, 1 - self.passes.back().second)
            self.passes.pop_back()

    cdef void pass_neighbour(self, int op, int direction) noexcept nogil:
        cdef int other = self.op[op].next[direction], behind = self.op[op].next[1 - direction]
        cdef int beyond = self.op[other].next[direction]
        self.op[op].next[direction], self.op[op].next[1 - direction] = beyond, other
        self.op[other].next[direction], self.op[other].next[1 - direction] = op, behind
        if behind >= 0:
            self.op[behind].next[direction] = other
        if beyond >= 0:
            self.op[beyond].next[1 - direction] = op

    cdef bint advance(self, int op, int direction) noexcept nogil:
        cdef int other = self.op[op].next[direction]
        if other < 0 or self.op[other].job == self.op[op].job:
            return False
        self.pass_neighbour(op, direction)
        self.passes.push_back(pair[int, int](op, direction))
        return True

    cdef bint propose(self) noexcept nogil:
        self.passes.clear()
        if self.critical.empty():
            return False
        cdef int op = self.critical[below(&self.random, self.critical.size())], direction = below(&self.random, 2), _
        if below(&self.random, 4) == 0:
            op = below(&self.random, self.shop.ops)
        elif direction == 0:
            op = self.op[op].next[1]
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

    cdef inline void follow_machine(self, int op, int way, i64 label, int job) noexcept nogil:
        op = self.op[op].next[way]
        while op >= 0 and self.op[op].job == job:
            op, label = self.op[op].next[way], label | 1
        if op >= 0:
            self.mark(self.op[op].entry[way], label, way)

    cdef inline void mark(self, int event, i64 label, int way) noexcept nogil:
        if label > self.label[event] and (self.kept[event].time - self.reach) * (1 - 2 * way) <= 0:
            self.label[event] = label
            self.stack.push_back(event)
