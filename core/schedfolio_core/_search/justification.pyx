"""A genetic search under precedences and renewable resources, with backward and forward passes."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport (
    MAX_TIME, NEVER, Exclusive, Ints, as_array, below, i64, larger, read_ints, read_offsets, read_order, smaller
)
from schedfolio_core._base.levels cimport Level, add_to_levels, level_at
from schedfolio_core._search.modes cimport Modes
from schedfolio_core._timing.shop cimport Shop

import numpy as np


cdef struct Arc:
    i64 other, gap


cdef struct Absence:
    i64 resource, begin, end, amount


cdef cppclass Member:
    Ints order, mode, start
    double energy  # the cost, and a penalty for deadlines. It is raised by far if the modes take more than a budget.
    uint64_t signature


@cython.final
cdef class ProjectSearch(Exclusive):
    cdef Shop shop
    cdef i64 ops, size, mirror  # backwards, time runs from the mirror
    cdef double penalty
    cdef bint has_job_costs
    cdef Ints mode_duration, release, first_need, resource, amount, capacity
    cdef vector[Absence] absences
    cdef Modes modes
    cdef Ints duration, rank, time, position, lead  # by operation, in the child; `lead` is the release backwards
    cdef Ints deadline, done
    cdef vector[vector[Arc]] before, after
    cdef vector[vector[Level]] profile
    cdef vector[Member] members
    cdef vector[pair[i64, i64]] keyed
    cdef Member child, leader
    cdef uint64_t random
    cdef readonly i64 effort, stale, best_cost

    def __cinit__(
        self, Shop shop not None, uint64_t seed, Modes modes not None, durations, releases, deadlines, earlier, later,
        gaps, first_need, resources, amounts, capacities, absences
    ):
        self.shop, self.random, self.modes, self.ops = shop, seed, modes, shop.ops
        if <i64>modes.first.size() != self.ops + 1:
            raise ValueError("the modes are those of another shop")
        rates = shop.job_tardiness_rate, shop.job_flow_rate, shop.job_late_cost, shop.job_max_tardiness_rate
        self.has_job_costs, self.penalty = np.any(rates), 2.0 * shop.makespan_rate + sum(map(sum, rates))
        self.deadline = read_ints(deadlines, "deadlines", self.ops, -1, MAX_TIME)
        self.mode_duration = read_ints(durations, "durations", modes.first.back(), 0, MAX_TIME >> 10)
        self.duration.resize(self.ops)
        self.release = read_ints(releases, "releases", self.ops, 0, MAX_TIME)
        self.capacity = read_ints(capacities, "capacities", -1, 0, 2**31)
        self.first_need = read_offsets(first_need, "first_need", modes.first.back() + 1, 0)
        self.resource = read_ints(resources, "resources", self.first_need.back(), 0, <i64>self.capacity.size() - 1)
        self.amount = read_ints(amounts, "amounts", self.first_need.back(), 0, 2**31)
        cdef Ints source = read_ints(earlier, "earlier", -1, 0, self.ops - 1)
        cdef Ints target = read_ints(later, "later", source.size(), 0, self.ops - 1)
        cdef Ints gap = read_ints(gaps, "gaps", source.size(), 0, MAX_TIME >> 10)
        cdef size_t index
        self.before.resize(self.ops)
        self.after.resize(self.ops)
        for index in range(source.size()):
            self.before[target[index]].push_back(Arc(source[index], gap[index]))
            self.after[source[index]].push_back(Arc(target[index], gap[index]))
        for index in range(self.amount.size()):
            self.amount[index] = smaller(self.amount[index], self.capacity[self.resource[index]])
        self.profile.resize(self.capacity.size())
        for resource, begin, end, amount in absences:
            if not (0 <= resource < <i64>self.capacity.size() and 0 <= begin < end <= MAX_TIME and 0 <= amount < 2**31):
                raise ValueError(f"{(resource, begin, end, amount)} is no absence of a resource")
            self.absences.push_back(Absence(resource, begin, end, amount))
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
        cdef i64 op, start, need, mode
        cdef Arc arc
        cdef vector[vector[Arc]]* arcs = &self.after if backwards else &self.before
        for need in range(<i64>self.profile.size()):
            self.profile[need].assign(1, Level(0, self.capacity[need]))
        self.book_absences(backwards)
        for op in self.child.order:
            start = self.release[op]
            if backwards:
                start = self.lead[op]
            for arc in arcs[0][op]:
                start = larger(start, self.time[arc.other] + self.duration[arc.other] + arc.gap)
            mode = self.modes.chosen[op]
            start = self.earliest(mode, start)
            for need in range(self.first_need[mode], self.first_need[mode + 1] if self.duration[op] else 0):
                add_to_levels(
                    self.profile[self.resource[need]], start, start + self.duration[op], NEVER, -self.amount[need]
                )
            self.time[op] = start

    cdef void book_absences(self, bint backwards) noexcept nogil:
        cdef Absence away
        cdef i64 index, count = self.absences.size()
        for index in range(count):
            away = self.absences[count - 1 - index if backwards else index]
            if backwards:
                away.begin, away.end = larger(self.mirror - away.end, 0), self.mirror - away.begin
            if away.begin < away.end:
                add_to_levels(self.profile[away.resource], away.begin, away.end, NEVER, -away.amount)
        self.effort += 2 * count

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
            if self.has_job_costs and self.shop.job_flow_rate[job]:
                latest = self.done[job]
            elif self.has_job_costs and (
                self.shop.job_tardiness_rate[job] or self.shop.job_late_cost[job]
                or self.shop.job_max_tardiness_rate[job]
            ):
                latest = larger(self.done[job], self.shop.job_due[job])
            if self.deadline[op] >= 0:
                latest = smaller(latest, self.deadline[op])
            self.lead[op] = larger(self.mirror - latest, 0)

    cdef i64 objective(self) noexcept nogil:
        cdef i64 job, worst = 0, cost = self.shop.makespan_rate * self.complete()
        for job in range(self.shop.jobs if self.has_job_costs else 0):
            cost += self.shop.completion_cost(job, self.done[job])
            worst = larger(worst, self.shop.job_max_tardiness_rate[job] * (self.done[job] - self.shop.job_due[job]))
        return cost + worst

    cdef inline i64 earliest(self, i64 mode, i64 start) noexcept nogil:
        cdef i64 count = self.first_need[mode + 1] - self.first_need[mode] if self.mode_duration[mode] else 0
        cdef i64 need = 0, settled = 0, later
        while settled < count:
            later = self.room(self.first_need[mode] + need, start, self.mode_duration[mode])
            settled, start = settled + 1 if later == start else 1, later
            need = need + 1 if need + 1 < count else 0
        self.effort += 3 + 3 * count
        return start

    cdef inline i64 room(self, i64 need, i64 start, i64 length) noexcept nogil:
        cdef vector[Level]* levels = &self.profile[self.resource[need]]
        cdef i64 index = level_at(levels[0], start), last = levels.size() - 1, amount = self.amount[need]
        self.effort += 2
        while index < last and levels[0][index].time < start + length:
            index += 1
            if levels[0][index - 1].free < amount:
                start = levels[0][index].time
        return start

    cdef void reorder(self, bint turn) noexcept nogil:
        """By start; or to `turn` the direction, by end, the last first. Ties keep the precedences."""
        cdef i64 index, op
        self.keyed.clear()
        self.rank = self.child.order
        for index in range(self.ops):
            op = self.rank[index]
            self.keyed.push_back(
                pair[i64, i64](-self.time[op] - self.duration[op], -index)
                if turn else pair[i64, i64](self.time[op], index)
            )
        sort(self.keyed.begin(), self.keyed.end())
        for index in range(self.ops):
            self.child.order[index] = self.rank[larger(self.keyed[index].second, -self.keyed[index].second)]
        self.effort += 2 * self.ops

    cdef void justify(self) noexcept nogil:
        """Packing to the right and then to the left again never makes a schedule worse, and often better."""
        cdef i64 op, cost, late = 0
        for op in range(self.ops):
            self.duration[op] = self.mode_duration[self.modes.chosen[op]]
        self.schedule(False)
        self.anchor()
        self.reorder(True)
        self.schedule(True)
        self.reorder(True)
        self.schedule(False)
        self.reorder(False)
        self.child.start, self.child.mode = self.time, self.modes.chosen
        cost, self.child.signature = self.objective(), 0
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
        least //= 4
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
            if apart < least:
                nearest, least = index, apart
        self.effort += self.ops * self.members.size() // 16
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
        for _ in range(below(&self.random, 6)):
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
