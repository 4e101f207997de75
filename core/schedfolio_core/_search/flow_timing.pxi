# Times an order of the jobs on a line, forwards and backwards. Part of flow_line.pyx.


cdef inline i64* gaps_between(FlowSearch s, i64 job, i64 next_job) noexcept nogil:
    if not s.families or job < 0 or next_job < 0:
        return s.no_gap.data()
    return &s.gap[(s.family[job] * s.families + s.family[next_job]) * s.stages]


cdef inline i64 pass_through(FlowSearch s, i64 position, i64 job, i64 time, i64* heads, i64* free) noexcept nogil:
    """Times a job that is ready then after those before `position`. Writes when each stage is `free` again, and
    returns the completion. Unless the job is plain, its starts and ends are left in `row_start` and `row_end`.
    """
    cdef i64 stages = s.stages, stage
    cdef i64* duration = &s.duration[job * stages]
    cdef i64* gap = gaps_between(s, s.order[position - 1] if position else -1, job)
    cdef i64* before = heads + position * stages
    if s.is_plain[job]:
        for stage in range(stages):
            time = larger(time, before[stage] + gap[stage]) + duration[stage]
            free[stage] = time
        return time
    cdef Cell* cell = &s.cell[job * stages]
    cdef i64* start = s.row_start.data()
    cdef i64* end = s.row_end.data()
    cdef i64 lifted
    for stage in range(stages):
        start[stage] = larger(time + cell[stage].transfer, larger(before[stage] + gap[stage], cell[stage].release))
        time = end[stage] = start[stage] + duration[stage]
    if s.keeps_breaks:
        avoid_breaks(s, cell, duration, start, end)
    free[stages - 1] = end[stages - 1]
    for stage in range(stages - 2, -1, -1):
        lifted = start[stage + 1] - cell[stage + 1].transfer
        time = larger(lifted - cell[stage].wait - end[stage], 0)
        start[stage] += time
        end[stage] += time
        free[stage] = lifted if cell[stage].blocks else end[stage]
    return end[stages - 1]


cdef inline i64 around_breaks(FlowSearch s, Cell* cell, i64 start, i64 work, i64* end) noexcept nogil:
    end[0] = start + work
    if cell.option < 0 or s.shop.calendars.after(s.shop.option_calendar[cell.option], start).begin >= end[0]:
        return start
    return s.shop.around_breaks(cell.op, cell.option, start, work, 0, end)


cdef void avoid_breaks(FlowSearch s, Cell* cell, i64* duration, i64* start, i64* end) noexcept nogil:
    """Raises the starts, and goes back a stage wherever the job would wait too long or block into a break."""
    cdef i64 stage = 0, lifted, needed
    cdef Cell* before
    cdef Break* found
    while stage < s.stages:
        if stage:
            start[stage] = larger(start[stage], end[stage - 1] + cell[stage].transfer)
        start[stage] = around_breaks(s, cell + stage, start[stage], duration[stage], end + stage)
        s.effort += 1
        stage += 1
        if stage == 1:
            continue
        before, lifted = cell + stage - 2, start[stage - 1] - cell[stage - 1].transfer
        needed = start[stage - 2] + lifted - before.wait - end[stage - 2]
        if before.blocks and before.option >= 0 and not s.shop.op_pausable[before.op]:
            found = s.shop.calendars.after(s.shop.option_machine[before.option], start[stage - 2])
            needed = larger(needed, found.end) if found.begin < lifted else needed
        if needed > start[stage - 2]:
            start[stage - 2] = needed
            stage -= 2


cdef inline i64 lateness(FlowSearch s, i64 job, i64* free) noexcept nogil:
    """By how much the job that has just passed through misses a deadline."""
    cdef i64 late = 0, stage
    cdef i64* end = free if s.is_plain[job] else s.row_end.data()
    for stage in range(s.first_deadline[job], s.stages):
        late = larger(late, end[stage] - s.cell[job * s.stages + stage].deadline)
    return late


