# Builds the tabu search's graph from a shop and a listing. Part of tabu.pyx.


cdef void read_shop(TabuSearch s, bint rules, bint waits) except *:
    cdef Shop shop = s.shop
    cdef int op, machine
    s.first_lane.push_back(0)
    for machine in range(shop.machines):
        s.first_lane.push_back(s.first_lane.back() + (min(shop.machine_units[machine], shop.ops) if rules else 1))
    s.has_pools = s.first_lane.back() > shop.machines
    read_arcs(s, rules)
    s.is_plain = s.arc.empty() and not s.has_breaks
    for op in range(shop.ops):
        if rules:
            s.lag[op].transfer = shop.op_transfer[op]
            s.lag[op].release = larger(shop.op_not_before[op], shop.op_pinned_start[op])
            s.is_plain &= not (s.lag[op].transfer or s.lag[op].release)
            s.is_plain &= s.shop.is_first(op) or s.node[op].job_before == op - 1
        if (
            waits and s.node[op].job_before == op - 1 and (shop.op_max_wait[op - 1] >= 0 or shop.op_blocking[op - 1])
            and s.node[op - 1].job_after == op and s.lag[op - 1].first_arc_out == s.lag[op - 1].stop_arc
        ):
            s.awaited.push_back(op)
    s.has_waits = not s.awaited.empty()
    s.has_changes = rules and (
        as_array(shop.changeover_time).any() or as_array(shop.option_setup).any() or as_array(shop.option_cleanup).any()
    )
    s.is_plain &= not (s.has_waits or s.has_changes)


cdef void read_arcs(TabuSearch s, bint rules) noexcept nogil:
    """Without `rules`, a job is one chain. An operation's first link to either side goes into its node."""
    cdef vector[vector[int]] earlier = vector[vector[int]](s.none), later = earlier
    cdef vector[vector[int]] lasts = vector[vector[int]](s.shop.jobs)
    cdef int op, other, job, index, links
    for op in range(s.none):
        s.node[op].job_before = s.node[op].job_after = s.none + 1 + s.shop.op_job[op]
        s.node[s.node[op].job_before].end = s.shop.job_release[s.shop.op_job[op]]
        links = s.shop.op_first_link[op + 1] - s.shop.op_first_link[op] if rules else not s.shop.is_first(op)
        for index in range(links):
            other = op - (s.shop.link_back[s.shop.op_first_link[op] + index] if rules else 1)
            if index:
                earlier[op].push_back(other)
            else:
                s.node[op].job_before = other
            if s.node[other].job_after < s.none:
                later[other].push_back(op)
            else:
                s.node[other].job_after = op
    for op in range(s.none):
        if s.node[op].job_after > s.none:
            lasts[s.shop.op_job[op]].push_back(op)
    for op in range(s.none if rules else 0):
        job = s.shop.op_job[op]
        for index in range(s.shop.job_first_earlier[job], s.shop.job_first_earlier[job + 1]):
            for other in lasts[s.shop.earlier_job[index]]:
                if s.node[op].job_before > s.none:
                    earlier[op].push_back(other)
                    later[other].push_back(op)
    for op in range(s.none):
        s.lag[op].first_arc = s.arc.size()
        s.arc.insert(s.arc.end(), earlier[op].begin(), earlier[op].end())
        s.lag[op].first_arc_out = s.arc.size()
        s.arc.insert(s.arc.end(), later[op].begin(), later[op].end())
        s.lag[op].stop_arc = s.arc.size()


cdef Ints any_order(TabuSearch s) except *:
    cdef Ints order, waiting = Ints(s.none)
    cdef int op, index, done = 0
    for op in range(s.none):
        waiting[op] = (s.node[op].job_before < s.none) + s.lag[op].first_arc_out - s.lag[op].first_arc
        if not waiting[op]:
            order.push_back(op)
    while done < <int>order.size():
        for index in range(s.lag[order[done]].first_arc_out, s.lag[order[done]].stop_arc + 1):
            op = s.arc[index] if index < s.lag[order[done]].stop_arc else s.node[order[done]].job_after
            if op < s.none:
                waiting[op] -= 1
                if not waiting[op]:
                    order.push_back(op)
        done += 1
    if done < s.none:
        raise ValueError("`after` has a cycle")
    return order


cdef void check_order(TabuSearch s, const Ints& order) except *:
    cdef Ints position = positions_of(order)
    cdef int op, other, index
    for op in range(s.none):
        for index in range(s.lag[op].first_arc, s.lag[op].first_arc_out + 1):
            other = s.arc[index] if index < s.lag[op].first_arc_out else s.node[op].job_before
            if other < s.none and position[other] > position[op]:
                raise ValueError(f"operation {op} is listed before an earlier step of its job, or an earlier job")


cdef void set_deliveries(TabuSearch s, const Ints& tails) noexcept nogil:
    """A plain shop keeps them in its jobs' nodes."""
    cdef int op
    cdef bint is_last
    s.has_deliveries = not tails.empty()
    s.last_ops.clear()
    for op in range(s.none):
        is_last = s.node[op].job_after > s.none
        s.lag[op].delivery = tails[op] if s.has_deliveries else 0 if is_last else -NEVER
        if is_last:
            s.lag[op].delivery = larger(s.lag[op].delivery, -4 * MAX_TIME)
            s.node[s.node[op].job_after].tail = s.lag[op].delivery
        if is_last or s.lag[op].delivery > -NEVER:
            s.last_ops.push_back(op)
            s.is_plain &= is_last
    for op in s.last_ops:
        if not s.is_plain and s.node[op].job_after > s.none:
            s.node[s.node[op].job_after].tail = -NEVER


cdef void choose_lanes(TabuSearch s) noexcept nogil:
    """In a pool each operation takes the unit that it keeps waiting least, or else the one that comes free first."""
    cdef Ints free = Ints(s.first_lane.back(), 0)
    cdef i64 op, option, machine, lane, best, ready
    for op in s.best_order:
        option = s.best_option[op]
        machine, ready = s.shop.option_machine[option], arrival(s, op)
        best = s.first_lane[machine]
        for lane in range(best + 1, s.first_lane[machine + 1]):
            if free[lane] < free[best] if free[best] > ready else free[best] < free[lane] <= ready:
                best = lane
        s.best_lane[op] = best
        s.node[op].end = larger(ready, free[best] + s.shop.option_setup[option]) + s.shop.option_duration[option]
        free[best] = s.node[op].end + s.shop.option_cleanup[option]


cdef Ints listed_by(const Ints& order, const Ints& key) noexcept nogil:
    """Ties keep their order."""
    cdef Ints listed = order
    cdef size_t position
    for position in range(order.size()):
        listed[position] = key[order[position]]
    listed = sorted_by(listed)
    for position in range(order.size()):
        listed[position] = order[listed[position]]
    return listed
