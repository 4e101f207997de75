"""Solutions as options and an order of operations, which is how the native searches hold them."""

from typing import NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopInstance, ShopSchedule
from schedfolio_formulations.general.windows import in_order_of_after, windows


class Listing(NamedTuple):
    option: Ints
    order: Ints


def listing_of(shop: ShopInstance, schedule: ShopSchedule) -> Listing:
    """The order of a schedule's starts. What it lacks or has out of turn goes where it could start at the earliest."""
    known = schedule.option != NONE
    start = np.where(known, schedule.start, windows(shop).earliest_start)
    rank = np.unique(start, return_inverse=True)[1] + shop.op_job * shop.op_count
    rank = np.maximum.accumulate(rank) - shop.op_job * shop.op_count
    for earlier, later in in_order_of_after(shop):
        span = slice(shop.job_first_op[later], shop.job_first_op[later + 1])
        rank[span] = np.maximum(rank[span], rank[shop.job_last_op[earlier]] + 1)
    return Listing(np.where(known, schedule.option, shop.op_first_option[:-1]), np.argsort(rank, kind="stable"))


def urgency(shop: ShopInstance) -> Ints:
    """For each operation, when it should start: early enough for its job's date, or else the longest jobs first."""
    window = windows(shop)
    dated = (shop.job_tardiness_rate > 0) | (shop.job_late_cost > 0) | (shop.job_earliness_rate > 0)
    remaining = window.tail + window.shortest
    latest = window.latest_end - window.shortest
    wanted = np.where(dated[shop.op_job], np.minimum(shop.job_due[shop.op_job] - remaining, latest), latest)
    if shop.job_flow_rate.any() and not dated.any() and not shop.makespan_rate:
        wanted = np.where(latest + remaining < shop.horizon, latest - shop.horizon, remaining)
    return np.where(shop.op_pinned_start != NONE, shop.op_pinned_start - 2**55, wanted)
