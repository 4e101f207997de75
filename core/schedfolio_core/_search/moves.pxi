# The moves of the local search. Part of local_search.pyx.
#
# Most give operations new keys: the times as of which they take their turns. If keys rise along every job, no order
# that follows from them can hold a cycle.

cdef double NUDGE = 2.0 ** -10


def every_move():
    return [
        Overtake(), Swap(), SwapTwins(), Reassign(), Exchange(), ShiftJob(), Reinsert(), JoinFamily(), Reload(),
        Speed(),
        Hold(), Restore(), Decline(),
    ]


cdef inline bint is_movable(Timetable t, int op) noexcept nogil:
    return 0 <= op < t.ops and t.slot[op].option >= 0 and not (t.node[op].is_pinned and t.shop.op_pinned_start[op] >= 0)


cdef bint carry(LocalSearch s, int op, double key, double spacing, int depth) noexcept nogil:
    """Moves the operations along that `op`, now at `key`, would pass within its job or its chain of jobs.

    They keep `spacing` times their work apart.
    """
    cdef Node* node = s.table.node + op
    cdef int index, other, job
    if depth > 200:
        return False
    for index in range(node.first_link, node.stop_link):
        if not drag(s, s.table.graph.earlier[index], key, -1, spacing, depth):
            return False
    for index in range(node.first_follower, node.stop_follower):
        if not drag(s, s.table.graph.follower[index], key + spacing * s.table.slot[op].work, 1, spacing, depth):
            return False
    if node.first_link == node.stop_link:
        for index in range(s.table.shop.job_first_earlier[node.job], s.table.shop.job_first_earlier[node.job + 1]):
            for other in s.table.graph.last_ops[s.table.shop.earlier_job[index]]:
                if not drag(s, other, key, -1, spacing, depth):
                    return False
    if node.first_follower == node.stop_follower:
        for job in s.table.graph.later_jobs[node.job]:
            for other in s.table.graph.first_ops[job]:
                if not drag(s, other, key + spacing * s.table.slot[op].work, 1, spacing, depth):
                    return False
    return True


cdef inline bint drag(LocalSearch s, int op, double key, int direction, double spacing, int depth) noexcept nogil:
    if s.table.slot[op].option < 0 or (s.table.key(op) - key) * direction > 0:
        return True
    if not is_movable(s.table, op):
        return False
    key += NUDGE if direction > 0 else -NUDGE - spacing * s.table.slot[op].work
    s.table.relocate(op, s.table.slot[op].option, s.table.slot[op].lane, key)
    return carry(s, op, key, spacing, depth + 1)


cdef bint shift(LocalSearch s, int op, int option, int lane, double key) noexcept nogil:
    """Mostly with what it passes in its job. Without, the order may hold a cycle, which settling then finds."""
    cdef i64 pick = below(&s.random, 4)
    if not is_movable(s.table, op):
        return False
    s.table.relocate(op, option, lane, key)
    return (pick == 0 and not s.table.graph.is_coupled) or carry(s, op, key, pick == 1, 0)


cdef inline bint reorder(LocalSearch s, int op, double key) noexcept nogil:
    return shift(s, op, s.table.slot[op].option, s.table.slot[op].lane, key)


cdef inline int along(LocalSearch s, int op, int direction, i64 count) noexcept nogil:
    """The count-th operation from `op` in its lane, or the farthest."""
    cdef int other
    while count > 0 and s.table.slot[op].lane >= 0:
        other = s.table.slot[op].after if direction > 0 else s.table.slot[op].before
        if other >= s.table.ops:
            break
        op, count = other, count - 1
    return op


cdef inline i64 distance(LocalSearch s) noexcept nogil:
    """Mostly 1 or 2, and now and then many."""
    return 1 + below(&s.random, 1LL << smaller(geometric(&s.random) - 1, 7))


cdef bint other_place(LocalSearch s, int op, int* option, int* lane) noexcept nogil:
    """Another option or lane. Of a few that are drawn, the quickest."""
    cdef int least = s.table.shop.op_first_option[op]
    cdef int count = s.table.shop.op_first_option[op + 1] - least, drawn, other
    cdef double score, best = INFINITY
    cdef i64 _
    for _ in range(2 + (below(&s.random, count) if count > 3 else 0)):
        drawn = least + below(&s.random, count)
        other = (
            s.table.way[drawn].first_lane + below(&s.random, s.table.way[drawn].lanes)
            if s.table.way[drawn].lanes else -1
        )
        score = s.table.way[drawn].duration if count > 3 else 0
        if score < best and (drawn != s.table.slot[op].option or other != s.table.slot[op].lane):
            best, option[0], lane[0] = score, drawn, other
    return best < INFINITY


