"""Machines and crews, in CP-SAT."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from ortools.sat.python.cp_model import Domain

from schedfolio.plugin import NONE
from schedfolio_formulations.general.variables import Choice, Variables


def add_machines(v: Variables) -> None:
    """Rule 3: occupations never take more units than there are, and none lies in a break."""
    shop = v.shop
    for machine, choices in enumerate(v.on_machine):
        holding = [choice for choice in choices if choice.interval is not None]
        if not holding:
            continue
        intervals, units = [choice.interval for choice in holding], int(shop.machine_units[machine])
        if units > 1:
            v.model.add_cumulative(intervals, [int(shop.option_units[choice.option]) for choice in holding], units)
        else:
            v.model.add_no_overlap(intervals)
            kept = _kept_order(v, holding)
            for first, second in pairwise(kept):
                v.require(first.end <= second.begin, first.holds, second.holds)
            if shop.machine_table[machine] != NONE:
                _add_changeovers(v, machine, holding, kept)
        if breaks := shop.breaks(machine):
            for choice in holding:
                _avoid_breaks(v, choice, breaks)


def _kept_order(v: Variables, holding: list[Choice]) -> list[Choice]:
    reference = v.scope.reference
    if reference is None:
        return []
    kept = [choice for choice in holding if not v.scope.free[choice.op]]
    return sorted(kept, key=lambda choice: reference.start[choice.op])


def _reach(v: Variables, choice: Choice) -> tuple[int, int, int, int]:
    """The earliest and latest begin, and the earliest and latest end, of an occupation."""
    window, op, option = v.scope.windows, choice.op, choice.option
    setup, cleanup, work = (
        v.shop.option_setup[option],
        v.shop.option_hold_after[option],
        v.shop.option_min_duration[option],
    )
    earliest = window.earliest_start[op]
    latest_start, latest_leave = (
        max(window.latest_end[op] - work, earliest),
        max(v.scope.latest_leave[op], earliest + work),
    )
    return int(earliest - setup), int(latest_start - setup), int(earliest + work + cleanup), int(latest_leave + cleanup)


def _avoid_breaks(v: Variables, choice: Choice, breaks: list[tuple[int, int]]) -> None:
    """A stretch of fixed length avoids the breaks through its domain. Any other ends before each or begins after."""
    shop, times = v.shop, v.ops[choice.op]
    earliest, _, _, latest = _reach(v, choice)
    near = [(begin, end) for begin, end in breaks if end > earliest and begin < latest]
    setup, cleanup = int(shop.option_setup[choice.option]), int(shop.option_hold_after[choice.option])
    shortest = setup + int(shop.option_min_duration[choice.option]) + cleanup
    stretches = (
        [(choice.begin, setup), (times.leave, cleanup)] if shop.op_pausable[choice.op] else [(choice.begin, shortest)]
    )
    for begin, length in stretches:
        if length and near:
            barred = Domain.from_intervals([[a - length + 1, b - 1] for a, b in near])
            allowed = barred.complement().intersection_with(Domain(earliest, max(latest, earliest) + length))
            added = v.model.add_linear_expression_in_domain(begin, allowed)
            if choice.chosen is not True:
                added.only_enforce_if(choice.chosen)
    if not shop.op_pausable[choice.op] and (times.leave is not times.end or not isinstance(choice.work, int)):
        for begin, end in near:
            before = v.boolean()
            v.require(choice.end <= begin, before, choice.holds)
            v.require(choice.begin >= end, ~before, choice.holds)


def _add_changeovers(v: Variables, machine: int, holding: list[Choice], kept: list[Choice]) -> None:
    """Rule 7: a circuit through the occupations, where an arc a → b means b.begin ≥ a.end + time, and costs."""
    shop = v.shop
    times, costs = (
        table[shop.machine_table[machine]].tolist() for table in (shop.changeover_time, shop.changeover_cost)
    )
    family = [int(shop.job_family[shop.op_job[choice.op]]) for choice in holding]
    reach = [_reach(v, choice) for choice in holding]
    rank = {c.op: place for place, c in enumerate(c for c in kept if c.holds is True)}
    arcs: list[tuple[int, int, Any]] = [(0, 0, v.boolean())]
    for a, first in enumerate(holding):
        arcs += [(0, a + 1, v.boolean()), (a + 1, 0, v.boolean())]
        if first.holds is not True:
            arcs.append((a + 1, a + 1, ~first.holds))
        for b, second in enumerate(holding):
            time = times[family[a]][family[b]]
            skips = first.op in rank and second.op in rank and rank[second.op] != rank[first.op] + 1
            if a == b or skips or reach[a][2] + time > reach[b][1]:
                continue
            follows = v.boolean()
            arcs.append((a + 1, b + 1, follows))
            v.require(second.begin >= first.end + time, follows)
            if cost := costs[family[a]][family[b]]:
                v.costs.append((follows, cost))
    v.model.add_circuit(arcs)


def add_crews(v: Variables) -> None:
    """Rule 8: each entry takes `amount` from start − setup + offset, for `length` or until the end."""
    shop = v.shop
    taken: dict[int, list[tuple[Any, int]]] = defaultdict(list)
    for op, times in enumerate(v.ops):
        for use in shop.uses(op):
            amount, offset, length = int(shop.use_amount[use]), int(shop.use_offset[use]), int(shop.use_length[use])
            for choice in times.choices if amount and length else ():
                begin, present = choice.begin + offset, choice.chosen
                if length != NONE:
                    interval = v.interval(begin, length, begin + length, present)
                else:
                    lead = int(shop.option_setup[choice.option]) - offset
                    least = lead + int(shop.option_min_duration[choice.option])
                    window = v.scope.windows
                    most = lead + window.latest_end[op] - window.earliest_start[op]
                    if not shop.op_pausable[op]:
                        most = lead + shop.option_duration[choice.option]
                    if most <= 0:
                        continue
                    if least <= 0:
                        present = v.both(present, times.end - begin)
                    interval = v.interval(begin, v.integer(max(least, 1), most), times.end, present)
                taken[shop.use_crew[use]].append((interval, amount))
    for crew, uses in taken.items():
        v.model.add_cumulative([i for i, _ in uses], [amount for _, amount in uses], int(shop.crew_size[crew]))
