"""Insertion of whole jobs into resource profiles, under every rule of a shop.

Each operation has a lower bound on its start and on its leaving. A conflict or a wait limit only ever raises one, so
going back and forth along the job ends at its earliest feasible times.
"""

cimport cython

from schedfolio_core._base.common cimport MAX_TIME, NEVER


@cython.final
cdef class Timetable:
    def __cinit__(self, Shop shop not None):
        self.shop = shop
        self.lanes.resize(shop.machines + 1)
        self.profiles.assign(shop.machines + shop.crew_size.size(), vector[Level](1, Level(-NEVER, 0)))
        self.slot.resize(shop.ops)
        self.wishes.assign(shop.ops, Wishes(-1, 0, 3, 0, False))
        self.least_start.resize(shop.ops)
        self.least_leave.resize(shop.ops)
        self.machine_users.resize(shop.machines)
        self.revisits.resize(shop.jobs)
        cdef Ints seen_by = Ints(self.profiles.size(), -1), wanted
        cdef i64 op, job, index, resource
        for op in range(shop.ops):
            job = shop.op_job[op]
            wanted.clear()
            for index in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
                wanted.push_back(shop.option_machine[index])
            for index in range(shop.op_first_use[op], shop.op_first_use[op + 1]):
                wanted.push_back(shop.machines + shop.use_crew[index])
            for resource in wanted:
                self.revisits[job] |= seen_by[resource] == job
                seen_by[resource] = job
        for job in range(shop.jobs):
            reserve_pins(self, job, 1)

    cdef bint insert(self, i64 job, i64 floor) noexcept nogil:
        cdef i64 first = self.shop.job_first_op[job], stop = self.shop.job_first_op[job + 1], op, index, back
        cdef i64 ready = max(floor, self.shop.job_release[job])
        for index in range(self.shop.job_first_earlier[job], self.shop.job_first_earlier[job + 1]):
            ready = max(ready, self.slot[self.shop.job_first_op[self.shop.earlier_job[index] + 1] - 1].end)
        for op in range(first, stop):
            self.least_start[op] = max(self.shop.op_pinned_start[op], 0)
            self.least_leave[op] = max(self.shop.op_pinned_leave[op], 0)
        self.least_start[first] = max(self.least_start[first], ready + self.shop.op_transfer[first])
        reserve_pins(self, job, -1)
        # Each step back passes a booking or a break, unless the job keeps pushing itself ahead.
        cdef i64 obstacles = self.shop.ops + self.shop.break_end.size() + self.shop.use_crew.size()
        cdef i64 tries_left = 8 * (stop - first) * obstacles, delay = self.wishes[first].delay
        op = first
        while op < stop:
            back = place(self, op, first)
            tries_left -= back <= op
            if back == stop and delay:
                self.least_start[first], back, delay = self.slot[first].start + delay, first, 0
            if tries_left < 0 or self.least_start[min(back, op)] > MAX_TIME or self.slot[op].end > MAX_TIME:
                back = -1
            if self.revisits[job]:  # its own operations so far are booked, and those that will move are freed
                if back > op:
                    book_op(self, op, 1)
                for index in range(max(back, first), op):
                    book_op(self, index, -1)
            if back < 0:
                reserve_pins(self, job, 1)
                return False
            op = back
        for op in range(first, stop):
            if self.revisits[job]:
                book_op(self, op, -1)
        reserve_pins(self, job, 1)
        self.overbooked = False
        self.book(job, 1)
        if self.overbooked:
            self.book(job, -1)
            return False
        return True

    cdef void book(self, i64 job, i64 sign) noexcept nogil:
        cdef i64 op
        if sign > 0:
            reserve_pins(self, job, -1)
        for op in range(self.shop.job_first_op[job], self.shop.job_first_op[job + 1]):
            book_op(self, op, sign)
            self.machine_users[self.shop.option_machine[self.slot[op].option]] += sign
            if self.shop.has_hoist:
                book_lane(self, self.shop.machines, Booking(self.slot[op].pickup, self.slot[op].start, op), sign)
        if sign < 0:
            reserve_pins(self, job, 1)

    cdef i64 job_cost(self, i64 job, i64* breach) noexcept nogil:
        cdef i64 op, cost = 0, end = self.slot[self.shop.job_first_op[job + 1] - 1].end
        cdef Slot* slot
        for op in range(self.shop.job_first_op[job], self.shop.job_first_op[job + 1]):
            slot = &self.slot[op]
            cost += self.shop.option_price(slot.option, slot.work)
            breach[0] += self.shop.off_pins(op, slot.start, slot.end, slot.leave)
            if not self.shop.forbidden.empty() and not self.shop.is_first(op) and self.shop.forbids(
                self.shop.option_machine[self.slot[op - 1].option], self.shop.option_machine[slot.option]
            ):
                breach[0] += 1 + slot.work
        if 0 <= self.shop.job_deadline[job] < end:
            breach[0] += end - self.shop.job_deadline[job]
        return cost + self.shop.completion_cost(job, end)

    cdef i64 machine_costs(self, i64* breach) noexcept nogil:
        cdef i64 machine, index, cell, cost = 0
        cdef Booking* lane
        for machine in range(self.shop.machines):
            if self.machine_users[machine]:
                cost += self.shop.machine_fixed_cost[machine]
            lane = self.lanes[machine].data()
            for index in range(1, <i64>self.lanes[machine].size() if self.shop.machine_table[machine] >= 0 else 0):
                cell = changeover_between(self, machine, lane[index - 1].op, lane[index].op)
                cost += self.shop.changeover_cost[cell]
                breach[0] += max(lane[index - 1].end + self.shop.changeover_time[cell] - lane[index].begin, 0)
        return cost


