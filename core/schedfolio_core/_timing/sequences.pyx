"""Times a schedule from its options and the order of its operations.

It takes jobs that are one chain of steps and can always wait, on machines alone. Any other shop needs the timetable.
"""

cimport cython

from schedfolio_core._base.common cimport as_array, larger, read_order, smaller


@cython.final
cdef class Timer:
    def __cinit__(self, Shop shop not None):
        self.shop = shop
        cdef Ints wanted = Ints(shop.machines, 0)
        cdef size_t option
        cdef i64 machine
        for option in range(shop.option_machine.size()):
            wanted[shop.option_machine[option]] += shop.option_units[option]
        self.first_unit.push_back(0)
        for machine in range(shop.machines):
            self.first_unit.push_back(self.first_unit.back() + smaller(wanted[machine], shop.machine_units[machine]))
        self.unit_free.resize(self.first_unit.back())
        self.job_free.resize(shop.jobs)
        self.job_machine.resize(shop.jobs)
        self.reset()

    cdef void reset(self) noexcept nogil:
        self.unit_free.assign(self.unit_free.size(), 0)
        self.unit_op.assign(self.unit_free.size(), -1)
        self.job_next = self.shop.job_first_op
        self.machine_used.assign(self.shop.machines, 0)
        self.cost = self.breach = self.makespan = 0

    cdef bint place(self, i64 op, i64 option, i64 work) noexcept nogil:
        cdef i64 job = self.shop.op_job[op], machine = self.shop.option_machine[option]
        cdef i64 setup = self.shop.option_setup[option], cleanup = self.shop.option_cleanup[option]
        cdef i64 start, end, index, other, cause = -1, unit = -1, free, cell
        if self.job_next[job] != op:
            return False
        if op == self.shop.job_first_op[job]:
            start = self.shop.job_release[job]
            for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
                other = self.shop.earlier_job[index]
                if self.job_next[other] != self.shop.job_first_op[other + 1]:
                    return False
                if self.job_free[other] > start:
                    start, cause = self.job_free[other], self.job_next[other] - 1
        else:
            start, cause = self.job_free[job], op - 1
            if not self.shop.forbidden.empty() and self.shop.forbids(self.job_machine[job], machine):
                self.breach += 1 + work
        start += self.shop.op_transfer[op]
        free = setup
        if self.shop.has_pins:
            work = self.shop.pinned_work(op, option, work)
            free = self.shop.op_pinned_start[op]
            if free < 0:
                free = larger(self.shop.op_pinned_end[op], self.shop.op_pinned_leave[op])
                free = self.shop.start_to_end_at(op, option, work, free)
            free = max(free, self.shop.op_not_before[op] + setup)
        if free > start:
            start, cause = free, -1

        if setup + work + cleanup > 0:
            unit = self.first_unit[machine]
            if self.first_unit[machine + 1] > unit + 1:
                unit = pick_unit(self, machine, self.shop.option_units[option], start - setup)
            free, other = self.unit_free[unit] + setup, self.unit_op[unit]
            if other >= 0 and self.shop.machine_table[machine] >= 0:
                cell = self.shop.changeover(machine, self.shop.op_family[other], self.shop.op_family[op])
                free += self.shop.changeover_time[cell]
                self.cost += self.shop.changeover_cost[cell]
            if free >= start and other >= 0:
                start, cause = free, other
        end = start + work
        if self.shop.has_breaks:
            start = self.shop.around_breaks(op, option, start, work, cleanup, &end)
        if unit >= 0 and self.shop.option_units[option] > 1:
            take_more_units(self, op, option, unit, start - setup, end + cleanup)

        self.cost += self.shop.option_price(option, work)
        if not self.machine_used[machine]:
            self.cost += self.shop.machine_fixed_cost[machine]
        if self.shop.has_pins:
            self.breach += self.shop.off_pins(op, start, end, end)
        if op + 1 == self.shop.job_first_op[job + 1]:
            self.cost += self.shop.completion_cost(job, end)
            self.makespan = max(self.makespan, end)
            if 0 <= self.shop.job_deadline[job] < end:
                self.breach += end - self.shop.job_deadline[job]
        self.replay(op, option, end, unit)
        self.start, self.end, self.unit, self.cause = start, end, unit, cause
        return True


