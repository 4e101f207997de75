"""Lower bounds that take milliseconds."""

from collections import defaultdict

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_core.one_machine import preemptive_bound
from schedfolio_formulations.general.windows import Windows, least_job_costs, over_options, windows
from schedfolio_formulations.hoist.moves import Moves

_MOST_MACHINE_SETS = 200


def lower_bound(shop: ShopInstance) -> int | None:
    """None if the deadlines cannot be kept."""
    window = windows(shop)
    ends = shop.kernel.earliest_ends(window.earliest_start)
    earliest = ends[shop.job_last_op]
    if (ends > window.latest_end).any():
        return None
    if (shop.job_deadline != NONE).any() and _latest_end(shop, window, -window.latest_end) > 0:
        return None
    forced = np.unique(shop.option_machine[shop.op_first_option[:-1][np.diff(shop.op_first_option) == 1]])
    bound = least_job_costs(shop, earliest).sum() + shop.machine_fixed_cost[forced].sum()
    bound += over_options(shop, np.minimum, shop.option_cost).sum()
    if shop.makespan_rate:
        makespan = max(earliest.max(), _latest_end(shop, window, window.tail))
        bound += shop.makespan_rate * max(makespan, hoist_bound(shop, window) if shop.has_hoist else 0)
    return int(bound)


def _latest_end(shop: ShopInstance, window: Windows, tail: Ints) -> int:
    """A bound on the maximum of end plus tail, from each set of machines that some operations are confined to.

    The set's units are merged into one machine that is so many times faster and that may interrupt operations.
    """
    setup = over_options(shop, np.minimum, shop.option_setup)
    cleanup = over_options(shop, np.minimum, shop.option_hold_after)
    load = over_options(shop, np.minimum, shop.option_min_duration * 1.0 * shop.option_units)
    load += (setup + cleanup) * 1.0 * over_options(shop, np.minimum, shop.option_units)
    heads, tails = window.earliest_start - setup, tail - cleanup
    by_set: dict[frozenset[int], list[int]] = defaultdict(list)
    machines, first = shop.option_machine.tolist(), shop.op_first_option.tolist()
    for op in np.flatnonzero(load).tolist():
        by_set[frozenset(machines[first[op] : first[op + 1]])].append(op)
    groups = [(group, by_set[group]) for group in by_set if len(group) == 1]
    wide = [
        *sorted((s for s in by_set if len(s) > 1), key=lambda s: -len(by_set[s]))[:_MOST_MACHINE_SETS],
        *_linked(by_set),
    ]
    groups += [(group, [op for part, ops in by_set.items() if part <= group for op in ops]) for group in set(wide)]
    bound = int((window.earliest_start + window.shortest + tail).max())
    for group, ops in groups:
        units = int(shop.machine_units[list(group)].sum())
        if units * float(max(np.abs(heads[ops]).max(), np.abs(tails[ops]).max())) + load[ops].sum() < 2**52:
            merged = preemptive_bound(heads[ops] * units, load[ops].astype(np.int64), tails[ops] * units)
            bound = max(bound, -(-merged // units))
    return bound


def _linked(by_set: dict[frozenset[int], list[int]]) -> list[frozenset[int]]:
    """The groups of machines that options connect."""
    linked: list[frozenset[int]] = []
    for group in (group for group in by_set if len(group) > 1):
        linked = [group.union(*(other for other in linked if other & group)), *(o for o in linked if not o & group)]
    return linked


def hoist_bound(shop: ShopInstance, window: Windows) -> int:
    """The makespan that the hoist needs, or the busiest tank with the hoist's time to empty and refill it."""
    moves = Moves(shop)
    bound = int(shop.op_transfer.sum())
    for visits in moves.visits():
        ops = np.array(visits)
        lifting, dropping = shop.op_transfer[ops + 1], shop.op_transfer[ops]
        if moves.pairwise:
            origins = np.unique(moves.origin[ops])
            lifting = lifting + np.abs(moves.target[ops + 1][:, None] - origins).min(axis=1)
        # Where a job goes from the tank straight back into it, one move is both the lift and the drop.
        lifting = np.where(moves.tank[ops + 1] == moves.tank[ops], 0, lifting)
        heads, tails = window.earliest_start[ops] - dropping, window.tail[ops] - lifting
        bound = max(bound, preemptive_bound(heads, dropping + window.shortest[ops] + lifting, tails))
    return bound
