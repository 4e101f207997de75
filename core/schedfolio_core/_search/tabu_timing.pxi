# Heads, tails and critical paths in the tabu search. Part of tabu.pyx.


cdef inline i64 head(TabuSearch s, int op) noexcept nogil:
    return s.node[op].end - s.node[op].length


cdef inline i64 start_of(TabuSearch s, int op) noexcept nogil:
    """Before its head, if it pauses."""
    if s.has_breaks and s.shop.op_pausable[op]:
        return start_around_breaks(s, op, s.node[op].option, s.node[op].end)
    return head(s, op)


cdef i64 end_around_breaks(TabuSearch s, int op, int option, i64 ready) noexcept nogil:
    cdef i64 machine = s.shop.option_machine[option], length = s.shop.option_duration[option]
    if s.shop.op_pausable[op] and length:
        return s.shop.calendars.end_of(machine, s.shop.calendars.clear_from(machine, ready, 1), length)
    return s.shop.calendars.clear_from(machine, ready, length) + length


cdef i64 start_around_breaks(TabuSearch s, int op, int option, i64 end) noexcept nogil:
    """The latest from which it is done by `end`."""
    cdef i64 machine = s.shop.option_machine[option], length = s.shop.option_duration[option], clock
    if s.shop.op_pausable[op] and length:
        clock = s.shop.calendars.clock(machine, end) - length
        return clock if clock < 0 else s.shop.calendars.last_moment(machine, clock)
    cdef Break* found = s.shop.calendars.after(machine, end - length)
    while length and found.begin < end:
        end = found.begin
        found = s.shop.calendars.after(machine, end - length)
    return end - length


cdef inline i64 end_from(TabuSearch s, int op, i64 ready) noexcept nogil:
    if s.has_breaks:
        return end_around_breaks(s, op, s.node[op].option, ready)
    return ready + s.node[op].length


cdef inline i64 tail_before(TabuSearch s, int op, i64 rest) noexcept nogil:
    if s.has_breaks:
        return s.aim - start_around_breaks(s, op, s.node[op].option, s.aim - rest)
    return rest + s.node[op].length


cdef inline i64 change(TabuSearch s, int option, int before, int op) noexcept nogil:
    """The time that an option's machine needs between the two, of which either may be `none`."""
    if not s.has_changes or op == s.none:
        return 0
    cdef i64 machine = s.shop.option_machine[option], family = s.shop.machine_initial_family[machine]
    cdef i64 time = s.shop.option_setup[s.node[op].option]
    if before != s.none:
        time, family = time + s.shop.option_cleanup[s.node[before].option], s.shop.op_family[before]
    cdef i64 cell = s.shop.changeover(machine, family, s.shop.op_family[op])
    return time + (s.shop.changeover_time[cell] if cell >= 0 else 0)


cdef inline int latest_before(TabuSearch s, int op) noexcept nogil:
    cdef int latest = s.node[op].job_before, index
    for index in range(s.lag[op].first_arc, s.lag[op].first_arc_out):
        if s.node[s.arc[index]].end > s.node[latest].end:
            latest = s.arc[index]
    return latest


cdef inline i64 from_move_into(TabuSearch s, int op) noexcept nogil:
    return s.node[op].tail + s.lag[op].transfer


cdef inline int longest_after(TabuSearch s, int op) noexcept nogil:
    cdef int longest = s.node[op].job_after, index
    for index in range(s.lag[op].first_arc_out, s.lag[op].stop_arc):
        if from_move_into(s, s.arc[index]) > from_move_into(s, longest):
            longest = s.arc[index]
    return longest


cdef inline i64 arrival(TabuSearch s, int op) noexcept nogil:
    return max(s.node[latest_before(s, op)].end + s.lag[op].transfer, s.lag[op].release)


cdef inline i64 job_rest(TabuSearch s, int op) noexcept nogil:
    return max(from_move_into(s, longest_after(s, op)), s.lag[op].delivery)


cdef inline i64 free_for(TabuSearch s, int op) noexcept nogil:
    return s.node[s.node[op].before].end + s.lag[op].change


cdef inline i64 lane_rest(TabuSearch s, int op) noexcept nogil:
    return s.node[s.node[op].after].tail + s.lag[s.node[op].after].change


cdef inline i64 timed_end(TabuSearch s, int op) noexcept nogil:
    return end_from(s, op, max(arrival(s, op), free_for(s, op), s.lag[op].hold))


cdef inline i64 timed_tail(TabuSearch s, int op) noexcept nogil:
    return tail_before(s, op, max(job_rest(s, op), lane_rest(s, op), s.lag[op].drag or -NEVER))


cdef inline i64 delivered(TabuSearch s, int op) noexcept nogil:
    return s.node[op].end + s.lag[op].delivery


