"""The shop as a flow line: one order of the jobs for all stages, or with pools an order for each stage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.shop_search import FlowSearch, StageSearch
from schedfolio_formulations.general import no_wait
from schedfolio_formulations.general.lines import common_route
from schedfolio_plugins.annealing import Annealing, Heat, cycle_efforts, through_cycle
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.workshop import Workshop

_MOST_GAPS = 2 * 10**7
_GAPS = Feature.of("setups changeovers")
_JOB_COSTS = Feature.of("tardiness late_jobs flow_time")
_SOFTNESS, _HEAT = (1, 0.05), (0.0045, 0.0012)  # in usual durations, as a cycle begins and as it ends
_MOST_JOBS_AT_FULL_HEAT = 60
_JOBS_AT_EQUAL_SHARES = 200


def _is_line(shop: ShopInstance) -> bool:
    if shop.features & Feature.of("after hoist ovens") or (route := common_route(shop)) is None:
        return False
    is_line = len(set(route)) == len(route) and shop.machine_units[route].max() < shop.job_count
    return bool(is_line) and shop.span * shop.op_count < 2**53


def _part_of_stages(shop: ShopInstance) -> float:
    """Of the time for a line of pools. An order for each stage ends better, but is slow to sort many jobs."""
    return 0.1 + 0.87 / (1 + (shop.job_count / _JOBS_AT_EQUAL_SHARES) ** 2)


class HybridLine(Relaxation):
    """It knows pools, releases, setups, cleanups and transfers, and the makespan alone."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return Feature.of("pools makespan") in shop.features and not shop.features & _JOB_COSTS and _is_line(shop)

    def share(self, specialists: float) -> float:
        return super().share(specialists) * _part_of_stages(self.shop)

    def slices(self) -> Iterator[None]:
        workshop, shop = self.workshop, self.shop
        yield from workshop.wait_for_best()
        setup, duration, cleanup, transfer, machine = (
            values.reshape(shop.job_count, -1).T
            for values in (
                shop.option_setup,
                shop.option_duration,
                shop.option_cleanup,
                shop.op_transfer,
                shop.option_machine,
            )
        )
        lags = np.vstack([shop.job_release, -cleanup])  # between occupations, which overlap by cleanup and setup
        lags[:-1] += transfer - setup
        units = shop.machine_units[machine[:, 0]]
        kernel, repaired = StageSearch(workshop.seed(), setup + duration + cleanup, lags, units), None
        heat = np.multiply(_HEAT, min(_MOST_JOBS_AT_FULL_HEAT / shop.job_count, 1))
        first, last = workshop.usual_duration * np.transpose([_SOFTNESS, heat])
        for effort in cycle_efforts(workshop.context):
            best = yield from workshop.wait_for_best()
            kernel.load(best.schedule.start.reshape(shop.job_count, -1).T - setup)
            for progress, chunk in through_cycle(workshop.context, lambda: kernel.effort, effort):
                before = kernel.effort
                kernel.run(chunk, *first * (last / first) ** progress)
                workshop.spend(kernel.effort - before)
                if kernel.best_makespan != repaired:
                    repaired, start = kernel.best_makespan, kernel.best().reshape(setup.shape) + setup
                    self.repair(np.arange(shop.op_count), start.T.ravel(), repaired * shop.makespan_rate)
                yield


class FlowLine(Relaxation):
    """It knows one machine or pool for each stage, blocking, wait limits, changeovers and every cost of completion."""

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self._part = 1 - _part_of_stages(self.shop) * HybridLine.applies(self.shop)

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        timed = shop.features & (_JOB_COSTS | Feature.MAKESPAN)
        return bool(timed) and _is_line(shop)

    def share(self, specialists: float) -> float:
        return super().share(specialists) * self._part

    def slices(self) -> Iterator[None]:
        workshop, shop = self.workshop, self.shop

        def by_stage(values: Ints) -> Ints:
            return values.reshape(shop.job_count, -1)

        durations, machines = by_stage(shop.option_duration), by_stage(shop.option_machine)[0]
        longest_first = np.argsort(-durations.sum(axis=1), kind="stable")
        best = yield from workshop.wait_for_best()
        kernel = FlowSearch(
            shop.kernel,
            workshop.seed(),
            np.argsort(by_stage(best.schedule.start)[:, 0], kind="stable"),
            durations,
            shop.op_max_wait,
            shop.op_blocking,
            shop.machine_units[machines],
            *self._gaps(machines),
        )
        if kernel.by_insertion and not shop.features & _GAPS and (line := no_wait.successors(shop)):
            kernel.load(line.patched_order())
        elif shop.job_count * shop.op_count < 10**8:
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
        if not shop.features & _GAPS or len(kinds) ** 2 * len(machines) > _MOST_GAPS:
            return np.zeros(shop.job_count, np.int64), []
        family, cleanup, setup = np.split(kinds, 3, axis=1)
        gaps = cleanup[:, None] + setup
        for stage, table in enumerate(shop.machine_table[machines]):
            if table != NONE:
                gaps[:, :, stage] += shop.changeover_time[table][np.ix_(family[:, stage], family[:, stage])]
        return kind.ravel(), gaps
