"""Crews and tools, in CP-SAT."""

from itertools import pairwise
from typing import Any

from schedfolio.plugin import FOREVER, NONE
from schedfolio_formulations.general.variables import Choice, Variables


def add_crews(v: Variables) -> None:
    """Rules 8, 16 and 17: the people taken are never more than are on duty.

    While nobody is on duty the full size counts. Paused work, which goes on after the break, then always fits, and
    every other entry keeps out of such breaks by itself.
    """
    shop = v.shop
    for choice in (choice for times in v.ops for choice in times.choices) if len(shop.use_crew) else ():
        for use in shop.uses_of(choice.option):
            if shop.use_amount[use] and shop.use_length[use]:
                _add_use(v, choice, use)
    overhang = shop.changeover_time.max(initial=0) + (shop.use_offset + shop.use_length).max(initial=0)
    latest = int(v.scope.latest_leave.max(initial=0) + overhang + shop.option_duration.max(initial=0))
    for crew, uses in v.taken.items():
        size, levels = int(shop.crew_size[crew]), slice(*shop.crew_first_level[crew : crew + 2])
        for (begin, end), on_duty in zip(
            pairwise([*shop.level_begin[levels].tolist(), FOREVER]), shop.level_size[levels].tolist()
        ):
            if 0 < on_duty < size and begin < latest:
                uses.append((v.interval(begin, min(end, latest) - begin, min(end, latest), True), size - on_duty))
        v.model.add_cumulative([interval for interval, _ in uses], [amount for _, amount in uses], size)


def _add_use(v: Variables, choice: Choice, use: int) -> None:
    """From start − setup + offset: for its length, until the end, or (rule 18) until a step leaves."""
    shop, window, op, times = v.shop, v.scope.windows, choice.op, v.ops[choice.op]
    crew, length, through = int(shop.use_crew[use]), int(shop.use_length[use]), int(shop.use_through[use])
    lead = int(shop.option_setup[choice.option] - shop.use_offset[use])
    begin, present, calendar = times.start - lead, choice.chosen, shop.machine_count + crew
    within = int(window.earliest_start[op]) - lead, int(window.latest_end[op]) + abs(lead)
    if length != NONE:
        v.avoid(calendar, (begin, None), length, within, present)
        v.taken[crew].append((v.interval(begin, length, begin + length, present), int(shop.use_amount[use])))
        return
    end: Any = times.end
    least, most = lead + int(shop.option_min_duration[choice.option]), lead + int(shop.option_duration[choice.option])
    if through != NONE:
        end, most = (
            v.ops[op + through].leave,
            lead + int(v.scope.latest_leave[op + through] - window.earliest_start[op]),
        )
    elif shop.op_pausable[op] or shop.option_unit[choice.option] != NONE:
        most = lead + int(window.latest_end[op] - window.earliest_start[op])
    if most <= 0 and least <= 0:
        return
    if least <= 0:
        present = v.both(present, end - begin)
    if shop.op_pausable[op]:
        v.avoid(calendar, (begin, None), max(lead, 0), within, choice.chosen)
    else:
        v.avoid(calendar, (begin, end if least < most else None), max(least, 1), within, present)
    v.taken[crew].append((v.interval(begin, v.integer(max(least, 1), most), end, present), int(shop.use_amount[use])))