cdef i64 place(Timetable table, i64 op, i64 first) noexcept nogil:
    """Places `op` after the steps before it. Returns the operation to place next: `op + 1`, or one to place again."""
    cdef Slot* slot = &table.slot[op]
    cdef i64 transfer = table.shop.op_transfer[op], later
    table.effort += 4
    if op > first:
        later = max(table.slot[op - 1].end, table.least_leave[op - 1]) + transfer
        table.least_start[op] = max(table.least_start[op], later)
    choose_option(table, op, first)
    table.least_start[op] = slot.start
    slot.pickup = slot.start - transfer
    if slot.start > MAX_TIME:
        return op
    if op > first:
        later = table.shop.op_max_wait[op - 1]
        if later > 0:
            later = later * table.wishes[first].patience // 3
        if table.shop.op_blocking[op - 1]:
            slot.pickup = max(table.slot[op - 1].leave, slot.start - table.shop.op_max_transfer[op])
        if later >= 0 and slot.pickup - table.slot[op - 1].end > later:
            table.least_start[op - 1] = start_to_end_at(table, op - 1, slot.pickup - later)
            return op - 1
        if table.shop.op_blocking[op - 1] and slot.pickup > table.slot[op - 1].leave:
            table.least_leave[op - 1] = slot.pickup
            return op - 1
    if table.shop.has_hoist:
        later = fit_lane(table, table.shop.machines, op, slot.pickup, slot.start, transfer)
        if later > slot.pickup and op == first:
            table.least_start[op] = later + transfer
            return op
        if later > slot.pickup:
            table.least_leave[op - 1] = later
            return op - 1
    return op + 1


cdef i64 start_to_end_at(Timetable table, i64 op, i64 end) noexcept nogil:
    """The earliest start from which the operation, on its present option, ends at `end` or later."""
    cdef Slot* slot = &table.slot[op]
    cdef i64 low = slot.start + 1, high = end - slot.work, middle, reached = 0
    while table.shop.op_pausable[op] and low < high:
        middle = (low + high) // 2
        table.shop.around_breaks(op, slot.option, middle, slot.work, &reached)
        low, high = (low, middle) if reached >= end else (middle + 1, high)
    return max(low, high)


