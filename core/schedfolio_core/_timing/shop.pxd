cimport cython
from libc.stdint cimport uint64_t

from schedfolio_core._base.common cimport Ints, below, i64, random_bits
from schedfolio_core._timing.calendars cimport Calendars


# A validated copy of a ShopInstance, whose fields carry the same names. It never changes, so threads may share it.
@cython.final
cdef class Shop:
    cdef i64 jobs, ops, machines, families, makespan_rate, hoist_start, horizon, span
    cdef bint has_hoist, has_pins, has_breaks, has_job_costs
    cdef Calendars calendars
    cdef Ints machine_units, machine_fixed_cost, machine_position
    cdef Ints machine_table, machine_max_load, machine_initial_family
    cdef Ints changeover_time, changeover_cost, changeover_worked, changeover_crew, changeover_forbidden, forbidden
    cdef Ints crew_size, crew_first_level, level_begin, level_size
    cdef Ints material_stock, material_first_delivery, delivery_time, delivery_amount
    cdef Ints job_first_op, job_product, job_family, job_release, job_due, job_deadline
    cdef Ints job_tardiness_rate, job_earliness_rate, job_late_cost
    cdef Ints job_flow_rate, job_max_tardiness_rate, job_reject_cost
    cdef Ints job_first_earlier, earlier_job  # for each job, the jobs that it comes after
    cdef Ints op_job, op_first_option, op_first_use, op_blocking, op_pausable, op_lifted, op_max_wait
    cdef Ints op_transfer, op_max_transfer, op_not_before, op_pinned_start, op_pinned_end, op_pinned_leave
    cdef Ints option_machine, option_duration, option_min_duration, option_speedup_rate, option_cost
    cdef Ints option_units, option_setup, option_cleanup, option_hold_after
    cdef Ints planned_start, planned_machine, planned_cost
    cdef Ints op_family, op_load_family, op_first_link, link_back, link_first_batch, batch_work
    cdef Ints option_calendar, option_unit, option_load, option_rest, option_first_use, option_first_flow
    cdef Ints use_crew, use_amount, use_offset, use_length, use_through, flow_material, flow_amount

    # Copies one option for each operation, and checks that it is the operation's own, or at least `least`.
    cdef Ints read_options(self, object values, i64 least=*) except *

    # The time between `start` and `end` that counts as work.
    cdef i64 work_between(self, i64 op, i64 option, i64 start, i64 end) noexcept nogil

    # The earliest start from which so much work ends at `end` or later.
    cdef i64 start_to_end_at(self, i64 op, i64 option, i64 work, i64 end) noexcept nogil

    # The earliest start from `start` on at which the setup, `work` and a `cleanup` at its end respect the breaks.
    cdef i64 around_breaks(self, i64 op, i64 option, i64 start, i64 work, i64 cleanup, i64* end) noexcept nogil

    # The work that meets the operation's pinned start and end, if it has both; else `work`.
    cdef i64 pinned_work(self, i64 op, i64 option, i64 work) noexcept nogil

    cdef bint forbids(self, i64 machine, i64 next_machine) noexcept nogil

    cdef i64 cost(self, const Ints& option, const Ints& start, const Ints& end, const Ints& leave) noexcept nogil

    # The index into the changeover tables, or -1 on a machine that has none, or after no family.
    cdef inline i64 changeover(self, i64 machine, i64 family, i64 next_family) noexcept nogil:
        if self.machine_table[machine] < 0 or family < 0:
            return -1
        return (self.machine_table[machine] * self.families + family) * self.families + next_family

    # What a job's completion adds to the objective, the makespan and the largest tardiness aside.
    cdef inline i64 completion_cost(self, i64 job, i64 time) noexcept nogil:
        cdef i64 late = time - self.job_due[job]
        cdef i64 flow = self.job_flow_rate[job] * (time - self.job_release[job])
        if late > 0:
            return flow + self.job_tardiness_rate[job] * late + self.job_late_cost[job]
        return flow - self.job_earliness_rate[job] * late

    # What the first jobs add to the objective if they complete then, with the makespan and the largest tardiness.
    cdef inline i64 cost_of_completions(self, const Ints& done) noexcept nogil:
        cdef i64 job, time, makespan = 0, worst = 0, total = 0
        for job in range(<i64>done.size()):
            time = done[job]
            makespan = max(makespan, time)
            if self.has_job_costs:
                total += self.completion_cost(job, time)
                worst = max(worst, self.job_max_tardiness_rate[job] * (time - self.job_due[job]))
        return total + worst + makespan * self.makespan_rate

    cdef inline i64 option_price(self, i64 option, i64 work) noexcept nogil:
        return self.option_cost[option] + self.option_speedup_rate[option] * (self.option_duration[option] - work)

    cdef inline i64 move_cost(self, i64 op, i64 option, i64 start) noexcept nogil:
        if (
            self.planned_cost.empty()
            or (start == self.planned_start[op] and self.option_machine[option] == self.planned_machine[op])
        ):
            return 0
        return self.planned_cost[op]

    # How much to speed an option up, for a search to try: not at all, fully, or something between.
    cdef inline i64 random_saving(self, i64 option, uint64_t* random) noexcept nogil:
        cdef i64 most = max(self.option_duration[option] - self.option_min_duration[option], 0), pick = below(random, 3)
        return most * pick if pick < 2 else <i64>(random_bits(random) % <uint64_t>(most + 1))

    # These two take a job for one chain of operations.
    cdef inline bint is_first(self, i64 op) noexcept nogil:
        return op == self.job_first_op[self.op_job[op]]

    cdef inline bint is_last(self, i64 op) noexcept nogil:
        return op + 1 == self.job_first_op[self.op_job[op] + 1]

    # The ticks by which an operation misses its pins.
    cdef inline i64 off_pins(self, i64 op, i64 start, i64 end, i64 leave) noexcept nogil:
        return (
            off_pin(self.op_pinned_start[op], start)
            + off_pin(self.op_pinned_end[op], end)
            + off_pin(self.op_pinned_leave[op], leave)
        )


cdef inline i64 off_pin(i64 pinned, i64 time) noexcept nogil:
    return 0 if pinned < 0 else max(pinned - time, time - pinned)
