# Changes the lanes of a job shop without buffers, and keeps them free of deadlocks. Part of blocking.pyx.


cdef inline void touch(BlockingSearch s, int event) noexcept nogil:
    cdef int turn = s.turn[event]
    s.low, s.high = min(s.low, turn), max(s.high, turn)


cdef void measure(BlockingSearch s, i64 job) noexcept nogil:
    """Sets a job's steps and offsets from its options."""
    cdef int op, event, first = s.first_event(job), last = s.last_event(job)
    cdef i64 step
    for op in range(s.shop.job_first_op[job], s.shop.job_first_op[job + 1]):
        step = s.shop.option_duration[s.op[op].option]
        if s.blocks(op):
            step += s.shop.op_transfer[op + 1]
        s.event[s.op[op].entry[0]].step[0] = s.event[s.op[op].entry[1]].step[1] = step
    s.event[first].offset[0] = s.event[last].offset[1] = 0
    for event in range(first, last):
        s.event[event + 1].offset[0] = s.event[event].offset[0] + s.event[event].step[0]
    for event in range(last, first, -1):
        s.event[event - 1].offset[1] = s.event[event].offset[1] + s.event[event].step[1]


cdef inline void join(BlockingSearch s, int before, int after) noexcept nogil:
    """Makes them neighbours in a lane. Either may be -1."""
    cdef int frees = s.nothing, takes = s.nothing
    if after >= 0:
        s.op[after].next[1], takes = before, s.op[after].entry[0]
    if before >= 0:
        s.op[before].next[0], frees = after, s.op[before].entry[1]
        s.event[frees].across[0] = takes
    if after < 0:
        return
    s.event[takes].across[1] = frees
    touch(s, takes)
    if before >= 0 and s.turn[frees] > s.turn[takes]:
        touch(s, frees)
    if s.has_gaps:
        s.event[takes].gap = gap_between(s, before, after)


cdef i64 gap_between(BlockingSearch s, int before, int op) noexcept nogil:
    """A step that blocks has left by the time that its job arrives at the next."""
    cdef int option = s.op[op].option
    cdef i64 machine = s.shop.option_machine[option], gap = s.shop.option_setup[option]
    cdef i64 family = s.shop.machine_initial_family[machine]
    if before >= 0:
        gap += s.shop.option_hold_after[s.op[before].option]
        family = s.shop.op_family[before]
        if s.blocks(before):
            gap -= s.shop.op_transfer[before + 1]
    cdef i64 cell = s.shop.changeover(machine, family, s.shop.op_family[op])
    if cell >= 0:
        gap += s.shop.changeover_time[cell]
    return gap


cdef inline void link(BlockingSearch s, int op, int before, int after) noexcept nogil:
    join(s, before, op)
    join(s, op, after)


cdef void pass_neighbour(BlockingSearch s, int op, int direction) noexcept nogil:
    cdef int other = s.op[op].next[direction], beyond = s.op[other].next[direction]
    join(s, s.op[op].next[1], s.op[op].next[0])
    link(s, op, beyond if direction else other, other if direction else beyond)


cdef bint advance(BlockingSearch s, int op, int direction) noexcept nogil:
    cdef int other = s.op[op].next[direction]
    if other < 0 or s.op[other].job == s.op[op].job or s.op[op].has_begun or s.op[other].has_begun:
        return False
    pass_neighbour(s, op, direction)
    s.passes.push_back(pair[int, int](op, direction))
    return True


cdef void put(BlockingSearch s, Place place) noexcept nogil:
    cdef Op* op = &s.op[place.op]
    join(s, op.next[1], op.next[0])
    op.option, op.lane = place.option, place.lane
    link(s, place.op, place.before, place.after)
    measure(s, op.job)


cdef bint reassign(BlockingSearch s, int op) noexcept nogil:
    """Now and then moves it to another lane, at about the same time."""
    cdef i64 first = s.shop.op_first_option[op], time = s.kept[s.op[op].entry[0]]
    cdef int option = first + below(&s.random, s.shop.op_first_option[op + 1] - first), before = -1, after = 0
    cdef i64 machine = s.shop.option_machine[option], lane = s.first_lane[machine]
    lane += below(&s.random, s.first_lane[machine + 1] - lane)
    if lane == s.op[op].lane or s.op[op].has_begun or below(&s.random, 3) == 0:
        return False
    while after < s.shop.ops and (s.op[after].lane != lane or s.op[after].next[1] >= 0):
        after += 1
    after = after if after < s.shop.ops else -1
    while after >= 0 and s.kept[s.op[after].entry[0]] < time:
        before, after = after, s.op[after].next[0]
    s.former = Place(op, s.op[op].option, s.op[op].lane, s.op[op].next[1], s.op[op].next[0])
    put(s, Place(op, option, lane, before, after))
    return True


cdef bint take_along(BlockingSearch s, int mover, int direction, size_t most) noexcept nogil:
    """An operation must also pass each neighbour that, by way of other jobs, waits for a further part of its job.

    Such a deadlock leads through an operation that has moved, unless one has come to a new lane. False if it takes
    more than `most` passes.
    """
    cdef int job = s.op[mover].job, first = s.shop.job_first_op[job], last = s.shop.job_first_op[job + 1] - 1
    cdef int away = 1 - direction, op, other, index
    cdef bint moved = True
    s.label.assign(s.event.size(), -1)
    for index in range(last - first + 1):
        op = last - index if direction else first + index
        if op == mover or s.former.op >= 0:
            spread(s, op, away)
    while moved:
        moved = False
        for index in range(last - first + 1):
            op = last - index if direction else first + index
            other = s.op[op].next[direction]
            while other >= 0 and (
                s.label[s.op[other].entry[direction]] > 2 * s.event[s.op[op].entry[away]].offset[away]
                and advance(s, op, direction)
            ):
                if s.passes.size() > most:
                    return False
                spread(s, op, away)
                moved, other = True, s.op[op].next[direction]
    return True


cdef void spread(BlockingSearch s, int source, int way) noexcept nogil:
    """Labels all that waits for `source` to free its machine: twice that event's offset, plus 1 if time passes.

    What lay beyond that event in time cannot close a circle.
    """
    cdef int event = s.op[source].entry[1 - way], job = s.op[source].job, op
    s.reach = s.kept[event]
    if s.former.op >= 0 or s.has_gaps:
        s.reach = s.kept[s.first_event(job) if way else s.last_event(job)]
    s.stack.clear()
    follow_lane(s, source, way, 2 * s.event[event].offset[way], job)
    while not s.stack.empty():
        event = s.stack.back()
        s.stack.pop_back()
        s.effort += 1
        if s.event[event].step[way] >= 0:
            mark(s, event + 1 - 2 * way, s.label[event] | (s.event[event].step[way] > 0), way)
        op = s.event[event].leaving[way]
        if op >= 0:
            follow_lane(s, op, way, s.label[event], job)


cdef inline void follow_lane(BlockingSearch s, int source, int way, i64 label, int job) noexcept nogil:
    cdef int op = s.op[source].next[way]
    while op >= 0 and s.op[op].job == job:
        op, label = s.op[op].next[way], label | 1
    if op >= 0:
        label |= s.has_gaps and s.event[s.op[source if way else op].entry[0]].gap > 0
        mark(s, s.op[op].entry[way], label, way)


cdef inline void mark(BlockingSearch s, int event, i64 label, int way) noexcept nogil:
    if label > s.label[event] and (s.kept[event] - s.reach) * (1 - 2 * way) <= 0:
        s.label[event] = label
        s.stack.push_back(event)
