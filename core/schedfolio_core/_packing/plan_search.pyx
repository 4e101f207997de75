"""Local search for plans: Kis and Kovács's greedy start and hill climbing, and annealing that allows overloads."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, read_ints, read_order, smaller, sorted_by
)

cdef enum:
    REPACKED_JOBS = 40
    REPACK_NODES = 1500
    UNIT_WEIGHT = 64


cdef struct Step:
    i64 job, source, target  # slots: period * machines + machine


@cython.final
cdef class PlanSearch(Annealer):
    """`plan` has the arrays of a `schedfolio.PlanInstance`. Each job stays between its `first` and `last` period.

    The breach is the overload, weighted by period: a period's weight rises while it is overloaded, as room is worth
    much more in some periods than in others.
    """

    cdef i64 jobs, machines, periods, capacity, moves, nodes_left, cheapest
    cdef Ints duration, first, last, due, early_rate, late_rate, weight
    cdef vector[Ints] earlier, later, content
    cdef Ints slot, index_in_slot, load, best_slot
    cdef Ints pool, pool_slots, pool_room, pool_choice, pool_best, pool_floor
    cdef vector[Step] steps

    def __cinit__(self, plan, first, last, uint64_t seed):
        self.random = seed
        self.machines = read_ints(plan.machine_count, "machine_count", 1, 1, 10**6)[0]
        self.capacity = read_ints(plan.period_length, "period_length", 1, 0, MAX_TIME)[0]
        self.due = read_ints(plan.job_due, "job_due", -1, -10**7, 10**7)
        self.jobs = self.due.size()
        self.first = read_ints(first, "first", self.jobs, 0, 10**7 // self.machines)
        self.last = read_ints(last, "last", self.jobs, 0, 10**7 // self.machines)
        self.duration = read_ints(plan.job_durations, "job_durations", self.jobs * self.machines, 0, MAX_TIME)
        self.early_rate = read_ints(plan.job_earliness_rate, "job_earliness_rate", self.jobs, 0, NEVER)
        self.late_rate = read_ints(plan.job_lateness_rate, "job_lateness_rate", self.jobs, 0, NEVER)
        if (as_array(self.first) > as_array(self.last)).any():
            raise ValueError("a job's first period lies after its last")
        cdef Ints pairs = read_ints(plan.after, "after", -1, 0, self.jobs - 1)
        self.earlier.resize(self.jobs)
        self.later.resize(self.jobs)
        for index in range(<i64>pairs.size() // 2):
            self.later[pairs[2 * index]].push_back(pairs[2 * index + 1])
            self.earlier[pairs[2 * index + 1]].push_back(pairs[2 * index])
        self.periods = as_array(self.last).max(initial=0) + 1
        self.weight.assign(self.periods, UNIT_WEIGHT)
        self.index_in_slot.resize(self.jobs)
        self.start(range(self.jobs), as_array(self.first), [0] * self.jobs)

    def start(self, order, period=None, machine=None):
        """Starts afresh. Jobs keep a given place if it is allowed; the others, in `order`, take the cheapest with room.

        `order` must put each job behind those that it comes after.
        """
        cdef Ints listed = read_order(order, "order", self.jobs), periods = Ints(self.jobs, -1), machines = periods
        cdef i64 job, least
        if period is not None:
            periods = read_ints(period, "period", self.jobs, -NEVER, NEVER)
            machines = read_ints(machine, "machine", self.jobs, -NEVER, NEVER)
        with self:
            self.content.assign(self.periods * self.machines, Ints())
            self.load.assign(self.periods * self.machines, 0)
            self.slot.assign(self.jobs, -1)
            for job in listed:
                if self.first[job] <= periods[job] <= self.last[job] and 0 <= machines[job] < self.machines:
                    self.put(job, periods[job] * self.machines + machines[job])
            for job in listed:
                if self.slot[job] < 0:
                    least = self.first[job]
                    for other in self.earlier[job]:
                        least = max(least, self.slot[other] // self.machines + 1 if self.slot[other] >= 0 else 0)
                    self.put(job, self.cheapest_slot(job, min(least, self.last[job])))
            self.recount()
            self.settle()

    def climb(self, i64 effort):
        """Moves a job or swaps two, without overload, while that lowers the cost. Returns whether none is left."""
        cdef i64 stop = self.effort + effort, job, other, target, unimproved = 0
        with self, nogil:
            job = below(&self.random, self.jobs)
            while unimproved < self.jobs and self.effort < stop:
                job, unimproved = (job + 1) % self.jobs, unimproved + 1
                for target in range(self.first[job] * self.machines, (self.last[job] + 1) * self.machines):
                    self.effort += 1
                    if self.cost_in(job, target) >= self.cost_in(job, self.slot[job]):
                        continue  # one job of an improving swap gains, so it is found from that job's side
                    for other in range(-1, <i64>self.content[target].size()):
                        self.begin()
                        self.effort += 3
                        if (
                            (other < 0 or self.move(self.content[target][other], self.slot[job]))
                            and self.move(job, target)
                            and self.trial_cost < self.cost and self.trial_breach <= self.breach
                        ):
                            self.accept()
                            self.settle()
                            unimproved = 0
                            break
                        self.reject()
        return unimproved >= self.jobs

    def best(self):
        """The periods and the machines of the best feasible solution."""
        with self:
            return divmod(as_array(self.best_slot), self.machines)

    cdef void remember(self) noexcept nogil:
        self.best_slot = self.slot

    cdef inline i64 size(self, i64 job, i64 slot) noexcept nogil:
        return self.duration[job * self.machines + <unsigned>slot % <unsigned>self.machines]

    cdef inline i64 period_of(self, i64 slot) noexcept nogil:
        return <unsigned>slot // <unsigned>self.machines

    cdef inline i64 cost_in(self, i64 job, i64 slot) noexcept nogil:
        cdef i64 late = self.period_of(slot) - self.due[job]
        return max(late * self.late_rate[job], -late * self.early_rate[job])

    cdef inline i64 overload(self, i64 slot) noexcept nogil:
        return max(self.load[slot] - self.capacity, 0) * self.weight[self.period_of(slot)]

    cdef i64 disorder(self, i64 job) noexcept nogil:
        """The breach of the job's `after` pairs."""
        cdef i64 periods = 0, period = self.period_of(self.slot[job])
        cdef size_t index
        for index in range(self.earlier[job].size()):
            periods += max(self.period_of(self.slot[self.earlier[job][index]]) + 1 - period, 0)
        for index in range(self.later[job].size()):
            periods += max(period + 1 - self.period_of(self.slot[self.later[job][index]]), 0)
        return periods * UNIT_WEIGHT * (1 + self.capacity // 8)

    cdef i64 cheapest_slot(self, i64 job, i64 least) noexcept nogil:
        cdef i64 slot, best = least * self.machines, excess, least_excess = NEVER
        for slot in range(least * self.machines, (self.last[job] + 1) * self.machines):
            excess = max(self.load[slot] + self.size(job, slot) - self.capacity, 0)
            if excess < least_excess or (excess == least_excess and self.cost_in(job, slot) < self.cost_in(job, best)):
                best, least_excess = slot, excess
            if not least_excess and self.period_of(slot) >= self.due[job]:
                break
        return best

    cdef void put(self, i64 job, i64 slot) noexcept nogil:
        self.slot[job], self.index_in_slot[job] = slot, self.content[slot].size()
        self.content[slot].push_back(job)
        self.load[slot] += self.size(job, slot)

    cdef void recount(self) noexcept nogil:
        cdef i64 index, both_ways = 0
        self.trial_cost = self.trial_breach = 0
        for index in range(self.jobs):
            self.trial_cost += self.cost_in(index, self.slot[index])
            both_ways += self.disorder(index)
        for index in range(<i64>self.load.size()):
            self.trial_breach += self.overload(index)
        self.trial_breach += both_ways // 2
        self.effort += self.jobs + self.load.size()

    cdef void reweigh(self) noexcept nogil:
        """Overloaded periods gain weight, and all drift back to the unit."""
        cdef i64 period, slot
        cdef bint overloaded
        for period in range(self.periods):
            overloaded = False
            for slot in range(period * self.machines, (period + 1) * self.machines):
                overloaded |= self.load[slot] > self.capacity
            if overloaded:
                self.weight[period] = min(self.weight[period] + 1 + self.weight[period] // 32, 64 * UNIT_WEIGHT)
            elif below(&self.random, 4) == 0:
                self.weight[period] = max(self.weight[period] - 1 - self.weight[period] // 32, UNIT_WEIGHT // 4)
        self.recount()
        self.limit += self.penalty * (self.trial_breach - self.breach)
        self.settle()

    cdef inline void begin(self) noexcept nogil:
        self.steps.clear()
        self.trial_cost, self.trial_breach = self.cost, self.breach

    cdef bint move(self, i64 job, i64 target) noexcept nogil:
        """One step of a trial. The slots' lists of jobs change only on `accept`."""
        cdef i64 source = self.slot[job]
        if target == source or not self.first[job] * self.machines <= target < (self.last[job] + 1) * self.machines:
            return False
        cdef bint linked = not (self.earlier[job].empty() and self.later[job].empty())
        self.steps.push_back(Step(job, source, target))
        self.trial_cost += self.cost_in(job, target) - self.cost_in(job, source)
        self.trial_breach -= self.overload(source) + self.overload(target) + (self.disorder(job) if linked else 0)
        self.shift_load(job, source, target)
        self.trial_breach += self.overload(source) + self.overload(target) + (self.disorder(job) if linked else 0)
        self.effort += 2
        return True

    cdef inline void shift_load(self, i64 job, i64 source, i64 target) noexcept nogil:
        self.load[source] -= self.size(job, source)
        self.load[target] += self.size(job, target)
        self.slot[job] = target

    cdef void accept(self) noexcept nogil:
        cdef Step step
        cdef size_t index
        for index in range(self.steps.size()):
            step = self.steps[index]
            self.content[step.source][self.index_in_slot[step.job]] = self.content[step.source].back()
            self.index_in_slot[self.content[step.source].back()] = self.index_in_slot[step.job]
            self.content[step.source].pop_back()
            self.index_in_slot[step.job] = self.content[step.target].size()
            self.content[step.target].push_back(step.job)

    cdef void reject(self) noexcept nogil:
        while not self.steps.empty():
            self.shift_load(self.steps.back().job, self.steps.back().target, self.steps.back().source)
            self.steps.pop_back()

    cdef inline i64 slot_near(self, i64 job) noexcept nogil:
        cdef i64 period = self.period_of(self.slot[job]), pick = below(&self.random, 8)
        if pick == 0:
            period = max(period, smaller(self.due[job], self.last[job]))
            period = self.first[job] + below(&self.random, period + 1 - self.first[job])
        elif pick > 1:
            period += geometric(&self.random) * (1 if pick & 1 else -1)
        return max(self.first[job], min(period, self.last[job])) * self.machines + below(&self.random, self.machines)

    cdef inline i64 job_in(self, i64 slot) noexcept nogil:
        return -1 if self.content[slot].empty() else self.content[slot][below(&self.random, self.content[slot].size())]

    cdef bint propose(self) noexcept nogil:
        self.moves += 1
        if self.moves % (40 * (self.jobs + self.load.size())) == 0:
            self.reweigh()
        self.begin()
        if not self.jobs:
            return False
        cdef i64 job = below(&self.random, self.jobs), source = self.slot[job], target = self.slot_near(job)
        cdef i64 pick = below(&self.random, 1000), other = self.job_in(target), third
        if pick < 5:
            return source != target and self.repack(source, target, self.slot_near(job))
        if not self.move(job, target):
            return False
        if pick < 150 or other < 0:
            return True
        if pick < 300:  # an ejection chain: the displaced job moves on, and may displace a third into the first gap
            target = self.slot_near(other)
            third = self.job_in(target)
            return self.move(other, target) and (pick < 180 or third < 0 or self.move(third, source))
        if not self.move(other, source):
            return False
        if pick >= 650:  # two for one, or two for two
            third = self.job_in(target)
            if third == other or not self.move(third, source):
                return False
            return pick < 900 or self.move(self.job_in(source), target)
        return True

    cdef bint repack(self, i64 one, i64 two, i64 three) noexcept nogil:
        """Shares out the jobs of up to three slots at the least cost, by branch and bound."""
        cdef Ints jobs, keys
        cdef i64 index, which, job, least
        self.pool_slots.assign(1, one)
        self.pool_slots.push_back(two)
        if three != one and three != two:
            self.pool_slots.push_back(three)
        for which in range(<i64>self.pool_slots.size()):
            for index in range(<i64>self.content[self.pool_slots[which]].size()):
                jobs.push_back(self.content[self.pool_slots[which]][index])
                keys.push_back(-self.size(jobs.back(), one) * 16 - below(&self.random, 16))
        if jobs.size() > REPACKED_JOBS:
            return False
        self.pool = sorted_by(keys)
        self.pool_floor.assign(jobs.size() + 1, 0)
        self.cheapest = 1
        for index in range(<i64>jobs.size() - 1, -1, -1):
            job = self.pool[index] = jobs[self.pool[index]]
            least = NEVER
            for which in range(<i64>self.pool_slots.size()):
                least = min(least, self.cost_in(job, self.pool_slots[which]))
            self.pool_floor[index] = self.pool_floor[index + 1] + least
            self.cheapest += self.cost_in(job, self.slot[job])
        self.pool_room.assign(self.pool_slots.size(), self.capacity)
        self.pool_choice.resize(jobs.size())
        self.pool_best.clear()
        self.nodes_left = REPACK_NODES
        self.share_out(0, 0, below(&self.random, 3))
        self.effort += 30 + 2 * (REPACK_NODES - self.nodes_left)
        for index in range(<i64>self.pool_best.size()):
            self.move(self.pool[index], self.pool_best[index])
        return not self.steps.empty()

    cdef void share_out(self, size_t index, i64 cost, i64 turn) noexcept nogil:
        if cost + self.pool_floor[index] >= self.cheapest or self.nodes_left <= 0:
            return
        if index == self.pool.size():
            self.cheapest, self.pool_best = cost, self.pool_choice
            return
        self.nodes_left -= 1
        cdef i64 job = self.pool[index], count = self.pool_slots.size(), step, which, slot
        for step in range(count):
            which = (step + turn) % count
            slot = self.pool_slots[which]
            if self.size(job, slot) > self.pool_room[which]:
                continue
            if self.first[job] <= self.period_of(slot) <= self.last[job]:
                self.pool_room[which] -= self.size(job, slot)
                self.pool_choice[index] = slot
                self.share_out(index + 1, cost + self.cost_in(job, slot), turn)
                self.pool_room[which] += self.size(job, slot)
