"""Derives the graph of a shop, and drops the limits that provably cannot bind."""

cimport cython

from schedfolio_core._base.common cimport NEVER, larger, smaller


@cython.final
cdef class Graph:
    def __cinit__(self, Shop shop not None, i64 most_lanes):
        self.shop = shop
        self.has_paths = not shop.forbidden.empty()
        self.has_changeover_rules = not shop.changeover_worked.empty()
        add_ways(self, shop, most_lanes)
        add_nodes(self, shop)
        add_jobs(self, shop)
        if self.is_coupled and not (shop.has_hoist or self.has_changeover_rules):
            mark_apart(self, shop)


cdef inline (i64, i64) uses_of(Shop shop, i64 op, i64 option) noexcept:
    if shop.option_first_use[option + 1] > shop.option_first_use[option]:
        return shop.option_first_use[option], shop.option_first_use[option + 1]
    return shop.op_first_use[op], shop.op_first_use[op + 1]


cdef void add_crews(Graph graph, Shop shop) except *:
    """A crew is short only if it can be asked for more than its smallest shift.

    It is asked for no more than all operations take together. Where each takes it only while it holds its machine,
    it is also asked for no more than the machines' units take.
    """
    cdef i64 crews = shop.crew_size.size(), op, option, use, first, stop, crew, machine, least, held, index
    cdef Ints total = Ints(crews, 0), by_machines = Ints(crews, 0)
    cdef dict most_on = {}, most, asked
    for op in range(shop.ops if not shop.use_crew.empty() else 0):
        most = {}
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            first, stop = uses_of(shop, op, option)
            asked, machine = {}, shop.option_machine[option]
            held = shop.option_setup[option] + shop.option_min_duration[option] + shop.option_cleanup[option]
            for use in range(first, stop):
                crew = shop.use_crew[use]
                asked[crew] = asked.get(crew, 0) + shop.use_amount[use]
                most[crew] = max(most.get(crew, 0), asked[crew])
                most_on[crew, machine] = max(most_on.get((crew, machine), 0), asked[crew])
                if shop.use_through[use] > 0 or shop.option_unit[option] >= 0 or (
                    shop.use_length[use] > 0 and shop.use_offset[use] + shop.use_length[use] > held
                ):
                    by_machines[crew] = NEVER
        for crew, amount in most.items():
            total[crew] += amount
    for (crew, machine), amount in most_on.items():
        by_machines[crew] = min(NEVER, by_machines[crew] + amount * shop.machine_units[machine])
    for crew in shop.changeover_crew:
        if crew >= 0:
            total[crew] = by_machines[crew] = NEVER
    for crew in range(crews):
        least = shop.crew_size[crew]
        for index in range(shop.crew_first_level[crew], shop.crew_first_level[crew + 1]):
            if shop.level_size[index]:
                least = smaller(least, shop.level_size[index])
        graph.crew_profile.push_back(-1)
        if smaller(total[crew], by_machines[crew]) > least:
            graph.crew_profile[crew] = add_profile(graph, shop.crew_size[crew], crew)


cdef i64 add_profile(Graph graph, i64 size, i64 crew) except -1:
    graph.profile_size.push_back(size)
    graph.profile_crew.push_back(crew)
    return graph.profile_size.size() - 1


cdef void share_claims(Graph graph, Way* way, dict known) except *:
    """Closes the way's claims, which are the last. Ways share equal claims, which then stay in the cache."""
    cdef int count = graph.claim.size() - way.first_claim, first = way.first_claim
    if count:
        way.first_claim = known.setdefault((<char*>&graph.claim[first])[:count * sizeof(Claim)], first)
    if way.first_claim != first:
        graph.claim.resize(first)
    way.stop_claim = way.first_claim + count


