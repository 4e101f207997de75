# Distances and paths between solutions. Part of tabu.pyx.


cdef Ints read_listing(Shop shop, order) except *:
    cdef Ints listed = read_order(order, "order", shop.ops), position = positions_of(listed)
    cdef i64 op, link
    for op in range(shop.ops):
        for link in range(shop.op_first_link[op], shop.op_first_link[op + 1]):
            if position[op - shop.link_back[link]] > position[op]:
                raise ValueError(f"operation {op} is listed before an earlier step of its job")
    return listed


cdef Ints positions_of(const Ints& order) noexcept nogil:
    cdef Ints position = Ints(order.size())
    cdef size_t index
    for index in range(order.size()):
        position[order[index]] = index
    return position


cdef i64 disagreements(Shop shop, const Ints& option, const Ints& order, const Ints& guide_position) noexcept nogil:
    """Pairs on one machine that the guide has the other way round, counted by insertion sort."""
    cdef vector[Ints] seen = vector[Ints](shop.machines)
    cdef Ints* line
    cdef i64 count = 0, index, place, op
    for index in range(shop.ops):
        op = order[index]
        line = &seen[shop.option_machine[option[op]]]
        line.push_back(0)
        place = line.size() - 1
        while place and line[0][place - 1] > guide_position[op]:
            line[0][place] = line[0][place - 1]
            place -= 1
            count += 1
        line[0][place] = guide_position[op]
    return count


def distance(Shop shop not None, option, order, other_option, other_order):
    """Operations on different machines, plus pairs on one machine in different order."""
    cdef Ints mine = shop.read_options(option), theirs = shop.read_options(other_option)
    cdef i64 op, count = disagreements(
        shop, mine, read_listing(shop, order), positions_of(read_listing(shop, other_order))
    )
    for op in range(shop.ops):
        count += mine[op] != theirs[op]
    return count


def relink(Shop shop not None, option, order, guide_option, guide_order, double share, uint64_t seed):
    """The solution that lies `share` of the way along a random path to the guide.

    The path swaps neighbours in the order that the guide has the other way round, so every point on it is feasible.
    """
    cdef Ints chosen = shop.read_options(option), guide = shop.read_options(guide_option)
    cdef Ints listed = read_listing(shop, order), position = positions_of(read_listing(shop, guide_order))
    cdef i64 op, index, swaps, first, second
    if not 0 <= share <= 1:
        raise ValueError("share must lie between 0 and 1")
    with nogil:
        for op in range(shop.ops):
            if below(&seed, 1000) < 1000 * share:
                chosen[op] = guide[op]
        swaps = <i64>(share * disagreements(shop, chosen, listed, position))
        while swaps > 0:
            index = below(&seed, shop.ops - 1)
            first, second = listed[index], listed[index + 1]
            if position[first] > position[second]:
                listed[index], listed[index + 1] = second, first
                swaps -= shop.option_machine[chosen[first]] == shop.option_machine[chosen[second]]
    return as_array(chosen), as_array(listed)
