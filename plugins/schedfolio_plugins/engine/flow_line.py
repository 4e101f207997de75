"""The shop as a flow line: one order of the jobs for all stages, or with pools an order for each stage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.shop_search import FlowSearch, StageSearch
from schedfolio_formulations.general import no_wait
from schedfolio_plugins.annealing import Annealing, Heat, cycle_efforts, through_cycle
from schedfolio_plugins.engine.as_line import as_line
from schedfolio_plugins.engine.dates import deadlines, now_of, releases
from schedfolio_plugins.engine.operator import Relaxation
from schedfolio_plugins.engine.workshop import Draft, Workshop

_MOST_GAPS = 2 * 10**7
_GAPS = Feature.of("setups changeovers")
_MOST_LOSS, _LEAST_GREED = 0.007, 2 * 10**7  # in repair; and the effort before that is judged
_JOB_COSTS = Feature.of("tardiness late_jobs flow_time")
_SOFTNESS, _HEAT = (1, 0.05), (0.0045, 0.0012)  # in usual durations, as a cycle begins and as it ends
_MOST_JOBS_AT_FULL_HEAT = 60
_JOBS_AT_EQUAL_SHARES = 200


def _part_of_stages(shop: ShopInstance) -> float:
    """Of the time for a line of pools. An order for each stage ends better, but is slow to sort many jobs."""
    return 0.1 + 0.87 / (1 + (shop.job_count / _JOBS_AT_EQUAL_SHARES) ** 2)


class _OnLine(Relaxation):
    """Even where much was bent to make the line, it gives the other operators a good start."""

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        line = as_line(self.shop)
        assert line
        self.line = line

    def fit(self) -> float:
        return super().fit() * self.line.aptness

    def share(self, specialists: float) -> float:
        return super().share(specialists) * max(self.line.aptness, 0.5)


class HybridLine(_OnLine):
    """It knows pools, releases, setups, cleanups and transfers, and the makespan alone."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        line = as_line(shop) if shop.makespan_rate and not shop.features & _JOB_COSTS else None
        return line is not None and line.units.max() > 1

    def share(self, specialists: float) -> float:
        return super().share(specialists) * _part_of_stages(self.shop)

    def slices(self) -> Iterator[None]:
        workshop, shop, line = self.workshop, self.shop, self.line
        yield from self.wait_for_best()
        setup, cleanup = (line.ahead(times[line.quickest]).T for times in (shop.option_setup, shop.option_cleanup))
        release = np.maximum(shop.job_release, now_of(shop))
        lags = np.vstack([release, -cleanup])  # between occupations, which overlap by cleanup and setup
        lags[:-1] += line.ahead(shop.op_transfer).T - setup
        kernel, repaired = StageSearch(workshop.seed(), setup + line.duration.T + cleanup, lags, line.units), None
        heat = np.multiply(_HEAT, min(_MOST_JOBS_AT_FULL_HEAT / shop.job_count, 1))
        first, last = workshop.usual_duration * np.transpose([_SOFTNESS, heat])
        for effort in cycle_efforts(workshop.context):
            best = yield from self.wait_for_best()
            start = np.where(line.op == NONE, line.carried(best.schedule.end, 0), best.schedule.start[line.op])
            kernel.load(start.T - setup)
            for progress, chunk in through_cycle(workshop.context, lambda: kernel.effort, effort):
                before = kernel.effort
                kernel.run(chunk, *first * (last / first) ** progress)
                workshop.spend(kernel.effort - before)
                if kernel.best_makespan != repaired:
                    repaired, start = kernel.best_makespan, kernel.best().reshape(setup.shape) + setup
                    self.repair(*line.schedule(shop, start.T), repaired * shop.makespan_rate)
                yield