cdef bint has_choices(LocalSearch s):
    return <i64>s.table.graph.way.size() > s.table.ops or any(way.lanes > 1 for way in s.table.graph.way)


cdef class Overtake(Move):
    """An operation passes the one that it waits for and perhaps more, or that one drops behind."""

    def weight(self, LocalSearch search):
        return 14

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(4) else s.critical_op(True), other = s.table.slot[op].cause
        if s.table.slot[op].option < 0:
            return False
        if other < 0 or s.table.node[other].job == s.table.node[op].job or s.table.slot[other].option < 0:
            other = along(s, op, -1, 1)
        if other == op:
            s.table.queue_up(op)
            return True
        if s.table.slot[op].lane < 0 or s.table.slot[other].lane != s.table.slot[op].lane:  # they share people
            s.table.edit(other)
            s.table.edit(op)
            s.table.queue_up(op)
        if random_bits(&s.random) & 1:
            return reorder(s, op, s.table.key(along(s, other, -1, distance(s) - 1)) - NUDGE)
        return reorder(s, other, s.table.key(along(s, op, 1, distance(s) - 1)) + NUDGE)


cdef class Swap(Move):
    """Two operations in a lane take each other's turn; or their jobs do, step by step."""

    def weight(self, LocalSearch search):
        return 3 * (not search.table.graph.lane_machine.empty())

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(2) else s.critical_op(True), other, job, step, steps, mine, theirs
        cdef Slot one, two
        other = along(s, op, 1 if s.one_in(3) else -1, distance(s) + 1)
        if other == op or not is_movable(s.table, op):
            return False
        job, one, two = s.table.node[op].job, s.table.slot[op], s.table.slot[other]
        mine, theirs = s.table.shop.job_first_op[job], s.table.shop.job_first_op[s.table.node[other].job]
        steps = s.table.shop.job_first_op[job + 1] - mine
        if mine == theirs or steps != s.table.shop.job_first_op[s.table.node[other].job + 1] - theirs or s.one_in(2):
            return reorder(s, op, two.start + NUDGE) and reorder(s, other, one.start + NUDGE)
        for step in range(steps):
            if is_movable(s.table, mine + step) and is_movable(s.table, theirs + step):
                trade_places(s, mine + step, theirs + step)
        return True


cdef class SwapTwins(Move):
    """Two orders for the same thing take each other's places, however far apart. Only their dates then differ."""

    cdef Ints next_twin  # by job, in a ring

    def weight(self, LocalSearch search):
        cdef Ints jobs = sorted_by(search.table.shop.job_product)
        cdef i64 index, first = 0, count = jobs.size(), twins = 0
        self.next_twin.resize(count)
        for index in range(count):
            if (
                index + 1 < count
                and search.table.shop.job_product[jobs[index + 1]] == search.table.shop.job_product[jobs[index]]
            ):
                self.next_twin[jobs[index]] = jobs[index + 1]
                twins += 1
            else:
                self.next_twin[jobs[index]], first = jobs[first], index + 1
        return 2 * (twins > 0)

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int job = s.costly_job() if s.one_in(2) else -1, other, mine, theirs, step
        cdef i64 _
        if job < 0:
            job = s.table.node[s.any_op()].job
        other = job
        for _ in range(1 + below(&s.random, 16)):
            other = self.next_twin[other]
        mine, theirs = s.table.shop.job_first_op[job], s.table.shop.job_first_op[other]
        cdef int steps = s.table.shop.job_first_op[job + 1] - mine
        if job == other or steps != s.table.shop.job_first_op[other + 1] - theirs:
            return False
        for step in range(steps):
            if is_movable(s.table, mine + step) and is_movable(s.table, theirs + step):
                trade_places(s, mine + step, theirs + step)
        return True


cdef int option_on(LocalSearch s, int op, int lane) noexcept nogil:
    """One of the operation's options that can take the lane, or -1."""
    cdef int least = s.table.shop.op_first_option[op], count = s.table.shop.op_first_option[op + 1] - least, option
    cdef i64 step, offset = below(&s.random, count)
    for step in range(count):
        option = least + (step + offset) % count
        if 0 <= lane - s.table.way[option].first_lane < s.table.way[option].lanes:
            return option
    return -1


