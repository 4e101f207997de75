"""A shop as the kernels see it, and the objective of a schedule."""

cimport cython
from libcpp.algorithm cimport binary_search, sort, upper_bound

from schedfolio_core._base.common cimport MAX_TIME, NEVER, as_array, larger, read_ints, read_offsets, smaller, sorted_by


cdef Ints field(object instance, str name, i64 size, i64 least, i64 most) except *:
    return read_ints(getattr(instance, name), name, size, least, most)


@cython.final
cdef class Shop:
    """Built from any object with the arrays of a `schedfolio.ShopInstance`."""

    def __cinit__(self, instance):
        self.job_first_op = read_offsets(instance.job_first_op, "job_first_op", -1, 1)
        self.jobs = self.job_first_op.size() - 1
        self.ops = self.job_first_op.back()
        self.horizon = field(instance, "horizon", 1, 0, MAX_TIME)[0]
        self.makespan_rate = field(instance, "makespan_rate", 1, 0, NEVER)[0]
        self.hoist_start = field(instance, "hoist_start", 1, -MAX_TIME, MAX_TIME)[0]
        self.has_hoist = instance.has_hoist
        read_machines(self, instance)
        read_jobs(self, instance)
        read_ops(self, instance)
        read_options(self, instance)

    cdef Ints read_options(self, object values) except *:
        cdef Ints option = read_ints(values, "option", self.ops, 0, NEVER)
        cdef i64 op
        for op in range(self.ops):
            if not self.op_first_option[op] <= option[op] < self.op_first_option[op + 1]:
                raise ValueError(f"option {option[op]} is not one of operation {op}")
        return option

    cdef i64 break_after(self, i64 machine, i64 time) noexcept nogil:
        return upper_bound(
            self.break_end.begin() + self.machine_first_break[machine],
            self.break_end.begin() + self.machine_first_break[machine + 1],
            time,
        ) - self.break_end.begin()

    cdef i64 open_time(self, i64 machine, i64 begin, i64 end) noexcept nogil:
        cdef i64 index = self.break_after(machine, begin), total = end - begin
        while total > 0 and index < self.machine_first_break[machine + 1] and self.break_begin[index] < end:
            total -= min(end, self.break_end[index]) - max(begin, self.break_begin[index])
            index += 1
        return total

    cdef i64 around_breaks(self, i64 op, i64 option, i64 start, i64 work, i64* end) noexcept nogil:
        cdef i64 machine = self.option_machine[option], stop = self.machine_first_break[machine + 1]
        cdef i64 setup = self.option_setup[option], cleanup = self.option_hold_after[option]
        cdef i64 index, last, left, time
        cdef bint pauses = self.op_pausable[op] and work > 0
        cdef i64 unbroken = 1 if pauses else work + cleanup
        end[0] = start + work
        if stop == self.machine_first_break[machine] or setup + unbroken == 0:
            return start
        while True:
            index = self.break_after(machine, start - setup)
            while index < stop and self.break_begin[index] < start + unbroken:
                start = self.break_end[index] + setup
                index += 1
            time, left, last = start, work, index
            while pauses and last < stop and time + left > self.break_begin[last]:
                left -= self.break_begin[last] - time
                time = self.break_end[last]
                last += 1
            end[0] = time + left
            if last == stop or end[0] + cleanup <= self.break_begin[last]:
                return start
            start += self.break_begin[last] - end[0] + 1  # the cleanup does not fit: end just after that break

    cdef i64 pinned_work(self, i64 op, i64 option, i64 work) noexcept nogil:
        if self.op_pinned_start[op] < 0 or self.op_pinned_end[op] < 0:
            return work
        work = self.op_pinned_end[op] - self.op_pinned_start[op]
        if self.op_pausable[op]:
            work = self.open_time(self.option_machine[option], self.op_pinned_start[op], self.op_pinned_end[op])
        return max(self.option_min_duration[option], min(work, self.option_duration[option]))

    cdef bint forbids(self, i64 machine, i64 next_machine) noexcept nogil:
        return binary_search(self.forbidden.begin(), self.forbidden.end(), machine * self.machines + next_machine)

    cdef i64 cost(self, const Ints& option, const Ints& start, const Ints& end, const Ints& leave) noexcept nogil:
        cdef Ints last_job = Ints(self.machines, -1), used = Ints(self.machines, 0)
        cdef i64 total = 0, makespan = 0, index, op, chosen, machine, work, job, cell
        cdef Ints order = start
        for op in range(self.ops):
            order[op] -= self.option_setup[option[op]]
        order = sorted_by(order)
        for index in range(self.ops):
            op = order[index]
            chosen, job = option[op], self.op_job[op]
            machine = self.option_machine[chosen]
            work = self.open_time(machine, start[op], end[op]) if self.op_pausable[op] else end[op] - start[op]
            total += self.option_price(chosen, work)
            if not used[machine]:
                total += self.machine_fixed_cost[machine]
                used[machine] = True
            if leave[op] + self.option_hold_after[chosen] > start[op] - self.option_setup[chosen]:
                if last_job[machine] >= 0 and self.machine_table[machine] >= 0:
                    cell = self.changeover(machine, last_job[machine], job)
                    total += self.changeover_cost[cell]
                last_job[machine] = job
            if self.is_last(op):
                total += self.completion_cost(job, end[op])
                makespan = max(makespan, end[op])
        return total + self.makespan_rate * makespan

    def earliest_ends(self, starts):
        """For each operation, a time before which it cannot end, given its earliest start and the machines' breaks."""
        cdef Ints ends = read_ints(starts, "starts", self.ops, 0, MAX_TIME)
        cdef i64 op, option, start, end = 0
        for op in range(self.ops):
            start, ends[op] = ends[op], NEVER
            if not self.is_first(op):
                start = max(start, ends[op - 1] + self.op_transfer[op])
            for option in range(self.op_first_option[op], self.op_first_option[op + 1]):
                end = start + self.option_min_duration[option]
                # After a step that pauses, a longer duration or a wait could fit the cleanup in sooner.
                if not (self.op_pausable[op] and self.option_hold_after[option]):
                    self.around_breaks(op, option, start, self.option_min_duration[option], &end)
                ends[op] = smaller(end, ends[op])
        return as_array(ends)

    def objective(self, option, start, end, leave):
        """The objective of a schedule, which is taken to be valid."""
        return self.cost(
            self.read_options(option),
            read_ints(start, "start", self.ops, -MAX_TIME, MAX_TIME),
            read_ints(end, "end", self.ops, -MAX_TIME, MAX_TIME),
            read_ints(leave, "leave", self.ops, -MAX_TIME, MAX_TIME),
        )