class FlowLine(_OnLine):
    """It knows all but people, materials and overlap; and with pools neither waits, changeovers nor `after`."""

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self._part = 1 - _part_of_stages(self.shop) * HybridLine.applies(self.shop)

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return bool(shop.features & (_JOB_COSTS | Feature.MAKESPAN)) and as_line(shop) is not None

    def share(self, specialists: float) -> float:
        return super().share(specialists) * self._part

    def slices(self) -> Iterator[None]:
        """Iterated greedy goes on unless what it ignores makes repair dear."""
        workshop, shop = self.workshop, self.shop
        best = yield from self.wait_for_best()
        breaks = bool((shop.break_begin[: shop.machine_first_break[-1]] < best.schedule.end.max()).any())
        is_rugged = breaks or Feature.AFTER in shop.features
        kernel = self._kernel(best, breaks, anneals=False)
        if kernel.by_insertion:
            if not shop.features & _GAPS and (successors := no_wait.successors(shop)):
                kernel.load(successors.patched_order())
            elif shop.job_count * shop.op_count < 10**8:
                kernel.insert_in_turn(np.argsort(-self.line.duration.sum(axis=1), kind="stable"))
            for _ in self._repairing(kernel, self._greedy(kernel)):
                yield
                if is_rugged and self.loss > _MOST_LOSS and kernel.effort > _LEAST_GREED:
                    break
            kernel = self._kernel((yield from self.wait_for_best()), breaks, anneals=True)
        heat = Heat(0.1 if self.line.units.max() > 1 else 0.3, 0.01)
        if is_rugged:
            heat = Heat(0.08, 0.025)  # the typical bad move is then a cliff
        yield from self._repairing(kernel, Annealing(workshop.context, kernel, heat, None).cycles())

    def _kernel(self, best: Draft, breaks: bool, anneals: bool) -> FlowSearch:
        shop, line = self.shop, self.line
        waits, now = line.carried(shop.op_max_wait, NONE), now_of(shop)
        left_from = np.where(shop.op_pinned_end == NONE, now, np.minimum(shop.op_pinned_end, now))
        return FlowSearch(
            shop.kernel,
            self.workshop.seed(),
            np.lexsort((best.schedule.start[shop.job_first_op[:-1]], -np.bincount(shop.op_job, line.has_begun))),
            line.duration,
            np.where(line.op == NONE, np.minimum(waits, 0), waits),
            line.carried(shop.op_blocking, 0),
            line.units,
            *self._gaps(),
            line.ahead(line.quickest, NONE),
            line.by_stage(np.where(line.has_begun, left_from, releases(shop))),
            self._deadlines(2 * int(best.schedule.end.max())),
            breaks,
            anneals,
        )

    def _deadlines(self, reach: int) -> Ints:
        """A step that has ended needs none, unless it binds another. A job's last step may go back a stage."""
        shop, line, now = self.shop, self.line, now_of(self.shop)
        deadline, last = deadlines(shop, reach), shop.job_first_op[1:] - 1
        binds = (shop.op_blocking > 0) | (shop.op_max_wait == 0) | (Feature.CHANGEOVERS in shop.features)
        deadline = np.where(line.has_begun & (deadline <= now), np.where(binds, now, NONE), deadline)
        by_stage = line.by_stage(deadline, NONE)
        by_stage[:, -1] = np.where(last == line.op.max(axis=1), by_stage[:, -1], deadline[last])
        return by_stage

    def _repairing(self, kernel: FlowSearch, slices: Iterator[float]) -> Iterator[None]:
        repaired = None
        for work in slices:
            self.workshop.work += work
            if kernel.has_best and kernel.best_cost != repaired:
                repaired = kernel.best_cost
                self.repair(*self.line.schedule(self.shop, kernel.best().reshape(self.line.op.shape)), repaired)
            self.loss = self.loss if kernel.has_best else 1
            yield

    def _greedy(self, kernel: FlowSearch) -> Iterator[float]:
        """It does best at one low temperature."""
        rate = self.shop.makespan_rate
        temperature, penalty = 0.04 * float(self.line.duration.mean()) * rate, float(rate)
        while True:
            before = kernel.effort
            feasible = kernel.run(2 * 10**6, temperature, penalty)
            penalty = float(np.clip(penalty * (1.3 if feasible < 0.3 else 1 / 1.3), 0.05 * rate, 1e3 * rate))
            self.workshop.spend(kernel.effort - before)
            yield 0

    def _gaps(self) -> tuple[Any, Any]:
        """Each job's kind, and the cleanup, changeover and setup between two kinds at each stage."""
        shop, line = self.shop, self.line
        times = (line.ahead(times[line.quickest]) for times in (shop.option_cleanup, shop.option_setup))
        traits = np.hstack([line.by_stage(shop.op_family, NONE), line.by_stage(1 * line.has_begun), *times])
        kinds, kind = np.unique(traits, axis=0, return_inverse=True)
        if not shop.features & _GAPS or len(kinds) ** 2 * len(line.units) > _MOST_GAPS:
            return np.zeros(shop.job_count, np.int64), []
        family, has_begun, cleanup, setup = np.split(kinds, 4, axis=1)
        gaps = cleanup[:, None] + setup
        tables = line.by_stage(shop.machine_table[shop.option_machine[line.quickest]], NONE).max(axis=0)
        for stage, table in enumerate(tables):
            if table != NONE:
                visits = family[:, stage] != NONE
                changes = shop.changeover_time[table][np.ix_(family[:, stage], family[:, stage])]
                gaps[:, :, stage] += changes * np.outer(visits, visits & (has_begun[:, stage] == 0))
        return kind.ravel(), gaps
