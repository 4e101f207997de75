"""A genetic search under precedences and renewable resources, with backward and forward passes."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport reverse, sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    MAX_TIME, NEVER, Exclusive, Ints, as_array, below, i64, larger, read_ints, read_order, smaller
)
from schedfolio_core._search.capacity cimport Capacity
from schedfolio_core._search.modes cimport Modes
from schedfolio_core._timing.shop cimport Shop

import numpy as np

cdef enum:
    MOST_INSERTED = 400  # operations


cdef struct Arc:
    i64 other, gap


cdef cppclass Member:
    Ints order, mode, start
    double energy  # the cost, and a penalty for deadlines. It is raised by far if the modes take more than a budget.
    uint64_t signature


@cython.final
cdef class ProjectSearch(Exclusive):
    cdef Shop shop
    cdef i64 ops, size, mirror  # backwards, time runs from the mirror
    cdef double penalty
    cdef Capacity capacity
    cdef Modes modes
    cdef Ints duration, rank, time, position, lead  # by operation, in the child; `lead` is the release backwards
    cdef Ints release, deadline, done
    cdef vector[vector[Arc]] before, after
    cdef vector[Member] members
    cdef vector[pair[i64, i64]] keyed
    cdef Member child, leader
    cdef uint64_t random
    cdef readonly i64 effort, stale, best_cost

    def __cinit__(
        self, Shop shop not None, uint64_t seed, Modes modes not None, Capacity capacity not None, releases,
        deadlines, earlier, later, gaps
    ):
        self.shop, self.random, self.modes, self.capacity, self.ops = shop, seed, modes, capacity, shop.ops
        if <i64>modes.first.size() != self.ops + 1 or <i64>capacity.duration.size() != modes.first.back():
            raise ValueError("the shop, the modes and the capacity do not belong together")
        if capacity.is_taken:
            raise ValueError("the capacity serves another search")
        capacity.is_taken = True
        rates = shop.job_tardiness_rate, shop.job_flow_rate, shop.job_late_cost, shop.job_max_tardiness_rate
        self.penalty = 2.0 * shop.makespan_rate + sum(map(sum, rates))
        self.deadline = read_ints(deadlines, "deadlines", self.ops, -1, MAX_TIME)
        self.duration.resize(self.ops)
        self.release = read_ints(releases, "releases", self.ops, 0, MAX_TIME)
        cdef Ints source = read_ints(earlier, "earlier", -1, 0, self.ops - 1)
        cdef Ints target = read_ints(later, "later", source.size(), 0, self.ops - 1)
        cdef Ints gap = read_ints(gaps, "gaps", source.size(), 0, MAX_TIME >> 10)
        cdef size_t index
        self.before.resize(self.ops)
        self.after.resize(self.ops)
        for index in range(source.size()):
            self.before[target[index]].push_back(Arc(source[index], gap[index]))
            self.after[source[index]].push_back(Arc(target[index], gap[index]))
        capacity.pack(min(max(self.release, default=0) + sum(gap), MAX_TIME))
        self.lead.resize(self.ops)
        self.time.resize(self.ops)
        self.position.resize(self.ops)
        self.child.start.resize(self.ops)
        self.best_cost = NEVER

    def best(self):
        with self:
            return as_array(self.leader.mode), as_array(self.leader.start)

    def restart(self, i64 size):
        with self:
            self.members.clear()
            self.size, self.stale = larger(size, 1), 0

    def add(self, order, modes, i64 changes):
        cdef Ints listed = read_order(order, "order", self.ops), chosen = self.modes.read(modes)
        cdef Ints place = np.argsort(listed)
        cdef Arc arc
        for op in range(self.ops):
            for arc in self.before[op]:
                if place[arc.other] >= place[op]:
                    raise ValueError(f"the order has operation {op} before {arc.other}, which it follows")
        with self, self.modes, nogil:
            self.child.order = listed
            self.modes.take(chosen)
            self.effort += self.modes.shake(changes, &self.random)
            self.justify()
            self.admit()

    def run(self, i64 effort):
        cdef i64 stop = self.effort + effort
        with self, self.modes, nogil:
            while self.effort < stop and not self.members.empty() and self.ops:
                self.breed()
                self.justify()
                self.admit()

    cdef void schedule(self, bint backwards) noexcept nogil:
        """Gives each operation in the child's order its earliest start; backwards, in time that runs from the end."""
        cdef i64 op, start
        cdef Arc arc
        cdef vector[vector[Arc]]* arcs = &self.after if backwards else &self.before
        self.capacity.clear(self.mirror if backwards else -1)
        for op in self.child.order:
            start = self.release[op]
            if backwards:
                start = self.lead[op]
            for arc in arcs[0][op]:
                start = larger(start, self.time[arc.other] + self.duration[arc.other] + arc.gap)
            self.time[op] = self.capacity.book(self.modes.chosen[op], start)
        self.effort += self.capacity.effort
        self.capacity.effort = 0

    cdef i64 complete(self) noexcept nogil:
        """Notes each job's completion after a forward pass, and returns the makespan."""
        cdef i64 op, job, makespan = 0
        self.done.assign(self.shop.jobs, 0)
        for op in range(self.ops):
            job = self.shop.op_job[op]
            self.done[job] = larger(self.done[job], self.time[op] + self.duration[op])
            makespan = larger(makespan, self.done[job])
        return makespan

    cdef void anchor(self) noexcept nogil:
        """Lets each job end as late as costs no more, in the backward pass."""
        cdef i64 op, job, latest
        self.mirror = self.complete()
        for op in range(self.ops):
            job, latest = self.shop.op_job[op], self.mirror
            if self.shop.has_job_costs and self.shop.job_flow_rate[job]:
                latest = self.done[job]
            elif self.shop.has_job_costs and (
                self.shop.job_tardiness_rate[job] or self.shop.job_late_cost[job]
                or self.shop.job_max_tardiness_rate[job]
            ):
                latest = larger(self.done[job], self.shop.job_due[job])
            if self.deadline[op] >= 0:
                latest = smaller(latest, self.deadline[op])
            self.lead[op] = larger(self.mirror - latest, 0)

    cdef void reorder(self, bint turn) noexcept nogil:
        """By start; or to `turn` the direction, by end, the last first. Ties keep the precedences.

        The order is nearly right already, so a small project is sorted by insertion.
        """
        cdef i64 index, op, place
        cdef pair[i64, i64] entry
        self.keyed.resize(self.ops)
        self.rank = self.child.order
        if turn:
            reverse(self.rank.begin(), self.rank.end())
        for index in range(self.ops):
            op, place = self.rank[index], index
            entry = pair[i64, i64](self.time[op], index)
            if turn:
                entry.first = -entry.first - self.duration[op]
            while place and self.ops <= MOST_INSERTED and self.keyed[place - 1].first > entry.first:
                self.keyed[place] = self.keyed[place - 1]
                place -= 1
            self.keyed[place] = entry
        if self.ops > MOST_INSERTED:
            sort(self.keyed.begin(), self.keyed.end())
        for index in range(self.ops):
            self.child.order[index] = self.rank[self.keyed[index].second]
        self.effort += 2 * self.ops

    cdef void justify(self) noexcept nogil:
        """Packing to the right and then to the left again never makes a schedule worse, and often better."""
        cdef i64 op, cost, late = 0
        for op in range(self.ops):
            self.duration[op] = self.capacity.duration[self.modes.chosen[op]]
        self.schedule(False)
        self.anchor()
        self.reorder(True)
        self.schedule(True)
        self.reorder(True)
        self.schedule(False)
        self.reorder(False)
        self.child.start, self.child.mode = self.time, self.modes.chosen
        self.complete()
        cost, self.child.signature = self.shop.cost_of_completions(self.done), 0
        for op in range(self.ops):
            self.child.signature = self.child.signature * 1000003 + self.time[op]
            if self.deadline[op] >= 0:
                late += larger(self.time[op] + self.duration[op] - self.deadline[op], 0)
        self.child.energy = cost + self.penalty * late
        if self.modes.is_over():
            self.child.energy = (self.child.energy + 1) * 1e20
        elif not late and cost < self.best_cost:
            self.leader, self.best_cost = self.child, cost

    cdef void admit(self) noexcept nogil:
        """The child replaces its nearest member if they are alike, and else the worst, if it is no worse."""
        cdef i64 index, op, worst = 0, nearest = -1, apart, least = 0
        self.stale += 1
        for op in range(self.ops):
            least += self.duration[op]
        least -= least // 4
        for index in range(<i64>self.members.size()):
            if self.members[index].signature == self.child.signature:
                return
            worst = index if self.members[index].energy > self.members[worst].energy else worst
        if <i64>self.members.size() < self.size:
            self.members.push_back(self.child)
            return
        if self.child.energy > self.members[worst].energy:
            return
        for index in range(<i64>self.members.size()):
            apart = 0
            for op in range(self.ops):
                apart += larger(
                    self.child.start[op] - self.members[index].start[op],
                    self.members[index].start[op] - self.child.start[op]
                )
                if apart >= least:
                    break
            if apart < least:
                nearest, least = index, apart
        self.effort += self.ops * self.members.size() // 40
        index = worst if nearest < 0 else nearest
        if self.child.energy < self.members[index].energy:
            self.stale = 0
        if self.child.energy <= self.members[index].energy:
            self.members[index] = self.child

    cdef Member* parent(self) noexcept nogil:
        cdef Member* one = &self.members[below(&self.random, self.members.size())]
        cdef Member* other = &self.members[below(&self.random, self.members.size())]
        return one if one.energy <= other.energy else other

    cdef void breed(self) noexcept nogil:
        """The mother's order, with a stretch in the father's order and modes. Then a few operations change."""
        cdef Member* mother = self.parent()
        cdef Member* father = self.parent()
        cdef i64 low = below(&self.random, self.ops), high = below(&self.random, self.ops + 1), index, op, _, target
        cdef Arc arc
        low, high = smaller(low, high), larger(low, high)
        self.child.order, self.child.mode = mother.order, mother.mode
        for index in range(self.ops):
            self.position[mother.order[index]] = index
        index = low
        for op in father.order:
            if low <= self.position[op] < high:
                self.child.order[index], self.child.mode[op] = op, father.mode[op]
                index += 1
        self.modes.take(self.child.mode)
        self.effort += self.modes.shake(below(&self.random, 3), &self.random)
        for index in range(low, high):
            self.position[self.child.order[index]] = index
        for _ in range(below(&self.random, 4)):
            op, low, high = below(&self.random, self.ops), 0, self.ops - 1
            for arc in self.before[op]:
                low = larger(low, self.position[arc.other] + 1)
            for arc in self.after[op]:
                high = smaller(high, self.position[arc.other] - 1)
            index, target = self.position[op], low + below(&self.random, larger(high - low + 1, 1))
            while index != target and low <= high:
                self.child.order[index] = self.child.order[index + (1 if target > index else -1)]
                self.position[self.child.order[index]] = index
                index += 1 if target > index else -1
            self.child.order[index], self.position[op] = op, index
