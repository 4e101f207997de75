"""Annealing on the order in which jobs are inserted into a timetable. It honours every rule of a shop."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport rotate
from libcpp.vector cimport vector

from schedfolio_core._base.annealer cimport Annealer
from schedfolio_core._base.common cimport (
    MAX_TIME, Ints, as_array, below, geometric, i64, random_bits, read_ints, read_order
)
from schedfolio_core._timing.shop cimport Shop
from schedfolio_core._timing.timetable cimport Slot, Timetable, Wishes

cdef enum:
    LOOK_BACK = 200  # a job starts no earlier than the first of so many before it, which keeps insertion quick


cdef struct Totals:  # of the jobs up to and including a position
    i64 cost, breach, makespan


@cython.final
cdef class OrderSearch(Annealer):
    """`option` may wish an option for each operation; -1 leaves the choice to the insertion."""

    cdef Shop shop
    cdef Timetable table
    cdef Ints order, kept_order, position, booked, adjustable
    cdef vector[Slot] kept_slots, best_slots
    cdef vector[Totals] totals, trial
    cdef i64 first, agreed, wished_op  # the timetable's first `agreed` jobs are as in the kept solution
    cdef Wishes old_wishes
    cdef bint complete  # whether the kept solution has every job

    def __cinit__(self, Shop shop not None, uint64_t seed, order, option=None):
        self.shop, self.random, self.table = shop, seed, Timetable(shop)
        self.order = read_order(order, "order", shop.jobs)
        self.position.resize(shop.jobs)
        self.totals.resize(shop.jobs)
        self.trial.resize(shop.jobs)
        cdef Ints wished = Ints(shop.ops, -1) if option is None else read_ints(option, "option", shop.ops, -1, 2**40)
        cdef i64 op, job, least, stop
        for op in range(shop.ops):
            job, least, stop = shop.op_job[op], shop.op_first_option[op], shop.op_first_option[op + 1]
            self.table.wishes[op].option = wished[op] if least <= wished[op] < stop else -1
            self.table.wishes[op].punctual = shop.job_earliness_rate[job] > 0
            if (
                stop - least > 1 or shop.option_min_duration[least] < shop.option_duration[least]
                or shop.op_max_wait[op] >= 0 or (shop.is_first(op) and shop.job_earliness_rate[job])
            ):
                self.adjustable.push_back(op)
        self.kept_order = self.order
        self.kept_slots = self.table.slot
        self.limit = 1e300
        with nogil:
            if self.respects_after() and self.evaluate():
                self.accept()
            else:
                self.trial_cost, self.trial_breach = 0, MAX_TIME
            self.settle()

    def best(self):
        """Options, starts, ends and leaves of the best feasible solution."""
        cdef vector[Ints] columns = vector[Ints](4)
        cdef Slot slot
        with self:
            for slot in self.best_slots:
                columns[0].push_back(slot.option)
                columns[1].push_back(slot.start)
                columns[2].push_back(slot.end)
                columns[3].push_back(slot.leave)
        return as_array(columns[0]), as_array(columns[1]), as_array(columns[2]), as_array(columns[3])

    cdef void remember(self) noexcept nogil:
        self.best_slots = self.kept_slots

    cdef bint respects_after(self) noexcept nogil:
        cdef i64 index, job
        for index in range(self.shop.jobs):
            self.position[self.order[index]] = index
        for job in range(self.shop.jobs if not self.shop.earlier_job.empty() else 0):
            for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
                if self.position[self.shop.earlier_job[index]] >= self.position[job]:
                    return False
        return True

    cdef void rewind(self) noexcept nogil:
        """Leaves the timetable with the kept solution's jobs before position `first`."""
        cdef i64 op, job
        self.agreed = min(self.agreed, self.first)
        while <i64>self.booked.size() > self.agreed:
            self.table.book(self.booked.back(), -1)
            self.booked.pop_back()
        while self.agreed < self.first:
            job = self.order[self.agreed]
            for op in range(self.shop.job_first_op[job], self.shop.job_first_op[job + 1]):
                self.table.slot[op] = self.kept_slots[op]
            self.table.book(job, 1)
            self.booked.push_back(job)
            self.agreed += 1

    cdef i64 floor(self, i64 index) noexcept nogil:
        cdef i64 earlier, earliest = MAX_TIME
        if index < LOOK_BACK or self.shop.has_pins:
            return 0
        for earlier in range(index - LOOK_BACK, index, 10):
            earliest = min(earliest, self.table.slot[self.shop.job_first_op[self.order[earlier]]].pickup)
        return earliest

    cdef bint evaluate(self) noexcept nogil:
        cdef i64 index, job
        cdef bint passed = True
        if not self.complete:
            self.first = 0
        cdef Totals total = self.totals[self.first - 1] if self.first else Totals(0, 0, 0)
        self.rewind()
        for index in range(self.first, self.shop.jobs):
            job = self.order[index]
            passed = self.table.insert(job, self.floor(index))
            if not passed:
                break
            self.booked.push_back(job)
            total.cost += self.table.job_cost(job, &total.breach)
            total.makespan = max(total.makespan, self.table.slot[self.shop.job_first_op[job + 1] - 1].end)
            self.trial[index] = total
            passed = self.within_limit(total.cost + self.shop.makespan_rate * total.makespan, total.breach)
            if not passed:
                break
        if passed:
            self.trial_cost = total.cost + self.table.machine_costs(&total.breach)
            self.trial_cost += self.shop.makespan_rate * total.makespan
            self.trial_breach = total.breach
        self.effort += self.table.effort + self.shop.jobs // 4
        self.table.effort = 0
        return passed

    cdef void accept(self) noexcept nogil:
        cdef i64 index
        for index in range(self.first, self.shop.jobs):
            self.totals[index] = self.trial[index]
        self.kept_order, self.kept_slots = self.order, self.table.slot
        self.agreed, self.complete = self.shop.jobs, True

    cdef void reject(self) noexcept nogil:
        if not self.complete:  # there is nothing to go back to, so wander on until every job fits
            if not self.respects_after():
                self.order = self.kept_order
            self.kept_order = self.order
            return
        self.order = self.kept_order
        if self.wished_op >= 0:
            self.table.wishes[self.wished_op] = self.old_wishes

    cdef bint propose(self) noexcept nogil:
        cdef i64 jobs = self.shop.jobs, index
        self.wished_op = -1
        if not self.adjustable.empty() and (jobs < 2 or below(&self.random, 4) == 0):
            self.change_wish(self.adjustable[below(&self.random, self.adjustable.size())])
            for index in range(jobs):
                if self.order[index] == self.shop.op_job[self.wished_op]:
                    self.first = index
            return self.evaluate()
        if jobs < 2:
            return False
        cdef i64 distance = 1 + below(&self.random, min(jobs - 1, 2 << geometric(&self.random)))
        cdef i64 low = below(&self.random, jobs - distance), high = low + distance, pick = below(&self.random, 3)
        if pick == 0:
            self.order[low], self.order[high] = self.order[high], self.order[low]
        else:
            index = high if pick == 1 else low + 1
            rotate(self.order.begin() + low, self.order.begin() + index, self.order.begin() + high + 1)
        self.first = low
        return self.respects_after() and self.evaluate()

    cdef void change_wish(self, i64 op) noexcept nogil:
        cdef i64 job = self.shop.op_job[op], least = self.shop.op_first_option[op]
        cdef i64 count = self.shop.op_first_option[op + 1] - least, option = least + below(&self.random, count)
        cdef bint own = count > 1 or self.shop.option_min_duration[least] < self.shop.option_duration[least]
        if own and (self.shop.op_max_wait[op] >= 0 or self.shop.job_earliness_rate[job]):
            own = random_bits(&self.random) & 1
        self.wished_op = op if own else self.shop.job_first_op[job]
        self.old_wishes = self.table.wishes[self.wished_op]
        cdef Wishes* wishes = &self.table.wishes[self.wished_op]
        cdef i64 wait = self.shop.op_max_wait[op]
        if not own and (wait == 0 or (wait > 0 and below(&self.random, 3) == 0)):
            wishes.delay = 0 if wishes.delay else geometric(&self.random) * (1 + self.shop.option_duration[least] // 32)
        elif own:
            wishes.option = option if below(&self.random, 4) else -1
            wishes.saving = self.shop.random_saving(option, &self.random)
        elif self.shop.job_earliness_rate[job] and (self.shop.op_max_wait[op] <= 0 or random_bits(&self.random) & 1):
            wishes.punctual = not wishes.punctual
        else:
            wishes.patience = (wishes.patience + 1 + below(&self.random, 3)) % 4
