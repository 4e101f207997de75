"""The shop as a flow line: one order of the jobs for all stages."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_core.shop_search import FlowSearch
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.engine.operator import Relaxation

_MOST_GAPS = 2 * 10**7


class FlowLine(Relaxation):
    """It knows one machine or pool for each stage, blocking, wait limits, changeovers and every cost of completion."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        stages, rest = divmod(shop.op_count, shop.job_count)
        if rest or shop.features & Feature.of("alternatives lots routing_graphs after hoist ovens"):
            return False
        if (np.diff(shop.job_first_op) != stages).any() or not shop.features & Feature.of(
            "makespan tardiness late_jobs flow_time"
        ):
            return False
        route = shop.option_machine.reshape(-1, stages)
        line = (
            (route == route[0]).all()
            and len(set(route[0])) == stages
            and shop.machine_units[route[0]].max() < shop.job_count
        )
        return bool(line) and shop.option_duration.max() * shop.op_count < 2**50

    def slices(self) -> Iterator[None]:
        workshop, shop = self.workshop, self.shop

        def by_stage(values: Ints) -> Ints:
            return values.reshape(shop.job_count, -1)

        durations, machines = by_stage(shop.option_duration), by_stage(shop.option_machine)[0]
        longest_first = np.argsort(-durations.sum(axis=1), kind="stable")
        while workshop.best is None:
            workshop.spend(10**5)
            yield

        def order_of(schedule: ShopSchedule) -> Ints:
            return np.argsort(by_stage(schedule.start)[:, 0], kind="stable")

        kernel = FlowSearch(
            shop.kernel,
            workshop.seed(),
            order_of(workshop.best.schedule),
            durations,
            shop.op_max_wait,
            shop.op_blocking,
            shop.machine_units[machines],
            *self._gaps(machines),
        )
        if shop.job_count * shop.op_count < 10**8:
            kernel.insert_in_turn(longest_first)
        greedy = kernel.by_insertion
        usual = float(durations.mean()) * shop.makespan_rate
        annealing = Annealing(
            workshop.context, kernel, Heat(0.1 if Feature.POOLS in shop.features else 0.3, 0.01), None
        )
        repaired = None
        for work in self._steady(kernel, usual * 0.04) if greedy else annealing.cycles():
            workshop.work += work
            if kernel.has_best and kernel.best_cost != repaired:
                repaired = kernel.best_cost
                self.repair(np.arange(shop.op_count), kernel.best(), repaired)
            yield

    def _steady(self, kernel: FlowSearch, temperature: float) -> Iterator[float]:
        """Iterated greedy does best at one low temperature."""
        while True:
            before = kernel.effort
            kernel.run(2 * 10**6, temperature, 1)
            self.workshop.spend(kernel.effort - before)
            yield 0

    def _gaps(self, machines: Ints) -> tuple[Any, Any]:
        """Each job's kind, and the cleanup, changeover and setup between two kinds at each stage."""
        shop = self.shop
        traits = np.hstack(
            [x.reshape(shop.job_count, -1) for x in (shop.op_family, shop.option_cleanup, shop.option_setup)]
        )
        kinds, kind = np.unique(traits, axis=0, return_inverse=True)
        if not shop.features & Feature.of("setups changeovers") or len(kinds) ** 2 * len(machines) > _MOST_GAPS:
            return np.zeros(shop.job_count, np.int64), []
        family, cleanup, setup = np.split(kinds, 3, axis=1)
        gaps = cleanup[:, None] + setup
        for stage, table in enumerate(shop.machine_table[machines]):
            if table != NONE:
                gaps[:, :, stage] += shop.changeover_time[table][np.ix_(family[:, stage], family[:, stage])]
        return kind.ravel(), gaps
