"""An order that clears a shop in which jobs that have begun block each other's machines.

A construction places one job's blocking steps all at once, so it fails where two jobs must pass each other. Here each
job moves on a step when its next machine is free, and jobs that wait for each other in a ring move on together.
"""

from collections.abc import Iterator

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_formulations.general.windows import in_order_of_after
from schedfolio_plugins.engine.dates import has_begun, now_of


def clearing(shop: ShopInstance) -> tuple[Ints, Ints] | None:
    """Options, and starts at which one turn follows another. None unless several jobs block."""
    begun = has_begun(shop)
    blocks = shop.op_blocking[shop.link_earlier] > 0
    follower = dict(zip(shop.link_earlier[blocks].tolist(), shop.link_later[blocks].tolist()))
    holders = [op for op, later in follower.items() if begun[op] and not begun[later]]
    if len(holders) < 2:
        return None
    option, turn = shop.op_first_option[:-1].copy(), np.full(shop.op_count, NONE)
    for count, movers in enumerate(_moves(shop, holders, follower, option)):
        turn[movers] = count
    depth = np.zeros(shop.job_count)
    for earlier, later in in_order_of_after(shop):
        depth[later] = max(depth[later], depth[earlier] + 1)
    rest = np.lexsort((shop.job_due[shop.op_job], depth[shop.op_job]))
    rest = rest[(turn[rest] == NONE) & ~begun[rest]]
    turn[rest] = turn.max() + 1 + np.arange(len(rest))
    length = (shop.option_setup + shop.option_duration + shop.option_cleanup)[option] + shop.op_transfer
    by_turn = np.bincount(turn[~begun], length[~begun])
    first = max(now_of(shop), (shop.op_pinned_start + length)[begun].max())
    start = first + (np.cumsum(by_turn) - by_turn).astype(np.int64)[turn]
    return option, np.where(begun, shop.op_pinned_start, start)


def _moves(shop: ShopInstance, holders: list[int], follower: dict[int, int], option: Ints) -> Iterator[list[int]]:
    """The operations that start together, turn by turn. Sets their options."""
    while holders:
        machine = shop.option_machine[option]
        free = shop.machine_units - np.bincount(machine[holders], minlength=shop.machine_count)
        ways = ((op, way) for op in holders for way in shop.options(follower[op]) if free[shop.option_machine[way]] > 0)
        if found := next(ways, None):
            leaving, option[follower[found[0]]] = [found[0]], found[1]
        else:
            leaving = _ring(holders[0], {machine[op]: op for op in holders}, machine, follower)
        movers = [follower[op] for op in leaving]
        holders = [op for op in holders if op not in leaving] + [op for op in movers if op in follower]
        yield movers


def _ring(op: int, holder: dict[int, int], machine: Ints, follower: dict[int, int]) -> list[int]:
    """The one that `op` waits for."""
    path: list[int] = []
    while op not in path:
        path.append(op)
        op = holder.get(machine[follower[op]], op)
    return path[path.index(op) :]
