# Passes a change on through the graph, so that it costs what it changes. Part of timetable.pyx.
#
# Operations are timed in the order of their keys, each from its neighbours. One that moves queues those that it now
# runs into, which are pushed, and those that waited for it, which are pulled.


cdef inline Slot* touch(Timetable t, int op) noexcept nogil:
    """The slot, after it has been saved for a rollback."""
    if t.mark[op].saved_in != t.change:
        t.mark[op].saved_in = t.change
        t.saved[t.saved_count] = t.slot[op]
        t.saved_op[t.saved_count] = op
        t.saved_count += 1
    return &t.slot[op]


cdef inline Mark* note(Timetable t, int op) noexcept nogil:
    cdef Mark* mark = &t.mark[op]
    if mark.seen_in != t.sweep:
        mark.seen_in, mark.key, mark.visits, mark.is_queued, mark.is_pulled = t.sweep, t.slot[op].start, 0, False, False
    return mark


cdef inline void push(Timetable t, int op) noexcept nogil:
    cdef Mark* mark = note(t, op)
    if not mark.is_queued:
        mark.is_queued = True
        t.queue.push_back(pair[double, int](-mark.key, -op))
        push_heap(t.queue.begin(), t.queue.end())


cdef inline void pull(Timetable t, int op) noexcept nogil:
    if t.slot[op].start <= t.pull_until:
        push(t, op)
        t.pulls += not t.mark[op].is_pulled
        t.mark[op].is_pulled = True


cdef void link(Timetable t, int op, int lane, int before) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    slot.lane, slot.before, slot.after = lane, before, t.slot[before].after
    touch(t, before).after = op
    touch(t, slot.after).before = op
    t.finger[lane] = op


cdef void unlink(Timetable t, int op) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    cdef Slot* after
    if slot.lane < 0:
        return
    touch(t, slot.before).after = slot.after
    after = touch(t, slot.after)
    after.before = slot.before
    t.finger[slot.lane] = slot.before
    if slot.joins:  # the load may become shorter
        push(t, slot.before)
    if slot.after < t.ops and t.way[slot.option].has_table or after.joins:
        push(t, slot.after)
    if slot.after < t.ops:
        pull(t, slot.after)
    after.joins &= slot.joins
    slot.lane, slot.joins = -1, False


cdef void link_move(Timetable t, int op, int before) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    slot.move_before, slot.move_after = before, t.slot[before].move_after
    touch(t, before).move_after = op
    touch(t, slot.move_after).move_before = op


cdef void unlink_move(Timetable t, int op) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    if slot.move_before < 0:
        return
    touch(t, slot.move_before).move_after = slot.move_after
    touch(t, slot.move_after).move_before = slot.move_before
    if slot.move_after != t.hoist:
        if hoist_ready(t, slot.move_after, slot.move_before) > pickup(t, slot.move_after):
            push(t, slot.move_after)
        pull(t, slot.move_after)
    slot.move_before = slot.move_after = -1


cdef void wake_waiting(Timetable t, Slot* old) noexcept nogil:
    cdef Way* way = t.way + old.option
    cdef i64 index, begin
    cdef Claim* claim
    if old.start > t.pull_until:
        return
    for index in range(way.first_claim, way.stop_claim):
        claim = &t.graph.claim[index]
        begin = old.start - way.setup + claim.offset
        wake(t, claim.profile, begin, claim_end(old, claim, begin))
    wake(t, changeover_profile(t, old), old.begin - change_time(t, old.cell), old.begin)


cdef void lift(Timetable t, int op) noexcept nogil:
    """Takes one operation out of the timetable."""
    cdef Slot* slot = touch(t, op)
    if slot.option < 0:
        return
    t.effort += 4
    book(t, op, False)
    if not t.way[slot.option].is_plain:
        wake_waiting(t, slot)
    unlink(t, op)
    unlink_move(t, op)
    count_user(t, slot.option, -1)
    slot.option, slot.is_reserved = -1, False
    account(t, op)


