"""The shop as a project: precedences and renewable resources, searched with backward and forward passes."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.shop_search import Capacity, Modes, ProjectSearch
from schedfolio_formulations.general.buckets import Floats
from schedfolio_plugins.engine.dates import deadlines, releases
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.orders import in_turn, latest_starts
from schedfolio_plugins.engine.workshop import Workshop

_FIRST_POPULATION = 120
_MOST_BUDGETS = 8
_SLICE = 2 * 10**6
_JOB_COSTS = Feature.of("tardiness late_jobs flow_time max_tardiness")


def _is_crowded(shop: ShopInstance) -> bool:
    usual = shop.option_machine[shop.op_first_option[shop.option_op]]
    return len(shop.use_crew) >= shop.op_count / 2 and bool((shop.option_machine == usual).all())


def _absences(shop: ShopInstance, reach: int) -> list[tuple[int, int, int, int]]:
    """Resources are the machines, and then the crews. Where work pauses, only a crew that is short of some counts."""
    pauses, found = Feature.PAUSING in shop.features, []
    for machine in range(0 if pauses else shop.machine_count):
        found += [(machine, *span, int(shop.machine_units[machine])) for span in shop.breaks(machine)]
    for crew, size in enumerate(shop.crew_size.tolist()):
        levels = slice(*shop.crew_first_level[crew : crew + 2])
        spans = pairwise([*shop.level_begin[levels].tolist(), reach])
        for span, left in zip(spans, shop.level_size[levels].tolist()):
            if left < size and (left or not pauses):
                found.append((shop.machine_count + crew, *span, size - left))
    return [(who, begin, min(end, reach), amount) for who, begin, end, amount in found if begin < min(end, reach)]


class Project(Relaxation):
    """It takes machines and crews for an operation's whole duration, and a material as one budget for all time.

    It chooses among modes on one machine. Where there are other machines, it keeps the options of the best schedule.
    """

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self._is_crowded = _is_crowded(self.shop)

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        is_timed = shop.makespan_rate > 0 or (bool(shop.features & _JOB_COSTS) and _is_crowded(shop))
        return is_timed and not shop.features & Feature.of("hoist ovens optional_jobs") and shop.span < 2**40

    def share(self, specialists: float) -> float:
        """It gains most where many operations compete for a few large resources, and have no choice of machines."""
        return super().share(specialists) * (1 if self._is_crowded else 0.1 if self.shop.op_count > 3000 else 0.02)

    def fit(self) -> float:
        return super().fit() * self._is_crowded

    def slices(self) -> Iterator[None]:
        workshop, shop, size = self.workshop, self.shop, _FIRST_POPULATION
        while True:
            best = yield from self.wait_for_best()
            option, order = workshop.listing(best.schedule)
            options = np.union1d(option, self._workable).astype(np.int64) if self._is_crowded else option
            kernel, modes = self._kernel(options, 3 * int(best.schedule.end.max())), np.searchsorted(options, option)
            repaired = kernel.best_cost
            kernel.restart(size := min(size, 2 + 10**5 // shop.op_count))
            latest = latest_starts(shop, self.window).astype(float)
            members = 0
            while kernel.stale < 60 * size:
                before = kernel.effort
                while members < size and kernel.effort - before < _SLICE:
                    noise = workshop.random.normal(0, np.ptp(latest) / 4 + workshop.usual_duration, shop.op_count)
                    listed = in_turn(shop, latest + noise) if members or shop.op_count <= 1000 else order
                    kernel.add(listed, modes, 2 * shop.op_count if members else 0)
                    members += 1
                kernel.run(_SLICE * (members == size))
                workshop.spend(kernel.effort - before)
                if kernel.best_cost != repaired:
                    repaired, (chosen, start) = kernel.best_cost, kernel.best()
                    self.repair(options[chosen], start, repaired)
                yield
            size = min(size * 2, 1000)

    @cached_property
    def _workable(self) -> list[int]:
        """The options that ask no crew for more people than it has."""
        shop = self.shop
        fits = shop.use_amount <= shop.crew_size[shop.use_crew]
        return [option for option in range(len(shop.option_op)) if all(fits[use] for use in shop.uses_of(option))]

    def _kernel(self, options: Ints, reach: int) -> ProjectSearch:
        shop, absences = self.shop, _absences(self.shop, reach)
        sizes = np.append(shop.machine_units, shop.crew_size)
        needs = []
        for chosen in options.tolist():
            needs.append(taken := Counter({int(shop.option_machine[chosen]): int(shop.option_units[chosen])}))
            for use in shop.uses_of(chosen):
                if shop.use_length[use] == NONE or 2 * shop.use_length[use] > shop.option_duration[chosen]:
                    taken[shop.machine_count + int(shop.use_crew[use])] += int(shop.use_amount[use])
        most, total = [Counter[int]() for _ in range(shop.op_count)], Counter[int]()
        for op, taken in zip(shop.option_op[options].tolist(), needs):
            most[op] |= taken
        for taken in most:
            total.update(taken)
        for resource, _, _, amount in absences:
            total[resource] += amount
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
        lengths = (shop.option_duration + shop.option_setup + shop.option_cleanup)[options]
        shares = np.array([sum(amount / max(sizes[resource], 1) for resource, amount in taken) for taken in binding])
        return ProjectSearch(
            shop.kernel,
            self.workshop.seed(),
            self._modes(options, lengths * (shares + 0.2)),
            Capacity(lengths, np.cumsum([0, *map(len, binding)]), flat[:, 0], flat[:, 1], sizes, absences),
            np.maximum(releases(shop), (shop.job_release[shop.op_job] + shop.op_transfer) * shop.op_is_first),
            deadlines(shop, reach),
            earlier,
            later,
            shop.op_transfer[later],
        )

    def _modes(self, options: Ints, burdens: Floats) -> Modes:
        """The budgets are the materials that are nearest to running out, if there is anything to choose."""
        shop = self.shop
        first_mode = np.searchsorted(shop.option_op[options], np.arange(shop.op_count + 1))
        if len(options) == shop.op_count:
            return Modes(first_mode, burdens, [], [])
        delivered = np.append(0, np.cumsum(shop.delivery_amount, dtype=float))[shop.material_first_delivery]
        budgets = shop.material_stock + np.diff(delivered)
        option = np.repeat(np.arange(len(shop.option_op)), np.diff(shop.option_first_flow))
        scarce = np.argsort(np.bincount(shop.flow_material, shop.flow_amount, len(budgets)) / (budgets + 1))
        uses = [
            -np.bincount(option, shop.flow_amount * (shop.flow_material == material), len(shop.option_op))[options]
            for material in scarce[:_MOST_BUDGETS]
        ]
        return Modes(first_mode, burdens, np.transpose(uses).ravel(), budgets[scarce[:_MOST_BUDGETS]])
