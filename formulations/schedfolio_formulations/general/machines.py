"""Machines and their changeovers, in CP-SAT."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from schedfolio.plugin import NONE
from schedfolio_formulations.general.ovens import add_oven
from schedfolio_formulations.general.variables import Choice, Reach, Variables


def add_machines(v: Variables) -> None:
    """Rule 3: occupations never take more units than there are, and none lies in a break."""
    shop = v.shop
    for machine, choices in enumerate(v.on_machine):
        if shop.machine_max_load[machine] != NONE:
            loads = add_oven(v, machine, [choice for choice in choices if shop.option_unit[choice.option] != NONE])
            if loads and shop.machine_table[machine] != NONE:
                _add_changeovers(v, machine, loads, [])
            continue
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
                _add_changeovers(v, machine, [(choice, v.reach(choice)) for choice in holding], kept)
        for choice in holding if shop.machine_first_break[machine + 1] > shop.machine_first_break[machine] else ():
            _avoid_breaks(v, machine, choice)


def _kept_order(v: Variables, holding: list[Choice]) -> list[Choice]:
    reference = v.scope.reference
    if reference is None:
        return []
    kept = [choice for choice in holding if not v.scope.free[choice.op] and reference.option[choice.op] != NONE]
    return sorted(kept, key=lambda choice: reference.start[choice.op] - v.shop.option_setup[choice.option])


def _avoid_breaks(v: Variables, machine: int, choice: Choice) -> None:
    """Rules 3, 9 and 12. The tick after a lift is the unit's alone: a break may begin as the job leaves."""
    shop, times, reach = v.shop, v.ops[choice.op], v.reach(choice)
    within = reach.earliest_begin, reach.latest_end
    setup, cleanup = int(shop.option_setup[choice.option]), int(shop.option_cleanup[choice.option])
    if shop.op_pausable[choice.op]:
        v.avoid(machine, (choice.begin, None), setup, within, choice.chosen)
        v.avoid(machine, (times.leave, None), cleanup, within, choice.chosen)
        return
    least = setup + int(shop.option_min_duration[choice.option]) + cleanup
    if times.leave is times.end and isinstance(choice.work, int):
        v.avoid(machine, (choice.begin, None), least, within, choice.chosen)
    else:
        end = times.leave + cleanup
        v.avoid(
            machine,
            (choice.begin, end),
            least,
            within,
            choice.chosen if least else v.both(choice.chosen, end - choice.begin),
        )


def _add_changeovers(v: Variables, machine: int, holding: list[tuple[Choice, Reach]], kept: list[Choice]) -> None:
    """Rules 7 and 19: a circuit through the occupations, where an arc a → b means b.begin ≥ a.end + time.

    Node 0 is the machine at time 0. A forbidden pair has no arc.
    """
    shop, table = v.shop, int(v.shop.machine_table[machine])
    ruled, times = len(shop.changeover_worked) > 0, shop.changeover_time[table].tolist()
    family = [int(shop.machine_initial_family[machine]), *(int(shop.op_family[choice.op]) for choice, _ in holding)]
    rank = {c.op: place for place, c in enumerate(c for c in kept if c.holds is True)}
    arcs: list[tuple[int, int, Any]] = [(0, 0, v.boolean())]
    for b, (second, reach) in enumerate(holding, 1):
        arcs.append((b, 0, v.boolean()))
        if second.holds is not True:
            arcs.append((b, b, ~second.holds))
        worked: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for a, (first, its_reach) in enumerate([(None, Reach(0, 0, 0, 0)), *holding]):
            cell = table, family[a], family[b]
            time = 0 if family[a] == NONE else times[family[a]][family[b]]
            skips = first and first.op in rank and second.op in rank and rank[second.op] != rank[first.op] + 1
            if a == b or skips or (first and its_reach.earliest_end + time > reach.latest_begin):
                continue
            if family[a] != NONE and ruled and shop.changeover_forbidden[cell]:
                continue
            arcs.append((a, b, follows := v.boolean()))
            if family[a] != NONE:
                v.require(second.begin >= (first.end if first else 0) + time, follows)
                v.changes.append((follows, cell))
                if ruled and shop.changeover_worked[cell]:
                    worked[time, int(shop.changeover_crew[cell])].append(follows)
        for (time, crew), literals in worked.items():
            _work_changeover(v, machine, second, reach, time, crew, literals)
    v.model.add_circuit(arcs)


def _work_changeover(
    v: Variables, machine: int, later: Choice, reach: Reach, time: int, crew: int, arcs: list[Any]
) -> None:
    """Rule 19: [begin − time, begin) is open, lies after `now`, and takes one person."""
    happens, begin, within = v.boolean(), later.begin - time, (reach.earliest_begin - time, reach.latest_begin)
    v.require(happens == sum(arcs))
    v.avoid(machine, (begin, None), time, within, happens)
    if now := int(v.shop.op_not_before[later.op]):
        v.require(begin >= now, happens, *([] if later.is_pinned is False else [~later.is_pinned]))
    if crew != NONE:
        v.avoid(v.shop.machine_count + crew, (begin, None), time, within, happens)
        v.taken[crew].append((v.interval(begin, time, later.begin, happens), 1))
