"""Lower bounds that take milliseconds."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.lags import longest_paths
from schedfolio_core.one_machine import preemptive_bound
from schedfolio_formulations.general import no_wait
from schedfolio_formulations.general.spoiling import must_spoil
from schedfolio_formulations.general.windows import Windows, arcs, is_mandatory, least_costs, over_options, windows
from schedfolio_formulations.hoist.moves import Moves

# The rules that the bounds either count or can safely ignore.
FEATURES = Feature.of(
    """shop routings alternatives releases deadlines after pools setups transfers blocking wait_limits speedup
    zero_durations changeovers downtime pausing crews forbidden_paths hoist pins
    lots routing_graphs overlap modes duty tools step_families changeover_rules ovens materials optional_jobs
    cost fixed_costs makespan tardiness earliness late_jobs flow_time max_tardiness changeover_time
    ranks move_costs ceilings"""
)
_MOST_MACHINE_SETS = 200


def lower_bound(shop: ShopInstance) -> int | None:
    """None if the deadlines or the wait limits cannot be kept."""
    window, needed = windows(shop), is_mandatory(shop)
    ends, earliest = earliest_ends(shop, window)
    if (ends > window.latest_end)[needed[shop.op_job]].any():
        return None
    if Feature.of("pins wait_limits") in shop.features and must_spoil(shop, window, ends):
        return None
    if (shop.job_deadline != NONE).any() and _latest_end(shop, window, -window.latest_end) > 0:
        return None
    return int(least_costs(shop, earliest).sum()) + largest_of_terms(shop, window)


def earliest_ends(shop: ShopInstance, window: Windows) -> tuple[Ints, Ints]:
    """The ends of the operations, and of the jobs."""
    ends = shop.kernel.earliest_ends(window.earliest_start)
    return ends, np.maximum.reduceat(np.minimum(ends, shop.span), shop.job_first_op[:-1])


def largest_of_terms(shop: ShopInstance, window: Windows) -> int:
    """A bound on what is no sum over jobs: fixed costs, the largest tardiness and the makespan."""
    needed, earliest = is_mandatory(shop), earliest_ends(shop, window)[1]
    machines = [over_options(shop, reduce, shop.option_machine) for reduce in (np.minimum, np.maximum)]
    forced = np.unique(machines[0][(machines[0] == machines[1]) & needed[shop.op_job]])
    bound = shop.machine_fixed_cost[forced].sum()
    bound += (shop.job_max_tardiness_rate * (earliest - shop.job_due))[needed].max(initial=0)
    if shop.makespan_rate and needed.any():
        makespans = [
            earliest[needed].max(),
            _latest_end(shop, window, _tails(shop, window)),
            _balanced_load(shop, window),
        ]
        if needed.all():
            makespans.append(hoist_bound(shop, window) if shop.has_hoist else _no_wait_bound(shop))
        bound += shop.makespan_rate * max(makespans)
    return int(bound)


def _tails(shop: ShopInstance, window: Windows) -> Ints:
    """From each end to the end of the schedule, through the jobs that come after it and must run."""
    if not len(shop.after):
        return window.tail
    source, target, lag = (column[::-1] for column in arcs(shop, window.shortest))
    kept = np.append(is_mandatory(shop)[shop.op_job], is_mandatory(shop))[target]
    rest = longest_paths(np.zeros(shop.op_count + shop.job_count, np.int64), target[kept], source[kept], lag[kept])
    return window.tail + rest[shop.op_count + shop.op_job]


def _balanced_load(shop: ShopInstance, window: Windows) -> int:
    """The linear program that spreads the work over machines of different speed.

    For any weights w ≥ 0:  makespan ≥ Σ over operations of the least w × load of an option / Σ w × units.
    The weights of overloaded machines are raised in turn.
    """
    if Feature.ALTERNATIVES not in shop.features:
        return 0
    load = (shop.option_min_duration + shop.option_setup * (shop.option_unit == NONE)) * unit_shares(shop)
    load = load * is_mandatory(shop)[shop.op_job[shop.option_op]]
    weights, best, rounds = np.ones(shop.machine_count), 0.0, min(300, 3 * 10**6 // len(load) + 1)
    for count in range(rounds):
        weighted = load * weights[shop.option_machine]
        least = over_options(shop, np.minimum, weighted)
        best = max(best, least.sum() / (weights * shop.machine_units).sum())
        near = weighted <= least[shop.option_op] * (1 + 1e-9)
        share = near / over_options(shop, np.add, near * 1.0)[shop.option_op]
        busy = np.bincount(shop.option_machine, load * share, shop.machine_count) / shop.machine_units
        weights *= np.exp(np.clip(busy / (best or 1) - 1, -1, 1) / (4 + count))
    return math.ceil(best * (1 - 1e-9))


def _no_wait_bound(shop: ShopInstance) -> int:
    return line.bound if (line := no_wait.successors(shop)) else 0


def _latest_end(shop: ShopInstance, window: Windows, tail: Ints) -> int:
    """A bound on the maximum of end plus tail, from each crew, and each set of machines that confines some work.

    The set's units are merged into one machine that is so many times faster and that may interrupt operations.
    """
    in_oven, needed = shop.option_unit != NONE, is_mandatory(shop)[shop.op_job]
    setup = over_options(shop, np.minimum, shop.option_setup * ~in_oven)
    cleanup = over_options(shop, np.minimum, shop.option_hold_after * ~in_oven)
    load = over_options(shop, np.minimum, np.floor(shop.option_min_duration * unit_shares(shop)))
    load = (load + (setup + cleanup) * 1.0 * over_options(shop, np.minimum, shop.option_units)) * needed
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
    bound = int((window.earliest_start + window.shortest + tail)[needed].max(initial=-(2**62)))
    for group, ops in groups:
        bound = max(bound, _merged(int(shop.machine_units[list(group)].sum()), heads[ops], load[ops], tails[ops]))
    for size, energy in zip(shop.crew_size.tolist(), _energies(shop)):
        if size and (busy := np.flatnonzero(energy * needed)).size:
            bound = max(bound, _merged(size, window.earliest_start[busy], energy[busy], tail[busy]))
    return bound


def _merged(units: int, heads: Ints, load: Any, tails: Ints) -> int:
    if units * float(max(np.abs(heads).max(), np.abs(tails).max())) + load.sum() >= 2**52:
        return -(2**62)
    return -(-preemptive_bound(heads * units, load.astype(np.int64), tails * units) // units)


def _energies(shop: ShopInstance) -> Iterator[Any]:
    """For each crew: the people's time that each operation is sure to take between its start and its end."""
    options = range(len(shop.option_machine) if 0 < len(shop.crew_size) * len(shop.option_machine) < 10**7 else 0)
    option, use = (
        np.array([(option, use) for option in options for use in shop.uses_of(option)], np.int64).reshape(-1, 2).T
    )
    begin, work = shop.use_offset[use] - shop.option_setup[option], shop.option_min_duration[option]
    end = np.where(shop.use_length[use] == NONE, work, np.minimum(begin + shop.use_length[use], work))
    energy = np.maximum(end - np.maximum(begin, 0), 0) * shop.use_amount[use].astype(float)
    for crew in range(len(shop.crew_size) if len(use) else 0):
        yield over_options(shop, np.minimum, np.bincount(option, energy * (shop.use_crew[use] == crew), len(options)))


def unit_shares(shop: ShopInstance) -> Any:
    """How many units each option takes. In an oven it is the share of a load, rounded down a little."""
    room = shop.machine_max_load[shop.option_machine]
    return np.where(shop.option_unit == NONE, shop.option_units, shop.option_load / np.maximum(room, 1) * (1 - 1e-12))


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
