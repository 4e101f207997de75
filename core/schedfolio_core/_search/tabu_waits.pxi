# Wait limits in the tabu search. Part of tabu.pyx.
#
# A limit is an arc back from a step to the one before it. Timing follows the order, and goes back whenever such an arc
# asks for more. If the same arc asks again at once, it lies on a cycle, and no timing of this order keeps it.

cdef enum:
    TRIES_AROUND_BREAKS = 3  # a break may end what looks like a cycle
    MOST_PASSES = 30
    MOVES_PER_SORT = 256


cdef inline i64 likely_head(TabuSearch s, int op) noexcept nogil:
    """What its job asks of an operation, wherever that goes: without the hold that it causes, and with its own."""
    cdef int earlier = s.node[op].job_before, later = s.node[op].job_after
    cdef i64 begin = arrival(s, op)
    if s.lag[earlier].hold:
        begin = end_from(s, earlier, max(arrival(s, earlier), free_for(s, earlier))) + s.lag[op].transfer
    if s.lag[later].most == NEVER:
        return begin
    return max(begin, free_for(s, later) - s.lag[later].most - s.node[op].length)


cdef inline i64 likely_rest(TabuSearch s, int op) noexcept nogil:
    """The mirror image."""
    cdef int later = s.node[op].job_after
    cdef i64 rest = job_rest(s, op)
    if s.lag[later].drag:
        rest = tail_before(s, later, max(job_rest(s, later), lane_rest(s, later))) + s.lag[later].transfer
    if s.lag[op].most == NEVER:
        return rest
    return max(rest, lane_rest(s, op - 1) - s.lag[op].most - s.node[op].length)


cdef bint time_heads(TabuSearch s, int first) noexcept nogil:
    cdef Node* nodes = s.node.data()
    cdef Lag* lags = s.lag.data()
    cdef int op, position = -1
    cdef i64 end, steps = MOST_PASSES * s.none
    first = min(first, s.unsettled)
    while position != first:  # a hold may ease when the step that asked for it moves
        position = first
        for op in s.awaited:
            if lags[op - 1].hold and nodes[op - 1].position < first <= nodes[op].position:
                first = nodes[op - 1].position
    for op in s.awaited:
        lags[op].tries = 0
        if nodes[op - 1].position >= first:
            lags[op - 1].hold = 0
    while position < s.none:
        op = s.order[position]
        nodes[op].end = timed_end(s, op)
        position += 1
        if lags[op].most == NEVER:
            continue
        end = start_of(s, op) - lags[op].most
        if nodes[op - 1].end >= end:
            lags[op].tries = 0
            continue
        steps -= position - nodes[op - 1].position
        if steps < 0 or lags[op].tries >= (TRIES_AROUND_BREAKS if s.has_breaks else 1):
            s.broken, s.unsettled = op, first
            return False
        lags[op].tries += 1
        lags[op - 1].hold = s.shop.start_to_end_at(op - 1, nodes[op - 1].option, nodes[op - 1].length, end) if (
            s.has_breaks
        ) else end - nodes[op - 1].length
        position = nodes[op - 1].position
        first = min(first, position)
    s.unsettled = s.none
    return True


cdef void time_tails(TabuSearch s, int last) noexcept nogil:
    """The mirror image. Tails only guide the search, so an arc that keeps asking is passed over."""
    cdef Node* nodes = s.node.data()
    cdef Lag* lags = s.lag.data()
    cdef int op, position = -2
    cdef i64 tail, steps = MOST_PASSES * s.none
    while position != last:
        position = last
        for op in s.awaited:
            if lags[op].drag and nodes[op - 1].position <= last < nodes[op].position:
                last = nodes[op].position
    for op in s.awaited:
        if nodes[op].position <= last:
            lags[op].drag = 0
    while position >= 0:
        op = s.order[position]
        nodes[op].tail = timed_tail(s, op)
        position -= 1
        if lags[op + 1].most == NEVER:
            continue
        tail = nodes[op].tail - nodes[op].length - lags[op + 1].most
        if nodes[op + 1].tail >= tail or lags[op + 1].tries or steps < 0:
            lags[op + 1].tries = 0
            continue
        lags[op + 1].tries, lags[op + 1].drag = 1, tail - nodes[op + 1].length
        steps -= nodes[op + 1].position - position
        position = nodes[op + 1].position


cdef void sort_by_heads(TabuSearch s) noexcept nogil:
    """Keeps the two ends of each arc close in the order, and so the way back short."""
    cdef Ints listed
    cdef int op, position
    listed.assign(s.order.begin(), s.order.end())
    for op in range(s.none):
        s.heads[op] = head(s, op)
    listed = listed_by(listed, s.heads)
    for position in range(s.none):
        s.order[position], s.node[listed[position]].position = listed[position], position


cdef void fit_waits(TabuSearch s) noexcept nogil:
    """Follows the best order, but lists steps side by side where their limit cannot hold otherwise.

    A limit that fails even then, through breaks or changeovers, is dropped.
    """
    cdef vector[char] is_tied = vector[char](s.none + 1, False)  # to the step before it
    cdef int op
    for op in s.awaited:
        s.lag[op].most = s.lag[op].transfer + (0 if s.shop.op_blocking[op - 1] else s.shop.op_max_wait[op - 1])
    while not s.follow_best_order():
        op = s.broken
        while is_tied[op]:
            op -= 1
        if s.lag[op].most == NEVER:
            s.lag[s.broken].most = NEVER
        else:
            is_tied[op] = True
            list_side_by_side(s.best_order, is_tied)


cdef void list_side_by_side(Ints& order, const vector[char]& is_tied) noexcept nogil:
    cdef Ints listed
    cdef i64 index, op, first
    for index in range(<i64>order.size()):
        op = first = order[index]
        if not is_tied[op + 1]:
            while is_tied[first]:
                first -= 1
            for first in range(first, op + 1):
                listed.push_back(first)
    order.swap(listed)