cdef void add_ways(Graph graph, Shop shop, i64 most_lanes) except *:
    cdef i64 options = shop.op_first_option.back(), op, option, machine, use, first, stop, crew, length, other
    cdef Ints wanted = Ints(shop.machines, 0), widest = Ints(shop.machines, 0), ovens = Ints(shop.machines, 0)
    cdef Ints first_lane, lanes, profile = Ints(shop.machines, -1)
    cdef double durations = 0, amounts = 0
    cdef Way way
    cdef dict known_claims = {}
    add_crews(graph, shop)
    for option in range(options):
        machine = shop.option_machine[option]
        wanted[machine] += shop.option_units[option]
        widest[machine] = larger(widest[machine], shop.option_units[option])
        ovens[machine] = larger(ovens[machine], shop.option_unit[option] + 1)
        durations += shop.option_duration[option]
    for machine in range(shop.machines):
        first_lane.push_back(graph.lane_machine.size())
        lanes.push_back(shop.machine_units[machine])
        if ovens[machine]:
            lanes[machine] = ovens[machine]
        elif (
            lanes[machine] > 1
            and (wanted[machine] <= lanes[machine] or widest[machine] > 1 or lanes[machine] > most_lanes)
        ):
            if wanted[machine] > lanes[machine]:
                profile[machine] = add_profile(graph, lanes[machine], -1)
            lanes[machine] = 0
        graph.lane_machine.resize(graph.lane_machine.size() + lanes[machine], machine)
    for op in range(shop.ops):
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            machine = way.machine = shop.option_machine[option]
            way.duration, way.setup = shop.option_duration[option], shop.option_setup[option]
            way.cleanup, way.hold_after = shop.option_cleanup[option], shop.option_hold_after[option]
            way.is_oven, way.has_table = shop.option_unit[option] >= 0, shop.machine_table[machine] >= 0
            way.first_lane = first_lane[machine] + larger(shop.option_unit[option], 0)
            way.lanes = 1 if way.is_oven else lanes[machine]
            way.calendar = shop.option_calendar[option]
            way.has_breaks = shop.calendars.has_breaks(machine) or shop.calendars.has_breaks(way.calendar)
            way.has_price = shop.option_cost[option] or shop.option_speedup_rate[option]
            way.has_flows = shop.option_first_flow[option + 1] > shop.option_first_flow[option]
            way.first_claim, way.crowds_itself = graph.claim.size(), False
            if profile[machine] >= 0:
                graph.claim.push_back(Claim(shop.option_units[option], 0, TO_FINISH, profile[machine], -1))
            first, stop = uses_of(shop, op, option)
            for use in range(first, stop):
                crew, length = shop.use_crew[use], shop.use_length[use]
                other = shop.machines + crew if shop.calendars.has_breaks(shop.machines + crew) else -1
                if shop.use_amount[use] and length and (other >= 0 or graph.crew_profile[crew] >= 0):
                    length = TO_RELEASE if shop.use_through[use] >= 0 else length
                    graph.claim.push_back(
                        Claim(shop.use_amount[use], shop.use_offset[use], length, graph.crew_profile[crew], other)
                    )
                    for other in range(first, use):
                        way.crowds_itself |= shop.use_crew[other] == crew
            share_claims(graph, &way, known_claims)
            way.is_plain = way.stop_claim == way.first_claim and not (
                way.has_flows or way.is_oven or (way.has_table and graph.has_changeover_rules)
            )
            graph.way.push_back(way)
    graph.material_is_made.resize(shop.material_stock.size())
    for use in range(<i64>shop.flow_amount.size()):
        graph.material_is_made[shop.flow_material[use]] |= shop.flow_amount[use] > 0
        amounts += larger(shop.flow_amount[use], -shop.flow_amount[use])
    graph.usual_duration = 1 + <i64>(durations / max(options, 1))
    graph.usual_amount = 1 + <i64>(amounts / larger(shop.flow_amount.size(), 1))


