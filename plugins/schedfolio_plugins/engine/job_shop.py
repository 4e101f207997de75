"""The shop as a job shop: tabu search on the longest path, from points on paths between elite solutions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.dispatch import dispatch
from schedfolio_core.tabu import TabuSearch, distance, relink
from schedfolio_plugins.engine.as_job_shop import AsJobShop
from schedfolio_plugins.engine.flow_line import FlowLine, HybridLine
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.orders import Listing, in_turn
from schedfolio_plugins.engine.workshop import Workshop

_MOST_OPERATIONS_TO_RELINK = 3000  # a path takes time quadratic in the operations
_MOST_OPERATIONS_AROUND_BREAKS = 1200
_WIDEST = 3000  # operations in a window
_POOL_SIZE = 8
_TENURE, _PATIENCE = 5, 12_000  # moves: for which one stays tabu, and without a new best until a search ends
_ON_RUGGED_GROUND = 8, 3000  # likewise, where estimates are rough
_MOST_TIGHT_WAITS = 0.6  # of the operations
_MOST_TAKEN_BACK = 0.35  # of the moves
_SLICE = 10**6
_NEVER = 2**62
_SLOWS = Feature.of("transfers setups changeovers after lots routing_graphs pins")


class _Elite(NamedTuple):
    length: int
    listing: Listing


class JobShop(Relaxation):
    """It knows all but people, tools, materials and overlap. It keeps wait limits unless they foil too many moves."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        is_timed = shop.features & Feature.of("makespan max_tardiness")
        return bool(is_timed) and Feature.ROUTINGS in shop.features and not shop.features & Feature.of("ovens hoist")

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self.view = AsJobShop(self.shop, workshop.window)
        self._kernel = self.view.shop.kernel
        self._is_large = self.shop.op_count > _MOST_OPERATIONS_TO_RELINK
        self._on_line = FlowLine.applies(self.shop) or HybridLine.applies(self.shop)
        limit = np.where(self.shop.op_blocking > 0, 0, self.shop.op_max_wait)
        limit = limit[(limit != NONE) & (limit < self.view.work)]
        is_dense = (limit < workshop.usual_duration).sum() > _MOST_TIGHT_WAITS * self.shop.op_count
        self._begin(waits=len(limit) > 0 and not is_dense and not self._is_large)

    def _begin(self, waits: bool) -> None:
        breaks = self.view.keeps_breaks
        is_rugged = waits or breaks or self.view.needs_aim or Feature.CHANGEOVERS in self.shop.features
        tenure, self._patience = _ON_RUGGED_GROUND if is_rugged and not self._is_large else (_TENURE, _PATIENCE)
        self.tabu = TabuSearch(self._kernel, self.workshop.seed(), tenure, breaks=breaks, rules=True, waits=waits)
        self._pace = 2 if waits else 1.5 if breaks else 1 if self.shop.features & _SLOWS else 0.5
        self.pool: list[_Elite] = []
        self._aim, self._moves = self.view.first_aim, 0
        self._repaired = _NEVER  # the least length that has been repaired
        # Around breaks each move times the whole shop, while the annealing keeps to a window.
        self._aptness = 1 / (1 + (self.shop.op_count / _MOST_OPERATIONS_AROUND_BREAKS) ** 4) if breaks else 1

    def fit(self) -> float:
        return super().fit() * self._aptness

    def share(self, specialists: float) -> float:
        return super().share(specialists) * (0.05 if self._on_line else max(self._aptness, 0.02))

    def slices(self) -> Iterator[None]:
        workshop, seen = self.workshop, _NEVER
        if self._is_large and workshop.context.copy % 2 == 0 and self.shop.op_count > 10 * self.shop.job_count:
            yield from self._improve(self._paced())
        while True:
            best = workshop.best
            if best and not best.breach and best.objective < seen and self.fit() > 0.5:
                start = self.view.with_breaks(Listing(*workshop.listing(best.schedule)), best.schedule.start)
                if self.pool:
                    self._admit(self._valued(start))
                    start = start if self._on_line else self._next_start()
            else:
                start = self._next_start()
            yield from self._improve(start)
            seen = min(seen, best.objective if best else seen, self.view.objective(self._repaired))

    def _dispatched(self) -> Listing:
        """By the most work remaining, with noise. Breaks go first."""
        window, noise = self.workshop.window, self.workshop.random.uniform(0.6, 1.4, self.shop.job_count)
        priority = np.full(self.view.shop.op_count, -(2**60))
        priority[: self.shop.op_count] = -(window.tail + window.shortest) * noise[self.shop.op_job]
        return Listing(*dispatch(self._kernel, priority))

    def _paced(self) -> Listing:
        """As if each job kept an even pace from the start to the end. It suits jobs that are nearly as long as that."""
        window, count = self.workshop.window, self.shop.op_count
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
        while tabu.stale < self._patience:
            floor = self.view.length_for(workshop.context.bound) if self.fit() > 0.99 else 0
            floor = self._aim if self.view.needs_aim else floor
            made = tabu.run(int(_SLICE / size / self._pace) + 1, self._patience, floor)
            workshop.spend((made + 20) * size * self._pace)
            self._moves += made
            if self._moves > 1000 and tabu.taken_back > _MOST_TAKEN_BACK * self._moves:
                return self._begin(waits=False)
            self._repair_best(even_if_worse=tabu.stale >= self._patience and self.loss > 0 and not self.view.needs_aim)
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
                workshop.spend(made * 2 * step * self._pace + 2 * count)
                self._lower_aim()
                yield
            self._repair_best()
            if before - tabu.best_makespan < before * 0.0006:
                width, patience = width * 1.1, min(patience * 1.15, _PATIENCE)

    def _best(self) -> tuple[Ints, Ints, int]:
        """The real operations' options and starts, and a length. One that misses the aim may break deadlines."""
        option, start = self.tabu.best()[0][: self.shop.op_count], self.tabu.best_starts()[: self.shop.op_count]
        return option, start, self.view.length(option, start) if self._meets_aim() else self.tabu.best_makespan

    def _meets_aim(self) -> bool:
        return self.view.needs_aim and self.tabu.best_makespan <= self._aim

    def _repair_best(self, even_if_worse: bool = False) -> None:
        if self.tabu.best_makespan < self._repaired or even_if_worse:
            option, start, length = self._best()
            self._repaired = min(self._repaired, length)
            self.repair(option, start, self.view.objective(length))

    def _lower_aim(self) -> bool:
        """If it has been met. The larger the shop, the longer the step."""
        if not self._meets_aim():
            return False
        best = Listing(*self.tabu.best())
        self._aim = int(self._best()[2] * (1 - 0.01 * self.workshop.size)) - 1
        self.pool = sorted((self._valued(elite.listing) for elite in self.pool), key=lambda elite: elite.length)
        self._valued(best)
        self.workshop.spend(10 * self.view.shop.op_count * (len(self.pool) + 1))
        return True

    def _admit(self, elite: _Elite) -> None:
        """Of solutions that lie close together only the best stays, so that the pool does not collapse."""
        if not self._is_large:
            radius = self.shop.op_count / 20
            near = [e for e in self.pool if distance(self._kernel, *elite.listing, *e.listing) < radius]
            if any(other.length < elite.length for other in near):
                return
            self.pool = [other for other in self.pool if not any(other is close for close in near)]
        self.pool = sorted([elite, *self.pool], key=lambda elite: elite.length)[:_POOL_SIZE]