cdef bint retime(TabuSearch s, int first, int last) noexcept nogil:
    """Heads from position `first` on, and tails from position `last` back. False if a wait limit cannot hold."""
    cdef Node* nodes = s.node.data()
    cdef Node* node
    cdef int position
    if s.is_plain:
        for position in range(first, s.high):
            node = nodes + s.order[position]
            node.end = max(nodes[node.job_before].end, nodes[node.before].end) + node.length
        for position in range(last, s.low - 1, -1):
            node = nodes + s.order[position]
            node.tail = max(nodes[node.job_after].tail, nodes[node.after].tail) + node.length
    elif s.has_waits:
        if not time_heads(s, first):
            return False
        time_tails(s, last)
    else:
        for position in range(first, s.high):
            nodes[s.order[position]].end = timed_end(s, s.order[position])
        for position in range(last, s.low - 1, -1):
            nodes[s.order[position]].tail = timed_tail(s, s.order[position])
    cdef i64 makespan = 0
    if s.sums is not None:
        time_rows(s, last)
        makespan = sum_of_terms(s)
    elif s.is_whole():
        for position in range(<int>s.last_ops.size()):
            makespan = max(makespan, delivered(s, s.last_ops[position]))
    else:
        for position in range(s.low, s.high):
            node = nodes + s.order[position]
            if node.end + node.tail - node.length > makespan:
                makespan, s.critical = node.end + node.tail - node.length, s.order[position]
    s.makespan = makespan
    return True


cdef void trace_forward(TabuSearch s) noexcept nogil:
    """One of the critical paths, at random: in a window, or in the whole of a plain shop."""
    cdef int op = s.none, count = 0, job, first
    cdef i64 rest
    cdef bint by_job, by_lane
    if not s.is_whole() and s.makespan:
        op = s.critical
    for job in range(s.shop.jobs if s.is_whole() else 0):
        first = s.shop.job_first_op[job]
        if s.shop.job_release[job] + s.node[first].tail == s.makespan:
            count += 1
            if below(&s.random, count) == 0:
                op = first
    s.path.clear()
    while op < s.none and s.low <= s.node[op].position < s.high:
        s.path.push_back(op)
        rest = s.node[op].tail - s.node[op].length
        if s.is_plain:
            by_job, by_lane = s.node[s.node[op].job_after].tail == rest, s.node[s.node[op].after].tail == rest
        else:
            by_job, by_lane = job_rest(s, op) == rest, lane_rest(s, op) == rest
        if by_job and (not by_lane or random_bits(&s.random) & 1):
            op = s.node[op].job_after if s.is_plain else s.none if rest == s.lag[op].delivery else longest_after(s, op)
        else:
            op = s.node[op].after


cdef int last_delivered(TabuSearch s) noexcept nogil:
    cdef int op = s.none, last
    for last in s.last_ops:
        if delivered(s, last) == s.makespan and (op == s.none or random_bits(&s.random) & 1):
            op = last
    return op


cdef void trace_back(TabuSearch s, int op) noexcept nogil:
    """Through whatever made each operation ready. That may be a later step, by a wait limit."""
    cdef i64 lead
    s.path.clear()
    s.stamp += 1
    while op < s.none:
        if s.node[op].mark != s.stamp:
            s.node[op].mark = s.stamp
            s.path.push_back(op)
            if s.lag[op].hold:
                op = s.node[op].job_after
                continue
        lead = arrival(s, op) - free_for(s, op)
        if lead < 0 or (lead == 0 and (s.lag[s.node[op].job_before].hold or random_bits(&s.random) & 1)):
            op = s.node[op].before
        else:
            op = s.none if arrival(s, op) == s.lag[op].release else latest_before(s, op)
    reverse(s.path.begin(), s.path.end())


cdef void verify(TabuSearch s) noexcept nogil:
    cdef Node* node
    cdef int position, op, index
    for position in range(s.low, s.high):
        op = s.order[position]
        node = &s.node[op]
        if (
            node.end != timed_end(s, op) or node.tail != timed_tail(s, op)
            or s.lag[op].change != change(s, node.option, node.before, op)
            or start_of(s, op) - s.node[node.job_before].end > s.lag[op].most
            or (node.after < s.none and s.node[node.after].position <= position)
            or (node.job_after < s.none and s.node[node.job_after].position <= position)
        ):
            abort()
        for index in range(s.lag[op].first_arc_out, s.lag[op].stop_arc):
            if s.node[s.arc[index]].position <= position:
                abort()
    cdef vector[float] rows
    if s.sums is not None:
        rows = s.sums.rows
        time_rows(s, s.none - 1)
        if rows != s.sums.rows:
            abort()