cdef void choose_option(Timetable table, i64 op, i64 first) noexcept nogil:
    cdef i64 option = table.wishes[op].option
    if option >= 0 or table.shop.op_first_option[op + 1] - table.shop.op_first_option[op] == 1:
        table.slot[op] = earliest_slot(table, op, max(option, table.shop.op_first_option[op]))
        return
    cdef Slot candidate
    cdef i64 score, best = 2 * NEVER
    for option in range(table.shop.op_first_option[op], table.shop.op_first_option[op + 1]):
        candidate = earliest_slot(table, op, option)
        score = min(candidate.end, NEVER // 2)
        if op > first and not table.shop.forbidden.empty() and table.shop.forbids(
            table.shop.option_machine[table.slot[op - 1].option], table.shop.option_machine[option]
        ):
            score += 2 * MAX_TIME
        if score < best:
            best, table.slot[op] = score, candidate


cdef Slot earliest_slot(Timetable table, i64 op, i64 option) noexcept nogil:
    cdef i64 machine = table.shop.option_machine[option], job = table.shop.op_job[op]
    cdef i64 setup = table.shop.option_setup[option], cleanup = table.shop.option_hold_after[option]
    cdef i64 work = table.shop.option_duration[option]
    cdef i64 start = max(table.least_start[op], table.shop.op_not_before[op] + setup)
    cdef i64 tried = -1, end = 0, leave = 0, begin, use, length
    work = max(work - table.wishes[op].saving, table.shop.option_min_duration[option])
    work = table.shop.pinned_work(op, option, work)
    if table.shop.op_pinned_start[op] < 0:
        start = max(start, table.shop.op_pinned_end[op] - work)
        if not table.shop.op_blocking[op]:
            start = max(start, table.least_leave[op] - work)
    if table.wishes[table.shop.job_first_op[job]].punctual and table.shop.is_last(op):
        start = max(start, table.shop.job_due[job] - work)
    while start != tried and start <= MAX_TIME:
        table.effort += 3
        tried = start = table.shop.around_breaks(op, option, start, work, &end)
        leave = max(end, table.least_leave[op]) if table.shop.op_blocking[op] else end
        if leave > end and not table.shop.break_end.empty():
            start = around_breaks_blocked(table, op, option, start, &leave)
        begin = start - setup
        if leave + cleanup > begin:
            length = setup + work + cleanup
            if table.shop.machine_units[machine] == 1:
                begin = fit_lane(table, machine, op, begin, leave + cleanup, length)
            else:
                begin = fit_profile(
                    table, machine, table.shop.machine_units[machine] - table.shop.option_units[option],
                    begin, leave + cleanup, length,
                )
        for use in range(table.shop.op_first_use[op], table.shop.op_first_use[op + 1]):
            begin = fit_crew(table, op, use, begin, end, setup + work)
        start = begin + setup
    return Slot(option, work, start, start, max(end, start), leave)


cdef i64 around_breaks_blocked(Timetable table, i64 op, i64 option, i64 start, i64* leave) noexcept nogil:
    """A job that pauses may stay over a break, but its cleanup waits. Any other must begin after the break."""
    cdef i64 machine = table.shop.option_machine[option], cleanup = table.shop.option_hold_after[option]
    cdef bint pauses = table.shop.op_pausable[op]
    cdef i64 index = table.shop.break_after(machine, leave[0] if pauses else start - table.shop.option_setup[option])
    while index < table.shop.machine_first_break[machine + 1] and table.shop.break_begin[index] < leave[0] + cleanup:
        if not pauses:
            start = table.shop.break_end[index] + table.shop.option_setup[option]
        elif cleanup:
            leave[0] = table.shop.break_end[index]
        index += 1
    return start


cdef i64 fit_crew(Timetable table, i64 op, i64 use, i64 begin, i64 end, i64 to_end) noexcept nogil:
    cdef i64 offset = table.shop.use_offset[use], length = table.shop.use_length[use], crew = table.shop.use_crew[use]
    cdef i64 spare = table.shop.crew_size[crew] - table.shop.use_amount[use], other
    if length >= 0:
        end = begin + offset + length
    else:
        length = to_end - offset
    if not table.shop.use_amount[use] or max(length, end - begin - offset) <= 0 or begin > MAX_TIME:
        return begin
    for other in range(table.shop.op_first_use[op], table.shop.op_first_use[op + 1]):
        if other != use and table.shop.use_crew[other] == crew and spare > 0:  # its own other entries may overlap it
            spare = max(spare - table.shop.use_amount[other], 0)
    if spare < 0:
        return NEVER
    return fit_profile(table, table.shop.machines + crew, spare, begin + offset, end, length) - offset


cdef inline i64 changeover_between(Timetable table, i64 machine, i64 op, i64 next_op) noexcept nogil:
    return table.shop.changeover(machine, table.shop.op_job[op], table.shop.op_job[next_op])


cdef inline i64 gap(Timetable table, i64 lane, i64 op, i64 next_op) noexcept nogil:
    """The changeover, or the hoist's empty travel, between two bookings. `op` is -1 before the first."""
    cdef i64 there, here
    if lane < table.shop.machines:
        if op < 0 or table.shop.machine_table[lane] < 0:
            return 0
        return table.shop.changeover_time[changeover_between(table, lane, op, next_op)]
    here = table.shop.hoist_start if op < 0 else position(table, op)
    there = 0 if table.shop.is_first(next_op) else position(table, next_op - 1)
    return max(here - there, there - here)


cdef inline i64 position(Timetable table, i64 op) noexcept nogil:
    return table.shop.machine_position[table.shop.option_machine[table.slot[op].option]]


cdef inline i64 first_ending_after(const vector[Booking]& lane, i64 time) noexcept nogil:
    cdef i64 low = 0, high = lane.size(), middle
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if lane[middle].end > time else (middle + 1, high)
    return low


cdef i64 fit_lane(Timetable table, i64 lane, i64 op, i64 begin, i64 end, i64 length) noexcept nogil:
    """The earliest time from `begin` on for a booking that lasts `length` at least, and until `end` at least."""
    cdef Booking* booked = table.lanes[lane].data()
    cdef i64 index = first_ending_after(table.lanes[lane], begin), count = table.lanes[lane].size(), time
    while True:
        table.effort += 1
        if index:
            time = max(begin, booked[index - 1].end + gap(table, lane, booked[index - 1].op, op))
        else:
            time = max(begin, gap(table, lane, -1, op))
        if index == count or max(end, time + length) + gap(table, lane, op, booked[index].op) <= booked[index].begin:
            return time
        index += 1


cdef inline i64 level_at(const vector[Level]& profile, i64 time) noexcept nogil:
    cdef i64 low = 0, count = profile.size(), half
    while count > 1:
        half = count >> 1
        low += half if profile[low + half].time <= time else 0
        count -= half
    return low


cdef i64 fit_profile(Timetable table, i64 resource, i64 most_taken, i64 begin, i64 end, i64 length) noexcept nogil:
    cdef Level* levels = table.profiles[resource].data()
    cdef i64 first = level_at(table.profiles[resource], begin), index = first, count = table.profiles[resource].size()
    while index + 1 < count and levels[index].time < max(end, begin + length):
        if levels[index].taken > most_taken:
            begin = levels[index + 1].time
        index += 1
    table.effort += (index - first) >> 2
    return begin


cdef void book_lane(Timetable table, i64 lane, Booking booking, i64 sign) noexcept nogil:
    cdef vector[Booking]* booked = &table.lanes[lane]
    cdef i64 index = first_ending_after(booked[0], booking.begin)
    if sign > 0:
        table.overbooked |= index < <i64>booked.size() and booked[0][index].begin < booking.end
        booked.insert(booked.begin() + index, booking)
        return
    if index == <i64>booked.size() or booked[0][index].op != booking.op:  # pins that overlap leave it out of order
        index = 0
        while booked[0][index].op != booking.op:
            index += 1
    booked.erase(booked.begin() + index)


cdef void book_profile(Timetable table, i64 resource, i64 size, i64 begin, i64 end, i64 amount) noexcept nogil:
    cdef vector[Level]* profile = &table.profiles[resource]
    cdef i64 first = level_at(profile[0], begin), last
    if profile[0][first].time < begin:
        first += 1
        profile.insert(profile.begin() + first, Level(begin, profile[0][first - 1].taken))
    last = first
    while last < <i64>profile.size() and profile[0][last].time < end:
        profile[0][last].taken += amount
        table.overbooked |= amount > 0 and profile[0][last].taken > size
        last += 1
    if last == <i64>profile.size() or profile[0][last].time > end:
        profile.insert(profile.begin() + last, Level(end, profile[0][last - 1].taken - amount))
    elif profile[0][last].taken == profile[0][last - 1].taken:
        profile.erase(profile.begin() + last)
    if profile[0][first].taken == profile[0][first - 1].taken:
        profile.erase(profile.begin() + first)


cdef void book_op(Timetable table, i64 op, i64 sign) noexcept nogil:
    book_slot(table, op, table.slot[op], sign)


cdef void book_slot(Timetable table, i64 op, Slot slot, i64 sign) noexcept nogil:
    cdef i64 machine = table.shop.option_machine[slot.option], units = table.shop.machine_units[machine], use, taken
    cdef i64 begin = slot.start - table.shop.option_setup[slot.option]
    cdef i64 end = slot.leave + table.shop.option_hold_after[slot.option]
    table.effort += 4
    if end > begin and units == 1:
        book_lane(table, machine, Booking(begin, end, op), sign)
    elif end > begin:
        book_profile(table, machine, units, begin, end, sign * table.shop.option_units[slot.option])
    for use in range(table.shop.op_first_use[op], table.shop.op_first_use[op + 1]):
        taken = begin + table.shop.use_offset[use]
        end = slot.end if table.shop.use_length[use] < 0 else taken + table.shop.use_length[use]
        if end > taken and table.shop.use_amount[use]:
            book_profile(
                table, table.shop.machines + table.shop.use_crew[use], table.shop.crew_size[table.shop.use_crew[use]],
                taken, end, sign * table.shop.use_amount[use],
            )


cdef void reserve_pins(Timetable table, i64 job, i64 sign) noexcept nogil:
    """Holds the places of a job's pinned operations while the job is not inserted."""
    cdef i64 op, option, start, end = 0, work
    if not table.shop.has_pins:
        return
    for op in range(table.shop.job_first_op[job], table.shop.job_first_op[job + 1]):
        option, start = table.shop.op_first_option[op], table.shop.op_pinned_start[op]
        if start >= 0 and table.shop.op_first_option[op + 1] == option + 1:
            work = table.shop.pinned_work(op, option, table.shop.option_duration[option])
            table.shop.around_breaks(op, option, start, work, &end)
            book_slot(table, op, Slot(option, work, start, start, end, max(end, table.shop.op_pinned_leave[op])), sign)
