"""Deadlines, pins and `now` as one window for each operation, which is all that the structure searches know of them."""

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_formulations.general.windows import over_options


def now_of(shop: ShopInstance) -> int:
    return int(shop.op_not_before.max())


def has_begun(shop: ShopInstance) -> NDArray[np.bool_]:
    return (shop.op_pinned_start != NONE) & (shop.op_pinned_start < now_of(shop))


def releases(shop: ShopInstance) -> Ints:
    """When each operation may start, its job's release aside."""
    pinned = np.where(shop.op_pinned_start != NONE, shop.op_pinned_start, shop.op_pinned_end - _longest(shop))
    return np.maximum(shop.op_not_before, pinned)


def deadlines(shop: ShopInstance, reach: int) -> Ints:
    """By when each operation must end, or `NONE` unless that is within `reach`."""
    pinned = np.where(shop.op_pinned_start != NONE, shop.op_pinned_start + _longest(shop), shop.op_pinned_end)
    both = np.array([pinned, np.where(shop.op_is_last, shop.job_deadline[shop.op_job], NONE)])
    deadline = np.where(both == NONE, reach + 1, both).min(axis=0)
    return np.where(deadline > reach, NONE, deadline)


def _longest(shop: ShopInstance) -> Ints:
    return over_options(shop, np.maximum, shop.option_duration)
