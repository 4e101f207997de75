# Where one operation may go: each rule is one constraint on its start. Part of timetable.pyx.


cdef inline i64 work_of(Timetable t, int op, int option) noexcept nogil:
    cdef i64 work = t.way[option].duration
    if t.saving[op]:
        work = larger(work - t.saving[op], t.shop.option_min_duration[option])
    return t.shop.pinned_work(op, option, work) if t.node[op].is_pinned else work


cdef inline bint takes_lane(Timetable t, int op, int option, i64 work) noexcept nogil:
    """An occupation that is sure to be empty holds nothing."""
    cdef Way* way = t.way + option
    return way.lanes > 0 and (
        work + way.setup + way.hold_after > 0 or (t.node[op].blocks and t.node[op].max_wait != 0)
    )


cdef inline int cell_after(Timetable t, int before, int op, int option) noexcept nogil:
    """The changeover from a slot in a lane, which may be the lane's anchor."""
    cdef int machine = t.way[option].machine
    if not t.way[option].has_table:
        return -1
    if before >= t.ops:
        return t.shop.changeover(machine, t.shop.machine_initial_family[machine], t.node[op].family)
    return t.shop.changeover(machine, t.node[before].family, t.node[op].family)


cdef inline i64 change_time(Timetable t, int cell) noexcept nogil:
    if cell < 0:
        return 0
    return t.shop.changeover_time[cell]


cdef inline bint is_forbidden(Timetable t, int cell) noexcept nogil:
    return cell >= 0 and t.graph.has_changeover_rules and t.shop.changeover_forbidden[cell]


cdef inline bint is_worked(Timetable t, int cell) noexcept nogil:
    return cell >= 0 and t.graph.has_changeover_rules and t.shop.changeover_worked[cell]


cdef inline i64 arrival(Timetable t, int op, Slot* slot, bint keep_leaves) noexcept nogil:
    """Rules 4, 6 and 15: when the lot can be there. A blocked job could leave sooner, unless `keep_leaves`."""
    cdef Node* node = t.node + op
    cdef i64 ready = 0, time, link
    cdef int other
    cdef Slot* before
    slot.cause = -1
    if node.first_link == node.stop_link:
        ready = t.shop.job_release[node.job]
        for link in range(t.shop.job_first_earlier[node.job], t.shop.job_first_earlier[node.job + 1]):
            other = t.shop.earlier_job[link]
            if t.done[other] > ready:
                ready, slot.cause = t.done[other], completing(t, other)
    for link in range(node.first_link, node.stop_link):
        other = t.graph.earlier[link]
        before = &t.slot[other]
        if before.option < 0:
            continue
        time = before.leave
        if before.leave == before.stay and not keep_leaves:
            time = larger(before.end, t.shop.op_pinned_leave[other])
        if node.overlaps and t.shop.link_first_batch[link + 1] > t.shop.link_first_batch[link]:
            time = overlapping_arrival(t, op, slot, link)
        if time >= ready:
            ready, slot.cause = time, other
    return ready + node.transfer


cdef i64 overlapping_arrival(Timetable t, int op, Slot* slot, i64 link) noexcept nogil:
    """Rule 15: after the first batch is done, and so late that the last batch is there when it is reached."""
    cdef int other = t.graph.earlier[link]
    cdef Slot* before = &t.slot[other]
    cdef i64 rest = t.shop.option_rest[before.option], transfer = t.node[op].transfer, calendar, first, last
    cdef i64 batch = t.shop.batch_work[t.shop.link_first_batch[link] + slot.option - t.shop.op_first_option[op]]
    if rest < 0 or batch < 0:
        return before.leave
    first, last = before.end - rest, before.end + transfer + batch - slot.work
    if t.node[other].is_pausable:
        calendar = t.way[before.option].calendar
        first = t.shop.calendars.first_moment(calendar, t.shop.calendars.clock(calendar, before.end) - rest)
    if t.node[op].is_pausable:
        calendar = t.way[slot.option].calendar
        last = t.shop.calendars.clock(calendar, before.end + transfer) + batch - slot.work
        last = t.shop.calendars.first_moment(calendar, last)
    return larger(first, last - transfer)


cdef inline int completing(Timetable t, int job) noexcept nogil:
    cdef int op = -1
    for op in t.graph.last_ops[job]:
        if t.slot[op].end == t.done[job]:
            break
    return op


