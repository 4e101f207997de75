"""The shop as a project: precedences and renewable resources, searched with backward and forward passes."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.shop_search import ProjectSearch
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.orders import in_turn, latest_starts

_FIRST_POPULATION = 40
_SLICE = 2 * 10**6


class Project(Relaxation):
    """It keeps the options of the best schedule, and takes machines and crews for an operation's whole duration."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return (
            shop.makespan_rate > 0 and not shop.features & Feature.of("hoist ovens optional_jobs") and shop.span < 2**40
        )

    def share(self, specialists: float) -> float:
        """It gains most where many operations compete for a few large resources, and have no choice of options."""
        shop = self.shop
        crowded = len(shop.use_crew) >= shop.op_count / 2 and Feature.ALTERNATIVES not in shop.features
        return super().share(specialists) * (1 if crowded else 0.1 if shop.op_count > 3000 else 0.02)

    def fit(self) -> float:
        return super().fit() * (
            len(self.shop.use_crew) >= self.shop.op_count / 2 and Feature.ALTERNATIVES not in self.shop.features
        )

    def slices(self) -> Iterator[None]:
        workshop, shop, size = self.workshop, self.shop, _FIRST_POPULATION
        while True:
            while (best := workshop.best) is None:
                workshop.spend(10**5)
                yield
            option, order = workshop.listing(best.schedule)
            kernel, repaired = self._kernel(option), None
            kernel.restart(size := min(size, 2 + 10**5 // shop.op_count))
            latest = latest_starts(shop, workshop.window).astype(float)
            members = 0
            while kernel.stale < 60 * size:
                before = kernel.effort
                while members < size and kernel.effort - before < _SLICE:
                    noise = workshop.random.normal(0, np.ptp(latest) / 4 + workshop.usual_duration, shop.op_count)
                    kernel.add(in_turn(shop, latest + noise) if members or shop.op_count <= 1000 else order)
                    members += 1
                kernel.run(_SLICE * (members == size))
                workshop.spend(kernel.effort - before)
                if kernel.best_makespan != repaired:
                    repaired = kernel.best_makespan
                    self.repair(option, kernel.best(), repaired * shop.makespan_rate)
                yield
            size = min(size * 2, 1000)

    def _kernel(self, option: Ints) -> ProjectSearch:
        shop = self.shop
        sizes = np.append(shop.machine_units, shop.crew_size)
        needs = []
        for chosen in option.tolist():
            needs.append(taken := Counter({int(shop.option_machine[chosen]): int(shop.option_units[chosen])}))
            for use in shop.uses_of(chosen):
                if shop.use_length[use] == NONE or 2 * shop.use_length[use] > shop.option_duration[chosen]:
                    taken[shop.machine_count + int(shop.use_crew[use])] += int(shop.use_amount[use])
        total = Counter[int]()
        for taken in needs:
            total.update(taken)
        binding = [
            [(resource, amount) for resource, amount in taken.items() if total[resource] > sizes[resource]]
            for taken in needs
        ]
        flat = np.array([need for taken in binding for need in taken], np.int64).reshape(-1, 2)
        pairs = [
            (last, first)
            for earlier, later in shop.after.tolist()
            for last in shop.ops(earlier)
            if shop.op_is_last[last]
            for first in shop.ops(later)
            if shop.op_is_first[first]
        ]
        earlier, later = np.hstack([[shop.link_earlier, shop.link_later], np.array(pairs, np.int64).reshape(-1, 2).T])
        return ProjectSearch(
            self.workshop.seed(),
            shop.option_duration[option] + shop.option_setup[option] + shop.option_cleanup[option],
            self.workshop.window.earliest_start * shop.op_is_first * (shop.job_release[shop.op_job] > 0),
            earlier,
            later,
            shop.op_transfer[later],
            np.cumsum([0, *map(len, binding)]),
            flat[:, 0],
            flat[:, 1],
            sizes,
        )
