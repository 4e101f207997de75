"""A shop as the kernels see it, and the objective of a schedule."""

cimport cython
from libcpp.algorithm cimport binary_search, sort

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
        self.span = field(instance, "span", 1, 0, MAX_TIME // 8)[0]
        self.makespan_rate = field(instance, "makespan_rate", 1, 0, NEVER)[0]
        self.hoist_start = field(instance, "hoist_start", 1, -MAX_TIME, MAX_TIME)[0]
        self.has_hoist = instance.has_hoist
        read_machines(self, instance)
        read_supplies(self, instance)
        read_jobs(self, instance)
        read_ops(self, instance)
        read_options(self, instance)
        read_links(self, instance)
        read_needs(self, instance)

    cdef Ints read_options(self, object values, i64 least=0) except *:
        cdef Ints option = read_ints(values, "option", self.ops, least, NEVER)
        cdef i64 op
        for op in range(self.ops):
            if option[op] >= 0 and not self.op_first_option[op] <= option[op] < self.op_first_option[op + 1]:
                raise ValueError(f"option {option[op]} is not one of operation {op}")
        return option

    cdef i64 work_between(self, i64 op, i64 option, i64 start, i64 end) noexcept nogil:
        if not self.op_pausable[op]:
            return end - start
        cdef i64 calendar = self.option_calendar[option]
        return self.calendars.clock(calendar, end) - self.calendars.clock(calendar, start)

    cdef i64 start_to_end_at(self, i64 op, i64 option, i64 work, i64 end) noexcept nogil:
        if not self.op_pausable[op] or work == 0:
            return end - work
        cdef i64 calendar = self.option_calendar[option]
        return self.calendars.last_moment(calendar, self.calendars.clock(calendar, end - 1) + 1 - work)

    cdef i64 around_breaks(self, i64 op, i64 option, i64 start, i64 work, i64 cleanup, i64* end) noexcept nogil:
        cdef i64 machine = self.option_machine[option], calendar = self.option_calendar[option]
        cdef i64 setup = self.option_setup[option], later
        if not self.op_pausable[op] or work == 0:
            start = self.calendars.clear_from(machine, start - setup, setup + work + cleanup) + setup
            end[0] = start + work
            return start
        while True:
            start = self.calendars.clear_from(machine, start - setup, setup + 1) + setup
            later = start if calendar == machine else self.calendars.clear_from(calendar, start, 1)
            if later == start:
                end[0] = self.calendars.end_of(calendar, start, work)
                later = self.calendars.clear_from(machine, end[0], cleanup)
                if later == end[0]:
                    return start
                later = max(start + 1, self.start_to_end_at(op, option, work, later))
            start = later

    cdef i64 pinned_work(self, i64 op, i64 option, i64 work) noexcept nogil:
        if self.op_pinned_start[op] < 0 or self.op_pinned_end[op] < 0:
            return work
        work = self.work_between(op, option, self.op_pinned_start[op], self.op_pinned_end[op])
        return max(self.option_min_duration[option], min(work, self.option_duration[option]))

    cdef bint forbids(self, i64 machine, i64 next_machine) noexcept nogil:
        return binary_search(self.forbidden.begin(), self.forbidden.end(), machine * self.machines + next_machine)

    cdef i64 cost(self, const Ints& option, const Ints& start, const Ints& end, const Ints& leave) noexcept nogil:
        cdef Ints family = self.machine_initial_family, used = Ints(self.machines, 0), done = Ints(self.jobs, -1)
        cdef Ints order = start, last_start = Ints(self.machines, -1)
        cdef i64 total = 0, makespan = 0, worst = 0, index, op, chosen, machine, job, cell
        cdef bint in_oven
        for op in range(self.ops):
            if option[op] >= 0:
                order[op] -= self.option_setup[option[op]]
        order = sorted_by(order)
        for index in range(self.ops):
            op = order[index]
            chosen, job = option[op], self.op_job[op]
            if chosen < 0:
                continue
            machine, in_oven = self.option_machine[chosen], self.option_unit[chosen] >= 0
            total += self.option_price(chosen, self.work_between(op, chosen, start[op], end[op]))
            total += self.move_cost(op, chosen, start[op])
            if not used[machine]:
                total += self.machine_fixed_cost[machine]
                used[machine] = True
            if leave[op] + self.option_hold_after[chosen] > start[op] - self.option_setup[chosen]:
                cell = self.changeover(machine, family[machine], self.op_family[op])
                if cell >= 0 and not (in_oven and last_start[machine] == start[op]):
                    total += self.changeover_cost[cell]
                family[machine], last_start[machine] = self.op_family[op], start[op]
            done[job] = larger(done[job], end[op])
        for job in range(self.jobs):
            if option[self.job_first_op[job]] < 0:
                total += self.job_reject_cost[job]
            else:
                total += self.completion_cost(job, done[job])
                makespan = larger(makespan, done[job])
                worst = larger(worst, self.job_max_tardiness_rate[job] * (done[job] - self.job_due[job]))
        return total + self.makespan_rate * makespan + worst

    def earliest_ends(self, starts):
        """For each operation, a time before which it cannot end, given its earliest start and the breaks."""
        cdef Ints ends = read_ints(starts, "starts", self.ops, 0, MAX_TIME)
        cdef i64 op, option, link, start, work, cleanup, end = 0
        for op in range(self.ops):
            start, ends[op] = ends[op], MAX_TIME
            for link in range(self.op_first_link[op], self.op_first_link[op + 1]):
                if self.link_first_batch[link] == self.link_first_batch[link + 1]:
                    start = larger(start, ends[op - self.link_back[link]] + self.op_transfer[op])
            for option in range(self.op_first_option[op], self.op_first_option[op + 1]):
                work = self.option_min_duration[option]
                # After a step that pauses, a longer duration or a wait could fit the cleanup in sooner.
                cleanup = 0 if self.op_pausable[op] else self.option_cleanup[option]
                self.around_breaks(op, option, start, work, cleanup, &end)
                ends[op] = smaller(end, ends[op])
        return as_array(ends)

    def objective(self, option, start, end, leave):
        """The objective of a schedule, which is taken to be valid."""
        return self.cost(
            self.read_options(option, -1),
            read_ints(start, "start", self.ops, -MAX_TIME, MAX_TIME),
            read_ints(end, "end", self.ops, -MAX_TIME, MAX_TIME),
            read_ints(leave, "leave", self.ops, -MAX_TIME, MAX_TIME),
        )


cdef void read_machines(Shop shop, instance) except *:
    shop.machine_units = field(instance, "machine_units", -1, 1, 2**20)
    cdef i64 count = shop.machine_units.size(), index
    shop.machines = count
    shop.machine_fixed_cost = field(instance, "machine_fixed_cost", count, 0, NEVER)
    shop.machine_position = field(instance, "machine_position", count, -MAX_TIME, MAX_TIME)
    tables, families, _ = instance.changeover_time.shape
    shop.families = field(instance.changeover_time, "shape", 3, 0, 2**20)[1]
    shop.machine_table = field(instance, "machine_table", count, -1, tables - 1)
    shop.changeover_time = field(instance, "changeover_time", tables * families * families, 0, MAX_TIME)
    shop.changeover_cost = field(instance, "changeover_cost", tables * families * families, 0, NEVER)
    cdef Ints paths = field(instance, "forbidden_paths", -1, 0, count - 1)
    for index in range(<i64>paths.size() // 2):
        shop.forbidden.push_back(paths[2 * index] * count + paths[2 * index + 1])
    sort(shop.forbidden.begin(), shop.forbidden.end())
    shop.machine_max_load = field(instance, "machine_max_load", count, -1, MAX_TIME)
    shop.machine_initial_family = field(instance, "machine_initial_family", count, -1, shop.families - 1)


cdef void read_supplies(Shop shop, instance) except *:
    shop.crew_size = field(instance, "crew_size", -1, 0, 2**31)
    cdef i64 count = shop.crew_size.size()
    cdef i64 cells = shop.changeover_time.size() if instance.changeover_worked.size else 0
    shop.changeover_worked = field(instance, "changeover_worked", cells, 0, 1)
    shop.changeover_crew = field(instance, "changeover_crew", cells, -1, count - 1)
    shop.changeover_forbidden = field(instance, "changeover_forbidden", cells, 0, 1)
    shop.crew_first_level = read_offsets(instance.crew_first_level, "crew_first_level", count + 1, 0)
    shop.level_begin = rising(instance, "level_begin", shop.crew_first_level)
    shop.level_size = field(instance, "level_size", shop.crew_first_level.back(), 0, 2**31)
    shop.calendars = Calendars(instance.calendar_first_break, instance.break_begin, instance.break_end)
    if <i64>shop.calendars.calendar.size() < shop.machines + count:
        raise ValueError("every machine and every crew needs a calendar")
    shop.has_breaks = len(instance.break_end) > 0
    rates = "tardiness_rate", "earliness_rate", "flow_rate", "max_tardiness_rate", "late_cost"
    shop.has_job_costs = any(any(getattr(instance, f"job_{name}")) for name in rates)
    shop.material_stock = field(instance, "material_stock", -1, 0, MAX_TIME)
    count = shop.material_stock.size()
    shop.material_first_delivery = read_offsets(
        instance.material_first_delivery, "material_first_delivery", count + 1, 0
    )
    shop.delivery_time = rising(instance, "delivery_time", shop.material_first_delivery)
    shop.delivery_amount = field(instance, "delivery_amount", shop.delivery_time.size(), 0, MAX_TIME)


cdef Ints rising(object instance, str name, const Ints& first) except *:
    cdef Ints times = field(instance, name, first.back(), 0, MAX_TIME)
    cdef i64 owner, index
    for owner in range(<i64>first.size() - 1):
        for index in range(first[owner] + 1, first[owner + 1]):
            if times[index] < times[index - 1]:
                raise ValueError(f"{name} must be in order at entry {index}")
    return times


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
    shop.job_max_tardiness_rate = field(instance, "job_max_tardiness_rate", count, 0, NEVER)
    shop.job_product = field(instance, "job_product", count, 0, NEVER)
    shop.job_reject_cost = field(instance, "job_reject_cost", count, -1, NEVER)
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
    op = count if len(instance.planned_cost) else 0
    shop.planned_start = field(instance, "planned_start", op, -1, MAX_TIME)
    shop.planned_machine = field(instance, "planned_machine", op, -1, shop.machines - 1)
    shop.planned_cost = field(instance, "planned_cost", op, 0, NEVER)
    shop.op_family = field(instance, "op_family", count, 0, shop.families - 1)
    shop.op_load_family = field(instance, "op_load_family", count, 0, 2**31 - 1)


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
    shop.option_calendar = field(instance, "option_calendar", count, 0, <i64>shop.calendars.calendar.size() - 1)
    shop.option_unit = field(instance, "option_unit", count, -1, 2**20)
    shop.option_load = field(instance, "option_load", count, 0, MAX_TIME)
    shop.option_rest = field(instance, "option_rest", count, -1, MAX_TIME)
    cdef double total = 0
    for op in range(shop.ops):
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            shop.option_hold_after.push_back(larger(shop.option_cleanup[option], shop.op_lifted[op]))
            total += shop.option_duration[option] + shop.option_setup[option] + shop.option_cleanup[option]
            if shop.option_units[option] > shop.machine_units[shop.option_machine[option]]:
                raise ValueError(f"option {option} needs more units than its machine has")
    if total > NEVER // 4:
        raise ValueError("the durations add up to more than the kernels can hold")


cdef void read_links(Shop shop, instance) except *:
    shop.op_first_link = read_offsets(instance.op_first_link, "op_first_link", shop.ops + 1, 0)
    cdef i64 count = shop.op_first_link.back(), op, link, batches
    shop.link_back = field(instance, "link_back", count, 1, shop.ops)
    shop.link_first_batch = read_offsets(instance.link_first_batch, "link_first_batch", count + 1, 0)
    shop.batch_work = field(instance, "batch_work", shop.link_first_batch.back(), -1, MAX_TIME)
    for op in range(shop.ops):
        for link in range(shop.op_first_link[op], shop.op_first_link[op + 1]):
            batches = shop.link_first_batch[link + 1] - shop.link_first_batch[link]
            if op - shop.link_back[link] < shop.job_first_op[shop.op_job[op]]:
                raise ValueError(f"link {link} leads out of its job")
            if batches and batches != shop.op_first_option[op + 1] - shop.op_first_option[op]:
                raise ValueError(f"link {link} needs a batch for each option, or none")


cdef void read_needs(Shop shop, instance) except *:
    cdef i64 options = shop.op_first_option.back(), own = shop.op_first_use.back(), op, use, count
    shop.option_first_use = read_offsets(instance.option_first_use - own, "option_first_use", options + 1, 0)
    count = own + shop.option_first_use.back()
    for use in range(options + 1):
        shop.option_first_use[use] += own
    shop.use_crew = field(instance, "use_crew", count, 0, <i64>shop.crew_size.size() - 1)
    shop.use_amount = field(instance, "use_amount", count, 0, 2**20)
    shop.use_offset = field(instance, "use_offset", count, 0, MAX_TIME)
    shop.use_length = field(instance, "use_length", count, -1, MAX_TIME)
    shop.use_through = field(instance, "use_through", count, -1, shop.ops)
    for op in range(shop.ops):
        for use in (
            *range(shop.op_first_use[op], shop.op_first_use[op + 1]),
            *range(
                shop.option_first_use[shop.op_first_option[op]], shop.option_first_use[shop.op_first_option[op + 1]]
            ),
        ) if count else ():
            if op + shop.use_through[use] >= shop.job_first_op[shop.op_job[op] + 1]:
                raise ValueError(f"use {use} lasts beyond its job")
    shop.option_first_flow = read_offsets(instance.option_first_flow, "option_first_flow", options + 1, 0)
    count = shop.option_first_flow.back()
    shop.flow_material = field(instance, "flow_material", count, 0, <i64>shop.material_stock.size() - 1)
    shop.flow_amount = field(instance, "flow_amount", count, -MAX_TIME, MAX_TIME)
