"""The shop as a job shop: tabu search for the makespan, from points on paths between elite solutions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import Feature, ShopInstance
from schedfolio_core.dispatch import dispatch
from schedfolio_core.tabu import TabuSearch, distance, relink
from schedfolio_plugins.engine.flow_line import FlowLine
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.orders import Listing, in_turn
from schedfolio_plugins.engine.workshop import Workshop

_MOST_OPERATIONS_TO_RELINK = 3000  # a path takes time quadratic in the operations
_WIDEST = 3000  # operations in a window
_POOL_SIZE = 8
_PATIENCE = 12_000  # moves without a new best that end one tabu search
_SLICE = 2 * 10**6


class _Elite(NamedTuple):
    makespan: int
    listing: Listing


class JobShop(Relaxation):
    """It knows routings, options, releases and breaks."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        chains = not shop.features & Feature.of("lots routing_graphs after pools ovens hoist")
        return chains and shop.makespan_rate > 0 and Feature.ROUTINGS in shop.features

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        work = np.bincount(self.shop.option_machine, self.shop.option_duration).max() + workshop.window.tail.max()
        self._breaks = bool((self.shop.break_begin < self.shop.job_release.max() + 2 * work).any())
        self.tabu = TabuSearch(self.shop.kernel, workshop.seed(), breaks=self._breaks)
        self.pool: list[_Elite] = []
        self._repaired = 2**62  # the least makespan that has been repaired
        self._is_large = self.shop.op_count > _MOST_OPERATIONS_TO_RELINK
        self._on_line = FlowLine.applies(self.shop)

    def share(self, specialists: float) -> float:
        return super().share(specialists) * (0.05 if self._on_line else 1)

    def slices(self) -> Iterator[None]:
        workshop, seen = self.workshop, 2**62
        if self._is_large and workshop.context.copy % 2 == 0 and self.shop.op_count > 10 * self.shop.job_count:
            yield from self._improve(self._paced())
            self._admit(_Elite(self.tabu.best_makespan, Listing(*self.tabu.best())))
        while True:
            best = workshop.best
            if best and not best.breach and best.objective < seen and self.fit() > 0.5:
                start = Listing(*workshop.listing(best.schedule))
                if self.pool:
                    self.tabu.load(*start)
                    self._admit(_Elite(self.tabu.best_makespan, start))
                    start = start if self._on_line else self._next_start()
            else:
                start = self._next_start()
            yield from self._improve(start)
            self._admit(_Elite(self.tabu.best_makespan, Listing(*self.tabu.best())))
            seen = min(seen, best.objective if best else seen, self._repaired * self.shop.makespan_rate)

    def _dispatched(self) -> Listing:
        """By the most work remaining, with noise."""
        window, noise = self.workshop.window, self.workshop.random.uniform(0.6, 1.4, self.shop.job_count)
        return Listing(
            *dispatch(self.shop.kernel, (-(window.tail + window.shortest) * noise[self.shop.op_job]).astype(np.int64))
        )

    def _next_start(self) -> Listing:
        if self.pool and self._is_large:
            return self.pool[0].listing
        if len(self.pool) < _POOL_SIZE:
            return self._dispatched()
        random = self.workshop.random
        source, guide = (self.pool[index].listing for index in random.choice(len(self.pool), 2, replace=False))
        if distance(self.shop.kernel, *source, *guide) < self.shop.op_count / 10:
            guide = self._dispatched()
        return Listing(
            *relink(
                self.shop.kernel,
                source[0],
                source[1],
                guide[0],
                guide[1],
                random.uniform(0.3, 0.5),
                self.workshop.seed(),
            )
        )

    def _improve(self, start: Listing) -> Iterator[None]:
        """A new best is repaired at once.

        Where rules bind, so is the end of each search, which may suit them better.
        """
        workshop, tabu, size = self.workshop, self.tabu, self.shop.op_count + 100
        tabu.load(*start)
        if self._is_large and not self._breaks:
            yield from self._sweep()
        while tabu.stale < _PATIENCE:
            floor = workshop.context.bound // self.shop.makespan_rate if self.fit() > 0.99 else 0
            made = tabu.run(_SLICE // size + 1, _PATIENCE, floor)
            workshop.spend((made + 20) * size * (1.5 if self._breaks else 0.5))
            if tabu.best_makespan < self._repaired or (tabu.stale >= _PATIENCE and self.loss > 0):
                self._repair_best()
            yield
            if not made:
                return

    def _sweep(self) -> Iterator[None]:
        """A large shop gains fastest in narrow windows of time. They widen whenever a sweep gains little."""
        workshop, tabu, count = self.workshop, self.tabu, self.shop.op_count
        width, patience = 1300.0, 2000.0
        while width < min(count / 2, _WIDEST):
            before, step = tabu.best_makespan, int(width / 2)
            tabu.sort()
            for first in range(-int(workshop.random.integers(step)), count, step):
                made = tabu.run_window(max(first, 0), min(first + 2 * step, count), int(patience))
                workshop.spend(made * step + 2 * count)
                yield
            if tabu.best_makespan < self._repaired:
                self._repair_best()
            if before - tabu.best_makespan < before * 0.0006:
                width, patience = width * 1.1, min(patience * 1.15, _PATIENCE)

    def _repair_best(self) -> None:
        tabu = self.tabu
        self._repaired = min(self._repaired, tabu.best_makespan)
        self.repair(tabu.best()[0], tabu.best_starts(), tabu.best_makespan * self.shop.makespan_rate)

    def _paced(self) -> Listing:
        """As if each job kept an even pace from the start to the end. It suits jobs that are nearly as long as that."""
        window = self.workshop.window
        done = window.earliest_start + window.shortest / 2
        share = done / np.maximum(done + window.shortest / 2 + window.tail, 1)
        return Listing(self._dispatched().option, in_turn(self.shop, (share * 2**40).astype(np.int64)))

    def _admit(self, elite: _Elite) -> None:
        """Of solutions that lie close together only the best stays, so that the pool does not collapse."""
        if not self._is_large:
            radius = self.shop.op_count / 20
            near = [e for e in self.pool if distance(self.shop.kernel, *elite.listing, *e.listing) < radius]
            if any(other.makespan < elite.makespan for other in near):
                return
            self.pool = [other for other in self.pool if not any(other is close for close in near)]
        self.pool = sorted([elite, *self.pool], key=lambda elite: elite.makespan)[:_POOL_SIZE]
