"""Annealing on a list of operations, for any objective in shops where jobs can always wait."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, Ints, as_array, below, geometric, i64, larger, random_bits, read_ints, read_order, smaller,
    sorted_by
)
from schedfolio_core._timing.sequences cimport Timer
from schedfolio_core._timing.shop cimport Shop


cdef struct Placed:  # one position of the list, with the totals up to and including it
    i64 start, end, unit, cause
    i64 cost, breach, makespan, price  # `price` is the part of the cost that the options alone decide


cdef struct Choice:
    i64 op, option, work


cdef enum Kind:
    CRITICAL, SHIFT, REASSIGN, EXCHANGE, SHIFT_JOB, SWAP_JOBS, JOIN_FAMILY, SPEED


@cython.final
cdef class ListSearch(Annealer):
    """Each move changes the list or the options, and the list is timed again from the first position it touches."""

    cdef Shop shop
    cdef Timer timer
    cdef Ints order, position, option, work, machine
    cdef vector[Placed] placed, trial
    cdef Ints saved_order, carried, job_stamp, machine_stamp, critical, kinds
    cdef Ints best_option, best_start, best_end
    cdef vector[Choice] saved_choices
    cdef i64 first, last, price, stamp, accepted  # a move touches the positions from `first` to `last`
    cdef bint resumable

    def __cinit__(self, Shop shop not None, uint64_t seed, option, order):
        self.shop, self.random, self.timer = shop, seed, Timer(shop)
        self.placed.resize(shop.ops)
        self.trial.resize(shop.ops)
        self.position.resize(shop.ops)
        self.machine.resize(shop.ops)
        self.job_stamp.resize(shop.jobs)
        self.machine_stamp.resize(shop.machines)
        flexible = <i64>shop.option_machine.size() > shop.ops
        routed = shop.ops > shop.jobs
        self.resumable = (as_array(shop.option_units) == 1).all()
        weights = {
            CRITICAL: 8 if routed else 2,
            SHIFT: 4,
            REASSIGN: 4 * flexible,
            EXCHANGE: 8 * flexible,
            SHIFT_JOB: 2 * routed,
            SWAP_JOBS: 1,
            JOIN_FAMILY: 3 * (not shop.changeover_time.empty()),
            SPEED: 3 * bool((as_array(shop.option_min_duration) < as_array(shop.option_duration)).any()),
        }
        self.kinds = [kind for kind, weight in weights.items() for _ in range(weight)]
        self.load(option, order)

    def load(self, option, order, work=None):
        """Goes on from another solution. `work` is cut to each option's range; by default nothing is sped up."""
        cdef Ints chosen = self.shop.read_options(option), listed = read_order(order, "order", self.shop.ops)
        cdef Ints lengths = Ints(self.shop.ops, MAX_TIME)
        cdef i64 op
        if work is not None:
            lengths = read_ints(work, "work", self.shop.ops, -MAX_TIME, MAX_TIME)
        with self:
            self.timer.reset()
            for op in listed:
                lengths[op] = smaller(lengths[op], self.shop.option_duration[chosen[op]])
                lengths[op] = larger(lengths[op], self.shop.option_min_duration[chosen[op]])
                if not self.timer.place(op, chosen[op], lengths[op]):
                    raise ValueError(f"operation {op} is listed before one that it must follow")
            self.option, self.order, self.work, self.price = chosen, listed, lengths, 0
            for op in range(self.shop.ops):
                self.machine[op] = self.shop.option_machine[chosen[op]]
                self.price += self.shop.option_price(chosen[op], lengths[op])
            self.time_all()
            self.settle()

    def best(self):
        """Options, starts, ends and leaves of the best feasible solution."""
        with self:
            return as_array(self.best_option), as_array(self.best_start), *[as_array(self.best_end)] * 2

    cdef void remember(self) noexcept nogil:
        cdef i64 op
        self.best_option = self.option
        self.best_start.resize(self.shop.ops)
        self.best_end.resize(self.shop.ops)
        for op in range(self.shop.ops):
            self.best_start[op] = self.placed[self.position[op]].start
            self.best_end[op] = self.placed[self.position[op]].end

    cdef void time_all(self) noexcept nogil:
        self.first, self.last = 0, self.shop.ops - 1
        self.evaluate(False)
        self.commit()
        self.find_critical()

    cdef bint evaluate(self, bint may_give_up) noexcept nogil:
        cdef i64 index, op, price = 0
        cdef Placed* here
        if not self.resumable:
            self.first = 0
        self.timer.reset()
        if self.first:
            here = &self.placed[self.first - 1]
            self.timer.cost, self.timer.breach, self.timer.makespan = here.cost, here.breach, here.makespan
            price = here.price
            if may_give_up and not self.within_limit(here.cost + self.price - price, here.breach):
                return False
        for index in range(self.first):
            op = self.order[index]
            self.timer.replay(op, self.option[op], self.placed[index].end, self.placed[index].unit)
        self.effort += 4 + self.first // 4
        self.trial_cost = self.trial_breach = 0
        for index in range(self.first, self.shop.ops):
            op = self.order[index]
            self.effort += 1
            if not self.timer.place(op, self.option[op], self.work[op]):
                return False
            price += self.shop.option_price(self.option[op], self.work[op])
            self.trial[index] = Placed(
                self.timer.start, self.timer.end, self.timer.unit, self.timer.cause,
                self.timer.cost, self.timer.breach, self.timer.makespan, price,
            )
            self.trial_cost = self.timer.cost + self.price - price + self.shop.makespan_rate * self.timer.makespan
            self.trial_breach = self.timer.breach
            if may_give_up and not self.within_limit(self.trial_cost, self.trial_breach):
                return False
        return True

    cdef void commit(self) noexcept nogil:
        cdef i64 index
        for index in range(self.first, self.shop.ops):
            self.placed[index] = self.trial[index]
            self.position[self.order[index]] = index
        self.effort += (self.shop.ops - self.first) // 4

    cdef void accept(self) noexcept nogil:
        cdef Ints starts, listed
        cdef i64 index, cost = self.trial_cost, breach = self.trial_breach
        self.commit()
        if CHECKED:
            self.time_all()
            if cost != self.trial_cost or breach != self.trial_breach:
                abort()
        self.accepted += 1
        if self.accepted % 64 == 0:  # moves take nearness in the list for nearness in time
            self.settle()
            for index in range(self.shop.ops):
                starts.push_back(self.placed[index].start)
            listed = sorted_by(starts)
            for index in range(self.shop.ops):
                listed[index] = self.order[listed[index]]
            self.order = listed
            self.effort += 4 * self.shop.ops
            self.time_all()
        elif self.accepted % 4 == 0:
            self.find_critical()

    cdef void reject(self) noexcept nogil:
        cdef i64 index
        for index in range(<i64>self.saved_order.size()):
            self.order[self.last + 1 - self.saved_order.size() + index] = self.saved_order[index]
        for index in range(<i64>self.saved_choices.size() - 1, -1, -1):
            self.assign(self.saved_choices[index])

    cdef void find_critical(self) noexcept nogil:
        """The operations that wait for a machine on the bottleneck paths of some jobs that cost."""
        cdef i64 _, job, op, cause, end, previous
        self.critical.clear()
        for _ in range(min(self.shop.jobs, 12)):
            job = below(&self.random, self.shop.jobs)
            op = self.shop.job_first_op[job + 1] - 1
            end = self.placed[self.position[op]].end
            if self.shop.completion_cost(job, end) == 0 and not 0 <= self.shop.job_deadline[job] < end:
                if not self.shop.makespan_rate or not self.critical.empty():
                    continue
                for previous in range(self.shop.jobs):
                    cause = self.shop.job_first_op[previous + 1] - 1
                    if self.placed[self.position[cause]].end == self.placed.back().makespan:
                        op = cause
            while op >= 0:
                cause = self.placed[self.position[op]].cause
                if cause >= 0 and self.shop.op_job[cause] != self.shop.op_job[op]:
                    self.critical.push_back(op)
                op = cause
        self.effort += 10 + self.critical.size()

    cdef bint propose(self) noexcept nogil:
        self.saved_order.clear()
        self.saved_choices.clear()
        if not self.shop.ops:
            return False
        cdef i64 kind = self.kinds[below(&self.random, self.kinds.size())], op = below(&self.random, self.shop.ops)
        cdef i64 direction = 1 if random_bits(&self.random) & 1 else -1
        cdef bint changed
        if not self.critical.empty() and (kind == CRITICAL or (kind != SHIFT and below(&self.random, 4) == 0)):
            op = self.critical[below(&self.random, self.critical.size())]
        self.first = self.last = self.position[op]
        if kind == CRITICAL or kind == SHIFT:
            if kind == CRITICAL and direction > 0:
                op = self.order[self.neighbour(op, self.machine[op], -1, 1)]
            changed = self.carry(op, self.neighbour(op, self.machine[op], direction, geometric(&self.random)))
        elif kind == REASSIGN:
            changed = self.reassign(op)
            if changed and random_bits(&self.random) & 1:
                self.carry(op, self.neighbour(op, self.machine[op], direction, geometric(&self.random)))
        elif kind == EXCHANGE:
            changed = self.exchange(op, direction)
        elif kind == SHIFT_JOB:
            changed = self.shift_job(self.shop.op_job[op], direction)
        elif kind == SWAP_JOBS:
            changed = self.swap_jobs(op, direction)
        elif kind == JOIN_FAMILY:
            changed = self.join_family(op, direction)
        else:
            changed = self.change_speed(op)
        return changed and self.evaluate(True)

    cdef void assign(self, Choice choice) noexcept nogil:
        self.price += self.shop.option_price(choice.option, choice.work)
        self.price -= self.shop.option_price(self.option[choice.op], self.work[choice.op])
        self.option[choice.op], self.work[choice.op] = choice.option, choice.work
        self.machine[choice.op] = self.shop.option_machine[choice.option]

    cdef void choose(self, i64 op, i64 option, i64 work) noexcept nogil:
        self.saved_choices.push_back(Choice(op, self.option[op], self.work[op]))
        self.assign(Choice(op, option, work))
        self.first = min(self.first, self.position[op])

    cdef void save_order(self, i64 one, i64 other) noexcept nogil:
        """Call once, before the list changes between these positions."""
        self.last = max(one, other)
        self.first = min(self.first, min(one, other))
        self.saved_order.assign(self.order.begin() + min(one, other), self.order.begin() + self.last + 1)
        self.effort += self.saved_order.size() // 4

    cdef i64 neighbour(self, i64 op, i64 machine, i64 direction, i64 count) noexcept nogil:
        """The position of the count-th operation on the machine from `op` on, or of the farthest, or `op`'s own."""
        cdef i64 found = self.position[op], index = found + direction
        while count and 0 <= index < self.shop.ops:
            if self.machine[self.order[index]] == machine:
                found, count = index, count - 1
            index += direction
        self.effort += (index - self.position[op]) * direction // 8
        return found

    cdef bint carry(self, i64 op, i64 target) noexcept nogil:
        """Moves `op` past `target`, with the steps of its job in between; mostly with all that hangs on those, too."""
        cdef i64 source = self.position[op], direction = 1 if target > source else -1
        cdef i64 write = source, index = source, other, job
        cdef bint keep_machines = below(&self.random, 4) > 0
        if target == source:
            return False
        self.save_order(source, target)
        self.stamp += 1
        self.carried.clear()
        self.job_stamp[self.shop.op_job[op]] = self.stamp
        while index != target + direction:
            other = self.order[index]
            job = self.shop.op_job[other]
            if self.job_stamp[job] == self.stamp or self.machine_stamp[self.machine[other]] == self.stamp:
                self.job_stamp[job] = self.stamp
                if keep_machines and self.machine[other] != self.machine[op]:
                    self.machine_stamp[self.machine[other]] = self.stamp
                self.carried.push_back(other)
            else:
                self.order[write] = other
                write += direction
            index += direction
        for index in range(<i64>self.carried.size()):
            self.order[write + index * direction] = self.carried[index]
        return True

    cdef bint reassign(self, i64 op) noexcept nogil:
        cdef i64 least = self.shop.op_first_option[op], count = self.shop.op_first_option[op + 1] - least
        if count < 2:
            return False
        cdef i64 step = geometric(&self.random) if random_bits(&self.random) & 1 else below(&self.random, count)
        step = 1 + (step - 1 + count) % (count - 1)
        if random_bits(&self.random) & 1:
            step = count - step
        cdef i64 option = least + (self.option[op] - least + step) % count
        self.choose(op, option, self.shop.option_duration[option])
        return True

    cdef bint exchange(self, i64 op, i64 direction) noexcept nogil:
        """Puts `op` on another machine, and sends an operation from there to its old machine or to a third."""
        cdef i64 vacated = self.machine[op], option
        if not self.reassign(op):
            return False
        cdef i64 count = geometric(&self.random) + geometric(&self.random) - 1
        cdef i64 here = self.position[op], there = self.neighbour(op, self.machine[op], direction, count)
        cdef i64 other = self.order[there]
        if other == op:
            return True
        if below(&self.random, 5) == 0:
            self.reassign(other)
        else:
            for option in range(self.shop.op_first_option[other], self.shop.op_first_option[other + 1]):
                if self.shop.option_machine[option] == vacated:
                    self.choose(other, option, self.shop.option_duration[option])
        if below(&self.random, 3) and self.may_stand_at(op, there) and self.may_stand_at(other, here):
            self.save_order(here, there)
            self.order[here], self.order[there] = other, op
        return True

    cdef inline bint may_stand_at(self, i64 op, i64 index) noexcept nogil:
        return (self.shop.is_first(op) or self.position[op - 1] < index) and (
            self.shop.is_last(op) or self.position[op + 1] > index
        )

    cdef bint shift_job(self, i64 job, i64 direction) noexcept nogil:
        """Moves all the job's operations by the same number of positions."""
        cdef i64 distance = direction * (1 + below(&self.random, 1 + (self.shop.ops >> geometric(&self.random))))
        cdef i64 op = self.shop.job_first_op[job], stop = self.shop.job_first_op[job + 1]
        cdef i64 low = max(self.position[op] + min(distance, 0), 0), read = 0, write
        cdef i64 high = min(self.position[stop - 1] + max(distance, 0), self.shop.ops - 1)
        self.save_order(low, high)
        for write in range(low, high + 1):
            if op < stop and (self.position[op] + distance <= write or stop - op > high - write):
                self.order[write] = op
                op += 1
            else:
                while self.shop.op_job[self.saved_order[read]] == job:
                    read += 1
                self.order[write] = self.saved_order[read]
                read += 1
        return True

    cdef bint swap_jobs(self, i64 op, i64 direction) noexcept nogil:
        """Two jobs with as many steps take each other's positions."""
        cdef i64 near = self.order[self.neighbour(op, self.machine[op], direction, geometric(&self.random))]
        cdef i64 job = self.shop.op_job[op], other = self.shop.op_job[near], step
        cdef i64 mine = self.shop.job_first_op[job], theirs = self.shop.job_first_op[other]
        cdef i64 steps = self.shop.job_first_op[job + 1] - mine
        if job == other or steps != self.shop.job_first_op[other + 1] - theirs:
            return False
        self.save_order(
            smaller(self.position[mine], self.position[theirs]),
            larger(self.position[mine + steps - 1], self.position[theirs + steps - 1]),
        )
        for step in range(steps):
            self.order[self.position[mine + step]] = theirs + step
            self.order[self.position[theirs + step]] = mine + step
        return True

    cdef bint join_family(self, i64 op, i64 direction) noexcept nogil:
        """Moves `op` beside the nearest run of its own family on its machine."""
        cdef i64 index = self.position[op] + direction, passed = -1, family = self.shop.job_family[self.shop.op_job[op]]
        while 0 <= index < self.shop.ops and self.shop.machine_table[self.machine[op]] >= 0:
            if self.machine[self.order[index]] == self.machine[op]:
                self.effort += 2
                if self.shop.job_family[self.shop.op_job[self.order[index]]] != family:
                    passed = index
                elif passed >= 0:
                    return self.carry(op, passed)
            index += direction
        return False

    cdef bint change_speed(self, i64 op) noexcept nogil:
        cdef i64 work = self.shop.option_duration[self.option[op]]
        work -= self.shop.random_saving(self.option[op], &self.random)
        if work == self.work[op] or self.shop.op_pinned_end[op] >= 0:
            return False
        self.choose(op, self.option[op], work)
        return True
