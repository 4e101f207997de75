"""Annealing on the order in which whole jobs are inserted into a timetable. It suits jobs that cannot wait."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport abort
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    CHECKED, MAX_TIME, NEVER, Ints, as_array, below, geometric, i64, larger, random_bits, read_order, smaller
)
from schedfolio_core._timing.shop cimport Shop
from schedfolio_core._timing.timetable cimport REJECTED, Timetable

cdef enum:
    LOOK_BACK = 200  # a job starts no earlier than the first of so many before it, which keeps insertion quick


cdef struct Wishes:  # about a job
    int patience  # the thirds of each `max_wait` that it may use
    i64 delay  # start this much later than it could, which may suit the jobs that follow
    bint punctual  # complete no earlier than due
    bint declined


@cython.final
cdef class OrderSearch(Annealer):
    cdef Shop shop
    cdef Timetable table
    cdef Ints order, kept_order, position, adjustable
    cdef Ints kind  # by job: equal for those that differ only in what their completions cost
    cdef Ints costs, kept_costs  # by position: of the jobs up to it
    cdef vector[Wishes] wishes
    cdef vector[Ints] best_columns
    cdef i64 first, last  # the positions between which the order has changed
    cdef bint has_twins
    cdef (i64, i64) swapped  # the twins whose wishes the move has exchanged
    cdef i64 wished_op, old_option, old_saving
    cdef Wishes old_wishes
    cdef bint complete  # whether the kept solution has every job

    def __cinit__(self, Shop shop not None, uint64_t seed, order, option=None):
        self.shop, self.random, self.table = shop, seed, Timetable(shop, most_lanes=1)
        self.order = self.kept_order = read_order(order, "order", shop.jobs)
        self.position.resize(shop.jobs)
        self.costs.resize(shop.jobs)
        self.find_twins()
        self.best_columns.assign(4, Ints(shop.ops))
        if option is not None:
            self.table.wished_option = shop.read_options(option, -1)
        cdef i64 op, job
        for job in range(shop.jobs):
            self.wishes.push_back(Wishes(3, 0, shop.job_earliness_rate[job] > 0, False))
        for op in range(shop.ops):
            if self.has_choice(op) or self.has_wishes(op):
                self.adjustable.push_back(op)
        self.limit, self.table.pull_until = INFINITY, -1
        with nogil:
            self.table.reserve_pins(0, shop.ops)
            if not self.table.settle(NEVER):
                self.table.clear()
            if self.respects_after() and self.evaluate():
                self.accept()
            else:
                self.table.rollback()
                self.trial_cost, self.trial_breach = 0, MAX_TIME
            self.settle()

    def best(self):
        with self:
            return tuple([as_array(self.best_columns[index]) for index in range(4)])

    cdef void remember(self) noexcept nogil:
        cdef int op
        for op in range(self.shop.ops):
            self.best_columns[0][op], self.best_columns[1][op] = self.table.slot[op].option, self.table.slot[op].start
            self.best_columns[2][op], self.best_columns[3][op] = self.table.slot[op].end, self.table.slot[op].leave

    cdef void find_twins(self) except *:
        cdef i64 job
        cdef dict kinds = {}
        cdef tuple key
        for job in range(self.shop.jobs):
            alone = self.shop.has_pins or self.shop.job_earliness_rate[job] or self.shop.job_reject_cost[job] >= 0
            alone = alone or not self.shop.earlier_job.empty()
            key = (self.shop.job_product[job], self.shop.job_release[job], job if alone else -1)
            self.kind.push_back(kinds.setdefault(key, len(kinds)))
        self.has_twins = len(kinds) < self.shop.jobs

    cdef bint has_choice(self, i64 op) noexcept nogil:
        cdef i64 least = self.shop.op_first_option[op]
        return (
            self.shop.op_first_option[op + 1] > least + 1
            or self.shop.option_min_duration[least] < self.shop.option_duration[least]
        )

    cdef bint has_wishes(self, i64 op) noexcept nogil:
        cdef i64 job = self.shop.op_job[op]
        return self.shop.op_max_wait[op] >= 0 or (
            self.shop.is_first(op) and (self.shop.job_earliness_rate[job] or self.shop.job_reject_cost[job] >= 0)
        )

    cdef bint respects_after(self) noexcept nogil:
        cdef i64 index, job
        for index in range(self.shop.jobs):
            self.position[self.order[index]] = index
        for job in range(self.shop.jobs if not self.shop.earlier_job.empty() else 0):
            for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
                if self.position[self.shop.earlier_job[index]] >= self.position[job]:
                    return False
        return True

    cdef i64 floor(self, i64 index) noexcept nogil:
        """A job finds no gap before the start of a twin that went ahead of it."""
        cdef i64 earlier, op, job, earliest = MAX_TIME
        for earlier in range(index - 1, larger(index - LOOK_BACK, 0) - 1 if self.has_twins else index, -1):
            job = self.order[earlier]
            if self.kind[job] == self.kind[self.order[index]] and not self.wishes[job].delay:
                for op in self.table.graph.first_ops[job]:
                    earliest = smaller(earliest, self.table.slot[op].start)
                return earliest
        if index < LOOK_BACK or self.shop.has_pins:
            return 0
        for earlier in range(index - LOOK_BACK, index, 10):
            op = self.shop.job_first_op[self.order[earlier]]
            earliest = smaller(earliest, self.table.slot[op].start if self.table.slot[op].option >= 0 else 0)
        return earliest

    cdef bint evaluate(self) noexcept nogil:
        """Takes out the jobs from position `first` on, and inserts them in their new order."""
        cdef i64 index, job, before = self.table.effort
        cdef bint passed = True
        if not self.complete:
            self.first = 0
        self.table.begin()
        for index in range(self.shop.jobs - 1, self.first - 1, -1):
            job = self.kept_order[index]
            self.table.remove(job)
            self.table.reserve_pins(self.shop.job_first_op[job], self.shop.job_first_op[job + 1])
        for index in range(self.first, self.shop.jobs):
            passed = self.table.settle(NEVER) and self.place(self.order[index], self.floor(index))
            passed = (
                passed and self.within_limit(self.table.cost(), self.table.totals.breach * self.table.stock.empty())
            )
            self.costs[index] = self.table.totals.cost
            if not passed or (self.complete and index > self.last and self.is_hopeless(index)):
                passed = False
                break
        passed = passed and self.table.settle(NEVER)
        self.trial_cost, self.trial_breach = self.table.cost(), self.table.totals.breach
        self.effort += (self.table.effort - before) * 5 // 4 + self.shop.jobs // 4
        return passed

    cdef inline bint is_hopeless(self, i64 index) noexcept nogil:
        """The same jobs cost far more than before, and those still to come seldom make up for that."""
        return not self.breach and self.costs[index] - self.kept_costs[index] > 4 * (self.limit - self.cost)

    cdef bint place(self, i64 job, i64 floor) noexcept nogil:
        cdef Wishes* wishes = &self.wishes[job]
        cdef int first = self.shop.job_first_op[job], last = self.shop.job_first_op[job + 1] - 1
        if self.table.done[job] == REJECTED or wishes.declined:
            return self.table.reject(job)
        for first in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
            if self.table.done[self.shop.earlier_job[first]] == REJECTED:
                return self.table.reject(job)
        first, self.table.patience = self.shop.job_first_op[job], wishes.patience
        if self.shop.job_earliness_rate[job]:
            self.table.edit(last).hold = 0
        if not self.table.insert(job, floor):
            return self.table.reject(job)
        if wishes.delay:
            floor = self.table.slot[first].start + wishes.delay
        if wishes.punctual and self.table.slot[last].end < self.shop.job_due[job]:
            self.table.edit(last).hold = self.shop.start_to_end_at(
                last, self.table.slot[last].option, self.table.slot[last].work, self.shop.job_due[job]
            )
        elif not wishes.delay:
            return True
        self.table.remove(job)
        return self.table.insert(job, floor)

    cdef void accept(self) noexcept nogil:
        if CHECKED and not self.table.is_consistent():
            abort()
        self.kept_order, self.complete = self.order, True
        self.kept_costs = self.costs
        self.table.begin()

    cdef void reject(self) noexcept nogil:
        self.table.rollback()
        if not self.complete:  # there is nothing to go back to, so wander on until every job fits
            if not self.respects_after():
                self.order = self.kept_order
            self.kept_order = self.order
            return
        self.order = self.kept_order
        if self.swapped[0] >= 0:
            self.swap_wishes()
        if self.wished_op >= 0:
            self.wishes[self.shop.op_job[self.wished_op]] = self.old_wishes
            self.table.wished_option[self.wished_op], self.table.saving[self.wished_op] = (
                self.old_option, self.old_saving
            )

    cdef bint propose(self) noexcept nogil:
        cdef i64 jobs = self.shop.jobs, index
        self.wished_op, self.swapped = -1, (-1, -1)
        if self.has_twins and self.complete and below(&self.random, 6):
            return self.swap_twins()
        if not self.adjustable.empty() and (jobs < 2 or below(&self.random, 4) == 0):
            self.change_wish(self.adjustable[below(&self.random, self.adjustable.size())])
            for index in range(jobs):
                if self.order[index] == self.shop.op_job[self.wished_op]:
                    self.first = self.last = index
            return self.respects_after() and self.evaluate()
        if jobs < 2:
            return not self.complete and self.evaluate()
        cdef i64 distance = 1 + below(&self.random, min(jobs - 1, 2 << geometric(&self.random)))
        cdef i64 low = below(&self.random, jobs - distance), high = low + distance, pick = below(&self.random, 3)
        if pick == 0:
            self.order[low], self.order[high] = self.order[high], self.order[low]
        else:
            index = high if pick == 1 else low + 1
            rotate(self.order.begin() + low, self.order.begin() + index, self.order.begin() + high + 1)
        self.first, self.last = low, high
        return self.respects_after() and self.evaluate()

    cdef bint swap_twins(self) noexcept nogil:
        """The times stay as they are, so the cost is known beforehand."""
        cdef i64 low = below(&self.random, self.shop.jobs), high, skipped = geometric(&self.random)
        cdef i64 job = self.order[low], other = -1, change
        for high in range(low + 1, self.shop.jobs):
            skipped -= self.kind[self.order[high]] == self.kind[job]
            if not skipped:
                other = self.order[high]
                break
        if other < 0:
            return False
        change = self.shop.completion_cost(job, self.table.done[other])
        change += self.shop.completion_cost(other, self.table.done[job])
        change -= self.shop.completion_cost(job, self.table.done[job])
        change -= self.shop.completion_cost(other, self.table.done[other])
        if (change == 0 and below(&self.random, 50)) or not self.within_limit(self.cost + change, 0):
            return False
        self.order[low], self.order[high], self.first, self.last = other, job, low, high
        self.swapped = job, other
        self.swap_wishes()
        return self.evaluate()

    cdef inline void swap_wishes(self) noexcept nogil:
        cdef Wishes first = self.wishes[self.swapped[0]]
        self.wishes[self.swapped[0]] = self.wishes[self.swapped[1]]
        self.wishes[self.swapped[1]] = first

    cdef void change_wish(self, i64 op) noexcept nogil:
        cdef i64 job = self.shop.op_job[op], least = self.shop.op_first_option[op], wait = self.shop.op_max_wait[op]
        cdef i64 option = least + below(&self.random, self.shop.op_first_option[op + 1] - least)
        cdef Wishes* wishes = &self.wishes[job]
        self.wished_op, self.old_wishes = op, wishes[0]
        self.old_option, self.old_saving = self.table.wished_option[op], self.table.saving[op]
        if self.has_choice(op) and (not self.has_wishes(op) or random_bits(&self.random) & 1):
            self.table.wished_option[op] = option if below(&self.random, 4) else -1
            self.table.saving[op] = self.shop.random_saving(option, &self.random)
        elif self.shop.job_reject_cost[job] >= 0 and random_bits(&self.random) & 1:
            wishes.declined = not wishes.declined
        elif self.shop.job_earliness_rate[job] and (wait < 0 or random_bits(&self.random) & 1):
            wishes.punctual = not wishes.punctual
        elif wait == 0 or below(&self.random, 3) == 0:
            wishes.delay = 0 if wishes.delay else geometric(&self.random) * (1 + self.shop.option_duration[least] // 32)
        else:
            wishes.patience = (wishes.patience + 1 + below(&self.random, 3)) % 4