cdef inline i64 own_floor(Timetable t, int op, Slot* slot) noexcept nogil:
    """Rules 5, 10 and 21: `now`, pins, materials, a search's wish, and the end that a follower demands."""
    cdef i64 start = larger(slot.hold, t.way[slot.option].setup), end = slot.least_end
    if t.shop.has_pins:
        start = larger(start, t.shop.op_not_before[op] + t.way[slot.option].setup)
    if t.node[op].is_pinned and t.shop.op_pinned_start[op] >= 0:
        start = larger(start, t.shop.op_pinned_start[op])
    elif t.node[op].is_pinned:
        end = larger(end, t.shop.op_pinned_end[op])
        if not t.node[op].blocks:
            end = larger(end, t.shop.op_pinned_leave[op])
    if end > 0:
        start = larger(start, t.shop.start_to_end_at(op, slot.option, slot.work, end))
    if t.way[slot.option].has_flows:
        start = larger(start, material_ready(t, slot.option))
    return start


cdef inline i64 lane_floor(Timetable t, int op, Slot* slot, i64 setup) noexcept nogil:
    """Rules 3, 7 and 19: after the slot before it and the changeover, which if worked begins after `now`."""
    cdef i64 free = t.slot[slot.before].finish
    slot.cell = cell_after(t, slot.before, op, slot.option)
    if slot.cell < 0:
        return free + setup
    if is_worked(t, slot.cell):
        free = larger(free, t.shop.op_not_before[op])
    return free + t.shop.changeover_time[slot.cell] + setup


cdef inline bint is_in_the_clear(Timetable t, int option, i64 start, i64 end) noexcept nogil:
    """The usual case: no break is near. An option's calendar has all the breaks of its machine."""
    cdef Way* way = t.way + option
    return t.shop.calendars.after(way.calendar, start - way.setup).begin > end + way.cleanup


cdef inline bint fit(Timetable t, int op, Slot* slot, i64 start, bint may_evict) noexcept nogil:
    """Sets the earliest times from `start` on that the breaks and the people allow."""
    cdef Way* way = t.way + slot.option
    cdef i64 later, tries = 0
    cdef bint blocks = t.node[op].blocks
    slot.waits_for_people = False
    while start <= t.end_of_time:
        slot.end = start + slot.work
        t.effort += 2 * way.has_breaks
        if way.has_breaks and not is_in_the_clear(t, slot.option, start, slot.end):
            later = 0 if blocks and t.node[op].is_pausable else way.cleanup
            start = t.shop.around_breaks(op, slot.option, start, slot.work, later, &slot.end)
        slot.start, slot.begin, slot.leave = start, start - way.setup, slot.end
        later = stay_on(t, op, slot) if blocks else start
        slot.finish = slot.leave + way.hold_after
        if slot.leave > t.end_of_time:
            return False
        if later == start and not way.is_plain:
            later += wait_for_changeover(t, op, slot, may_evict) or wait_for_people(t, op, slot, may_evict)
            tries += way.crowds_itself
        if later == start:
            return True
        if tries > MOST_TRIES:
            return False
        start = later
    return False


cdef i64 stay_on(Timetable t, int op, Slot* slot) noexcept nogil:
    """Rules 2 and 12, for a step that blocks. Sets `leave`, and returns the start that this needs."""
    cdef Way* way = t.way + slot.option
    slot.leave = larger(slot.end, slot.stay)
    if t.node[op].is_pinned:
        slot.leave = larger(slot.leave, t.shop.op_pinned_leave[op])
    if slot.lane >= 0 and way.has_table and slot.leave + way.hold_after == slot.begin:
        slot.leave += 1  # an empty occupation would not stand between two families
    if not way.has_breaks:
        return slot.start
    if t.node[op].is_pausable:
        slot.leave = t.shop.calendars.clear_from(way.machine, slot.leave, way.cleanup)
        return slot.start
    cdef Break* found = t.shop.calendars.after(way.machine, slot.begin)
    if slot.leave + way.cleanup > slot.begin and found.begin < slot.leave + way.cleanup:
        return found.end + way.setup
    return slot.start


cdef inline i64 claim_end(Slot* slot, Claim* claim, i64 begin) noexcept nogil:
    if claim.length >= 0:
        return begin + claim.length
    if claim.length == TO_RELEASE:
        return larger(slot.until, slot.leave)
    return slot.end if claim.length == TO_END else slot.finish


cdef i64 wait_for_changeover(Timetable t, int op, Slot* slot, bint may_evict) noexcept nogil:
    """Rule 19: by how much the operation must start later for its changeover to be worked."""
    if not is_worked(t, slot.cell):
        return 0
    cdef i64 length = t.shop.changeover_time[slot.cell]
    cdef i64 begin = slot.begin - length, crew = t.shop.changeover_crew[slot.cell]
    cdef i64 later = t.shop.calendars.clear_from(t.way[slot.option].machine, begin, length)
    if crew >= 0:
        later = t.shop.calendars.clear_from(t.shop.machines + crew, later, length)
    if crew >= 0 and later == begin:
        later = free_from(t, op, slot, t.graph.crew_profile[crew], 1, begin, slot.begin, length, may_evict)
    return later - begin


