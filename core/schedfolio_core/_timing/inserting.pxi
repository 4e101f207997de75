# Finds places that push nothing, in the gaps of lanes and profiles. Part of timetable.pyx.


cdef inline int* signpost_at(Timetable t, int lane, i64 time) noexcept nogil:
    return &t.signpost[lane * t.signposts + ((larger(time, 0) >> t.signpost_shift) & (t.signposts - 1))]


cdef inline int near(Timetable t, int lane, i64 time) noexcept nogil:
    """Where to begin a walk along a lane: where the last one ended, or the last one to about that time."""
    cdef int op = t.finger[lane], other
    if op >= t.ops or t.slot[op].lane != lane:
        op = t.slot[t.ops + lane].before
    if llabs(t.slot[op].start - time) >> t.signpost_shift:
        other = signpost_at(t, lane, time)[0]
        if other < t.ops and t.slot[other].lane == lane:
            if llabs(t.slot[other].start - time) < llabs(t.slot[op].start - time):
                return other
    return op


cdef inline int end_walk(Timetable t, int lane, i64 time, int op, int steps) noexcept nogil:
    t.effort += 1 + (steps >> 2)
    t.finger[lane] = signpost_at(t, lane, time)[0] = op if op < t.ops else t.slot[op].after
    return op


cdef int last_finished_by(Timetable t, int lane, i64 time) noexcept nogil:
    """The last slot of a lane that is free by then, or else its anchor."""
    cdef int op = near(t, lane, time), steps = 0
    while op < t.ops and t.slot[op].finish > time:
        op = t.slot[op].before
        steps += 1
    while t.slot[op].after < t.ops and t.slot[t.slot[op].after].finish <= time:
        op = t.slot[op].after
        steps += 1
    return end_walk(t, lane, time, op, steps)


cdef int last_keyed_before(Timetable t, int lane, double key) noexcept nogil:
    """Never within a load."""
    cdef int op = near(t, lane, <i64>key), steps = 0
    while op < t.ops and t.key(op) > key:
        op = t.slot[op].before
        steps += 1
    while t.slot[op].after < t.ops and (t.key(t.slot[op].after) <= key or t.slot[t.slot[op].after].joins):
        op = t.slot[op].after
        steps += 1
    return end_walk(t, lane, <i64>key, op, steps)


cdef bint fits_load(Timetable t, int op, int option, int member) noexcept nogil:
    """Whether the load that ends with `member` has room for the operation, and is of its family."""
    cdef i64 room = t.shop.machine_max_load[t.way[option].machine] - t.shop.option_load[option]
    if member >= t.ops or t.shop.op_load_family[member] != t.shop.op_load_family[op]:
        return False
    while True:
        room -= t.shop.option_load[t.slot[member].option]
        if not t.slot[member].joins:
            return room >= 0
        member = t.slot[member].before


cdef bint slips_into_load(Timetable t, int op, Slot* slot, i64 ready) noexcept nogil:
    """Takes the times of the load that ends with `slot.before`, if the operation changes none of them.

    One that is pinned to the load's start joins it anyway, and the load grows when it is timed again.
    """
    cdef Slot* load = &t.slot[slot.before]
    cdef Way* way = t.way + slot.option
    if load.start < ready or t.slot[load.after].joins or not fits_load(t, op, slot.option, slot.before):
        return False
    if load.start != t.shop.op_pinned_start[op] and (
        way.duration > load.work or load.start - way.setup < load.begin or load.end + way.cleanup > load.finish
    ):
        return False
    slot.start, slot.end, slot.leave, slot.begin, slot.finish = load.start, load.end, load.end, load.begin, load.finish
    slot.cell = -1
    if wait_for_people(t, op, slot, False):
        return False
    slot.joins, slot.work = True, load.work
    return True


