"""The shop with capacity priced instead of enforced, in buckets of time (after Luh and Hoitomt).

For any prices ≥ 0:  optimum ≥ Σ over jobs of the least (own cost + price of what it takes) − price of all capacity.

Each simplification only lowers a job's least cost, so the bound holds under every rule. An operation pays for no more
than it is sure to take, from the cheapest moment in its bucket. It keeps only the link to its first follower. Time
after the last bucket is free. Blocking, wait limits, earliness and materials that are made are dropped.

A material that is only delivered is a resource that its users never give back.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Ints, ShopInstance
from schedfolio_core.prices import PricedJobs
from schedfolio_formulations.general.bounds import unit_shares
from schedfolio_formulations.general.windows import Windows

Floats = NDArray[np.float64]
_MOST_SUPPLIES = 50


class Clock:
    """The open time of a calendar."""

    def __init__(self, breaks: list[tuple[int, int]]) -> None:
        self.begin, self.end = np.array(breaks, np.int64).reshape(-1, 2).T
        self._closed = np.append(0, np.cumsum(self.end - self.begin))
        self._open = self.begin - self._closed[:-1]

    def at(self, time: Any) -> Ints:
        index = np.searchsorted(self.end, time, "right")
        return np.minimum(time, np.append(self.begin, 2**62)[index]) - self._closed[index]

    def moment(self, clock: Any, last: bool = False) -> Ints:
        return clock + self._closed[np.searchsorted(self._open, clock, "right" if last else "left")]


class Supply(NamedTuple):
    """From each time on, so much of a material may have been taken in all, by the options that use these amounts."""

    begin: Ints
    total: Floats
    option: Ints
    amount: Floats


def _supplies(shop: ShopInstance, lead: Ints) -> Iterator[Supply]:
    """Claims begin with the setup, so deliveries count that much sooner. Amounts are scaled to suit the ascent."""
    flow_option = np.repeat(np.arange(len(lead)), np.diff(shop.option_first_flow))
    for material, stock in enumerate(shop.material_stock.tolist()):
        flows = (shop.flow_material == material) & (shop.flow_amount != 0)
        option, amount = flow_option[flows], -shop.flow_amount[flows].astype(float)
        if len(amount) and amount.min() > 0 and amount.sum() > stock:
            deliveries = slice(*shop.material_first_delivery[material : material + 2])
            begin = np.append(-(2**60), shop.delivery_time[deliveries] - lead[option].max())
            unit = amount.mean() * len(np.unique(shop.option_op[option])) ** 0.5
            yield Supply(begin, np.cumsum([stock, *shop.delivery_amount[deliveries]]) / unit, option, amount / unit)


class Needs(NamedTuple):
    """What options are sure to take, in the open time of their calendars, from `lead` before their starts.

    Resources are the machines, the crews, and the `supplies`. Claims are sorted by option.
    """

    clocks: list[Clock]
    calendar: Ints
    lead: Ints
    option: Ints
    resource: Ints
    amount: Floats
    length: Ints
    supplies: list[Supply]


def needs_of(shop: ShopInstance) -> Needs:
    pausable, work = shop.op_pausable[shop.option_op] > 0, shop.option_min_duration
    own = np.where(pausable, shop.option_calendar, shop.option_machine)
    whole = (own == shop.option_machine) & (
        shop.option_unit == NONE
    )  # setup and cleanup lie in the calendar's open time
    lead = shop.option_setup * whole
    held = lead + work + whole * shop.option_cleanup
    claims = [
        (
            np.arange(len(own)),
            shop.option_machine,
            unit_shares(shop),
            held + whole * (held > 0) * _least_changeovers(shop),
        )
    ]
    distinct: dict[tuple[tuple[int, int], ...], int] = {}
    index = {k: distinct.setdefault(tuple(shop.breaks(k)), len(distinct)) for k in np.unique(own).tolist()}
    if pairs := [
        (option, use) for option in range(len(own) if len(shop.use_crew) else 0) for use in shop.uses_of(option)
    ]:
        option, use = np.array(pairs).T
        aligned = shop.use_offset[use] == (shop.option_setup - lead)[option]
        fixed = np.minimum(shop.use_length[use], (lead + work * ~pausable)[option]) * aligned
        attending = (lead + work)[option] * (shop.use_offset[use] <= (shop.option_setup - lead)[option])
        length = np.where(shop.use_length[use] == NONE, attending, fixed)
        claims.append((option, shop.machine_count + shop.use_crew[use], shop.use_amount[use], length))
    supplies = list(islice(_supplies(shop, lead), _MOST_SUPPLIES))
    for row, (_, _, option, amount) in enumerate(supplies, shop.machine_count + len(shop.crew_size)):
        claims.append((option, np.full_like(option, row), amount, np.full_like(option, 2 * shop.span)))
    option, resource, amount, length = map(np.concatenate, zip(*claims))
    order = np.argsort(option, kind="stable")
    order = order[(length[order] > 0) & (amount[order] > 0)]
    calendar = np.array([index[k] for k in own.tolist()], np.int64)
    clocks = [Clock(list(breaks)) for breaks in distinct]
    claimed = option[order], resource[order], amount[order].astype(float), length[order]
    return Needs(clocks, calendar, lead, *claimed, supplies)


def _least_changeovers(shop: ShopInstance) -> Ints:
    """After each option, whatever follows it. A changeover may pass while a machine is closed, so there it is 0."""
    least = np.zeros(len(shop.option_machine), np.int64)
    for machine in np.flatnonzero(shop.machine_table != NONE).tolist():
        options = np.flatnonzero(shop.option_machine == machine)
        if len(options) > 1 and not shop.breaks(machine):
            present, family, count = np.unique(
                shop.op_family[shop.option_op[options]], return_inverse=True, return_counts=True
            )
            times = shop.changeover_time[shop.machine_table[machine]][np.ix_(present, present)]
            times[count == 1, count == 1] = times.max()
            least[options] = times.min(axis=1)[family]
    return least


class Buckets:
    """So many `buckets` of `grid` ticks. Prices are by resource and bucket, for one unit throughout the bucket.

    A lane is a resource as seen in the open time of one calendar, which is cut into buckets of the same length.
    """

    def __init__(self, shop: ShopInstance, window: Windows, needs: Needs, grid: int, buckets: int) -> None:
        self.grid, self.buckets = grid, buckets
        edges = np.arange(buckets + 1) * grid
        self.capacity = np.vstack([capacity(shop, edges), *_supplied(needs, edges)]) / grid
        resources = len(self.capacity)
        lanes, self.claim_lane = np.unique(
            needs.calendar[needs.option] * resources + needs.resource, return_inverse=True
        )
        self.lane_calendar, lane_resource = np.divmod(lanes, resources)
        self.first_claim = np.searchsorted(needs.option, np.arange(len(needs.lead) + 1))
        self.claim_amount, self.claim_length = needs.amount, needs.length
        self.option_calendar, self.option_lead = needs.calendar, needs.lead
        self._link(shop, window, needs)
        self._overlaps, first_real, last_real = [], [], []
        pinned = shop.op_pinned_start[shop.option_op]
        latest = np.where(pinned == NONE, window.latest_end[shop.option_op] - shop.option_min_duration, pinned)
        self.option_low, self.option_high = np.zeros_like(pinned), np.zeros_like(pinned)
        for index, clock in enumerate(needs.clocks):
            readings, own = clock.at(edges), needs.calendar == index
            marks = np.arange(readings[-1] // grid + 1) * grid
            first_real.append(clock.moment(marks) // grid)
            last_real.append(np.append(np.minimum(clock.moment(marks[1:] - 1, last=True) // grid, buckets), buckets))
            self.option_low[own] = (
                np.maximum(clock.at(window.earliest_start[shop.option_op[own]]) - needs.lead[own], 0) // grid
            )
            self.option_high[own] = np.maximum(clock.at(latest[own]) - needs.lead[own], 0) // grid
            cuts = np.union1d(marks, readings[readings < marks[-1]])
            real = np.searchsorted(readings, cuts[:-1], "right") - 1
            self._overlaps.append(
                (lane_resource[self.lane_calendar == index], cuts[:-1] // grid, real, np.diff(cuts) / grid)
            )
        self.first_clock = np.cumsum([0, *map(len, first_real)])
        self.first_real, self.last_real = np.concatenate(first_real), np.concatenate(last_real)
        self.kernel = PricedJobs(shop.kernel, self)

    def _link(self, shop: ShopInstance, window: Windows, needs: Needs) -> None:
        """A follower that may overlap waits only for the start."""
        earlier, first = np.unique(shop.link_earlier, return_index=True)
        self.op_parent, overlaps = np.full(shop.op_count, NONE), np.zeros(shop.op_count, bool)
        self.op_parent[earlier], overlaps[earlier] = shop.link_later[first], np.diff(shop.link_first_batch)[first] > 0
        self.option_done = needs.lead + shop.option_min_duration * ~overlaps[shop.option_op]
        self.job_earliest = np.maximum.reduceat(window.earliest_start + window.shortest, shop.job_first_op[:-1])
        earliest = np.minimum.reduceat(window.earliest_start - shop.op_transfer, shop.job_first_op[:-1])
        self.job_low = np.clip(earliest // self.grid, 0, self.buckets)

    def bound(self, prices: Floats) -> tuple[float, Floats]:
        """With a margin for rounding, and by how much each bucket is overbooked."""
        seen = [
            np.minimum.reduceat(prices[rows][:, real], np.flatnonzero(np.diff(clock, prepend=-1)), axis=1)
            if len(real)
            else np.zeros((len(rows), 0))
            for rows, clock, real, _ in self._overlaps
        ]
        total, usage = self.kernel.solve(np.concatenate([lanes.ravel() for lanes in seen]))
        excess, offset = -self.capacity, 0
        for lanes, (rows, clock, real, share) in zip(seen, self._overlaps):
            used, offset = usage[offset : offset + lanes.size].reshape(lanes.shape), offset + lanes.size
            firsts = np.flatnonzero(np.diff(real, prepend=-1))
            if lanes.size:
                excess[np.ix_(rows, real[firsts])] += np.add.reduceat(used[:, clock] * share, firsts, axis=1)
        if total == np.inf:  # some job cannot keep its window
            return total, excess
        income = float((prices * self.capacity).sum())
        margin = 1e-9 * (total + income) + 1e-15 * self.buckets * prices.sum() * self.claim_amount.sum()
        return total - income - margin, excess


def _integrated(begins: Ints, levels: Any, cuts: Ints, lengths: Ints, edges: Ints) -> Floats:
    """A step function, summed by bucket over pieces of these lengths. It changes only at the `cuts` between them."""
    present = levels[np.searchsorted(begins, cuts[:-1], "right") - 1] * lengths.astype(float)
    return np.add.reduceat(present, np.searchsorted(cuts, edges[:-1]))


def _cuts(edges: Ints, changes: Ints) -> Ints:
    return np.union1d(edges, changes[(changes > edges[0]) & (changes < edges[-1])])


def capacity(shop: ShopInstance, edges: Ints) -> Floats:
    """Unit ticks of the machines and then the crews, by bucket."""
    rows = [
        units * np.diff(Clock(shop.breaks(m)).at(edges)).astype(float) for m, units in enumerate(shop.machine_units)
    ]
    for crew, size in enumerate(shop.crew_size):
        levels = slice(*shop.crew_first_level[crew : crew + 2])
        begins, sizes = np.append(-1, shop.level_begin[levels]), np.append(size, shop.level_size[levels])
        cuts = _cuts(edges, begins)
        rows.append(_integrated(begins, sizes, cuts, np.diff(cuts), edges))
    return np.array(rows)


def _supplied(needs: Needs, edges: Ints) -> Iterator[Floats]:
    """Only while a user's calendar is open, as no other time is claimed."""
    for supply in needs.supplies:
        clocks = [needs.clocks[calendar] for calendar in np.unique(needs.calendar[supply.option])]
        breaks = [times for clock in clocks for times in (clock.begin, clock.end)]
        cuts = _cuts(edges, np.concatenate([supply.begin, *breaks]))
        claimable = np.max([np.diff(clock.at(cuts)) for clock in clocks], axis=0)
        yield _integrated(supply.begin, supply.total, cuts, claimable, edges)
