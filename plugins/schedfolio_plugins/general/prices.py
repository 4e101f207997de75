"""`prices`: a bound for tardiness, flow time and cost under deadlines, from prices on capacity."""

import math
from itertools import count
from typing import Any

import numpy as np

from schedfolio.plugin import Bid, Context, Feature, ShopInstance, ShopSchedule, Strategy
from schedfolio_core.shop_search import Timetable, build
from schedfolio_formulations.general import bounds
from schedfolio_formulations.general.buckets import Buckets, Floats, needs_of
from schedfolio_formulations.general.rough_cut import RoughCut, can_be_planned
from schedfolio_formulations.general.windows import windows
from schedfolio_plugins.annealing import EFFORT_PER_WORK

_SUMS = Feature.of("tardiness late_jobs flow_time")
_COST_UNDER_DEADLINES = Feature.of("cost alternatives deadlines")
_ROUND_GRIDS = (1, 2, 5, 10, 15, 30, 60, 120, 240, 480)  # in time units: shifts begin and end on them
_FIRST_BUCKETS = 60
_MOST_CELLS = 4 * 10**7  # options times buckets
_MOST_MEMORY_CELLS = 4 * 10**6  # buckets times the resources, or the operations of one job
_SMOOTHING, _MOMENTUM = 45, 0.95
_ROUND, _MOST_WEAK_ROUNDS = 30, 4  # steps; and the rounds that gain little before the next grid is tried
_FINENESS = 3  # buckets in a usual operation: with fewer, much of the bound is lost
_MOST_OPERATIONS_TO_TRY = 3000
_FEW_CELLS = 10**6
_CELLS_PER_WORK = 3 * 10**8


class Prices(Strategy[ShopInstance]):
    name = "prices"
    summary = "Lagrangian bound for tardiness, flow time and cost; tells what an hour of each resource is worth"
    features = bounds.FEATURES
    exact = True
    repeatable = True

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        if instance.features & _SUMS or _COST_UNDER_DEADLINES in instance.features:
            return None
        return "the objective has no tardiness, late jobs or flow time, and no options' cost under deadlines"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(1.5 if instance.op_count > 20 else 0)

    def run(self, context: Context[ShopInstance]) -> None:
        _Ascent(context).run()