cdef bint find_gap(Timetable t, int op, Slot* slot, i64 ready, i64 latest) noexcept nogil:
    """The first gap in the slot's lane that holds it, unless that lies after `latest`."""
    cdef Way* way = t.way + slot.option
    cdef i64 start, room, length = slot.work + way.hold_after, steps = 0
    cdef int cell, after, cause = slot.cause
    slot.before = last_finished_by(t, slot.lane, ready - way.setup)
    while True:
        after, room = t.slot[slot.before].after, NEVER
        if way.is_oven and slips_into_load(t, op, slot, ready):
            return True
        start = larger(lane_floor(t, op, slot, way.setup), ready)
        steps += 1
        if (start > latest and not way.is_oven) or steps > t.most_gaps:
            t.effort += steps >> 1
            return False
        if after < t.ops:
            room = t.slot[after].begin
            if way.has_table:
                cell = t.shop.changeover(way.machine, t.node[op].family, t.node[after].family)
                room -= t.shop.changeover_time[cell]
                if is_forbidden(t, cell) or is_forbidden(t, slot.cell) or (
                    is_worked(t, cell) and not can_be_worked(t, after, cell, way.machine)
                ):
                    room = -1
        if larger(start + length, slot.stay + way.hold_after) <= room:
            slot.cause = cause if start == ready or slot.before >= t.ops else slot.before
            t.effort += 3
            if not fit(t, op, slot, start, False):
                if after >= t.ops or slot.cell < 0:
                    return False
            elif slot.finish <= room:
                t.effort += steps >> 1
                return True
            elif not way.has_table:
                ready = slot.start
        slot.before = after


cdef bint can_be_worked(Timetable t, int op, int cell, int machine) noexcept nogil:
    """Whether a placed operation could keep its time after another changeover, as far as the calendars tell."""
    cdef i64 length = t.shop.changeover_time[cell]
    cdef i64 begin = t.slot[op].begin - length, crew = t.shop.changeover_crew[cell]
    return begin >= t.shop.op_not_before[op] and t.shop.calendars.clear_from(machine, begin, length) == begin and (
        crew < 0 or t.shop.calendars.clear_from(t.shop.machines + crew, begin, length) == begin
    )


cdef bint find(Timetable t, int op, i64 floor, Slot* found, bint reserving) noexcept nogil:
    cdef int first = t.shop.op_first_option[op], stop = t.shop.op_first_option[op + 1], option, lane, cause
    cdef Slot slot = t.slot[op]
    cdef Way* way
    cdef i64 ready
    cdef double best = INFINITY, extra, score, rent = t.taste.for_rent * t.price[op]
    if t.wished_option[op] >= 0:
        first, stop = t.wished_option[op], t.wished_option[op] + 1
    for option in range(first, stop):
        way = t.way + option
        slot.option, slot.work = option, work_of(t, op, option)
        ready = larger(own_floor(t, op, &slot), floor)
        if not reserving:
            ready = larger(ready, arrival(t, op, &slot, True))
        cause, extra = slot.cause, 0
        if stop - first > 1:
            extra = (t.taste.for_time + rent) * (way.setup + slot.work) + t.taste.for_cost * (
                t.shop.option_price(option, slot.work)
                + (0 if t.machine_users[way.machine] else t.shop.machine_fixed_cost[way.machine])
            )
            extra += t.detour[way.machine]
            if (t.graph.has_paths and forbidden_paths(t, op, option)) or (way.has_flows and t.lacks_material(option)):
                extra += 4.0 * t.end_of_time
        t.effort += 2
        for lane in range(way.first_lane, way.first_lane + max(way.lanes, 1)):
            if ready + slot.work + extra > best:
                break
            slot.lane, slot.cell, slot.joins, slot.cause, slot.work = -1, -1, False, cause, work_of(t, op, option)
            if takes_lane(t, op, option, slot.work):
                slot.lane = lane
                if not find_gap(t, op, &slot, ready, <i64>min(best - extra - slot.work, <double>NEVER)):
                    continue
            elif not fit(t, op, &slot, ready, False):
                break
            score = slot.end + extra - ((t.taste.for_time + rent) * slot.work if slot.joins else 0)
            if slot.cell >= 0:
                score += (t.taste.for_changeover + rent) * t.shop.changeover_time[slot.cell]
                score += (
                    t.taste.for_cost * t.shop.changeover_cost[slot.cell]
                    + 4.0 * t.end_of_time * is_forbidden(t, slot.cell)
                )
            # Of lanes that do equally well, the snuggest leaves the larger gaps to others.
            if score < best or (
                score == best and slot.lane >= 0 and found.lane >= 0
                and t.slot[slot.before].finish > t.slot[found.before].finish
            ):
                best, found[0] = score, slot
    return best < INFINITY


cdef void put(Timetable t, int op, Slot* found) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    slot[0] = found[0]
    t.mark[op].seen_in = t.mark[op].seen_in if t.mark[op].is_queued else -1
    t.mark[op].key = slot.start
    if slot.lane >= 0:
        link(t, op, slot.lane, slot.before)
        if slot.after < t.ops and t.way[slot.option].has_table and not slot.joins:
            push(t, slot.after)
        if slot.joins and t.node[op].is_pinned:
            push(t, op)
    count_user(t, slot.option, 1)
    book(t, op, True)
    account(t, op)
    t.effort += 4


