"""The shop as a job shop without buffers, in which a job moves only with all that would deadlock."""

from collections.abc import Iterator

from schedfolio.plugin import Feature, ShopInstance
from schedfolio_core.shop_search import BlockingSearch
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.engine.flow_line import FlowLine
from schedfolio_plugins.engine.operator import Relaxation


class Unbuffered(Relaxation):
    """It knows routings, releases and blocking, and keeps the options of the best schedule."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        chains = not shop.features & Feature.of("lots routing_graphs after pools ovens hoist")
        return chains and Feature.of("blocking routings makespan") in shop.features and not FlowLine.applies(shop)

    def fit(self) -> float:
        choices = len(self.shop.option_op) / self.shop.op_count - 1
        return super().fit() * max(1 - 5 * choices, 0.5)

    def slices(self) -> Iterator[None]:
        workshop = self.workshop
        best = yield from self.wait_for_best()
        option = workshop.listing(best.schedule)[0]
        kernel, repaired = BlockingSearch(self.shop.kernel, workshop.seed(), option, best.schedule.start.clip(0)), None
        for work in Annealing(workshop.context, kernel, Heat(0.55, 0.22), None).cycles():
            workshop.work += work
            if kernel.has_best and kernel.best_cost != repaired:
                repaired = kernel.best_cost
                self.repair(option, kernel.best(), repaired)
            self.loss = self.loss if kernel.has_best else 1
            yield
