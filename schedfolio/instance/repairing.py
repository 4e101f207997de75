"""Mends an outdated schedule: what can keeps its machine and time, the rest its order, and new work fills gaps."""

import numpy as np
from numpy.typing import NDArray

from schedfolio.instance.arrays import NONE, Ints, ShopInstance, ShopSchedule
from schedfolio_core.shop_search import Timetable, build


def repaired(shop: ShopInstance, outdated: ShopSchedule, new_work_first: bool | None = None) -> ShopSchedule | None:
    """None if that breaks a deadline or a pin. Unless told, new work goes first only if it must.

    If told, the optional jobs that the schedule lacks stay out.
    """
    known, table = outdated.option != NONE, Timetable(shop.kernel)
    pinned = np.maximum.reduce([shop.op_pinned_start, shop.op_pinned_end, shop.op_pinned_leave])
    last_pin = np.maximum.reduceat(np.where(pinned == NONE, -1, np.arange(shop.op_count)), shop.lot_first_op[:-1])
    leads_to_pin = np.arange(shop.op_count) <= last_pin[shop.op_lot]
    dates = np.where(shop.job_tardiness_rate > 0, shop.job_due, shop.horizon)
    by_date = np.argsort(np.argsort(np.where(shop.job_deadline == NONE, dates, np.minimum(dates, shop.job_deadline))))
    far, has_deadline = 2.0 * shop.span + outdated.start.max(initial=0) + shop.job_count, _has_own_deadline(shop)
    hold = np.where(known & (pinned == NONE), np.minimum(outdated.start, shop.span), 0)
    work = np.where(known, outdated.end - outdated.start, shop.span)
    saving = np.maximum(shop.option_duration[outdated.option] - work, 0) * known
    left_out = (
        ~np.logical_or.reduceat(known, shop.job_first_op[:-1])
        & (shop.job_reject_cost != NONE)
        & (new_work_first is not None)
    )
    firsts = [False, has_deadline, True] if new_work_first is None else [new_work_first]
    for first in firsts:
        keys = np.where(known, outdated.start, by_date[shop.op_job] + np.where(np.asarray(first), -far, far))
        keys = np.where(leads_to_pin, np.maximum(pinned, 0) - 2 * far, keys)
        if build(table, keys, option=outdated.option, hold=hold, saving=saving, rejected=left_out) and not table.breach:
            return ShopSchedule(*table.schedule())
    if shop.op_blocking.any() and table.load(*_with_new_work_last(shop, outdated, left_out)) and not table.breach:
        return ShopSchedule(*table.schedule())
    return None


def _with_new_work_last(shop: ShopInstance, outdated: ShopSchedule, left_out: NDArray[np.bool_]) -> ShopSchedule:
    """Jobs that block may have to pass each other step by step, so they cannot be placed one by one."""
    known = outdated.option != NONE
    option = np.where(known | left_out[shop.op_job], outdated.option, shop.op_first_option[:-1])
    work = shop.option_duration[option]
    spacing = (work + shop.option_setup[option] + shop.option_cleanup[option] + shop.op_transfer) * ~known
    end = np.minimum(outdated.leave.max(initial=0) + np.cumsum(spacing), 2 * shop.span)
    new = np.maximum(end - work, 0), end, end
    return ShopSchedule(option, *(np.where(known, *times) for times in zip(outdated[1:], new)))


def _has_own_deadline(shop: ShopInstance) -> Ints:
    """By operation. A calendar gives every job the same late one, which does not count."""
    return ((shop.job_deadline != NONE) & (shop.job_deadline < shop.horizon))[shop.op_job]
