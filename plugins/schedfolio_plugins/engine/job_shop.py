"""The shop as a job shop: tabu search on longest paths, from points on paths between elite solutions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.dispatch import dispatch
from schedfolio_core.tabu import distance, relink
from schedfolio_plugins.engine.as_job_shop import LARGE, PATIENCE, LongestPath, SumOfPaths
from schedfolio_plugins.engine.as_line import as_line
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.orders import Listing, in_turn
from schedfolio_plugins.engine.workshop import Workshop

_WIDEST = 3000  # operations in a window
_POOL_SIZE = 8
_MOST_TIGHT_WAITS = 0.6  # of the operations
_MOST_TAKEN_BACK = 0.35  # of the moves
_MOST_LEAD = 0.01  # of the aim over the best schedule that keeps every rule
_MOST_CELLS = 10**5  # operations times jobs, for a sum
_SLICE = 10**6
_NEVER = 2**62


class _Elite(NamedTuple):
    value: int
    listing: Listing


def _suits_a_sum(shop: ShopInstance) -> bool:
    is_small = shop.op_count * shop.job_count <= _MOST_CELLS and shop.op_count <= LARGE
    for_haste = (shop.job_tardiness_rate + shop.job_flow_rate + shop.job_late_cost).sum()
    wants_haste = for_haste > 20 * shop.job_earliness_rate.sum()
    return is_small and wants_haste and not shop.features & Feature.of("optional_jobs overlap")


class JobShop(Relaxation):
    """It knows all but people, materials, overlap and earliness, and keeps wait limits unless they foil it."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        if Feature.ROUTINGS not in shop.features or shop.has_hoist:
            return False
        return _suits_a_sum(shop) or bool(shop.features & Feature.of("makespan max_tardiness"))

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self.view = (SumOfPaths if _suits_a_sum(self.shop) else LongestPath)(self.shop, self.window)
        self._kernel = self.view.shop.kernel
        self._is_large = self.shop.op_count > LARGE  # too much so for relinking, which takes quadratic time
        self._line = as_line(self.shop)
        limit = np.where(self.shop.op_blocking > 0, 0, self.shop.op_max_wait)
        limit = limit[(limit != NONE) & (limit < self.view.work)]
        is_dense = (limit < workshop.usual_duration).sum() > _MOST_TIGHT_WAITS * self.shop.op_count
        self._begin(waits=len(limit) > 0 and not is_dense and not self._is_large)

    def _begin(self, waits: bool) -> None:
        self.tabu = self.view.search(self.workshop.seed(), waits)
        self.pool: list[_Elite] = []
        self._aim, self._moves = self.view.first_aim, 0
        self._repaired = _NEVER  # the least value that has been repaired

    def fit(self) -> float:
        return super().fit() * self.view.aptness

    def share(self, specialists: float) -> float:
        beside_line = 1 - 0.95 * self._line.aptness if self._line else 1  # there it only polishes
        return super().share(specialists) * min(max(self.view.aptness, 0.02), beside_line)

    def slices(self) -> Iterator[None]:
        workshop, seen = self.workshop, _NEVER
        if self._is_large and workshop.context.copy % 2 == 0 and self.shop.op_count > 10 * self.shop.job_count:
            yield from self._improve(self._paced())
        while True:
            best = self.best
            if best and not best.breach and best.objective < seen and super().fit() > 0.5:
                start = self.view.with_breaks(Listing(*workshop.listing(best.schedule)), best.schedule.start)
                if self.pool:
                    self._admit(self._valued(start))
                    start = start if self._line else self._next_start()
            else:
                start = self._next_start()
            yield from self._improve(start)
            seen = min(seen, best.objective if best else seen, self.view.objective(self._repaired))

    def _dispatched(self) -> Listing:
        """Breaks go first."""
        priority = np.full(self.view.shop.op_count, -(2**60))
        priority[: self.shop.op_count] = self.view.priority(self.workshop.random.uniform(0.6, 1.4, self.shop.job_count))
        return Listing(*dispatch(self._kernel, priority))

    def _paced(self) -> Listing:
        """As if each job kept an even pace from the start to the end. It suits jobs that are nearly as long as that."""
        window, count = self.window, self.shop.op_count
        done = window.earliest_start + window.shortest / 2
        share = done / np.maximum(done + window.shortest / 2 + window.tail, 1)
        listing = Listing(self._dispatched().option[:count], in_turn(self.shop, (share * 2**40).astype(np.int64)))
        return self.view.with_breaks(listing, (share * self.view.work).astype(np.int64))

    def _next_start(self) -> Listing:
        if self.pool and self._is_large:
            return self.pool[0].listing
        if len(self.pool) < _POOL_SIZE:
            return self._dispatched()
        random = self.workshop.random
        source, guide = (self.pool[index].listing for index in random.choice(len(self.pool), 2, replace=False))
        if distance(self._kernel, *source, *guide) < self.shop.op_count / 10:
            guide = self._dispatched()
        share = random.uniform(0.3, 0.5)
        return Listing(*relink(self._kernel, source[0], source[1], guide[0], guide[1], share, self.workshop.seed()))

    def _valued(self, listing: Listing) -> _Elite:
        """Loads it too."""
        self.tabu.load(listing.option, listing.order, self.view.deliveries(self._aim))
        return _Elite(self.tabu.best_makespan, listing)

    def _improve(self, start: Listing) -> Iterator[None]:
        """A new best is repaired at once. Where rules bind, so is each search's end, which may suit them better."""
        workshop, tabu, size = self.workshop, self.tabu, self.view.shop.op_count + 100
        self._valued(start)
        if self._is_large and not self.view.keeps_breaks:
            yield from self._sweep()
        while tabu.stale < self.view.patience:
            is_exact = self.fit() > 0.99 and self.shop is workshop.shop
            floor = self.view.value_for(workshop.context.bound if is_exact else 0)
            floor = self._aim if self.view.needs_aim else floor
            made = tabu.run(int(_SLICE / size / self.view.pace) + 1, self.view.patience, floor)
            workshop.spend((made + 20) * size * self.view.pace)
            self._moves += made
            if self._moves > 1000 and tabu.taken_back > _MOST_TAKEN_BACK * self._moves:
                return self._begin(waits=False)
            self._repair_best(
                even_if_worse=tabu.stale >= self.view.patience and self.loss > 0 and not self.view.needs_aim
            )
            if self._outruns_repair():  # another way to meet the same aim may suit the other rules better
                self._repaired = self._aim + 1
                self._admit(_Elite(self._aim + 1, Listing(*tabu.best())))
                yield
                return
            goes_on = self._lower_aim() or made
            yield
            if not goes_on:
                break
        self._admit(_Elite(tabu.best_makespan, Listing(*tabu.best())))

    def _sweep(self) -> Iterator[None]:
        """A large shop gains fastest in narrow windows of time. They widen whenever a sweep gains little."""
        workshop, tabu, count = self.workshop, self.tabu, self.view.shop.op_count
        width, patience = 1300.0, 2000.0
        while width < min(count / 2, _WIDEST):
            before, step = tabu.best_makespan, int(width / 2)
            tabu.sort()
            for first in range(-int(workshop.random.integers(step)), count, step):
                made = tabu.run_window(max(first, 0), min(first + 2 * step, count), int(patience))
                workshop.spend(made * 2 * step * self.view.pace + 2 * count)
                self._lower_aim()
                yield
            self._repair_best()
            if before - tabu.best_makespan < before * 0.0006:
                width, patience = width * 1.1, min(patience * 1.15, PATIENCE)

    def _best(self) -> tuple[Ints, Ints, int]:
        """The real operations' options and starts, and their value. One that misses the aim may break deadlines."""
        option, start = self.tabu.best()[0][: self.shop.op_count], self.tabu.best_starts()[: self.shop.op_count]
        if self._meets_aim() and isinstance(self.view, LongestPath):
            return option, start, self.view.length(option, start)
        return option, start, self.tabu.best_makespan

    def _meets_aim(self) -> bool:
        return self.view.needs_aim and self.tabu.best_makespan <= self._aim

    def _repair_best(self, even_if_worse: bool = False) -> None:
        if self.tabu.best_makespan < self._repaired or even_if_worse:
            option, start, value = self._best()
            self._repaired = min(self._repaired, value)
            self.repair(option, start, self.view.objective(value))

    def _outruns_repair(self) -> bool:
        if self._is_large or not self._meets_aim() or not (best := self.best) or best.breach:
            return False
        return self._best()[2] < self.view.value_for(best.objective) * (1 - _MOST_LEAD)

    def _lower_aim(self) -> bool:
        """If it has been met. The larger the shop, the longer the step."""
        if not self._meets_aim():
            return False
        best = Listing(*self.tabu.best())
        self._aim = int(self._best()[2] * (1 - 0.01 * self.workshop.size)) - 1
        self.pool = sorted((self._valued(elite.listing) for elite in self.pool), key=lambda elite: elite.value)
        self._valued(best)
        self.workshop.spend(10 * self.view.shop.op_count * (len(self.pool) + 1))
        return True

    def _admit(self, elite: _Elite) -> None:
        """Of solutions that lie close together only the best stays, so that the pool does not collapse."""
        if not self._is_large:
            radius = self.shop.op_count / 20
            near = [e for e in self.pool if distance(self._kernel, *elite.listing, *e.listing) < radius]
            if any(other.value < elite.value for other in near):
                return
            self.pool = [other for other in self.pool if not any(other is close for close in near)]
        self.pool = sorted([elite, *self.pool], key=lambda elite: elite.value)[:_POOL_SIZE]