cdef int hold_back(Timetable t, int op) noexcept nogil:
    """Raises what earlier operations of the bundle must do for `op`. Returns the first that must be placed again, or
    -1.
    """
    cdef Node* node = t.node + op
    cdef Slot* slot = &t.slot[op]
    cdef Slot* before
    cdef i64 index, lifted, wait
    cdef int other, back = -1
    for index in range(node.first_link, node.stop_link):
        other = t.graph.earlier[index]
        if not t.node[other].binds:
            continue
        before, wait, lifted = &t.slot[other], t.node[other].max_wait, slot.start - node.transfer
        if t.node[other].blocks:
            lifted = larger(before.leave, slot.start - t.shop.op_max_transfer[op])
            if lifted > before.leave:
                before.stay = lifted
                back = other if back < 0 else min(back, other)
        if wait >= 0 and lifted - wait * t.patience // 3 > before.end:
            before.least_end = lifted - wait * t.patience // 3
            back = other if back < 0 else min(back, other)
    for index in range(node.first_holder, node.stop_holder):
        other = t.graph.holder[index]
        if slot.leave > t.slot[other].until:
            book(t, other, False)
            t.slot[other].until = slot.leave
            back = other if back < 0 else min(back, other)
    return back


cdef int board_hoist(Timetable t, int op) noexcept nogil:
    """Rule 9: books the move into `op` in the first gap. If that lies later, returns the operation to place again."""
    cdef i64 lifted = pickup(t, op), transfer = t.node[op].transfer, time
    cdef int before = t.slot[t.hoist].move_before, after
    while before != t.hoist and t.slot[before].start > lifted:
        before = t.slot[before].move_before
        t.effort += before & 1
    while True:
        time, after = larger(lifted, hoist_ready(t, op, before)), t.slot[before].move_after
        t.effort += 1
        if after == t.hoist or larger(t.slot[op].start, time + transfer) + empty_trip(t, op, after) <= pickup(t, after):
            break
        before = after
    if time == lifted:
        link_move(t, op, before)
        return -1
    t.least_start[op] = time + transfer
    if t.node[op].first_link == t.node[op].stop_link:
        return op
    before = t.graph.earlier[t.node[op].first_link]
    t.slot[before].stay = time
    return before


cdef inline void take_back(Timetable t, int first, int stop, bint sketched) noexcept nogil:
    cdef int op
    for op in range(stop - 1, first - 1, -1):
        if sketched:
            t.slot[op].option, t.slot[op].lane, t.slot[op].joins = -1, -1, False
        else:
            lift(t, op)


cdef bint insert_bundle(Timetable t, int first, i64 floor) noexcept nogil:
    """A conflict only ever raises a lower bound, so going back and forth along the bundle ends at its earliest times.

    Operations that cannot stand in each other's way are only sketched meanwhile, which books nothing.
    """
    cdef int stop = t.bundle_stop(first), op, back
    cdef i64 tries = 0
    cdef bint sketching = t.node[first].is_apart
    cdef Slot found
    cdef Slot* slot
    for op in range(first, stop):
        lift(t, op)
        slot, t.least_start[op] = &t.slot[op], floor
        slot.least_end = slot.stay = slot.until = 0
    op = first
    while op < stop:
        if not find(t, op, t.least_start[op], &found, False):
            take_back(t, first, op, sketching)
            return False
        if sketching:
            t.slot[op] = found
        else:
            put(t, op, &found)
        t.least_start[op] = found.start
        back = hold_back(t, op) if t.node[op].is_bound else -1
        if back < 0 and t.shop.has_hoist:
            back = board_hoist(t, op)
        if back < 0:
            op += 1
            continue
        # Each step back passes a booking or a break, unless the bundle keeps pushing itself ahead.
        tries += 1 if found.start <= t.latest_finish else 1 + (t.ops >> 5)
        if tries > (stop - first) * (MOST_TRIES + 8 * <i64>t.ops) or back < first:
            take_back(t, first, op + 1, sketching)
            return False
        take_back(t, back, op + 1, sketching)
        op = back
    for op in range(first, stop if sketching else first):
        found = t.slot[op]
        put(t, op, &found)
    for op in range(first, stop):
        t.latest_finish = larger(t.latest_finish, t.slot[op].finish)
        complete(t, op)
    return True
