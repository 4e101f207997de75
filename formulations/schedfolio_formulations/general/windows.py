"""Time windows, and other facts about a shop that several models use."""

from collections import defaultdict
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Instance, Ints, ShopInstance


class Windows(NamedTuple):
    """For each operation. `shortest` is its least duration, and `tail` the least time from its end to completion."""

    earliest_start: Ints
    latest_end: Ints
    shortest: Ints
    tail: Ints


def over_options(shop: ShopInstance, reduce: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
    return reduce.reduceat(values, shop.op_first_option[:-1])


def in_order_of_after(instance: Instance) -> list[tuple[int, int]]:
    """The pairs of `after`, each behind those that lead to its earlier job."""
    earlier: dict[int, list[int]] = defaultdict(list)
    for first, then in instance.after.tolist():
        earlier[then].append(first)
    return [(first, then) for then in TopologicalSorter(earlier).static_order() for first in earlier.get(then, ())]


def least_job_costs(shop: ShopInstance, completion: Ints) -> Ints:
    """What each job adds at least if it completes then or later, the makespan aside."""
    late = completion - shop.job_due
    tardy = np.where(late > 0, late * shop.job_tardiness_rate + shop.job_late_cost, 0)
    return tardy + shop.job_flow_rate * (completion - shop.job_release)


def windows(shop: ShopInstance, cutoff: int | None = None) -> Windows:
    """They hold an optimal schedule, if there is one at or under the cut-off."""
    shortest = over_options(shop, np.minimum, shop.option_min_duration)
    first, last, job = shop.job_first_op[:-1], shop.job_last_op, shop.op_job
    through = np.cumsum(shop.op_transfer + shortest)
    since_release = through - (through - shop.op_transfer - shortest)[first][job]  # up to the operation's end
    length, tail = since_release[last], since_release[last][job] - since_release
    own = np.maximum(shop.op_not_before + over_options(shop, np.minimum, shop.option_setup), shop.op_pinned_start)
    # How late each operation shows the job's start to be, carried forward through the job.
    delay = np.maximum(own + shortest - since_release, shop.job_release[job])
    ranks = np.unique(delay, return_inverse=True)
    delay = ranks[0][np.maximum.accumulate(ranks[1] + job * len(ranks[0])) - job * len(ranks[0])]
    pairs = in_order_of_after(shop)
    for earlier, later in pairs:
        span = slice(first[later], last[later] + 1)
        delay[span] = np.maximum(delay[span], delay[last[earlier]] + length[earlier])
    latest = np.where(shop.job_deadline == NONE, shop.horizon, np.minimum(shop.job_deadline, shop.horizon))
    if cutoff is not None:
        latest = np.minimum(latest, _latest_under(shop, cutoff, delay[last] + length))
    for earlier, later in reversed(pairs):
        latest[earlier] = min(latest[earlier], latest[later] - length[later])
    return Windows(delay + since_release - shortest, latest[job] - tail, shortest, tail)


def _latest_under(shop: ShopInstance, cutoff: int, earliest: Ints) -> Ints:
    own = least_job_costs(shop, earliest)
    spare = cutoff - int(own.sum()) - int(over_options(shop, np.minimum, shop.option_cost).sum())
    latest = np.full(shop.job_count, shop.horizon)
    if shop.makespan_rate:
        latest = np.minimum(latest, spare // shop.makespan_rate)
    spare -= shop.makespan_rate * int(earliest.max(initial=0))
    for rate, since in ((shop.job_tardiness_rate, np.maximum(shop.job_due, earliest)), (shop.job_flow_rate, earliest)):
        latest = np.where(rate > 0, np.minimum(latest, since + spare // np.maximum(rate, 1)), latest)
    return latest


def twins(shop: ShopInstance) -> list[list[int]]:
    """Groups of jobs that nothing tells apart, so that they may be made to start in order."""
    pinned = np.maximum.reduce([shop.op_pinned_start, shop.op_pinned_end, shop.op_pinned_leave]) != NONE
    special = {*shop.after.ravel().tolist(), *shop.op_job[pinned].tolist()}
    rates = np.column_stack([shop.job_late_cost, shop.job_tardiness_rate, shop.job_earliness_rate])
    due = np.where(rates.sum(axis=1) > 0, shop.job_due, 0)
    traits = np.column_stack([shop.job_product, shop.job_release, shop.job_deadline, shop.job_flow_rate, due, rates])
    groups: dict[object, list[int]] = defaultdict(list)
    for job in range(shop.job_count):
        if job not in special:
            options = slice(*shop.op_first_option[shop.job_first_op[job : job + 2]])
            groups[traits[job].tobytes(), shop.option_machine[options].tobytes()].append(job)
    return [group for group in groups.values() if len(group) > 1]
