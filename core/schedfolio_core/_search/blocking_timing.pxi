# Times the events of a job shop without buffers. Part of blocking.pyx.
#
# They are kept in an order in which they can be timed. A move upsets only a short stretch of it, which is sorted anew.
# What lies before stays as it is, and what lies after is timed in one straight pass.

cdef enum:
    UNSEEN, UNREACHED, WAITING, TIMED  # in that stretch; an event that is unreached waits for its own job


cdef inline i64 ready_time(BlockingSearch s, int index, i64* time) noexcept nogil:
    """As far as its job goes."""
    cdef Event* event = &s.event[index]
    cdef i64 ready = larger(event.release, time[event.previous] + event.step[1]), job, link
    if event.follows_jobs:
        job = s.op[event.leaving[1]].job
        for link in range(s.shop.job_first_earlier[job], s.shop.job_first_earlier[job + 1]):
            ready = larger(ready, time[s.last_event(s.shop.earlier_job[link])] + s.shop.op_transfer[event.leaving[1]])
    return ready


cdef inline bint is_reached(BlockingSearch s, int event) noexcept nogil:
    cdef i64 job, link
    if s.event[event].follows_jobs:
        job = s.op[s.event[event].leaving[1]].job
        for link in range(s.shop.job_first_earlier[job], s.shop.job_first_earlier[job + 1]):
            if s.state[s.last_event(s.shop.earlier_job[link])] != TIMED:
                return False
    return s.state[s.event[event].previous] == TIMED


cdef inline void time_event(BlockingSearch s, Turn turn, i64* time) noexcept nogil:
    cdef Event* event = &s.event[turn.event]
    cdef i64 earliest = ready_time(s, turn.event, time), around = event.gap
    cdef int other = event.across[1]
    if not turn.opens_ring:
        time[turn.event] = larger(earliest, time[other] + around)
        return
    while other != turn.event:
        earliest = larger(earliest, ready_time(s, other, time) + around)
        around, other = around + s.event[other].gap, s.event[other].across[1]
    time[turn.event] = earliest


cdef inline bint closes_ring(BlockingSearch s, int event) noexcept nogil:
    """In which no time must pass."""
    cdef int other = s.event[event].across[1]
    cdef i64 around = s.event[event].gap
    while other != event and s.state[other] == WAITING:
        around, other = around + s.event[other].gap, s.event[other].across[1]
    return other == event and around <= 0


cdef inline void reach(BlockingSearch s, int event) noexcept nogil:
    """Its job has come so far. It takes its turn if its machine is free, and so do those that wait for it."""
    cdef bint in_ring = s.state[s.event[event].across[1]] != TIMED, is_first = True
    cdef size_t index
    cdef int job
    s.state[event] = WAITING
    if in_ring and not closes_ring(s, event):
        return
    while s.state[event] == WAITING:
        s.state[event] = TIMED
        s.new_turns.push_back(Turn(event, in_ring and is_first, in_ring and not is_first))
        if s.event[event].step[0] >= 0:
            go_on(s, event + 1)
        else:
            job = s.op[s.event[event].leaving[0]].job
            for index in range(s.later_jobs[job].size()):
                go_on(s, s.first_event(s.later_jobs[job][index]))
        event, is_first = s.event[event].across[0], False


cdef inline void go_on(BlockingSearch s, int event) noexcept nogil:
    if s.state[event] == UNREACHED and is_reached(s, event):
        s.state[event] = UNSEEN
        s.stack.push_back(event)


cdef bint sort_anew(BlockingSearch s) noexcept nogil:
    """Finds `new_turns`, as far as it can in the old order. False at a deadlock."""
    cdef int turn, event
    while s.order[s.low].continues_ring:
        s.low -= 1
    while s.order[s.high + 1].continues_ring:
        s.high += 1
    s.new_turns.clear()
    s.stack.clear()
    for turn in range(s.low, s.high + 1):
        s.state[s.order[turn].event] = UNSEEN
    for turn in range(s.low, s.high + 1):
        event = s.order[turn].event
        if not is_reached(s, event):
            s.state[event] = UNREACHED
            continue
        reach(s, event)
        while not s.stack.empty():
            event = s.stack.back()
            s.stack.pop_back()
            reach(s, event)
    if <int>s.new_turns.size() == s.high + 1 - s.low:
        return True
    s.state.assign(s.event.size(), TIMED)
    return False


cdef bint evaluate(BlockingSearch s) noexcept nogil:
    cdef Turn turn
    cdef Limit limit
    cdef int index
    s.effort += 20 + (s.high - s.low) + (s.nothing - s.high) // 3
    if not sort_anew(s):
        return False
    s.trial = s.kept
    cdef i64* time = s.trial.data()
    for turn in s.new_turns:
        time_event(s, turn, time)
    for index in range(s.high + 1, s.nothing):
        time_event(s, s.order[index], time)
    for index in range(<int>s.done.size()):
        s.done[index] = time[s.last_event(index)]
    s.trial_cost, s.trial_breach = s.shop.cost_of_completions(s.done), 0
    for limit in s.limits:
        s.trial_breach += larger(lateness(s, limit), 0)
    return True


cdef void take_turns(BlockingSearch s) noexcept nogil:
    cdef int index
    for index in range(s.low, s.high + 1):
        s.order[index] = s.new_turns[index - s.low]
        s.turn[s.order[index].event] = index


cdef bint is_timed_in_full(BlockingSearch s) noexcept nogil:
    """Whether timing everything from nothing gives what is kept."""
    cdef Turn turn
    s.low, s.high = 0, s.nothing - 1
    s.trial.assign(s.event.size(), 0)
    if not sort_anew(s):
        return False
    for turn in s.new_turns:
        time_event(s, turn, s.trial.data())
    return s.trial == s.kept


cdef inline i64 lateness(BlockingSearch s, Limit limit) noexcept nogil:
    cdef Op* op = &s.op[limit.op]
    return s.trial[op.entry[0]] + s.shop.option_duration[op.option] - limit.deadline


cdef void trace(BlockingSearch s, int index) noexcept nogil:
    """Notes the operations on the longest path to an event that wait for their machine."""
    cdef i64 job, link, time
    cdef Event* event
    while index != s.nothing:
        event, time = &s.event[index], s.kept[index]
        if time > ready_time(s, index, s.kept.data()):
            index = event.across[1]
            if index != s.nothing:
                s.critical.push_back(event.leaving[1])
            continue
        index = s.nothing if time == event.release else event.previous
        if event.follows_jobs:
            job, time = s.op[event.leaving[1]].job, time - s.shop.op_transfer[event.leaving[1]]
            for link in range(s.shop.job_first_earlier[job], s.shop.job_first_earlier[job + 1]):
                if s.kept[s.last_event(s.shop.earlier_job[link])] == time:
                    index = s.last_event(s.shop.earlier_job[link])