cdef i64 pick_unit(Timer timer, i64 machine, i64 needed, i64 wanted_at) noexcept nogil:
    """The unit that decides the start: of those with `needed - 1` others free no later, the snuggest fit."""
    cdef i64 best = -1, unit, other, free, no_later
    for unit in range(timer.first_unit[machine], timer.first_unit[machine + 1]):
        free, no_later = timer.unit_free[unit], 0
        if needed > 1:
            for other in range(timer.first_unit[machine], timer.first_unit[machine + 1]):
                no_later += timer.unit_free[other] <= free
            if no_later < needed:
                continue
        if best < 0 or timer.unit_free[best] < free <= wanted_at or timer.unit_free[best] > max(free, wanted_at):
            best = unit
    return best


cdef void take_more_units(Timer timer, i64 op, i64 option, i64 taken, i64 begin, i64 end) noexcept nogil:
    cdef i64 machine = timer.shop.option_machine[option], left = timer.shop.option_units[option] - 1, unit
    for unit in range(timer.first_unit[machine], timer.first_unit[machine + 1]):
        if left and unit != taken and timer.unit_free[unit] <= begin:
            timer.unit_free[unit], timer.unit_op[unit] = end, op
            left -= 1


cdef class Evaluation:
    """The earliest schedule in which each machine takes its operations in the given order, at full duration.

    `order` lists every operation, each after its job's earlier steps and after the jobs that it comes after.
    `heads` are the starts. `tails` are the longest paths from each start to the end of the schedule, breaks aside.
    `breach` is 0 exactly if the deadlines, pins and forbidden paths are kept.
    """

    cdef Ints cause
    cdef readonly object heads, ends, tails
    cdef readonly i64 objective, breach, makespan

    def __cinit__(self, Shop shop not None, option, order):
        cdef Ints chosen = shop.read_options(option), listed = read_order(order, "order", shop.ops)
        cdef Ints start = Ints(shop.ops), end = Ints(shop.ops), unit_before = Ints(shop.ops, -1), last_on
        cdef Timer timer = Timer(shop)
        cdef i64 op
        self.cause.resize(shop.ops)
        last_on.assign(timer.unit_op.size(), -1)
        for op in listed:
            if not timer.place(op, chosen[op], shop.option_duration[chosen[op]]):
                raise ValueError(f"operation {op} is listed before one that it must follow")
            start[op], end[op], self.cause[op] = timer.start, timer.end, timer.cause
            if timer.unit >= 0:
                unit_before[op], last_on[timer.unit] = last_on[timer.unit], op
        self.heads, self.ends = as_array(start), as_array(end)
        self.tails = as_array(tails_of(shop, chosen, listed, unit_before))
        self.objective = timer.cost + shop.makespan_rate * timer.makespan
        self.breach, self.makespan = timer.breach, timer.makespan

    def bottleneck_path(self, i64 op):
        """The chain of operations, first to last, each waiting for the one before, that ends with `op`."""
        if not 0 <= op < <i64>self.cause.size():
            raise IndexError(f"there is no operation {op}")
        path = []
        while op >= 0:
            path.append(op)
            op = self.cause[op]
        path.reverse()
        return path


cdef Ints tails_of(Shop shop, const Ints& option, const Ints& order, const Ints& unit_before) noexcept nogil:
    cdef Ints tail = Ints(shop.ops, 0)
    cdef i64 position, op, job, index, other, gap, cell
    for position in range(shop.ops - 1, -1, -1):
        op = order[position]
        job = shop.op_job[op]
        tail[op] += shop.option_duration[option[op]]
        if not shop.is_first(op):
            tail[op - 1] = max(tail[op - 1], shop.op_transfer[op] + tail[op])
        else:
            for index in range(shop.job_first_earlier[job], shop.job_first_earlier[job + 1]):
                other = shop.job_first_op[shop.earlier_job[index] + 1] - 1
                tail[other] = max(tail[other], shop.op_transfer[op] + tail[op])
        other = unit_before[op]
        if other >= 0:
            gap = shop.option_cleanup[option[other]] + shop.option_setup[option[op]]
            cell = shop.changeover(shop.option_machine[option[op]], shop.op_family[other], shop.op_family[op])
            tail[other] = max(tail[other], gap + (shop.changeover_time[cell] if cell >= 0 else 0) + tail[op])
    return tail
