"""Time windows, and other facts about a shop that several models use."""

from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Feature, Instance, Ints, ShopInstance
from schedfolio_core.lags import longest_paths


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
    """What each job adds at least if it completes then or later, the largest-of terms aside."""
    late = completion - shop.job_due
    tardy = np.where(late > 0, late * shop.job_tardiness_rate + shop.job_late_cost, 0)
    return tardy + shop.job_flow_rate * (completion - shop.job_release)


def is_mandatory(shop: ShopInstance) -> NDArray[np.bool_]:
    return shop.job_reject_cost == NONE


class Arcs(NamedTuple):
    """Least lags between starts, in an order in which they can be followed. Job j's completion is event ops + j."""

    source: Ints
    target: Ints
    lag: Ints


def arcs(shop: ShopInstance, shortest: Ints) -> Arcs:
    """With overlap a step starts after the one before it starts, and ends after that one ends."""
    ops, earlier, later = shop.op_count, shop.link_earlier, shop.link_later
    lag = np.where(np.diff(shop.link_first_batch) > 0, 0, shortest[earlier]) + shop.op_transfer[later]
    ending = np.flatnonzero(shop.op_is_last | (over_options(shop, np.maximum, shop.option_rest) != NONE))
    parts = [(earlier, later, lag), (ending, ops + shop.op_job[ending], shortest[ending])]
    rank = np.zeros(shop.job_count, np.int64)
    if pairs := in_order_of_after(shop):
        for first, then in pairs:
            rank[then] = max(rank[then], rank[first] + 1)
        opening = ((first, op) for first, then in pairs for op in shop.ops(then) if shop.op_is_first[op])
        jobs, entries = np.array(list(opening)).T
        parts.append((ops + jobs, entries, shop.op_transfer[entries]))
    source, target, lag = map(np.concatenate, zip(*parts))
    order = np.lexsort((target, np.append(rank[shop.op_job], rank)[target]))
    return Arcs(source[order], target[order], lag[order])


def windows(shop: ShopInstance, cutoff: int | None = None) -> Windows:
    """They hold an optimal schedule, if there is one at or under the cut-off."""
    shortest, ops, job = over_options(shop, np.minimum, shop.option_min_duration), shop.op_count, shop.op_job
    source, target, lag = arcs(shop, shortest)
    own = np.maximum(shop.op_not_before + over_options(shop, np.minimum, shop.option_setup), shop.op_pinned_start)
    own = np.maximum(own, shop.job_release[job] + shop.op_transfer)
    earliest = longest_paths(np.append(own, shop.job_release), source, target, lag)
    latest = np.where(shop.job_deadline == NONE, shop.horizon, np.minimum(shop.job_deadline, shop.horizon))
    if cutoff is not None:
        latest = np.minimum(latest, _latest_under(shop, cutoff, earliest[ops:]))
    if len(shop.after):
        binding = ((source < ops) | is_mandatory(shop)[job[np.minimum(target, ops - 1)]])[::-1]
        backwards = (column[::-1][binding] for column in (target, source, lag))
        latest = -longest_paths(-np.append(latest[job], latest), *backwards)[ops:]
    later = shop.link_later[::-1]
    lag = np.where(np.diff(shop.link_first_batch)[::-1] > 0, 0, shortest[later]) + shop.op_transfer[later]
    tail = longest_paths(np.zeros(ops, np.int64), later, shop.link_earlier[::-1], lag)
    return Windows(earliest[:ops], latest[job] - tail, shortest, tail)


def least_costs(shop: ShopInstance, completion: Ints) -> Ints:
    """What each job adds at least, with its options, or by being left out. The largest-of terms are not counted."""
    options = np.add.reduceat(over_options(shop, np.minimum, shop.option_cost), shop.job_first_op[:-1])
    running = least_job_costs(shop, completion) + options
    return np.where(is_mandatory(shop), running, np.minimum(running, shop.job_reject_cost))


def _latest_under(shop: ShopInstance, cutoff: int, earliest: Ints) -> Ints:
    spare = cutoff - int(least_costs(shop, earliest).sum())
    latest = np.full(shop.job_count, shop.horizon)
    if shop.makespan_rate:
        latest = np.minimum(latest, spare // shop.makespan_rate)
    spare -= shop.makespan_rate * int(earliest[is_mandatory(shop)].max(initial=0))
    for rate, since in (
        (shop.job_tardiness_rate, np.maximum(shop.job_due, earliest)),
        (shop.job_flow_rate, earliest),
        (shop.job_max_tardiness_rate, shop.job_due),
    ):
        latest = np.where(rate > 0, np.minimum(latest, since + spare // np.maximum(rate, 1)), latest)
    return latest


def twins(shop: ShopInstance) -> list[list[int]]:
    """Groups of jobs that nothing tells apart, so that they may be made to start in order."""
    if _has_other_prices(shop):
        return []
    linked = set(shop.after.ravel().tolist())
    return _groups((job, like) for job, like in enumerate(shop.likeness("job").tolist()) if job not in linked)


def twin_lots(shop: ShopInstance) -> list[list[int]]:
    """Likewise, within each job."""
    if _has_other_prices(shop) or Feature.LOTS not in shop.features:
        return []
    return _groups(enumerate(zip(shop.op_job[shop.lot_first_op[:-1]].tolist(), shop.likeness("lot").tolist())))


def _has_other_prices(shop: ShopInstance) -> bool:
    """Ceilings and an earlier schedule may tell jobs apart too."""
    return bool(shop.ceilings) or shop.planned_cost.size > 0


def _groups(keyed: Iterable[tuple[int, object]]) -> list[list[int]]:
    groups: dict[object, list[int]] = defaultdict(list)
    for index, key in keyed:
        groups[key].append(index)
    return [group for group in groups.values() if len(group) > 1]
