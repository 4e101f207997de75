"""Insertion, and remove-and-reinsert, on the sequence of a hoist's moves.

It is for lines with one option a step, one-unit tanks and no setups, and it minimises the makespan. Move `op` brings a
job into operation `op`; its pickup is event 2 * op of a lag graph, and its drop event 2 * op + 1.
"""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport NEVER, Ints, as_array, below, geometric, i64, read_ints
from schedfolio_core._timing.lags cimport LagGraph, Mark
from schedfolio_core._timing.shop cimport Shop

cdef enum:
    WINDOW = 120  # places that are tried for a job's first move
    NODES = 1500  # places that are tried for all its moves
    MOST_STEPS = 1000


@cython.final
cdef class HoistSearch(Annealer):
    cdef Shop shop
    cdef LagGraph forward, backward
    cdef Ints tank, soak, origin, target
    cdef Ints sequence, kept, best_sequence, removed, gaps, best_gaps, last_final
    cdef vector[char] present, occupied
    cdef i64 first_op, steps, nodes_left, found  # of the insertion under way; `found` is its best makespan

    def __cinit__(self, Shop shop not None, uint64_t seed):
        self.shop, self.random = shop, seed
        self.forward, self.backward = LagGraph(2 * shop.ops), LagGraph(2 * shop.ops)
        self.present.resize(shop.jobs)
        cdef i64 op
        if <i64>shop.option_machine.size() != shop.ops:
            raise ValueError("every step must have exactly one option")
        for op in range(shop.ops):
            self.tank.push_back(shop.option_machine[op])
            self.soak.push_back(shop.option_duration[op])
            self.origin.push_back(0)
            if not shop.is_first(op):
                self.origin[op] = self.target[op - 1]
            self.target.push_back(shop.machine_position[self.tank[op]])
            if op - shop.job_first_op[shop.op_job[op]] >= MOST_STEPS:
                raise ValueError(f"a job may have {MOST_STEPS} steps at most")

    def add(self, i64 job):
        """Inserts one more job where it lengthens the schedule least. The search can run once all are in."""
        if not 0 <= job < self.shop.jobs or self.present[job]:
            raise ValueError(f"job {job} does not exist, or is in the schedule already")
        with self, nogil:
            if self.insert(job, self.sequence.size(), NEVER - 1):
                self.present[job] = True
                self.adopt()
            else:
                self.sequence = self.kept

    def load(self, sequence):
        """Goes on from the moves of a feasible schedule, in order. Returns False if they cannot be timed."""
        cdef Ints moves = read_ints(sequence, "sequence", self.shop.ops, 0, self.shop.ops - 1)
        cdef Ints expected = self.shop.job_first_op
        for op in moves:
            if expected[self.shop.op_job[op]] != op:
                raise ValueError(f"move {op} is out of its job's order")
            expected[self.shop.op_job[op]] += 1
        with self:
            self.sequence = moves
            if not self.build(False):
                self.sequence = self.kept
                return False
            self.present.assign(self.shop.jobs, True)
            self.found = self.forward.longest
            self.adopt()
            return True

    def best(self):
        """Options, starts, ends and leaves of the best solution."""
        cdef Ints start, end, leave
        cdef i64 op
        with self:
            self.sequence = self.best_sequence
            self.build(False)
            self.sequence = self.kept
            for op in range(self.shop.ops):
                start.push_back(self.forward.time[2 * op + 1])
                end.push_back(start[op] + self.soak[op])
                leave.push_back(end[op])
                if not self.shop.is_last(op):
                    leave[op] = self.forward.time[2 * op + 2]
        return as_array(self.shop.op_first_option)[:self.shop.ops], as_array(start), as_array(end), as_array(leave)

    cdef void adopt(self) noexcept nogil:
        self.accept()
        self.trial_cost, self.trial_breach = self.found * self.shop.makespan_rate, self.shop.ops - self.kept.size()
        self.settle()

    cdef void accept(self) noexcept nogil:
        self.kept = self.sequence

    cdef void reject(self) noexcept nogil:
        self.sequence = self.kept

    cdef void remember(self) noexcept nogil:
        self.best_sequence = self.kept

    cdef bint propose(self) noexcept nogil:
        """Takes out a few jobs that are in the line at about the same time, or anywhere, and puts them back."""
        cdef i64 count = self.sequence.size(), index, write = 0, job, near, _
        if self.breach or not count:
            return False
        cdef i64 centre = below(&self.random, count), wanted = min(geometric(&self.random) + 1, 5)
        self.removed.clear()
        for _ in range(wanted):
            near = centre + below(&self.random, 41) - 20 if below(&self.random, 4) else below(&self.random, count)
            job = self.shop.op_job[self.sequence[max(0, min(near, count - 1))]]
            if self.present[job]:
                self.present[job] = False
                self.removed.push_back(job)
        for index in range(count):
            if self.present[self.shop.op_job[self.sequence[index]]]:
                self.sequence[write] = self.sequence[index]
                write += 1
        self.sequence.resize(write)
        cdef i64 limit = <i64>min(self.limit / max(self.shop.makespan_rate, 1), NEVER // 2)
        cdef bint fits = True
        for index in range(<i64>self.removed.size()):
            self.present[self.removed[index]] = True
            near = centre if below(&self.random, 4) else below(&self.random, count)
            fits = fits and self.insert(self.removed[index], near, limit)
        self.trial_cost, self.trial_breach = self.found * self.shop.makespan_rate, 0
        return fits

    cdef inline i64 travel(self, i64 move, i64 next_move) noexcept nogil:
        cdef i64 distance = (self.shop.hoist_start if move < 0 else self.target[move]) - self.origin[next_move]
        return max(distance, -distance)

    cdef inline bint lag(self, i64 source, i64 target, i64 length, bint reverse) noexcept nogil:
        if reverse:
            return self.backward.require(target, source, length)
        return self.forward.require(source, target, length)

    cdef bint add_own_lags(self, i64 op, bint reverse) noexcept nogil:
        """The move's least and greatest length, and the soak window of the step that it ends."""
        cdef i64 transfer = self.shop.op_transfer[op]
        if self.shop.is_first(op):
            return (
                (reverse or self.forward.lift(2 * op, self.shop.job_release[self.shop.op_job[op]], -1))
                and self.lag(2 * op, 2 * op + 1, transfer, reverse)
                and self.lag(2 * op + 1, 2 * op, -transfer, reverse)
            )
        cdef i64 wait = self.shop.op_max_wait[op - 1]
        return (
            self.lag(2 * op - 1, 2 * op, self.soak[op - 1], reverse)
            and self.lag(2 * op, 2 * op + 1, transfer, reverse)
            and self.lag(2 * op + 1, 2 * op, -self.shop.op_max_transfer[op], reverse)
            and (wait < 0 or self.lag(2 * op, 2 * op - 1, -self.soak[op - 1] - wait, reverse))
        )

    cdef inline bint takes_tank(self, i64 op) noexcept nogil:
        return self.soak[op] > 0 or not self.shop.is_last(op)

    cdef bint build(self, bint with_tails) noexcept nogil:
        """Times the sequence. The tails, from the same lags in reverse, let an insertion fail early."""
        cdef i64 count = self.sequence.size(), index, op
        cdef Ints final_before = Ints(count, -1)  # a last step frees its tank by the clock, not by a move
        self.last_final.assign(self.shop.machines, -1)
        for index in range(count):
            op = self.sequence[index]
            if self.takes_tank(op):
                final_before[index] = self.last_final[self.tank[op]]
                self.last_final[self.tank[op]] = op if self.shop.is_last(op) else -1
        self.forward.clear()
        self.backward.clear()
        for index in range(count - 1, -1, -1):
            op = self.sequence[index]
            self.backward.lift(2 * op + 1, self.soak[op], -1)
            if with_tails and not self.add_move(index, final_before[index], True):
                return False
        self.forward.tail = self.backward.time
        for index in range(count):
            if not self.add_move(index, final_before[index], False):
                return False
        self.effort += count + self.shop.ops // 4
        return True

    cdef bint add_move(self, i64 index, i64 final_before, bint reverse) noexcept nogil:
        cdef i64 op = self.sequence[index], before = self.sequence[index - 1] if index else -1
        if not reverse and not self.follow(before, op):
            return False
        return (
            self.add_own_lags(op, reverse)
            and (not reverse or before < 0 or self.lag(2 * before + 1, 2 * op, self.travel(before, op), True))
            and (final_before < 0 or self.lag(2 * final_before + 1, 2 * op + 1, self.soak[final_before], reverse))
        )

    cdef inline bint follow(self, i64 before, i64 op) noexcept nogil:
        if before < 0:
            return self.forward.lift(2 * op, self.travel(-1, op), -1)
        return self.forward.require(2 * before + 1, 2 * op, self.travel(before, op))

    cdef bint insert(self, i64 job, i64 near, i64 limit) noexcept nogil:
        """Searches depth first for the gaps in the sequence that take the job's moves with the least makespan."""
        cdef bint timed = self.build(True) and self.forward.longest <= limit
        if timed:
            self.prepare(job, limit)
            timed = self.add_own_lags(self.first_op, False)
        cdef i64 count = self.sequence.size(), step
        cdef i64 low = max(0, min(near - WINDOW // 2, count - WINDOW)), width = min(count - low, WINDOW) + 1
        cdef i64 offset = width - 1 if near >= count else below(&self.random, width)
        self.found, self.nodes_left = NEVER, NODES + self.steps
        for step in range(width if timed else 0):
            self.try_gap(0, low + (offset + step) % width)
        self.effort += self.forward.effort + self.backward.effort
        self.forward.effort = self.backward.effort = 0
        if self.found == NEVER:
            return False
        for step in range(self.steps - 1, -1, -1):
            self.sequence.insert(self.sequence.begin() + self.best_gaps[step], self.first_op + step)
        return True

    cdef void prepare(self, i64 job, i64 limit) noexcept nogil:
        cdef i64 count = self.sequence.size(), step, gap, op, other, rest = 0
        cdef bint taken
        self.first_op = self.shop.job_first_op[job]
        self.steps = self.shop.job_first_op[job + 1] - self.first_op
        self.gaps.resize(self.steps)
        self.occupied.resize(self.steps * (count + 1))
        self.forward.limit = limit
        for step in range(self.steps - 1, -1, -1):
            op, taken = self.first_op + step, False
            self.forward.tail[2 * op + 1] = rest = rest + self.soak[op]
            self.forward.tail[2 * op] = rest = rest + self.shop.op_transfer[op]
            for gap in range(count + 1):
                self.occupied[step * (count + 1) + gap] = taken and self.takes_tank(op)
                if gap < count:
                    other = self.sequence[gap]
                    if self.tank[other] == self.tank[op] and not self.shop.is_last(other):
                        taken = True
                    elif not self.shop.is_first(other) and self.tank[other - 1] == self.tank[op]:
                        taken = False
        self.effort += self.steps * count // 4

    cdef bint try_gap(self, i64 step, i64 gap) noexcept nogil:
        """Puts the step's move before sequence[gap] and goes on. False if later gaps are too late as well."""
        cdef i64 count = self.sequence.size(), op = self.first_op + step, later
        if self.nodes_left <= 0 or self.forward.longest > self.forward.limit:
            return False
        if self.occupied[step * (count + 1) + gap]:
            return True
        self.nodes_left -= 1
        cdef Mark mark = self.forward.mark()
        cdef bint in_time = self.follow(
            op - 1 if step and self.gaps[step - 1] == gap else self.sequence[gap - 1] if gap else -1, op
        )
        if in_time and (gap == count or self.follow(op, self.sequence[gap])) and self.clear_of_finals(op, gap):
            self.gaps[step] = gap
            if step + 1 == self.steps:
                self.found, self.best_gaps = self.forward.longest, self.gaps
                self.forward.limit = self.found - 1
            elif self.add_own_lags(op + 1, False):
                later = gap
                while self.try_gap(step + 1, later) and later < count and not (
                    self.tank[self.sequence[later]] == self.tank[op] and self.takes_tank(self.sequence[later])
                ):
                    later += 1
        self.forward.undo(mark)
        return in_time

    cdef bint clear_of_finals(self, i64 op, i64 gap) noexcept nogil:
        cdef i64 index, other
        if not self.takes_tank(op):
            return True
        for index in range(gap - 1, -1, -1):
            other = self.sequence[index]
            if self.tank[other] == self.tank[op] and self.takes_tank(other):
                if self.shop.is_last(other) and not self.forward.require(2 * other + 1, 2 * op + 1, self.soak[other]):
                    return False
                break
        for index in range(gap, <i64>self.sequence.size() if self.shop.is_last(op) else 0):
            other = self.sequence[index]
            if self.tank[other] == self.tank[op] and self.takes_tank(other):
                return self.forward.require(2 * op + 1, 2 * other + 1, self.soak[op])
        return True
