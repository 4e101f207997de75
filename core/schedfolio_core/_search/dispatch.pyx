"""A first order of operations from a dispatching rule, in O(n log n)."""

from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from schedfolio_core._base.common cimport NEVER, Ints, as_array, i64, read_ints
from schedfolio_core._timing.shop cimport Shop

ctypedef pair[i64, i64] Entry
ctypedef priority_queue[Entry] Heap  # largest first, so keys are negated


def dispatch(Shop shop not None, priority):
    """Simulates the shop: a free unit takes the waiting operation with the lowest `priority`.

    An operation joins the queue of the machine that would finish it first. Returns options and an order for
    `Evaluation`. Changeovers and breaks are not simulated.
    """
    cdef Ints rank = read_ints(priority, "priority", shop.ops, -NEVER, NEVER), option = Ints(shop.ops), order
    with nogil:
        simulate(shop, rank, option, order)
    if <i64>order.size() < shop.ops:
        raise ValueError("`after` has a cycle")
    return as_array(option), as_array(order)


cdef void simulate(Shop shop, const Ints& rank, Ints& option, Ints& order) noexcept nogil:
    cdef Heap events  # (-time, op) for an arrival, and (-time, -1 - machine) for a unit that comes free
    cdef vector[Heap] waiting = vector[Heap](shop.machines)
    cdef vector[Ints] followers = vector[Ints](shop.jobs)
    cdef Ints idle = shop.machine_units, backlog = Ints(shop.machines, 0)
    cdef Ints ready = shop.job_release, blockers = Ints(shop.jobs, 0)
    cdef i64 job, index, now, op, machine, end, follower
    for job in range(shop.jobs):
        blockers[job] = shop.job_first_earlier[job + 1] - shop.job_first_earlier[job]
        for index in range(shop.job_first_earlier[job], shop.job_first_earlier[job + 1]):
            followers[shop.earlier_job[index]].push_back(job)
        if not blockers[job]:
            events.push(Entry(-ready[job], shop.job_first_op[job]))
    while not events.empty():
        now, op = -events.top().first, events.top().second
        events.pop()
        if op >= 0:  # arrivals sort first, so that all those of one instant compete
            option[op] = quickest_option(shop, op, option, backlog, now)
            machine = shop.option_machine[option[op]]
            backlog[machine] = max(backlog[machine], now) + span(shop, option[op]) // shop.machine_units[machine]
            waiting[machine].push(Entry(-rank[op], -op))
            if idle[machine]:
                idle[machine] -= 1
                events.push(Entry(-now, -1 - machine))
            continue
        machine = -1 - op
        if waiting[machine].empty():
            idle[machine] += 1
            continue
        op = -waiting[machine].top().second
        waiting[machine].pop()
        order.push_back(op)
        end = now + span(shop, option[op])
        events.push(Entry(-end, -1 - machine))
        if not shop.is_last(op):
            events.push(Entry(-end - shop.op_transfer[op + 1], op + 1))
            continue
        for index in range(<i64>followers[shop.op_job[op]].size()):
            follower = followers[shop.op_job[op]][index]
            ready[follower] = max(ready[follower], end)
            blockers[follower] -= 1
            if not blockers[follower]:
                events.push(Entry(-ready[follower], shop.job_first_op[follower]))


cdef inline i64 span(Shop shop, i64 option) noexcept nogil:
    return shop.option_setup[option] + shop.option_duration[option] + shop.option_cleanup[option]


cdef i64 quickest_option(Shop shop, i64 op, const Ints& chosen, const Ints& backlog, i64 now) noexcept nogil:
    cdef i64 best = shop.op_first_option[op], soonest = NEVER, option, machine, finish
    for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
        machine = shop.option_machine[option]
        finish = max(backlog[machine], now) + 2 * span(shop, option)  # twice, as its length delays others too
        if not shop.is_first(op) and shop.forbids(shop.option_machine[chosen[op - 1]], machine):
            continue
        if finish < soonest:
            best, soonest = option, finish
    return best
