"""Whether a step that has begun must overstay its wait limit, as the next one has nowhere to go in time."""

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_formulations.general.windows import Windows, over_options


def must_spoil(shop: ShopInstance, window: Windows, earliest_end: Ints) -> bool:
    """Only breaks, and operations with a pinned start, are taken to stand in the way."""
    fixed = over_options(shop, np.minimum, shop.option_min_duration) == over_options(
        shop, np.maximum, shop.option_duration
    )
    alone = (np.diff(shop.op_first_option) == 1) & (shop.option_unit[shop.op_first_option[:-1]] == NONE)
    begun = (shop.op_pinned_start != NONE) & alone
    end = np.where(shop.op_pinned_end != NONE, shop.op_pinned_end, np.where(begun & fixed, earliest_end, NONE))
    links = np.flatnonzero((end[shop.link_earlier] != NONE) & (shop.op_max_wait[shop.link_earlier] != NONE))
    for earlier, op in zip(shop.link_earlier[links].tolist(), shop.link_later[links].tolist()):
        move = shop.op_max_transfer[op] if shop.op_blocking[earlier] else shop.op_transfer[op]
        ready = max(window.earliest_start[op], end[earlier] + shop.op_transfer[op])
        if not begun[op] and all(
            _first_start(shop, option, ready, begun, earliest_end) > end[earlier] + shop.op_max_wait[earlier] + move
            for option in shop.options(op)
        ):
            return True
    return False


def _first_start(shop: ShopInstance, option: int, ready: int, begun: Ints, earliest_end: Ints) -> int:
    op, machine = shop.option_op[option], shop.option_machine[option]
    setup, work = int(shop.option_setup[option]), int(shop.option_min_duration[option])
    if not work or shop.option_unit[option] != NONE:
        return ready
    ready = max(ready, shop.op_not_before[op] + setup)
    taken = shop.breaks(machine)
    if shop.machine_units[machine] == 1:
        rivals = np.flatnonzero(begun & (shop.option_machine[shop.op_first_option[:-1]] == machine))
        taken = sorted([*taken, *zip(shop.op_pinned_start[rivals].tolist(), earliest_end[rivals].tolist())])
    length = 1 if shop.op_pausable[op] else work + int(shop.option_cleanup[option]) * (not shop.op_blocking[op])
    for begin, end in taken:
        if begin < end and begin < ready + length and end > ready - setup:
            ready = end + setup
    return ready