cdef i64 wait_for_people(Timetable t, int op, Slot* slot, bint may_evict) noexcept nogil:
    """Rules 8, 17 and 18: by how much the operation must start later for the first claim that is not met."""
    cdef Way* way = t.way + slot.option
    cdef Claim* claim
    cdef i64 begin, end, length, delay = 0
    cdef int index = way.first_claim
    while index < way.stop_claim and not delay:
        claim = &t.graph.claim[index]
        begin = slot.start - way.setup + claim.offset
        end = claim_end(slot, claim, begin)
        if claim.calendar >= 0:
            length = (slot.start if claim.length == TO_END and t.node[op].is_pausable else end) - begin
            delay = t.shop.calendars.clear_from(claim.calendar, begin, length) - begin
        if not delay:
            length = claim.length if claim.length >= 0 else way.setup + slot.work - claim.offset
            delay = free_from(t, op, slot, claim.profile, claim.amount, begin, end, length, may_evict) - begin
        if not delay:
            index += 1
            if way.crowds_itself:
                book_claim(t, claim.profile, op, begin, end, claim.amount)
    if way.crowds_itself:
        book_claims(t, op, slot, index, -1)
    return delay


cdef i64 free_from(
    Timetable t, int op, Slot* slot, int profile, i64 amount, i64 begin, i64 end, i64 least_length, bint may_evict
) noexcept nogil:
    """`begin` if [begin, end) is free or can be made so, and else a time before which the claim cannot begin."""
    cdef i64 time, over = 0
    cdef int other
    if profile < 0 or end <= begin:
        return begin
    if amount > t.graph.profile_size[profile] or end > 2 * t.end_of_time:
        return t.end_of_time + begin + 1
    while True:
        time = first_shortfall(t, profile, amount, begin, end, &over)
        if time < 0:
            return begin
        other = user_at(t, profile, time, t.key(op), op) if may_evict else -1
        if other < 0:
            slot.waits_for_people = True
            if not may_evict:
                return room_from(t, profile, amount, over, least_length, NEVER)
            # Claims before its own turn cannot be pushed out.
            over = room_from(t, profile, amount, over, least_length, <i64>t.key(op) - t.way[slot.option].setup)
            other = last_user_until(t, profile, over)
            slot.cause = other if other >= 0 and other != op else slot.cause
            return over
        t.edit(other)


cdef void book_claims(Timetable t, int op, Slot* slot, int stop, i64 sign) noexcept nogil:
    cdef Way* way = t.way + slot.option
    cdef Claim* claim
    cdef i64 begin, index
    for index in range(way.first_claim, stop):
        claim = &t.graph.claim[index]
        begin = slot.start - way.setup + claim.offset
        book_claim(t, claim.profile, op, begin, claim_end(slot, claim, begin), sign * claim.amount)


cdef inline int changeover_profile(Timetable t, Slot* slot) noexcept nogil:
    if not is_worked(t, slot.cell) or t.shop.changeover_crew[slot.cell] < 0:
        return -1
    return t.graph.crew_profile[t.shop.changeover_crew[slot.cell]]


cdef inline void book(Timetable t, int op, bint booked) noexcept nogil:
    """Takes or frees the people and the materials. The slot must not change in between."""
    cdef Slot* slot = &t.slot[op]
    if slot.option < 0 or slot.is_booked == booked or t.way[slot.option].is_plain:
        return
    cdef i64 sign = 1 if booked else -1
    slot.is_booked = booked
    book_claims(t, op, slot, t.way[slot.option].stop_claim, sign)
    book_claim(t, changeover_profile(t, slot), op, slot.begin - change_time(t, slot.cell), slot.begin, sign)
    if t.way[slot.option].has_flows:
        book_flows(t, slot, sign)


cdef inline i64 hoist_position(Timetable t, int op) noexcept nogil:
    return t.shop.machine_position[t.way[t.slot[op].option].machine]


cdef i64 empty_trip(Timetable t, int move, int op) noexcept nogil:
    """Rule 9: from the end of one move, or from the hoist's anchor, to where the move into `op` begins."""
    cdef i64 here = t.shop.hoist_start if move == t.hoist else hoist_position(t, move), there = 0
    if t.node[op].first_link < t.node[op].stop_link:
        move = t.graph.earlier[t.node[op].first_link]
        there = hoist_position(t, move) if t.slot[move].option >= 0 else 0
    return larger(here - there, there - here)


cdef inline i64 hoist_ready(Timetable t, int op, int move_before) noexcept nogil:
    return t.slot[move_before].start + empty_trip(t, move_before, op)