cdef void add_nodes(Graph graph, Shop shop) except *:
    cdef vector[vector[int]] followers = vector[vector[int]](shop.ops), holders = vector[vector[int]](shop.ops)
    cdef i64 op, link, option, use, first, stop, other, reached = -1
    cdef Node* node
    graph.node.resize(shop.ops)
    for op in range(shop.ops):
        for link in range(shop.op_first_link[op], shop.op_first_link[op + 1]):
            graph.earlier.push_back(op - shop.link_back[link])
            followers[graph.earlier.back()].push_back(op)
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            first, stop = uses_of(shop, op, option)
            for use in range(first, stop):
                other = op + shop.use_through[use]
                if other > op and graph.crew_profile[shop.use_crew[use]] >= 0:
                    graph.node[op].reach = larger(graph.node[op].reach, other - op)
                    if holders[other].empty() or holders[other].back() != op:
                        holders[other].push_back(op)
    for op in range(shop.ops):
        node = &graph.node[op]
        node.transfer, node.max_wait = shop.op_transfer[op], shop.op_max_wait[op]
        if node.max_wait >= 2 * shop.span:  # no timetable reaches that far
            node.max_wait = -1
        node.job, node.family = shop.op_job[op], shop.op_family[op]
        node.first_link, node.stop_link = shop.op_first_link[op], shop.op_first_link[op + 1]
        node.first_follower, node.first_holder = graph.follower.size(), graph.holder.size()
        graph.follower.insert(graph.follower.end(), followers[op].begin(), followers[op].end())
        graph.holder.insert(graph.holder.end(), holders[op].begin(), holders[op].end())
        node.stop_follower, node.stop_holder = graph.follower.size(), graph.holder.size()
        node.blocks, node.is_pausable = shop.op_blocking[op], shop.op_pausable[op]
        node.is_pinned = shop.off_pins(op, -1, -1, -1) > 0
        node.binds = (node.blocks or node.max_wait >= 0) and not followers[op].empty()
        node.is_bound = not holders[op].empty()
        for link in range(node.first_link, node.stop_link):
            node.is_bound |= graph.node[graph.earlier[link]].binds
            if not shop.batch_work.empty():
                node.overlaps |= shop.link_first_batch[link + 1] > shop.link_first_batch[link]
        node.bundle = graph.node[op - 1].bundle if op <= reached else op
        reached = larger(reached, op + node.reach)
        if node.binds:
            reached = larger(reached, followers[op].back())
        graph.is_coupled |= node.is_bound


cdef void mark_apart(Graph graph, Shop shop) except *:
    cdef Ints last_user = Ints(shop.machines + graph.profile_size.size(), -1), wanted
    cdef i64 op, option, index, resource, first
    cdef Way* way
    for op in range(shop.ops):
        first = graph.node[op].bundle
        graph.node[op].is_apart = first == op
        wanted.clear()
        for option in range(shop.op_first_option[op], shop.op_first_option[op + 1]):
            way = &graph.way[option]
            wanted.push_back(way.machine)
            for index in range(way.first_claim, way.stop_claim):
                if graph.claim[index].profile >= 0:
                    wanted.push_back(shop.machines + graph.claim[index].profile)
            if way.has_flows or graph.node[op].reach:
                graph.node[first].is_apart = False
        for resource in wanted:
            if first <= last_user[resource] < op:
                graph.node[first].is_apart = False
            last_user[resource] = op


cdef void add_jobs(Graph graph, Shop shop) except *:
    cdef i64 job, index, op
    graph.later_jobs.resize(shop.jobs)
    graph.first_ops.resize(shop.jobs)
    graph.last_ops.resize(shop.jobs)
    for job in range(shop.jobs):
        graph.has_max_tardiness |= shop.job_max_tardiness_rate[job] > 0
        for index in range(shop.job_first_earlier[job], shop.job_first_earlier[job + 1]):
            graph.later_jobs[shop.earlier_job[index]].push_back(job)
        for op in range(shop.job_first_op[job], shop.job_first_op[job + 1]):
            if graph.node[op].first_link == graph.node[op].stop_link:
                graph.first_ops[job].push_back(op)
            if graph.node[op].first_follower == graph.node[op].stop_follower:
                graph.last_ops[job].push_back(op)