cdef inline bint retime(Timetable t, int op) noexcept nogil:
    cdef Slot* slot = touch(t, op)
    if t.way[slot.option].is_oven:
        return retime_load(t, op)
    cdef Node* node = t.node + op
    cdef i64 start, other, free
    book(t, op, False)
    cdef Slot old = slot[0]
    other = own_floor(t, op, slot)
    start = 0 if slot.is_reserved else arrival(t, op, slot, False)
    if other > start:
        slot.cause = t.graph.follower[node.first_follower] if slot.least_end > 0 and node.binds else -1
    start = larger(start, other)
    slot.cell = -1
    if slot.lane >= 0:
        free = lane_floor(t, op, slot, t.way[slot.option].setup)
        if free >= start and slot.before < t.ops:
            slot.cause = slot.before
        if t.trades_left and trades(t, op, start, free):
            return True
        other = larger(other, free)
    if slot.move_before >= 0 and hoist_ready(t, op, slot.move_before) + node.transfer > other:
        other = hoist_ready(t, op, slot.move_before) + node.transfer
        if other > start and slot.move_before != t.hoist:
            slot.cause = slot.move_before
    start = larger(start, other)
    if t.mark[op].visits > FREE_VISITS:
        start = larger(start, old.start)
    if not fit(t, op, slot, start, t.may_evict):
        return False
    book(t, op, True)
    account(t, op)
    spread(t, op, &old)
    if node.is_bound and not slot.is_reserved:
        demand(t, op, slot.start if slot.start > start or t.mark[op].visits > 1 else other)
    return True


cdef bint retime_load(Timetable t, int op) noexcept nogil:
    """Rule 20: the operations of a load start together, and take as long as the longest."""
    cdef int first = op, member, stop, cause = -1
    cdef i64 length = 0, setup = 0, cleanup = 0, start = 0, time, delay = 1, tries = 0, now = NEVER
    cdef Slot* slot
    cdef Way* way
    while t.slot[first].joins:
        first = t.slot[first].before
    member = first
    t.load_before.clear()
    while member == first or t.slot[member].joins:
        slot, way = touch(t, member), t.way + t.slot[member].option
        book(t, member, False)
        t.load_before.push_back(slot[0])
        length, setup, cleanup = larger(length, way.duration), larger(setup, way.setup), larger(cleanup, way.cleanup)
        now = smaller(now, t.shop.op_not_before[member])
        member = slot.after
    stop, member = member, first
    while member != stop:
        slot = &t.slot[member]
        slot.work, slot.cell = length, -1
        time = 0 if slot.is_reserved else arrival(t, member, slot, False)
        if time > start:
            start, cause = time, slot.cause
        start = larger(start, own_floor(t, member, slot))
        member = slot.after
    slot = &t.slot[first]
    slot.cell = cell_after(t, slot.before, first, slot.option)
    time = larger(t.slot[slot.before].finish, now if is_worked(t, slot.cell) else 0) + change_time(t, slot.cell) + setup
    if time >= start:
        start, cause = time, slot.before if slot.before < t.ops else -1
    if t.mark[op].visits > FREE_VISITS:
        start = larger(start, t.slot[op].start)
    while delay:
        start = t.shop.calendars.clear_from(t.way[slot.option].machine, start - setup, setup + length + cleanup) + setup
        tries += 1
        if start + length > t.end_of_time or tries > MOST_TRIES:
            return False
        member, delay = first, 0
        while member != stop and not delay:
            slot = &t.slot[member]
            slot.start, slot.end, slot.leave, slot.cause = start, start + length, start + length, cause
            slot.begin, slot.finish, slot.waits_for_people = start - setup, slot.end + cleanup, False
            delay = wait_for_changeover(t, member, slot, False) or wait_for_people(t, member, slot, False)
            book(t, member, not delay)
            member = slot.after
        member = first
        while delay and member != stop:
            book(t, member, False)
            member = t.slot[member].after
        start += delay
    member = first
    for time in range(<i64>t.load_before.size()):
        t.effort += 6
        account(t, member)
        spread(t, member, &t.load_before[time])
        if t.node[member].is_bound and not t.slot[member].is_reserved:
            demand(t, member, start)
        member = t.slot[member].after
    return True


cdef inline void spread(Timetable t, int op, Slot* old) noexcept nogil:
    cdef Slot* slot = &t.slot[op]
    cdef Slot* after
    cdef Node* node = t.node + op
    cdef i64 index
    cdef int other
    cdef bint moved = slot.end != old.end or slot.leave != old.leave or slot.start != old.start
    if slot.lane >= 0 and slot.after < t.ops and not t.slot[slot.after].joins:
        after = &t.slot[slot.after]
        if slot.finish + change_time(t, after.cell) > after.begin:
            push(t, slot.after)
        elif slot.finish < old.finish and (after.cause == op or t.way[slot.option].is_oven):
            pull(t, slot.after)
    if not moved and not node.binds:
        return
    for index in range(node.first_follower, node.stop_follower):
        other = t.graph.follower[index]
        after = &t.slot[other]
        if after.option < 0 or after.is_reserved:
            continue
        if (node.binds and moved) or slot.leave + t.node[other].transfer > after.start:
            push(t, other)
        elif (slot.leave < old.leave or slot.end < old.end) and after.cause == op:
            pull(t, other)
    if slot.move_before >= 0 and slot.move_after != t.hoist and slot.start != old.start:
        push(t, slot.move_after)
    if moved and not t.way[slot.option].is_plain:
        wake_waiting(t, old)
    complete(t, op)