class _Ascent:
    """Subgradient steps with momentum, on ever finer grids. It ends when the bound no longer rises.

    A dear bucket only moves work to its neighbours, so the steps are smoothed over time.
    """

    def __init__(self, context: Context[ShopInstance]) -> None:
        self.context, self.shop = context, context.instance
        self.window, self.needs = windows(self.shop), needs_of(self.shop)
        self.resources = self.shop.machine_count + len(self.shop.crew_size) + len(self.needs.supplies)
        self.table = Timetable(self.shop.kernel)
        self.others = bounds.largest_of_terms(self.shop, self.window)
        self.horizon, self.ceiling = int(self.shop.horizon), math.inf
        self.is_planned = can_be_planned(self.shop)
        self.known: ShopSchedule | None = None
        if (best := context.best) and isinstance(best.schedule, ShopSchedule):
            self.horizon, self.known = min(self.horizon, int(best.schedule.end.max())), best.schedule
        else:
            self._schedule(self.shop.job_due[self.shop.op_job] - self.window.tail)

    def _schedule(self, keys: Any) -> None:
        """Orders that prices suggest are often good ones."""
        shop, table = self.shop, self.table
        if build(table, keys, taste=(0.5, 1, 0, 0), seed=self.context.seed):
            self.known = schedule = ShopSchedule(*table.schedule())
            self.horizon, self.ceiling = min(self.horizon, int(schedule.end.max())), min(self.ceiling, table.objective)
            if not table.breach and not shop.ceilings:
                self.context.offer(schedule)

    def _grids(self) -> list[int]:
        shop, horizon = self.shop, max(self.horizon, 1)
        widest = max(self.resources, int(np.diff(shop.job_first_op).max()))
        most = max(min(_MOST_CELLS // len(shop.option_machine), _MOST_MEMORY_CELLS // widest), _FIRST_BUCKETS)
        unit = shop.ticks_per_unit
        sizes = {2**k for k in range(unit.bit_length() - 1)} | {unit * size for size in _ROUND_GRIDS}
        grids: list[int] = []
        for grid in sorted(sizes | {unit * _ROUND_GRIDS[-1] * 2**k for k in range(45)}):
            if horizon / grid <= most and (not grids or (grid >= 2.5 * grids[-1] and horizon / grid >= _FIRST_BUCKETS)):
                grids.append(grid)
        if self.is_planned:  # with prices to start from, coarse grids only lose time
            grids = grids[: max(sum(grid * _FINENESS <= self.window.shortest.mean() for grid in grids), 1)]
        return grids[::-1]

    def run(self) -> None:
        horizon, reached = max(self.horizon, 1), 0.0
        coarser: int | None = None
        for grid in (grids := self._grids()):
            relaxed = Buckets(self.shop, self.window, self.needs, grid, -(-horizon // grid))
            if coarser is None:
                prices = self._first_prices(relaxed)
                if self.is_planned and self.known and self.shop.op_count > _MOST_OPERATIONS_TO_TRY and not prices.any():
                    return  # no resource is short over long stretches, and dear steps would prove next to nothing
            else:
                inherited = np.minimum(np.arange(relaxed.buckets) * grid // coarser, prices.shape[1] - 1)
                prices = prices[:, inherited] * (grid / coarser)
            value, prices = self._ascend(relaxed, prices, 0.7 if reached else 1)
            if self.context.should_stop():
                return
            self._schedule(relaxed.kernel.places()[1])
            is_spent = grid < self.window.shortest.mean() / 2 and value - reached < 0.01 * (self._target() - reached)
            if is_spent or grid == grids[-1]:
                if relaxed.buckets * len(self.needs.lead) < _FEW_CELLS:
                    self._polish(relaxed, value, prices)
                return
            coarser, reached = grid, max(value, reached)

    def _first_prices(self, relaxed: Buckets) -> Floats:
        """The best of some shares of a rough-cut plan's prices. Steps would take long to get that far from none."""
        prices = np.zeros((self.resources, relaxed.buckets))
        if self.known is None or not self.is_planned:
            return prices
        plan = RoughCut(self.shop, self.window, self.needs).plan(self.known, 1)
        self.context.spend(plan.effort / EFFORT_PER_WORK)
        planned = plan.prices_at(np.arange(relaxed.buckets) * relaxed.grid)
        prices[: len(planned)] = relaxed.grid * planned
        values = {share: relaxed.bound(share * prices)[0] for share in (0, 0.3, 0.6, 1)}
        share = max(values, key=values.__getitem__)
        self._offer(relaxed, values[share], share * prices)
        return share * prices

    def _polish(self, relaxed: Buckets, reached: float, prices: Floats) -> None:
        """Where steps are cheap, ever longer rounds of them go on while they close some of the gap."""
        steps, gain = _ROUND, math.inf
        while self._is_sane(reached) and gain > 0.03 * max(abs(self._target() - reached), 3):
            steps *= 3
            value, prices = self._ascend(relaxed, prices, 0.4, steps, _SMOOTHING / 10)
            gain, reached = value - reached, value

    def _target(self) -> float:
        return min(self.ceiling, best.objective if (best := self.context.best) else math.inf, 2.0**62) - self.others

    def _is_sane(self, value: float) -> bool:
        """If the shop has no schedule, the bound may rise without end."""
        return -math.inf < value < min(10 * self._target() + 10, 2**60)

    def _ascend(
        self, relaxed: Buckets, prices: Floats, boldness: float, steps: int = _ROUND, smoothing: float = _SMOOTHING
    ) -> tuple[float, Floats]:
        """Steps may lose ground. They shrink whenever a round of so many gains little."""
        context, direction, norm = self.context, np.zeros_like(prices), 0.0
        best, best_prices, noted, weak_rounds = -math.inf, prices, -math.inf, 0
        width = max(relaxed.buckets // 20, 1)
        for step in count(1):
            value, excess = relaxed.bound(prices)
            context.spend(1e-4 + relaxed.buckets * len(self.needs.lead) / _CELLS_PER_WORK)
            if value > best:
                best, best_prices = value, prices
            excess = np.where((prices > 0) | (excess > 0), excess, 0)
            slope = excess + smoothing * 0.6**weak_rounds * _smoothed(_smoothed(excess, width), width)
            norm += (float((slope * excess).sum()) - norm) * max(0.1, 1 / step)
            if context.should_stop() or not self._is_sane(best) or norm <= 0:
                break
            if step % steps == 0:
                self._offer(relaxed, best, best_prices)
                if best - noted <= 0.05 * boldness * max(best, 0.02 * self._target()):
                    weak_rounds, boldness = weak_rounds + 1, boldness / 2
                if weak_rounds == _MOST_WEAK_ROUNDS:
                    break
                noted = best
            room = min(self._target() - best, 0.3 * abs(best) + 0.1 * self._target())
            room = max(room, 1e-3 if context.best else 0.02 * abs(best) + 0.1)  # a broken schedule may cost too little
            direction += (1 - _MOMENTUM) * (slope - direction)
            prices = np.maximum(prices + 1.5 * boldness * room / norm * direction, 0)
        self._offer(relaxed, best, best_prices)
        return best, best_prices

    def _offer(self, relaxed: Buckets, value: float, prices: Floats) -> None:
        """A resource's price is its mean over the open time up to the last moment at which anything has one."""
        if not 0 < value < 2**60 or (bound := math.ceil(value) + self.others) <= self.context.bound:
            return
        self.context.offer_bound(bound)
        paid = prices * relaxed.capacity
        until = np.searchsorted(np.cumsum(paid.sum(axis=0)), 0.99 * paid.sum()) + 1
        mean = paid[:, :until].sum(axis=1) / np.maximum(relaxed.capacity[:, :until].sum(axis=1), 1e-9) / relaxed.grid
        self.context.offer_prices(mean[: self.resources - len(self.needs.supplies)])


def _smoothed(values: Floats, width: int) -> Floats:
    """The mean of each bucket and of so many on either side."""
    sums = np.cumsum(np.pad(values, ((0, 0), (width + 1, width))), axis=1)
    return (sums[:, 2 * width + 1 :] - sums[:, : -2 * width - 1]) / (2 * width + 1)
