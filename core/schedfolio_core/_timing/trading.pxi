# Lets operations trade places in a lane while a change settles. Part of timetable.pyx.
#
# In a full lane any delay passes on to all that follows, and from each of those along its job. People on the floor
# would not keep the order: they would run what is ready, and let those wait that have the time.


cdef inline i64 latest_completion(Timetable t, int job) noexcept nogil:
    """That costs nothing, or little beside being late."""
    cdef i64 latest = t.totals.makespan - 1 if t.shop.makespan_rate else t.end_of_time
    if t.shop.job_flow_rate[job] > t.shop.job_tardiness_rate[job] // 10:
        return 0
    if t.shop.job_tardiness_rate[job] or t.shop.job_late_cost[job] or t.shop.job_max_tardiness_rate[job]:
        latest = smaller(latest, t.shop.job_due[job])
    return smaller(latest, t.shop.job_deadline[job]) if t.shop.job_deadline[job] >= 0 else latest


cdef inline i64 latest_end(Timetable t, int op) noexcept nogil:
    """A guess: until when it could last if the next few steps of its job did not wait. It only steers the trades."""
    cdef i64 work = 0, _
    cdef int job = t.node[op].job
    for _ in range(t.steps_ahead):
        if t.node[op].first_follower == t.node[op].stop_follower:
            return larger(latest_completion(t, job), t.slot[op].end) - work
        op = t.graph.follower[t.node[op].first_follower]
        work += t.slot[op].end - t.slot[op].start
    return t.slot[op].end - work


cdef inline bint may_trade(Timetable t, int op, int other) noexcept nogil:
    if other >= t.ops or t.node[op].is_pinned or t.node[other].is_pinned or t.node[op].job == t.node[other].job:
        return False
    return t.node[op].family == t.node[other].family or not t.way[t.slot[op].option].has_table


cdef inline void trade(Timetable t, int op, double key) noexcept nogil:
    """The one after it is timed again, as it takes over whatever was running into the operation."""
    t.trades_left -= 1
    if t.slot[op].after < t.ops:
        push(t, t.slot[op].after)
    t.relocate(op, t.slot[op].option, t.slot[op].lane, key)


cdef bint gives_way(Timetable t, int op, i64 ready, i64 free) noexcept nogil:
    """The lane would stand idle until `ready`. Lets one go first that can begin sooner, if `op` has the time."""
    cdef Slot* slot = &t.slot[op]
    cdef Slot later
    cdef int other = op, machine = t.way[slot.option].machine
    if slot.after >= t.ops or 0 < ready - slot.start <= t.slot[slot.after].begin - slot.finish:
        return False
    cdef i64 latest = latest_end(t, op), sooner, _
    for _ in range(MOST_PASSED):
        other = t.slot[other].after
        if not may_trade(t, op, other) or t.slot[other].end > latest:
            return False
        later = t.slot[other]
        sooner = max(arrival(t, other, &later, False), own_floor(t, other, &later), free)
        t.effort += 3
        if t.shop.calendars.clock(machine, sooner) < t.shop.calendars.clock(machine, ready):
            t.mark[op].visits -= 1
            if other == slot.after:
                trade(t, op, max(t.key(other), t.key(op)) + JUST_AFTER)
            else:
                push(t, op)
                trade(t, other, t.key(op) - JUST_AFTER)
            return True
    return False


cdef bint keeps_place(Timetable t, int op, i64 ready, i64 free) noexcept nogil:
    """The one before it would hold it up until `free`. That one goes second, if it has the time and `op` has not."""
    cdef Slot* slot = &t.slot[op]
    cdef int other = slot.before
    cdef i64 end = free + slot.end - slot.start
    if not (
        may_trade(t, op, other) and ready <= t.slot[other].start and latest_end(t, op) < end <= latest_end(t, other)
    ):
        return False
    trade(t, other, max(t.key(other), t.key(op)) + JUST_AFTER)
    return True


cdef inline bint trades(Timetable t, int op, i64 ready, i64 free) noexcept nogil:
    """For an operation that is `ready` then, in a lane that is `free` then. If so, it has been queued once more."""
    if ready > free:
        return gives_way(t, op, ready, free)
    return free > larger(ready, t.slot[op].start) and t.mark[op].visits == 1 and keeps_place(t, op, ready, free)
