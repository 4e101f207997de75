"""The shop as a job shop in which no job waits between its steps."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from schedfolio.plugin import NONE, Feature, ShopInstance
from schedfolio_core.shop_search import RigidSearch
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.engine.as_line import as_line
from schedfolio_plugins.engine.dates import releases
from schedfolio_plugins.engine.operator import Relaxation

_MOST_JOBS = 150  # as a round takes the cube of their number
_LEAST_RIGIDITY = 0.6


def _rigidity(shop: ShopInstance) -> float:
    """From 0 to 1. A step that may wait for a usual duration counts for nothing."""
    wait = shop.op_max_wait[shop.link_earlier]
    return float(np.mean(np.where(wait == NONE, 0, 1 - wait / max(shop.option_duration.mean(), 1)).clip(0)))


class Rigid(Relaxation):
    """It knows releases, transfers, setups and changeovers, and keeps the options of the best schedule."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        if Feature.of("wait_limits routings makespan") not in shop.features or shop.job_count > _MOST_JOBS:
            return False
        chains = not shop.features & Feature.of("lots routing_graphs ovens hoist") and shop.span < 2**40
        return chains and _rigidity(shop) >= _LEAST_RIGIDITY and as_line(shop) is None

    @cached_property
    def _aptness(self) -> float:
        """Its schedules need no repair where jobs may wait or choose a machine, but others would be better."""
        return _rigidity(self.shop) ** 4 * (self.shop.op_count / len(self.shop.option_op)) ** 4

    def fit(self) -> float:
        return super().fit() * self._aptness

    def share(self, specialists: float) -> float:
        return super().share(specialists) * max(self._aptness, 0.2)

    def slices(self) -> Iterator[None]:
        workshop, shop, first = self.workshop, self.shop, self.shop.job_first_op[:-1]
        option = workshop.listing((yield from self.wait_for_best()).schedule)[0]
        duration = shop.option_duration[option]
        offset = np.cumsum(duration + shop.op_transfer) - duration
        offset -= offset[first][shop.op_job]
        release = np.maximum.reduceat(releases(shop) + shop.option_setup[option] - offset, first)
        release = np.maximum(release, shop.job_release + shop.op_transfer[first])
        length = np.add.reduceat(duration, first)
        kernel, repaired = RigidSearch(shop.kernel, workshop.seed(), np.argsort(-length), option, offset, release), None
        delay = float(length.mean()) * shop.makespan_rate
        for work in Annealing(workshop.context, kernel, Heat(0.12, 0.04, None, (delay, delay)), None).cycles():
            workshop.work += work
            if kernel.best_cost != repaired:
                repaired = kernel.best_cost
                self.repair(option, kernel.best()[shop.op_job] + offset, repaired)
            yield