cdef void trade_places(LocalSearch s, int op, int other) noexcept nogil:
    """Each takes the other's turn, and its lane if it can."""
    cdef Slot one = s.table.slot[op], two = s.table.slot[other]
    cdef int mine = -1, theirs = -1
    if one.lane != two.lane:
        mine, theirs = option_on(s, op, two.lane), option_on(s, other, one.lane)
    if mine < 0 or theirs < 0:
        s.table.relocate(op, one.option, one.lane, two.start + NUDGE)
        s.table.relocate(other, two.option, two.lane, one.start + NUDGE)
    else:
        s.table.relocate(op, mine, two.lane, two.start + NUDGE)
        s.table.relocate(other, theirs, one.lane, one.start + NUDGE)


cdef class Reassign(Move):
    """An operation takes another option or unit, at about the same time."""

    def weight(self, LocalSearch search):
        return 5 * has_choices(search)

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(2) else s.critical_op(False), option = 0, lane = 0
        if s.table.slot[op].option < 0 or not other_place(s, op, &option, &lane):
            return False
        if not is_movable(s.table, op):
            s.table.relocate(op, option, lane, s.table.slot[op].start)
            return True
        cdef double spread = s.table.graph.usual_duration * (geometric(&s.random) - 1)
        return shift(s, op, option, lane, s.table.slot[op].start + spread * (2 * uniform(&s.random) - 1.2))


cdef class Exchange(Move):
    """An operation goes to another lane, and one from there to its old lane or to a third."""

    def weight(self, LocalSearch search):
        return 5 * has_choices(search)

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(2) else s.critical_op(False), option = 0, lane = 0, other
        cdef Slot old = s.table.slot[op]
        if not is_movable(s.table, op) or not other_place(s, op, &option, &lane):
            return False
        s.table.relocate(op, option, lane, old.start)
        if lane < 0:
            other = s.any_op()
        else:
            other = along(s, op, 1 if s.one_in(2) else -1, distance(s))
        if other == op or not is_movable(s.table, other):
            return True
        option, lane = option_on(s, other, old.lane), old.lane
        if (option < 0 or s.one_in(4)) and not other_place(s, other, &option, &lane):
            return False
        if lane != old.lane or s.one_in(3):
            return shift(s, other, option, lane, s.table.slot[other].start)
        return reorder(s, op, s.table.slot[other].start) and shift(s, other, option, lane, old.start)


cdef class ShiftJob(Move):
    """All of a job takes its turns earlier or later; a costly one may also skip its waits."""

    def weight(self, LocalSearch search):
        return 3 * (search.table.ops > search.table.shop.jobs or search.table.graph.lane_machine.empty())

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int job = s.costly_job() if s.one_in(2) else -1, op, first, stop
        cdef double by = s.table.graph.usual_duration * distance(s) * 2 * uniform(&s.random), key = 0, haste = 0
        if job >= 0 or s.one_in(3):
            by, haste = -by, uniform(&s.random) * s.one_in(2)
        if job < 0:
            job = s.table.node[s.any_op()].job
        first, stop = s.table.shop.job_first_op[job], s.table.shop.job_first_op[job + 1]
        op = below(&s.random, stop - first) if s.one_in(3) else 0  # so many steps stay
        if by > 0:
            first += op
        else:
            stop -= op
        by *= not (haste and s.one_in(2))
        for op in range(first, stop):
            if not is_movable(s.table, op):
                continue
            if op > first and s.table.node[op].first_link < s.table.node[op].stop_link:
                by -= haste * larger(s.table.slot[op].start - s.table.slot[op - 1].end, 0)
            s.table.edit(op)
            s.table.relocate(op, s.table.slot[op].option, s.table.slot[op].lane, s.table.slot[op].start + by)
        key = s.table.key(first)
        return (
            s.table.slot[first].option >= 0 and carry(s, first, key, 0, 0)
            and carry(s, stop - 1, s.table.key(stop - 1), 0, 0)
        )


