"""The shop as a job shop without buffers, in which a job moves only with all that would deadlock."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from schedfolio.plugin import Feature, ShopInstance
from schedfolio_core.shop_search import BlockingSearch
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.engine.clearing import clearing
from schedfolio_plugins.engine.dates import deadlines, now_of, releases
from schedfolio_plugins.engine.flow_line import FlowLine
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.soft_breaks import with_soft_breaks
from schedfolio_plugins.engine.workshop import Draft


class Unbuffered(Relaxation):
    """It leaves people, materials, wait limits and breaks in which work pauses to repair."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        chains = not shop.features & Feature.of("lots routing_graphs ovens hoist")
        is_timed = bool(shop.features & Feature.of("makespan tardiness late_jobs flow_time max_tardiness"))
        return chains and is_timed and Feature.of("blocking routings") in shop.features and not FlowLine.applies(shop)

    def fit(self) -> float:
        return super().fit() * self._aptness

    def share(self, specialists: float) -> float:
        return super().share(specialists) * max(self._aptness, 0.02)

    @cached_property
    def _aptness(self) -> float:
        """With costs by job, the annealing on the timetable does better unless many steps block."""
        return min(2 * float(self.shop.op_blocking.mean()), 1) ** 2 if self.workshop.rates.any() else 1

    def slices(self) -> Iterator[None]:
        workshop, count = self.workshop, self.shop.op_count
        kernel, repaired = self._kernel((yield from self.wait_for_best())), None
        for work in Annealing(workshop.context, kernel, self._heat(), None).cycles():
            workshop.work += work
            if kernel.has_best and kernel.best_cost != repaired:
                repaired = kernel.best_cost
                self.repair(kernel.best_options()[:count], kernel.best()[:count], repaired)
            self.loss = self.loss if kernel.has_best else 1
            yield

    def _heat(self) -> Heat:
        workshop, rate = self.workshop, self.shop.makespan_rate
        least_penalty = 0.12 * (rate + workshop.rates.mean())
        if workshop.rates.any():
            return Heat(0.4, 0.12, least_penalty=least_penalty)
        delay = rate * workshop.usual_duration
        return Heat(0.55, 0.18, None, (delay, delay), least_penalty)

    def _kernel(self, best: Draft) -> BlockingSearch:
        real, reach = self.shop, int(best.schedule.end.max())
        shop, added = with_soft_breaks(real, reach) or real, slice(real.job_count, None)
        option, start = self.workshop.listing(best.schedule)[0], best.schedule.start.clip(0)
        begin = shop.job_release[added]
        if best.breach and (cleared := clearing(real)):  # a breach may move what has begun, and that stays
            option, start = cleared
            begin = np.where(begin < now_of(real), begin, begin + start.max())  # not into a ring
        return BlockingSearch(
            shop.kernel,
            self.workshop.seed(),
            np.append(option, shop.op_first_option[real.op_count : -1]),
            np.append(start, begin),
            releases(shop),
            np.append(deadlines(real, reach), shop.job_deadline[added]),
            real.job_count,
        )