cdef inline i64 pickup(Timetable t, int op) noexcept nogil:
    if t.node[op].first_link == t.node[op].stop_link:
        return t.slot[op].start - t.node[op].transfer
    return t.slot[t.graph.earlier[t.node[op].first_link]].leave


cdef inline void account(Timetable t, int op) noexcept nogil:
    """Brings the totals up to date with the slot."""
    cdef Slot* slot = &t.slot[op]
    cdef i64 cost = 0, breach = 0, busy = 0
    cdef double rent = 0
    if slot.option >= 0:
        cost, busy = t.shop.move_cost(op, slot.option, slot.start), t.way[slot.option].setup + slot.work
        if t.way[slot.option].has_price:
            cost += t.shop.option_price(slot.option, slot.work)
        if slot.joins:
            busy = 0
        if slot.cell >= 0:
            cost += t.shop.changeover_cost[slot.cell]
            busy += t.shop.changeover_time[slot.cell]
            breach += t.graph.usual_duration * is_forbidden(t, slot.cell)
        if t.price[op]:
            rent = rent_of(t, op, busy)
        if t.node[op].is_pinned:
            breach += t.shop.off_pins(op, slot.start, slot.end, slot.leave)
        if t.graph.has_paths:
            breach += t.graph.usual_duration * forbidden_paths(t, op, slot.option)
    t.totals.cost += cost - slot.cost
    t.totals.breach += breach - slot.breach
    t.totals.busy += busy - slot.busy
    t.totals.rent += rent - slot.rent
    slot.cost, slot.breach, slot.busy, slot.rent = cost, breach, busy, rent


cdef inline double rent_of(Timetable t, int op, i64 busy) noexcept nogil:
    """The time on a dear machine, and a little for starting late there.

    The latter goes by the operation's size and by open time. So it is the same for any order of a full lane, and
    falls only when idle time is squeezed out.
    """
    cdef Way* usual = t.way + t.shop.op_first_option[op]
    cdef double start = t.shop.calendars.clock(usual.machine, t.slot[op].start)
    return t.price[op] * (busy + 0.27 * start * usual.duration / t.graph.usual_duration)


cdef i64 forbidden_paths(Timetable t, int op, int option) noexcept nogil:
    cdef i64 count = 0, link
    cdef int other
    for link in range(t.node[op].first_link, t.node[op].stop_link):
        other = t.slot[t.graph.earlier[link]].option
        count += other >= 0 and t.shop.forbids(t.way[other].machine, t.way[option].machine)
    return count


cdef inline void count_user(Timetable t, int option, i64 sign) noexcept nogil:
    cdef int machine = t.way[option].machine
    t.machine_users[machine] += sign
    if t.machine_users[machine] == (sign > 0):
        t.totals.cost += sign * t.shop.machine_fixed_cost[machine]


cdef inline void count_job(Timetable t, int job, i64 sign) noexcept nogil:
    cdef i64 done = t.done[job], late
    if done == REJECTED:
        t.totals.cost += sign * t.shop.job_reject_cost[job]
    if done < 0:
        return
    t.totals.cost += sign * t.shop.completion_cost(job, done)
    t.totals.completions += sign * done
    if 0 <= t.shop.job_deadline[job] < done:
        t.totals.breach += sign * (done - t.shop.job_deadline[job])
    late = t.shop.job_max_tardiness_rate[job] * (done - t.shop.job_due[job])
    if sign > 0:
        t.totals.makespan, t.totals.worst = larger(t.totals.makespan, done), larger(t.totals.worst, late)
    elif (done == t.totals.makespan and t.shop.makespan_rate) or late == t.totals.worst > 0:
        t.totals.peaks_are_stale = True


cdef void set_done(Timetable t, int job, i64 done) noexcept nogil:
    cdef int later, op
    cdef i64 before = t.done[job]
    if done == before:
        return
    t.job_journal.push_back(pair[int, i64](job, before))
    count_job(t, job, -1)
    t.done[job] = done
    count_job(t, job, 1)
    for later in t.graph.later_jobs[job]:
        for op in t.graph.first_ops[later]:
            if t.slot[op].option >= 0 and t.slot[op].start - t.node[op].transfer < done:
                push(t, op)
            elif t.slot[op].option >= 0 and done < before and t.slot[op].cause >= 0:
                pull(t, op)


cdef inline void complete(Timetable t, int op) noexcept nogil:
    """Rule 6, once a last operation has been timed."""
    cdef int job = t.node[op].job
    cdef i64 done = 0
    if t.node[op].first_follower < t.node[op].stop_follower:
        return
    for op in t.graph.last_ops[job]:
        if t.slot[op].option < 0 or t.slot[op].is_reserved:
            return
        done = larger(done, t.slot[op].end)
    set_done(t, job, done)