cdef i64 tools_until(Timetable t, int holder) noexcept nogil:
    """An operation's tools are all kept until the last is freed."""
    cdef i64 until = 0, other, index
    for other in range(holder + 1, holder + t.node[holder].reach + 1):
        for index in range(t.node[other].first_holder, t.node[other].stop_holder):
            if t.graph.holder[index] == holder and t.slot[other].option >= 0 and not t.slot[other].is_reserved:
                until = larger(until, t.slot[other].leave)
    return until


cdef void demand(Timetable t, int op, i64 needed) noexcept nogil:
    """Rules 4, 5, 9 and 18, backwards: what earlier operations must do so that `op` may start when it does.

    `needed` is the start that it would have without them. Asking only for that lets a whole job move forward.
    """
    cdef Node* node = t.node + op
    cdef Slot* slot = &t.slot[op]
    cdef Slot* before
    cdef i64 index, lifted, end, wait
    cdef int other
    cdef bint eases
    for index in range(node.first_link, node.stop_link):
        other = t.graph.earlier[index]
        if not t.node[other].binds or t.slot[other].option < 0:
            continue
        before, wait, lifted = touch(t, other), t.node[other].max_wait, slot.start - node.transfer
        if t.node[other].blocks:
            lifted = slot.start - t.shop.op_max_transfer[op]
            if slot.move_before >= 0:
                lifted = larger(lifted, hoist_ready(t, op, slot.move_before))
            if before.leave < lifted or before.leave + node.transfer > slot.start:
                push(t, other)
            elif before.leave == before.stay and before.leave > larger(lifted, before.end):
                pull(t, other)
            before.stay = lifted
            if before.leave + node.transfer <= slot.start:
                lifted = larger(lifted, before.leave)
        if wait < 0:
            continue
        end = lifted - wait
        eases = t.mark[op].visits <= 1 and t.node[other].stop_follower - t.node[other].first_follower == 1
        if end > before.end:
            before.least_end = larger(end, before.least_end)
            push(t, other)
        elif eases and before.least_end > end - (slot.start - needed):
            if before.least_end >= before.end or before.cause == op:
                pull(t, other)
            before.least_end = larger(end - (slot.start - needed), 0)
    for index in range(node.first_holder, node.stop_holder):
        other = t.graph.holder[index]
        end = tools_until(t, other)
        if (
            t.slot[other].option >= 0
            and (end > t.slot[other].until or (end < t.slot[other].until and t.mark[op].visits <= 1))
        ):
            t.edit(other).until = end


cdef inline bint is_past_limit(Timetable t) noexcept nogil:
    cdef Totals* totals = &t.totals
    cdef double energy = totals.cost + t.shop.makespan_rate * totals.makespan + totals.worst + t.penalty * totals.breach
    energy += t.rent_rate * (totals.rent - t.saved_totals.rent)
    return not totals.peaks_are_stale and energy > t.limit + (t.doubt if t.pulls or not t.restocked.empty() else 0)


cdef bint settle(Timetable t, i64 most_steps) noexcept nogil:
    """A change that fans out seldom comes to rest, so the length of the queue tells early that the steps will not do.

    Where pulls are limited at all, only the first few pay.
    """
    cdef int op
    cdef Mark* mark
    cdef i64 last_pull = most_steps - most_steps // STEPS_PER_PULLING_STEP
    while not t.queue.empty():
        pop_heap(t.queue.begin(), t.queue.end())
        op = -t.queue.back().second
        t.queue.pop_back()
        mark = &t.mark[op]
        t.pulls -= mark.is_pulled
        mark.is_queued = mark.is_pulled = False
        if t.slot[op].option < 0:
            continue
        mark.visits += 1
        most_steps -= 1
        t.effort += 5
        if mark.visits > t.most_visits or not retime(t, op):
            return False
        if is_past_limit(t) or STEPS_PER_QUEUED * <i64>t.queue.size() > most_steps:
            return False
        if most_steps < last_pull and t.pull_until < NEVER:
            t.pull_until = -1
    count_shortages(t)
    t.sweep += 1
    return True
