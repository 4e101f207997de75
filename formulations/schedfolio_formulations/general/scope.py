"""The part of a shop's schedules that a CP-SAT model ranges over."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Ints, ShopInstance, ShopSchedule
from schedfolio_formulations.general.windows import Windows, windows


@dataclass(frozen=True)
class Scope:
    """Operations that are not `free` keep their option, and their order among themselves, from `reference`.

    An optional job may come or go only if all its operations are free.
    """

    windows: Windows
    latest_leave: Ints
    free: NDArray[np.bool_]
    reference: ShopSchedule | None = None


def whole(shop: ShopInstance, cutoff: int | None) -> Scope:
    return _scope(shop, windows(shop, cutoff), np.ones(shop.op_count, bool), None)


def around(shop: ShopInstance, reference: ShopSchedule, free: NDArray[np.bool_], reach: Ints, cutoff: int) -> Scope:
    """A neighbourhood, in which each operation stays within its `reach` of where it is."""
    wide = windows(shop, cutoff)
    placed = reference.option != NONE
    narrow = wide._replace(
        earliest_start=np.maximum(wide.earliest_start, np.where(placed, reference.start - reach, 0)),
        latest_end=np.where(placed, np.minimum(wide.latest_end, reference.end + reach), wide.latest_end),
    )
    return _scope(shop, narrow, free, reference)


def _scope(shop: ShopInstance, within: Windows, free: NDArray[np.bool_], reference: ShopSchedule | None) -> Scope:
    """An empty window is widened to its first point; the deadline or the cut-off then rules that out."""
    latest_end = np.maximum(within.latest_end, within.earliest_start + within.shortest)
    next_move = np.zeros_like(latest_end)
    next_move[shop.link_earlier] = (latest_end - within.shortest - shop.op_transfer)[shop.link_later]
    latest_leave = np.where(shop.op_blocking, np.maximum(next_move, latest_end), latest_end)
    return Scope(within._replace(latest_end=latest_end), latest_leave, free, reference)
