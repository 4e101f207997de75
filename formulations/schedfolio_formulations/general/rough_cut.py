"""A rough-cut plan: when each job should complete, judged by the load on work centres alone.

A plant that cannot keep every date must choose which orders to let go. A local search changes that choice only slowly,
as the gain is spread over all the orders that then move up. Here it is a small convex problem: by no time may the work
that the completions call for exceed what a work centre can have done. Prices on those limits are found by
accelerated gradient ascent, with each job's choice of a bucket softened.

It is a guess and no relaxation, so no bound follows from it.
"""

from typing import NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_formulations.general import bounds
from schedfolio_formulations.general.buckets import Floats, Needs, capacity
from schedfolio_formulations.general.windows import Windows, least_job_costs, over_options

_BUCKETS, _STEPS = 64, 120
_STRETCH = 2  # how much longer than its work the rest of a job is taken to last
_MOST_OFFSETS = 12  # buckets between an operation and its job's completion
_STEP = 0.05, 0.25  # the least and most buckets that a usual duration counts for
_STRIDE, _MOMENTUM = 0.07, 0.9
_FEWEST_JOBS, _MOST_CELLS = 20, 2 * 10**7


class Plan(NamedTuple):
    """Prices count the ticks that one more tick of a resource would save the jobs."""

    completion: Ints  # by job
    price: Floats  # by operation, of its machine
    rate: float  # what a tick's delay costs a usual late job
    edges: Ints
    prices: Floats  # by machine and then crew, from each edge on
    effort: int  # that making it took, as the kernels count theirs

    def prices_at(self, times: Ints) -> Floats:
        """In objective units."""
        return self.rate * self.prices[:, _bucket(self.edges, times)]


def work_centres(shop: ShopInstance) -> Ints:
    """A number for each machine. Those that can stand in for each other, even in a chain, have the same."""
    centre = np.arange(shop.machine_count)
    while True:
        before = centre.copy()
        lowest = over_options(shop, np.minimum, centre[shop.option_machine])
        np.minimum.at(centre, shop.option_machine, lowest[shop.option_op])
        centre = centre[centre]
        if np.array_equal(centre, before):
            return np.unique(centre, return_inverse=True)[1]


def can_be_planned(shop: ShopInstance) -> bool:
    if not shop.features & Feature.of("tardiness late_jobs flow_time") or shop.job_count < _FEWEST_JOBS:
        return False
    return shop.job_count * (int(work_centres(shop).max()) + len(shop.crew_size)) * _MOST_OFFSETS < _MOST_CELLS


