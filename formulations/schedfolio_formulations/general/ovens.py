"""Rule 20, ovens, in CP-SAT."""

from collections import defaultdict
from typing import Any

from schedfolio.plugin import NONE
from schedfolio_formulations.general.variables import Choice, Reach, Variables


def add_oven(v: Variables, machine: int, choices: list[Choice]) -> list[tuple[Choice, Reach]]:
    """Each operation leads a load, or joins that of an earlier-numbered one. Returns the loads, as occupations."""
    by_unit: dict[int, list[Choice]] = defaultdict(list)
    for choice in choices:
        by_unit[v.shop.option_unit[choice.option]].append(choice)
    loads = []
    for own in by_unit.values():
        joined: list[list[Any]] = [[] for _ in own]
        on_unit = [_load(v, machine, own, index, joined) for index in range(len(own))]
        earliest, latest = min(r.earliest_begin for _, r in on_unit), max(r.latest_end for _, r in on_unit)
        closed = [(a, min(b, latest)) for a, b in v.shop.breaks(machine) if b > earliest and a < latest]
        v.model.add_no_overlap(
            [load.interval for load, _ in on_unit] + [v.interval(a, b - a, b, True) for a, b in closed]
        )
        loads += on_unit
    return loads


def _load(
    v: Variables, machine: int, choices: list[Choice], index: int, joined: list[list[Any]]
) -> tuple[Choice, Reach]:
    """Members share start and end; end − start is their longest duration; their loads add up to at most max_load."""
    shop, window, leader = v.shop, v.scope.windows, choices[index]
    times, leads, room = (
        v.ops[leader.op],
        v.boolean(),
        int(shop.machine_max_load[machine] - shop.option_load[leader.option]),
    )
    v.require(leads + sum(joined[index]) == leader.chosen)
    members: list[tuple[Choice, Any]] = []
    for other, choice in enumerate(choices[index + 1 :], index + 1):
        pair = [leader.op, choice.op]
        meet = window.earliest_start[pair].max() + shop.option_duration[choice.option] <= window.latest_end[pair].min()
        alike = shop.op_load_family[choice.op] == shop.op_load_family[leader.op] and choice.op != leader.op
        if meet and alike and shop.option_load[choice.option] <= room:
            members.append((choice, joins := v.boolean()))
            joined[other].append(joins)
            v.model.add_implication(joins, leads)
            v.require(v.ops[choice.op].start == times.start, joins)
            v.require(v.ops[choice.op].end == times.end, joins)
    v.require(sum(int(shop.option_load[choice.option]) * joins for choice, joins in members) <= room)

    def longest(column: Any) -> tuple[Any, int]:
        own = int(column[leader.option])
        more = [(int(column[choice.option]), joins) for choice, joins in members if column[choice.option] > own]
        most = max((value for value, _ in more), default=own)
        if not more:
            return own, own
        v.model.add_max_equality(largest := v.integer(own, most), [own, *(value * joins for value, joins in more)])
        return largest, most

    (length, slowest), (setup, most_setup), (cleanup, most_cleanup) = map(
        longest, (shop.option_duration, shop.option_setup, shop.option_cleanup)
    )
    own = v.reach(leader)
    reach = Reach(own.earliest_begin - most_setup, own.latest_begin, own.earliest_end, own.latest_end + most_cleanup)
    begin, end = v.integer(reach.earliest_begin, reach.latest_begin), v.integer(reach.earliest_end, reach.latest_end)
    for equation in (times.end == times.start + length, begin == times.start - setup, end == times.end + cleanup):
        v.require(equation, leads)
    size = v.integer(shop.option_duration[leader.option], most_setup + slowest + most_cleanup)
    load = Choice(leader.op, leader.option, leads, length, begin, end, leads, v.interval(begin, size, end, leads))
    if pinned := [joins for choice, joins in members if shop.op_pinned_start[choice.op] != NONE]:
        load.is_pinned = v.boolean()
        v.require(load.is_pinned <= sum(pinned))
    return load, reach
