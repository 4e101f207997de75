"""The makespan search: tabu search from points on paths between elite solutions."""

import random
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import Context, Feature, ShopInstance, ShopSchedule
from schedfolio_core.dispatch import dispatch
from schedfolio_core.sequences import Evaluation
from schedfolio_core.tabu import TabuSearch, distance, relink
from schedfolio_plugins.general.orders import Listing, listing_of, urgency

MAKESPAN_FEATURES = Feature.of("shop routings alternatives releases zero_durations makespan")
_OPERATIONS_PER_WORK = 1e8  # operations that the kernel re-times in about a second
_MOST_OPERATIONS_TO_RELINK = 3000  # a path takes time quadratic in the operations

_POOL_SIZE = 8
_PATIENCE = 12_000  # moves without a new best that end one tabu search


class _Elite(NamedTuple):
    makespan: int
    listing: Listing


class MakespanSearch:
    def __init__(self, context: Context[ShopInstance]) -> None:
        self.context, self.shop = context, context.instance
        self.random = random.Random(context.seed)
        self.tabu = TabuSearch(self.shop.kernel, context.seed)
        self.pool: list[_Elite] = []
        self.offered = 2**62

    def run(self) -> None:
        context = self.context
        given = context.best.schedule if context.best else context.start
        first = listing_of(self.shop, given) if isinstance(given, ShopSchedule) else self._dispatched(context.copy > 0)
        self._offer(first)
        self._admit(self._improve(first))
        while not context.should_stop():
            best = context.best
            if best and isinstance(best.schedule, ShopSchedule) and best.objective < self.offered:
                self.offered = best.objective
                self._admit(_Elite(int(best.schedule.end.max()), listing_of(self.shop, best.schedule)))
            self._admit(self._improve(self._next_start()))

    def _dispatched(self, noisy: bool) -> Listing:
        priority = urgency(self.shop) - self.shop.horizon
        if noisy:
            noise = np.random.default_rng(self.random.getrandbits(32)).uniform(0.6, 1.4, self.shop.job_count)
            priority = (priority * noise[self.shop.op_job]).astype(np.int64)
        return Listing(*dispatch(self.shop.kernel, priority))

    def _next_start(self) -> Listing:
        if self.shop.op_count > _MOST_OPERATIONS_TO_RELINK:
            return self.pool[0].listing
        if len(self.pool) < _POOL_SIZE:
            return self._dispatched(noisy=True)
        source, guide = (elite.listing for elite in self.random.sample(self.pool, 2))
        if distance(self.shop.kernel, *source, *guide) < self.shop.op_count / 10:
            guide = self._dispatched(noisy=True)
        return Listing(
            *relink(self.shop.kernel, *source, *guide, self.random.uniform(0.3, 0.5), self.random.getrandbits(60))
        )

    def _improve(self, start: Listing) -> _Elite:
        context, tabu, size = self.context, self.tabu, self.shop.op_count + 100
        tabu.load(*start)
        while tabu.stale < _PATIENCE and not context.should_stop():
            floor = context.bound // self.shop.makespan_rate
            made = tabu.run(int(0.02 * _OPERATIONS_PER_WORK / size) + 1, _PATIENCE, floor)
            context.spend((made + 20) * size / _OPERATIONS_PER_WORK)
            if tabu.best_makespan * self.shop.makespan_rate < self.offered:
                self._offer(Listing(*tabu.best()))
        return _Elite(tabu.best_makespan, Listing(*tabu.best()))

    def _offer(self, listing: Listing) -> None:
        timed = Evaluation(self.shop.kernel, *listing)
        self.offered = min(
            self.offered, self.context.offer(ShopSchedule(listing.option, timed.heads, timed.ends, timed.ends))
        )

    def _admit(self, elite: _Elite) -> None:
        """Of solutions that lie close together only the best stays, so that the pool does not collapse."""
        if self.shop.op_count <= _MOST_OPERATIONS_TO_RELINK:
            radius = self.shop.op_count / 20
            near = [e for e in self.pool if distance(self.shop.kernel, *elite.listing, *e.listing) < radius]
            if any(other.makespan < elite.makespan for other in near):
                return
            self.pool = [other for other in self.pool if not any(other is close for close in near)]
        self.pool = sorted([elite, *self.pool], key=lambda elite: elite.makespan)[:_POOL_SIZE]