class RoughCut:
    def __init__(self, shop: ShopInstance, window: Windows, needs: Needs) -> None:
        self.shop, self.window, self.needs = shop, window, needs
        centres = work_centres(shop)
        self.centre = np.append(centres, centres.max() + 1 + np.arange(len(shop.crew_size)))  # by machine, then crew
        self.earliest = bounds.earliest_ends(shop, window)[1]

    def plan(self, known: ShopSchedule, hope: float, daring: float = 0) -> Plan:
        """A work centre can do what it does in the `known` schedule, and the share `hope` of what it leaves undone.

        That schedule shows what changeovers, people and empty queues take away, none of which is modelled. The work may
        be ahead of that by `daring` usual durations.
        """
        shop, needs, horizon = self.shop, self.needs, int(known.end.max())
        clock = max(needs.clocks, key=lambda clock: int(clock.at(horizon)))
        opening = int(self.window.earliest_start[shop.op_pinned_start == NONE].min(initial=horizon))
        size = int(1.1 * (clock.at(horizon) - clock.at(opening))) // _BUCKETS + 1
        edges = clock.moment(clock.at(opening) + np.arange(_BUCKETS + 1) * size)
        op = shop.option_op[needs.option]
        taken = (known.option[op] == needs.option) & (needs.resource < len(self.centre)) & (known.end[op] > opening)
        op, centre, work = op[taken], self.centre[needs.resource[taken]], (needs.amount * needs.length)[taken]

        limits = np.zeros((self.centre.max() + 1, _BUCKETS))
        np.add.at(limits, self.centre, hope * capacity(shop, edges))
        np.add.at(limits, (centre, _bucket(edges, (known.start + known.end)[op] // 2)), (1 - hope) * work)
        step = float(np.clip(self.window.shortest.mean() / size, *_STEP))
        limits = np.cumsum(limits, axis=1) + daring * step * limits
        unit = np.maximum(limits[:, -1:], 1) / _BUCKETS
        offset = np.minimum(np.rint(_STRETCH * self.window.tail[op] / size), _MOST_OFFSETS - 1).astype(np.int64)
        loads = np.zeros((shop.job_count, len(limits), offset.max(initial=0) + 1), np.float32)
        np.add.at(loads, (shop.op_job[op], centre, offset), work / unit[centre, 0])

        costs, usual = self._costs(edges[1:])
        lead = self.earliest - np.minimum.reduceat(self.window.earliest_start, shop.job_first_op[:-1])
        choices, prices = _ascend(costs, loads, limits / unit, shop.after, lead / size, step)
        effort = _STEPS * (10**4 + loads.size // 4 + 30 * shop.job_count)
        completion = (choices @ edges[1:]).astype(np.int64)
        bucket = np.maximum(_bucket(edges, completion[shop.op_job] - _STRETCH * self.window.tail) - 1, 0)
        machine = shop.option_machine[np.where(known.option == NONE, shop.op_first_option[:-1], known.option)]
        length = (edges[-1] - edges[0]) / _BUCKETS
        prices = (length * prices / unit)[self.centre]
        return Plan(completion, prices[machine, bucket], usual / length, edges, prices, effort)

    def _costs(self, times: Ints) -> tuple[Floats, float]:
        """By job and time of completion, in the usual cost of one bucket's delay."""
        shop, column = self.shop, times[:, None]
        costs = least_job_costs(shop, column).astype(float)
        rises = np.diff(costs, axis=0)
        usual = rises[rises > 0].mean() if rises.any() else 1
        costs = (costs - costs[0]) / usual
        overdue = (shop.job_deadline != NONE) & (column > shop.job_deadline)
        costs += 10 * np.cumsum(overdue, axis=0) + 1e4 * (column < self.earliest)
        return costs.T.astype(np.float32), usual


def _bucket(edges: Ints, times: Ints | Floats) -> Ints:
    return np.clip(np.searchsorted(edges, times, "right") - 1, 0, _BUCKETS - 1)


def _ascend(
    costs: Floats, loads: Floats, limits: Floats, after: Ints, lead: Floats, softness: float
) -> tuple[Floats, Floats]:
    """Each job's shares of the buckets, and the price of work by centre and bucket.

    `loads` is by job, centre and the buckets before completion. Jobs that follow each other are pressed apart,
    until the later has room for its `lead`. A job spreads over the buckets whose cost is within about `softness`.
    """
    jobs, centres, offsets = loads.shape
    buckets, (earlier, later) = np.arange(_BUCKETS), after.T
    cells = np.arange(centres)[:, None, None] * _BUCKETS + np.maximum(buckets - np.arange(offsets)[:, None], 0)
    cells, loads = cells.reshape(-1, _BUCKETS), loads.reshape(jobs, -1)
    rents, drift, strain = np.zeros_like(limits), np.zeros_like(limits), np.zeros(len(after))
    mean, stride = np.zeros_like(costs), _STRIDE * jobs / _BUCKETS**2
    for step in range(_STEPS):
        ahead = np.maximum(rents + _MOMENTUM * drift, 0)
        prices = np.cumsum(ahead[:, ::-1], axis=1)[:, ::-1]
        haste = np.bincount(earlier, strain, jobs) - np.bincount(later, strain, jobs)
        total = costs + loads @ prices.astype(np.float32).ravel()[cells] + np.outer(haste, buckets).astype(np.float32)
        choices = np.exp(np.maximum((total.min(axis=1, keepdims=True) - total) / softness, -30))
        choices /= choices.sum(axis=1, keepdims=True)
        used = np.bincount(cells.ravel(), (loads.T @ choices).ravel(), limits.size).reshape(limits.shape)
        drift = np.maximum(ahead + stride * np.clip(np.cumsum(used, axis=1) - limits, -2, 2), 0) - rents
        rents += drift
        done = choices @ buckets
        strain = np.maximum(strain + 0.01 * np.clip(done[earlier] + lead[later] - done[later], -3, 3), 0)
        mean += (choices - mean) / max(step - _STEPS // 2, 1)
    return mean, prices
