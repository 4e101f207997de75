"""Orders of operations and of jobs, which is how the native searches hold a solution."""

from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_core.lags import longest_paths
from schedfolio_formulations.general.windows import Windows, arcs


class Listing(NamedTuple):
    option: Ints
    order: Ints


def repeats_recipes(shop: ShopInstance) -> bool:
    """Whether a product has two jobs or more, on average."""
    return 2 * len(np.unique(shop.job_product)) <= shop.job_count


def in_turn(shop: ShopInstance, keys: Any) -> Ints:
    """The operations by key, with any that is out of turn just after those that it follows."""
    source, target, lag = arcs(shop, np.zeros(shop.op_count, np.int64))
    rank = np.unique(keys, return_inverse=True)[1] * 2 * (shop.op_count + shop.job_count)
    turn = longest_paths(np.append(rank, np.zeros(shop.job_count, np.int64)), source, target, np.ones_like(lag))
    return np.argsort(turn[: shop.op_count], kind="stable")


def before_followers(shop: ShopInstance, lengths: Ints, keys: Ints) -> Ints:
    """Lowers each operation's key until its length fits before those that follow it, also in later jobs."""
    source, target, lag = (column[::-1] for column in arcs(shop, lengths))
    return -longest_paths(np.append(-keys, np.full(shop.job_count, -(2**60))), target, source, lag)[: shop.op_count]


def latest_starts(shop: ShopInstance, window: Windows, stretch: float = 1) -> Ints:
    """When each operation should start for its job's dates, if the work after it takes `stretch` times as long."""
    last = np.maximum.reduceat(window.latest_end, shop.job_first_op[:-1])
    rates = shop.job_tardiness_rate | shop.job_late_cost | shop.job_earliness_rate | shop.job_max_tardiness_rate
    wanted = np.where(rates > 0, shop.job_due, last)
    latest = np.minimum(wanted, last)[shop.op_job] - ((window.tail + window.shortest) * stretch).astype(np.int64)
    return before_followers(shop, window.shortest, latest)


def pinned_first(shop: ShopInstance, window: Windows) -> Ints | None:
    """A key for each operation that is pinned or leads to one that is, in the order of time; `NONE` for the others."""
    pinned = np.where(
        shop.op_pinned_start != NONE, shop.op_pinned_start, np.maximum(shop.op_pinned_end, shop.op_pinned_leave)
    )
    if (pinned == NONE).all():
        return None
    keys = before_followers(shop, window.shortest, np.where(pinned == NONE, 2**58, pinned))
    return np.where(keys < 2**57, np.maximum(keys, 0), NONE)
