"""Rule 9, the hoist, in CP-SAT."""

from itertools import permutations
from typing import Any

import numpy as np

from schedfolio.plugin import NONE
from schedfolio_formulations.general.variables import Variables
from schedfolio_formulations.hoist.moves import Moves


def add_hoist(v: Variables) -> None:
    """Moves do not overlap, and between two of them lies the empty travel."""
    shop, moves = v.shop, Moves(v.shop)
    pickups, intervals = [], []
    for op, times in enumerate(v.ops):
        transfer, entering = int(shop.op_transfer[op]), shop.op_is_first[op]
        pickups.append(times.start - transfer if entering else v.ops[op - 1].leave)
        size = transfer if entering else v.integer(transfer, shop.op_max_transfer[op])
        intervals.append(v.interval(pickups[op], size, times.start, v.runs[shop.op_job[op]]))
    v.model.add_no_overlap(intervals)
    if moves.pairwise:
        _order_pairs(v, moves, pickups)
        _space_visits(v, moves)
    else:
        _order_in_circuit(v, pickups)


def _order_pairs(v: Variables, moves: Moves, pickups: list[Any]) -> None:
    shop, scope, window = v.shop, v.scope, v.scope.windows
    earliest_drop, latest_drop = window.earliest_start, window.latest_end - window.shortest
    earliest_pickup, latest_pickup = earliest_drop - shop.op_max_transfer, latest_drop - shop.op_transfer
    travel = np.abs(moves.target[:, None] - moves.origin)
    apart = latest_drop[:, None] + travel <= earliest_pickup  # needs no constraint
    before = earliest_drop + travel.T > latest_pickup[:, None]  # the other way round is out of reach

    def sequence(first: int, second: int, *conditions: Any) -> None:
        if not apart[first, second]:
            v.require(pickups[second] >= v.ops[first].start + int(travel[first, second]), *conditions)

    if scope.reference is None:
        known = moves.twin_order()
        implied = moves.implied_order(known)
    else:
        kept = np.flatnonzero(~scope.free)
        kept = kept[np.argsort(scope.reference.start[kept])]
        known = list(zip(kept[:-1].tolist(), kept[1:].tolist()))
        implied = np.outer(~scope.free, ~scope.free) & (scope.reference.start[:, None] < scope.reference.start)
    for first, second in known:
        sequence(first, second)
    before |= implied
    for group in moves.decisions():
        forward, backward = any(before[a, b] for a, b in group), any(before[b, a] for a, b in group)
        if forward or backward:
            for a, b in group:
                for first, second, holds in ((a, b, forward), (b, a, backward)):
                    if holds and not implied[first, second]:
                        sequence(first, second)
        else:
            literal = v.boolean()
            for a, b in group:
                sequence(a, b, literal)
                sequence(b, a, ~literal)
    for op in shop.lot_first_op[:-1]:
        v.require(pickups[op] >= abs(shop.hoist_start))


def _space_visits(v: Variables, moves: Moves) -> None:
    """A tank is also empty while the hoist takes one job away and fetches the next. This is implied, but it prunes."""
    shop = v.shop
    for visits in moves.visits():
        intervals = []
        for op in visits:
            gaps = [moves.turnaround(op, other) for other in visits if other not in (op, op + 1)]
            gap = min([*gaps, int(shop.op_transfer[op + 1])] if op + 1 in visits else gaps, default=0)
            times, window = v.ops[op], v.scope.windows
            longest = v.scope.latest_leave[op] - window.earliest_start[op] + shop.option_duration[shop.options(op)[0]]
            size = v.integer(window.shortest[op] + gap, longest + gap)
            intervals.append(v.interval(times.start, size, times.leave + gap, True))
        v.model.add_no_overlap(intervals)


def _order_in_circuit(v: Variables, pickups: list[Any]) -> None:
    """The general case: travel binds consecutive moves only, and positions depend on the options chosen."""
    shop, job = v.shop, v.shop.op_lot
    position = shop.machine_position[shop.option_machine].tolist()
    targets = [sum(position[choice.option] * choice.chosen for choice in times.choices) for times in v.ops]
    entering = set(shop.lot_first_op.tolist())
    origins = [0 if op in entering else targets[op - 1] for op in range(shop.op_count)]
    arcs = [(0, 0, v.boolean())]
    for op in range(shop.op_count):
        if (runs := v.runs[shop.op_job[op]]) is not True:
            arcs.append((op + 1, op + 1, ~runs))
        if op in entering:
            arcs.append((0, op + 1, v.boolean()))
            v.require(pickups[op] >= abs(shop.hoist_start), arcs[-1][2])
        if not shop.op_lifted[op]:
            arcs.append((op + 1, 0, v.boolean()))
    reference = v.scope.reference
    kept = (
        []
        if reference is None
        else sorted(
            np.flatnonzero(~v.scope.free & (reference.option != NONE)).tolist(), key=reference.start.__getitem__
        )
    )
    rank = {op: place for place, op in enumerate(kept)}
    for a, b in permutations(range(shop.op_count), 2):
        if (job[a] == job[b] and b != a + 1) or (a in rank and b in rank and rank[b] != rank[a] + 1):
            continue
        arcs.append((a + 1, b + 1, v.boolean()))
        for distance in (targets[a] - origins[b], origins[b] - targets[a]):
            v.require(pickups[b] >= v.ops[a].start + distance, arcs[-1][2])
    v.model.add_circuit(arcs)