cdef void read_machines(Shop shop, instance) except *:
    shop.machine_units = field(instance, "machine_units", -1, 1, 2**20)
    cdef i64 count = shop.machine_units.size(), machine, index
    shop.machines = count
    shop.machine_fixed_cost = field(instance, "machine_fixed_cost", count, 0, NEVER)
    shop.machine_position = field(instance, "machine_position", count, -MAX_TIME, MAX_TIME)
    shop.machine_first_break = read_offsets(instance.machine_first_break, "machine_first_break", count + 1, 0)
    shop.break_begin = field(instance, "break_begin", shop.machine_first_break.back(), 0, MAX_TIME)
    shop.break_end = field(instance, "break_end", shop.machine_first_break.back(), 0, MAX_TIME)
    for machine in range(count):
        for index in range(shop.machine_first_break[machine], shop.machine_first_break[machine + 1]):
            if shop.break_begin[index] >= shop.break_end[index] or (
                index > shop.machine_first_break[machine] and shop.break_begin[index] <= shop.break_end[index - 1]
            ):
                raise ValueError(f"the breaks of machine {machine} must be in order, and neither empty nor touching")
    tables, families, _ = instance.changeover_time.shape
    shop.families = field(instance.changeover_time, "shape", 3, 0, 2**20)[1]
    shop.machine_table = field(instance, "machine_table", count, -1, tables - 1)
    shop.changeover_time = field(instance, "changeover_time", tables * families * families, 0, MAX_TIME)
    shop.changeover_cost = field(instance, "changeover_cost", tables * families * families, 0, NEVER)
    cdef Ints paths = field(instance, "forbidden_paths", -1, 0, count - 1)
    for index in range(<i64>paths.size() // 2):
        shop.forbidden.push_back(paths[2 * index] * count + paths[2 * index + 1])
    sort(shop.forbidden.begin(), shop.forbidden.end())
    shop.crew_size = field(instance, "crew_size", -1, 0, 2**20)


cdef void read_jobs(Shop shop, instance) except *:
    cdef i64 count = shop.jobs, job, index
    shop.job_family = field(instance, "job_family", count, 0, shop.families - 1)
    shop.job_release = field(instance, "job_release", count, 0, MAX_TIME)
    shop.job_due = field(instance, "job_due", count, -MAX_TIME, MAX_TIME)
    shop.job_deadline = field(instance, "job_deadline", count, -1, MAX_TIME)
    shop.job_tardiness_rate = field(instance, "job_tardiness_rate", count, 0, NEVER)
    shop.job_earliness_rate = field(instance, "job_earliness_rate", count, 0, NEVER)
    shop.job_late_cost = field(instance, "job_late_cost", count, 0, NEVER)
    shop.job_flow_rate = field(instance, "job_flow_rate", count, 0, NEVER)
    cdef Ints pairs = field(instance, "after", -1, 0, count - 1), later
    shop.job_first_earlier.assign(count + 1, 0)
    for index in range(<i64>pairs.size() // 2):
        later.push_back(pairs[2 * index + 1])
        shop.job_first_earlier[later.back() + 1] += 1
    for index in sorted_by(later):
        shop.earlier_job.push_back(pairs[2 * index])
    for job in range(count):
        shop.job_first_earlier[job + 1] += shop.job_first_earlier[job]
        shop.op_job.resize(shop.job_first_op[job + 1], job)


cdef void read_ops(Shop shop, instance) except *:
    cdef i64 count = shop.ops, op
    shop.op_first_option = read_offsets(instance.op_first_option, "op_first_option", count + 1, 1)
    shop.op_first_use = read_offsets(instance.op_first_use, "op_first_use", count + 1, 0)
    shop.op_blocking = field(instance, "op_blocking", count, 0, 1)
    shop.op_pausable = field(instance, "op_pausable", count, 0, 1)
    shop.op_lifted = field(instance, "op_lifted", count, 0, 1)
    shop.op_max_wait = field(instance, "op_max_wait", count, -1, MAX_TIME)
    shop.op_transfer = field(instance, "op_transfer", count, 0, MAX_TIME)
    shop.op_max_transfer = field(instance, "op_max_transfer", count, 0, MAX_TIME)
    shop.op_not_before = field(instance, "op_not_before", count, 0, MAX_TIME)
    shop.op_pinned_start = field(instance, "op_pinned_start", count, -1, MAX_TIME)
    shop.op_pinned_end = field(instance, "op_pinned_end", count, -1, MAX_TIME)
    shop.op_pinned_leave = field(instance, "op_pinned_leave", count, -1, MAX_TIME)
    for op in range(count):
        shop.has_pins |= shop.op_not_before[op] > 0 or shop.off_pins(op, -1, -1, -1) > 0
    count = shop.op_first_use.back()
    shop.use_crew = field(instance, "use_crew", count, 0, <i64>shop.crew_size.size() - 1)
    shop.use_amount = field(instance, "use_amount", count, 0, 2**20)
    shop.use_offset = field(instance, "use_offset", count, 0, MAX_TIME)
    shop.use_length = field(instance, "use_length", count, -1, MAX_TIME)


cdef void read_options(Shop shop, instance) except *:
    cdef i64 count = shop.op_first_option.back(), op, option
    shop.option_machine = field(instance, "option_machine", count, 0, shop.machines - 1)
    shop.option_duration = field(instance, "option_duration", count, 0, MAX_TIME)
    shop.option_min_duration = field(instance, "option_min_duration", count, 0, MAX_TIME)
    shop.option_speedup_rate = field(instance, "option_speedup_rate", count, 0, NEVER)
    shop.option_cost = field(instance, "option_cost", count, 0, NEVER)
    shop.option_units = field(instance, "option_units", count, 1, 2**20)
    shop.option_setup = field(instance, "option_setup", count, 0, MAX_TIME)
    shop.option_cleanup = field(instance, "option_cleanup", count, 0, MAX_TIME)
    cdef double total = 0
    for op in range(shop.ops):
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            shop.option_hold_after.push_back(larger(shop.option_cleanup[option], shop.op_lifted[op]))
            total += shop.option_duration[option] + shop.option_setup[option] + shop.option_cleanup[option]
            if shop.option_units[option] > shop.machine_units[shop.option_machine[option]]:
                raise ValueError(f"option {option} needs more units than its machine has")
    if total > NEVER // 4:
        raise ValueError("the durations add up to more than the kernels can hold")