cdef class Reinsert(Move):
    """A few neighbouring jobs are taken out, and put back into the gaps in another order."""

    def weight(self, LocalSearch search):
        return 8 if search.table.graph.is_coupled else 2

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(2) else s.critical_op(True), job, other
        cdef i64 _, index, floor = 0, count = geometric(&s.random) + s.one_in(2)
        s.jobs.clear()
        for _ in range(smaller(count, 8)):
            job = s.table.node[op].job
            for other in s.jobs:
                job = -1 if other == job else job
            if job >= 0 and s.table.done[job] >= 0:
                s.jobs.push_back(job)
                op = (
                    s.table.shop.job_first_op[job]
                    + below(&s.random, s.table.shop.job_first_op[job + 1] - s.table.shop.job_first_op[job])
                )
            other = along(s, op, 1 if s.one_in(3) else -1, distance(s))
            op = other if other != op else s.any_op()
        if s.jobs.empty():
            return False
        if s.window < s.table.ops or s.one_in(4):
            floor = s.table.slot[s.table.shop.job_first_op[s.jobs[0]]].start
            floor = larger(floor - s.table.graph.usual_duration * below(&s.random, 8 * distance(s)), 0)
        for job in s.jobs:
            s.table.remove(job)
            s.table.reserve_pins(s.table.shop.job_first_op[job], s.table.shop.job_first_op[job + 1])
        if s.one_in(2):
            for index in range(<i64>s.jobs.size() - 1):
                other = index + below(&s.random, s.jobs.size() - index)
                s.jobs[index], s.jobs[other] = s.jobs[other], s.jobs[index]
        s.table.taste.for_cost = s.table.end_of_time * s.one_in(3)  # the cheapest options, and not the earliest
        s.table.taste.for_rent = uniform(&s.random)
        count = below(&s.random, s.jobs.size() + 1)  # so many go back before the others close up
        for index in range(<i64>s.jobs.size()):
            if index == count and not s.table.settle(s.most_steps):
                return False
            if not s.table.insert(s.jobs[index], 0 if has_pins(s, s.jobs[index]) else floor):
                return False
        return True


cdef bint has_pins(LocalSearch s, int job) noexcept nogil:
    cdef int op
    for op in range(s.table.shop.job_first_op[job], s.table.shop.job_first_op[job + 1] if s.table.shop.has_pins else 0):
        if s.table.node[op].is_pinned:
            return True
    return False


cdef class JoinFamily(Move):
    """An operation moves next to one of its family, or a whole run of a family moves."""

    def weight(self, LocalSearch search):
        return 3 * (not search.table.shop.changeover_time.empty())

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op(), direction = 1 if s.one_in(2) else -1, other, family, steps
        cdef double key
        for steps in range(8):
            if (
                is_movable(s.table, op) and s.table.slot[op].lane >= 0
                and s.table.way[s.table.slot[op].option].has_table
            ):
                break
            op = s.any_op()
        family, other = s.table.node[op].family, op
        s.chain.assign(1, op)
        for steps in range(40):
            if along(s, other, direction, 1) == other:
                break
            other = along(s, other, direction, 1)
            if s.table.node[other].family == family:
                if steps + 1 > <int>s.chain.size():
                    break
                s.chain.push_back(other)
        if other == s.chain.back():
            return False
        if s.one_in(2):
            s.chain.resize(1)
        key = s.table.key(other) - direction * 32 * NUDGE
        for steps in range(<int>s.chain.size()):
            if not reorder(s, s.chain[steps], key + direction * steps * NUDGE / 2):
                return False
        return True


cdef class Reload(Move):
    """An operation leaves its load, joins a near one of its family, or two loads merge."""

    def weight(self, LocalSearch search):
        return 4 * any(way.is_oven for way in search.table.graph.way)

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = -1, other, option = 0, lane = 0, direction = 1 if s.one_in(2) else -1, _
        for _ in range(12):
            op = s.any_op()
            if s.table.slot[op].lane >= 0 and s.table.way[s.table.slot[op].option].is_oven:
                break
        else:
            return False
        if s.one_in(4):
            return s.table.join(op, not s.table.slot[op].joins)
        if s.one_in(2) and other_place(s, op, &option, &lane) and s.table.way[option].is_oven:
            s.table.relocate(op, option, lane, s.table.slot[op].start)
        other = op
        for _ in range(12):
            other = along(s, other, direction, 1)
            if s.table.slot[other].start != s.table.slot[op].start or s.table.slot[op].option == option:
                if other != op and s.table.shop.op_load_family[other] == s.table.shop.op_load_family[op]:
                    s.table.edit(op).work = -1  # so that it leaves its load even if it keeps its place
                    return reorder(s, op, s.table.key(other) + NUDGE) and s.table.join(op, True)
        return False


cdef class Speed(Move):
    def weight(self, LocalSearch search):
        return (
            4
            * bool(
                (as_array(search.table.shop.option_min_duration) < as_array(search.table.shop.option_duration)).any()
            )
        )

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = s.any_op() if s.one_in(2) else s.critical_op(False)
        cdef Slot* slot = &s.table.slot[op]
        if slot.option < 0:
            return False
        s.savings.push_back(Saving(op, s.table.saving[op]))
        s.table.saving[op] = s.table.shop.random_saving(slot.option, &s.random)
        if s.one_in(3):
            s.table.saving[op] = larger(
                s.table.way[slot.option].duration - slot.work + (distance(s) if s.one_in(2) else -distance(s)), 0
            )
        s.table.relocate(op, slot.option, slot.lane, slot.start)
        return True