cdef inline void add_tail(FlowSearch s, Tails* tails, i64 count, bint to_deadlines) noexcept nogil:
    """The row for the last `count` + 1 jobs."""
    cdef i64 stages = s.stages, position = s.order.size() - 1 - count
    cdef i64 job = s.order[position], stage, time = -NEVER
    cdef i64* duration = &s.duration[job * stages]
    cdef i64* gap = gaps_between(s, job, s.order[position + 1] if count else -1)
    cdef i64* after = &tails.rows[count * stages]
    cdef i64* tail = after + stages
    cdef Cell* cell = &s.cell[job * stages]
    if s.is_plain[job] and not (to_deadlines and s.first_deadline[job] < stages):
        for stage in range(stages - 1, -1, -1):
            time = larger(time, after[stage] + gap[stage]) + duration[stage]
            tail[stage] = time
        tails.released[count + 1] = larger(tails.released[count], s.release[job] + time)
        return
    for stage in range(stages - 1, -1, -1):
        if to_deadlines:
            time = larger(time, -cell[stage].deadline)
        time = larger(time, after[stage] + gap[stage]) + duration[stage]
        if stage and cell[stage - 1].blocks:
            time = larger(time, after[stage - 1] + gap[stage - 1] - cell[stage].transfer)
        tail[stage] = time
        time += cell[stage].transfer
    time = larger(time + s.release[job], tail[0] + cell[0].release)
    for stage in range(1, stages):
        tail[stage] = larger(
            tail[stage], tail[stage - 1] - duration[stage - 1] - cell[stage - 1].wait - cell[stage].transfer
        )
        time = larger(time, tail[stage] + cell[stage].release)
    tails.released[count + 1] = larger(tails.released[count], time)


cdef inline i64 longest_path(FlowSearch s, Tails* tails, i64 count, i64* free, i64* gap) noexcept nogil:
    """That ends among the last `count` jobs, if the stages are `free` for them then."""
    cdef i64* tail = &tails.rows[count * s.stages]
    cdef i64 longest = tails.released[count], stage
    for stage in range(s.stages):
        longest = larger(longest, free[stage] + gap[stage] + tail[stage])
    return longest


cdef inline void charge(FlowSearch s, i64 job, i64 done, Sums* sums) noexcept nogil:
    sums.cost += s.shop.completion_cost(job, done)
    sums.done = done


cdef Sums simulate(FlowSearch s) noexcept nogil:
    """With pools the order holds for the first stage. Later ones serve the jobs as they come."""
    cdef i64 stage, position, job, unit, start, time, units, other, index
    cdef Sums sums = Sums(0, 0, 0)
    s.queue = s.order
    s.arrival.resize(s.jobs)
    cdef i64* queue = s.queue.data()
    cdef i64* arrival = s.arrival.data()
    cdef i64* free
    cdef Cell* cell
    for position in range(s.jobs):
        arrival[position] = s.release[queue[position]]
    for stage in range(s.stages):
        units = smaller(s.units[stage], s.jobs)
        s.free.assign(units, 0)
        free = s.free.data()
        for position in range(s.jobs):
            job = queue[position]
            index = job * s.stages + stage
            start, cell = larger(free[0], arrival[position]), &s.cell[index]
            if not s.is_plain[job]:
                start = max(start, arrival[position] + cell.transfer, cell.release)
            time = start + s.duration[index]
            if s.keeps_breaks:
                start = around_breaks(s, cell, start, s.duration[index], &time)
            if s.has_deadlines:
                sums.breach += larger(time - cell.deadline, 0)
            s.start[index] = start
            for unit in range(1, units):  # the units stay in the order in which they come free
                free[unit - 1] = smaller(free[unit], larger(free[unit - 1], time))
            free[units - 1] = larger(free[units - 1], time)
            other = position
            while other and arrival[other - 1] > time:
                arrival[other], queue[other] = arrival[other - 1], queue[other - 1]
                other -= 1
            arrival[other], queue[other] = time, job
    for position in range(s.jobs):
        charge(s, queue[position], arrival[position], &sums)
    s.effort += s.jobs * s.stages
    return sums
