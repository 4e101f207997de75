# The tabu search's neighbourhood, and its estimates. Part of tabu.pyx.

cdef enum:
    MOST_MOVES_PER_BLOCK = 24  # longer blocks are sampled, as each estimate walks the block


cdef struct Plain:
    char unused


cdef struct Ruled:
    char unused


cdef struct Summed:
    char unused


ctypedef fused Kind:  # of shop. The moves are compiled once for each, so that a plain one does not pay for the rules.
    Plain
    Ruled
    Summed


cdef bint choose_move(TabuSearch s) noexcept nogil:
    """Sets `chosen` if there are `ties`, and else a `fallback` that is tabu. False if there is neither."""
    s.chosen_estimate, s.ties, s.tabu_count = NEVER, 0, 0
    if s.sums is not None:
        scan_terms(s)
    elif s.is_plain:
        trace_forward(s)
        scan_path(s, <Plain*>NULL)
    else:
        if s.is_whole():
            trace_back(s, last_delivered(s))
        else:
            trace_forward(s)
        scan_path(s, <Ruled*>NULL)
    return s.ties or s.tabu_count


cdef void scan_path(TabuSearch s, Kind* kind) noexcept nogil:
    cdef int first = 0, last, op
    cdef bint is_open = s.has_deliveries or Kind is not Plain
    cdef int length = s.path.size()
    while first < length:
        last = first
        while last + 1 < length and s.node[s.path[last]].after == s.path[last + 1]:
            last += 1
        if last > first:
            scan_block(
                s, kind, first, last, is_open or first > 0 or head(s, s.path[0]) > 0,
                is_open or last < length - 1 or not s.is_whole(),
            )
        first = last + 1
    for first in range(length if s.has_pools or <int>s.shop.option_machine.size() > s.none else 0):
        op = s.path[first]
        if s.has_pools or s.shop.op_first_option[op + 1] - s.shop.op_first_option[op] > 1:
            scan_lanes(s, kind, op)


cdef inline void consider(TabuSearch s, Kind* kind, Move move, i64 estimate, bint tabu) noexcept nogil:
    """A move that promises a new best is never tabu, except under wait limits, where such promises often fail."""
    if Kind is Ruled and s.has_waits and s.ban(move)[0] > s.iteration:
        return
    if tabu and (estimate >= s.best_makespan or s.has_waits):
        s.tabu_count += 1
        if below(&s.random, s.tabu_count) == 0:
            s.fallback = move
    elif estimate < s.chosen_estimate:
        s.chosen, s.chosen_estimate, s.ties = move, estimate, 1
    elif estimate == s.chosen_estimate:
        s.ties += 1
        if below(&s.random, s.ties) == 0:
            s.chosen = move


cdef void scan_block(TabuSearch s, Kind* kind, int first, int last, bint open_front, bint open_back) noexcept nogil:
    """Changeovers aside, only a new first or last operation shortens a block, and only where the path goes on."""
    cdef int inner, stride = 1 + (last - first) // MOST_MOVES_PER_BLOCK
    inner = first + 1 + (below(&s.random, stride) if stride > 1 else 0)
    while inner < last:
        if open_front:
            try_stretch(s, kind, first, inner, False)
            if inner > first + 1:
                try_stretch(s, kind, first, inner, True)
        if open_back:
            try_stretch(s, kind, inner, last, True)
            if inner < last - 1:
                try_stretch(s, kind, inner, last, False)
        inner += stride
    if open_front or open_back:
        try_stretch(s, kind, first, last, True)
        if last > first + 1:
            try_stretch(s, kind, first, last, False)


cdef inline void try_stretch(TabuSearch s, Kind* kind, int low, int high, bint later) noexcept nogil:
    """Moves the first of a stretch of the path behind its last, or else the last in front of the first."""
    if Kind is Summed:
        try_for_sum(s, low, high, later)
    elif later:
        try_later(s, kind, low, high)
    else:
        try_earlier(s, kind, low, high)