cdef class Hold(Move):
    """An operation waits on purpose: to complete when due, or just before the next in its lane; or it waits no more."""

    def weight(self, LocalSearch search):
        return 6 * bool(as_array(search.table.shop.job_earliness_rate).any()) + search.table.shop.has_pins

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int job = s.table.node[s.any_op()].job, op = s.table.shop.job_first_op[job + 1] - 1
        cdef i64 pick = below(&s.random, 4), hold = 0
        cdef Slot* slot = &s.table.slot[op]
        if slot.option < 0:
            return False
        if pick == 0:
            hold = s.table.shop.start_to_end_at(op, slot.option, slot.work, s.table.shop.job_due[job])
        elif pick == 1 and slot.lane >= 0 and slot.after < s.table.ops:
            hold = slot.start + s.table.slot[slot.after].begin - slot.finish
        elif pick == 2:
            hold = (
                slot.start
                + <i64>(
                    (2 * uniform(&s.random) - 1) * (2 + (s.table.graph.usual_duration >> (geometric(&s.random) - 1)))
                )
            )
        cdef bint takes_turn_then = pick == 0 and not s.one_in(3)  # so that it does not block its lane meanwhile
        if takes_turn_then:
            hold -= <i64>(s.table.graph.usual_duration * (geometric(&s.random) - 1) * uniform(&s.random))
        s.table.edit(op).hold = larger(hold, 0)
        s.table.queue_up(op)
        return not takes_turn_then or reorder(s, op, slot.hold)


cdef class Restore(Move):
    """An operation that has moved goes back to its planned machine and time: alone, or with its job or its neighbours.
    """

    def weight(self, LocalSearch search):
        return 20 * (not search.table.shop.planned_cost.empty())

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int op = -1, _, job
        cdef i64 pick = below(&s.random, 3)
        for _ in range(30):
            op = s.any_op()
            if is_movable(s.table, op) and s.table.shop.move_cost(op, s.table.slot[op].option, s.table.slot[op].start):
                break
        else:
            return False
        s.chain.assign(1, op)
        job = s.table.node[op].job
        for op in range(s.table.shop.job_first_op[job], s.table.shop.job_first_op[job + 1] if pick == 1 else 0):
            s.chain.push_back(op)
        for _ in range(2 * distance(s) if pick == 2 else 0):
            s.chain.push_back(along(s, s.chain.back(), 1, 1))
        for op in s.chain:
            if is_movable(s.table, op) and s.table.shop.planned_start[op] >= 0 and not restore(s, op):
                return False
        return True


cdef bint restore(LocalSearch s, int op) noexcept nogil:
    cdef int option = s.table.slot[op].option, lane = s.table.slot[op].lane, other
    for other in range(s.table.shop.op_first_option[op], s.table.shop.op_first_option[op + 1]):
        if s.table.way[other].machine == s.table.shop.planned_machine[op] != s.table.way[option].machine:
            option, lane = other, -1
    if s.table.way[option].lanes and (lane < 0 or s.one_in(2)):
        lane = s.table.way[option].first_lane + below(&s.random, s.table.way[option].lanes)
    s.table.edit(op)
    return shift(s, op, option, lane, s.table.shop.planned_start[op])


cdef class Decline(Move):
    """A job is left out, or one that was is taken back, perhaps in another's place."""

    def weight(self, LocalSearch search):
        return 3 * bool((as_array(search.table.shop.job_reject_cost) >= 0).any())

    cdef bint make(self, LocalSearch s) noexcept nogil:
        cdef int job = s.table.node[s.any_op()].job, other
        if s.table.done[job] != REJECTED:
            return s.table.reject(job)
        other = s.table.node[s.any_op()].job
        if s.one_in(2) and not s.table.reject(other):
            return False
        return take_back(s, job, 0)


cdef bint take_back(LocalSearch s, int job, int depth) noexcept nogil:
    cdef i64 index
    if s.table.done[job] != REJECTED:
        return True
    for index in range(s.table.shop.job_first_earlier[job], s.table.shop.job_first_earlier[job + 1]):
        if depth > 50 or not take_back(s, s.table.shop.earlier_job[index], depth + 1):
            return False
    s.table.remove(job)
    return s.table.insert(job, 0)