cdef bint is_tabu(TabuSearch s, int low, int high, bint later) noexcept nogil:
    """Of such a move. The table is large, so only one that could be chosen is looked up."""
    cdef int index
    for index in range(low + later, high + later):
        if s.iteration < (
            s.tabu_entry(s.path[index], s.path[low]) if later else s.tabu_entry(s.path[high], s.path[index])
        )[0]:
            return True
    return False


cdef inline bint cannot_reach(TabuSearch s, int source, int target) noexcept nogil:
    """True only if no path leads from `source` to `target`."""
    return source >= s.none or target >= s.none or (
        source != target and (
            s.node[source].end > head(s, target)
            or s.node[source].tail - s.node[source].length < s.node[target].tail
            or s.node[source].position > s.node[target].position
        )
    )


cdef inline bint may_follow(TabuSearch s, Kind* kind, int op, int other) noexcept nogil:
    cdef int index
    if Kind is not Plain:
        for index in range(s.lag[op].first_arc_out, s.lag[op].stop_arc):
            if not cannot_reach(s, s.arc[index], other):
                return False
    return cannot_reach(s, s.node[op].job_after, other)


cdef inline bint may_precede(TabuSearch s, Kind* kind, int op, int other) noexcept nogil:
    cdef int index
    if Kind is not Plain:
        for index in range(s.lag[op].first_arc, s.lag[op].first_arc_out):
            if not cannot_reach(s, other, s.arc[index]):
                return False
    return cannot_reach(s, other, s.node[op].job_before)


cdef inline i64 end_after(TabuSearch s, Kind* kind, int op, i64 begin) noexcept nogil:
    return begin + s.node[op].length if Kind is Plain else end_from(s, op, begin)


cdef inline i64 head_behind(TabuSearch s, Kind* kind, int op, int before, i64 free) noexcept nogil:
    """An estimate, if it followed `before` in its lane, and that ended at `free`."""
    if Kind is Plain:
        return max(free, s.node[s.node[op].job_before].end)
    else:
        return max(free + change(s, s.node[op].option, before, op), likely_head(s, op))


cdef inline i64 tail_ahead(TabuSearch s, Kind* kind, int op, int after, i64 tail) noexcept nogil:
    """Likewise, if `after` followed it with this tail."""
    if Kind is Plain:
        return max(tail, s.node[s.node[op].job_after].tail) + s.node[op].length
    else:
        return tail_before(s, op, max(tail + change(s, s.node[op].option, op, after), likely_rest(s, op)))


cdef void try_later(TabuSearch s, Kind* kind, int source, int target) noexcept nogil:
    """Moves path[source] behind path[target]."""
    cdef int op = s.path[source], index, other
    cdef Node* nodes = s.node.data()
    if not may_follow(s, kind, op, s.path[target]):
        return
    cdef int before = nodes[op].before, after = nodes[s.path[target]].after
    cdef Move move = Move(op, nodes[op].option, nodes[op].lane, s.path[target], after)
    cdef i64 time = nodes[before].end, tail = tail_ahead(s, kind, op, after, nodes[after].tail)
    for index in range(source + 1, target + 1):
        other = s.path[index]
        s.heads[index] = head_behind(s, kind, other, before, time)
        time, before = end_after(s, kind, other, s.heads[index]), other
    cdef i64 estimate = head_behind(s, kind, op, before, time) + tail
    after = op
    for index in range(target, source, -1):
        if estimate > s.chosen_estimate:
            return
        tail, after = tail_ahead(s, kind, s.path[index], after, tail), s.path[index]
        estimate = max(estimate, s.heads[index] + tail)
    if estimate <= s.chosen_estimate:
        consider(s, kind, move, estimate, is_tabu(s, source, target, True))


cdef void try_earlier(TabuSearch s, Kind* kind, int target, int source) noexcept nogil:
    """Moves path[source] in front of path[target]."""
    cdef int op = s.path[source], index, other
    cdef Node* nodes = s.node.data()
    if not may_precede(s, kind, op, s.path[target]):
        return
    cdef int before = nodes[s.path[target]].before, after = nodes[op].after
    cdef Move move = Move(op, nodes[op].option, nodes[op].lane, before, s.path[target])
    cdef i64 begin = head_behind(s, kind, op, before, nodes[before].end), estimate = 0
    cdef i64 time = end_after(s, kind, op, begin), tail = nodes[after].tail
    before = op
    for index in range(target, source):
        other = s.path[index]
        s.heads[index] = head_behind(s, kind, other, before, time)
        time, before = end_after(s, kind, other, s.heads[index]), other
    for index in range(source - 1, target - 1, -1):
        if estimate > s.chosen_estimate:
            return
        tail, after = tail_ahead(s, kind, s.path[index], after, tail), s.path[index]
        estimate = max(estimate, s.heads[index] + tail)
    estimate = max(estimate, begin + tail_ahead(s, kind, op, after, tail))
    if estimate <= s.chosen_estimate:
        consider(s, kind, move, estimate, is_tabu(s, target, source, False))


cdef void scan_lanes(TabuSearch s, Kind* kind, int op) noexcept nogil:
    cdef Node* node = &s.node[op]
    cdef i64 ready = s.node[node.job_before].end if Kind is Plain else likely_head(s, op), machine
    cdef i64 rest = s.node[node.job_after].tail if Kind is Plain else likely_rest(s, op)
    cdef int option, lane
    # The path that closes over the gap stays, so a move gains no more than this.
    cdef i64 left_behind = max(
        s.node[node.before].end + change(s, node.option, node.before, node.after) + s.node[node.after].tail,
        ready + rest,
    )
    for option in range(s.shop.op_first_option[op], s.shop.op_first_option[op + 1]):
        machine = s.shop.option_machine[option]
        for lane in range(s.first_lane[machine], s.first_lane[machine + 1]):
            if Kind is Summed:
                if lane != node.lane:
                    try_places(s, op, option, lane)
            elif lane != node.lane and ready + s.shop.option_duration[option] + rest <= s.chosen_estimate:
                try_lane(s, kind, op, option, lane, ready, rest, left_behind)


cdef inline void try_lane(
    TabuSearch s, Kind* kind, int op, int option, int lane, i64 ready, i64 rest, i64 least
) noexcept nogil:
    """The best safe place in another lane."""
    cdef Node* nodes = s.node.data()
    cdef int before = s.none, after = s.first_in[lane]
    cdef i64 shortest = NEVER, length = s.shop.option_duration[option], through, free
    cdef Move best
    while after != s.none and nodes[after].end <= ready and nodes[after].tail > rest:
        before, after = after, nodes[after].after
    while may_follow(s, kind, op, before):
        if Kind is Plain:
            through = max(ready, nodes[before].end) + length + max(rest, nodes[after].tail)
        else:
            free = max(ready, nodes[before].end + change(s, option, before, op))
            through = end_around_breaks(s, op, option, free) if s.has_breaks else free + length
            through += max(rest, nodes[after].tail + change(s, option, op, after))
        if through < shortest and may_precede(s, kind, op, after) and reaches_window(s, before, after):
            shortest, best = through, Move(op, option, lane, before, after)
        if after == s.none or nodes[after].tail <= rest:
            break
        before, after = after, nodes[after].after
    if shortest < NEVER:
        consider(s, kind, best, max(shortest, least), s.tabu_entry(s.none + lane, op)[0] > s.iteration)


cdef inline bint reaches_window(TabuSearch s, int before, int after) noexcept nogil:
    """Whether the place between two neighbours in a lane does."""
    return (before == s.none or s.node[before].position < s.high) and (
        after == s.none or s.node[after].position >= s.low
    )
