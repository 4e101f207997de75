"""`crowds`: a bound from small groups of orders that cannot all be on time, even with the shop to themselves."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import Bid, Context, Feature, Ints, ShopInstance, ShopSchedule, Strategy
from schedfolio_core.shop_search import LocalSearch, Timetable
from schedfolio_formulations.general import bounds, scope, subsets
from schedfolio_formulations.general.windows import least_costs, least_job_costs, windows
from schedfolio_plugins.annealing import EFFORT_PER_WORK
from schedfolio_plugins.engine.engine import run_engine

_MOST_OPERATIONS = 100  # in a crowd
_FIRST_SECONDS = 1.5  # for one proof
_MOST_SLICES = 8  # of the search for a first schedule
_MOST_FAILURES = 3  # orders in a row around which nothing is gained
_WORTHWHILE = 0.02  # of the gap
# Times decide in a crowd, so the LP only slows the proof. Raising the bound from conflicts is several times as quick.
_PARAMETERS = {"linearization_level": 0, "optimize_with_core": True}


class Crowds(Strategy[ShopInstance]):
    name = "crowds"
    summary = "bound for tardiness from exact solutions of small groups of competing orders"
    features = subsets.FEATURES
    exact = True
    repeatable = True

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        if not instance.features & Feature.of("tardiness late_jobs"):
            return "the objective has no tardiness or late jobs"
        return subsets.objection(instance)

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(0 if not 60 < instance.op_count <= 5000 else 4 if instance.op_count <= 500 else 0.5)

    def run(self, context: Context[ShopInstance]) -> None:
        slices = itertools.count(1)
        if context.best is None:  # only a schedule tells which orders are late
            run_engine(context, until=lambda: context.best is not None or next(slices) == _MOST_SLICES)
        prover, seconds = _Prover(context), _FIRST_SECONDS
        while context.best and not context.should_stop() and prover.sweep(seconds):
            seconds *= 4


class _Gain(NamedTuple):
    """What these jobs cost together, beyond what each costs by itself."""

    amount: int
    jobs: Ints


class _Prover:
    def __init__(self, context: Context[ShopInstance]) -> None:
        self.context, self.shop = context, subsets.loosened(context.instance)
        self.apart = subsets.without_shared_costs(self.shop)
        window = windows(self.shop)
        self.opening = np.minimum.reduceat(window.earliest_start, self.shop.job_first_op[:-1])
        self.alone = least_costs(self.shop, bounds.earliest_ends(self.shop, window)[1])
        self._proved: dict[tuple[bool, bytes], int] = {}
        self._timed_out = False

    def _best(self) -> tuple[ShopSchedule, float]:
        """And the least gain that is worth a proof."""
        best = self.context.best
        assert best and isinstance(best.schedule, ShopSchedule)
        return best.schedule, _WORTHWHILE * (best.objective - self.context.bound)

    def sweep(self, seconds: float) -> bool:
        """Grows a crowd around each late job in turn. Returns whether more time for each proof could pay."""
        context, shop, before = self.context, self.shop, self.context.bound
        free, tried = np.ones(shop.job_count, bool), np.zeros(shop.job_count, bool)
        total, failures, self._timed_out = int(self.alone.sum()), 0, False
        while failures < _MOST_FAILURES and not context.should_stop():
            costs = (least_job_costs(shop, shop.completions(self._best()[0])) - self.alone) * (free & ~tried)
            if costs.max() <= 0:
                break
            tried[late := int(costs.argmax())] = True
            gain = self._grow(late, np.flatnonzero(free), total, seconds)
            total, failures = total + gain.amount, 0 if gain.amount else failures + 1 + self._timed_out
            free[gain.jobs] = False
        return self._timed_out and context.bound - before > self._best()[1]

    def _grow(self, late: int, free: Ints, total: int, seconds: float) -> _Gain:
        """Its rivals are the jobs that are due, and can begin, at about the same times."""
        shop, is_first = self.shop, len(free) == self.shop.job_count
        distance = np.abs(shop.job_due - shop.job_due[late]) + np.abs(self.opening - self.opening[late]) / 4
        rivals = free[np.lexsort((free != late, distance[free]))]
        rivals = rivals[np.cumsum(np.diff(shop.job_first_op)[rivals]) <= _MOST_OPERATIONS]
        found, count = _Gain(0, rivals[:0]), 0
        while count < len(rivals) and not self.context.should_stop():
            count = min(count + 1 + (0 if found.amount else count // 4), len(rivals))
            jobs = np.sort(rivals[:count])
            base = int(self.alone[jobs].sum())
            if (bound := self._proved.get(key := (is_first, jobs.tobytes()))) is None:
                part = subsets.subset(self.shop if is_first else self.apart, jobs)
                bound, is_settled = self._prove(part, base + found.amount, seconds)
                self._timed_out |= not is_settled
                self._proved |= {key: bound} if is_settled else {}
            if bound - base > found.amount:
                found = _Gain(bound - base, jobs)
                self.context.offer_bound(total + found.amount)
            if key not in self._proved:
                break
        return found

    def _prove(self, part: subsets.Subset, known: int, seconds: float) -> tuple[int, bool]:
        """A bound, and whether more time would add nothing. A quick search first tells what there is to gain."""
        (best, worthwhile), table = self._best(), Timetable(part.shop.kernel)
        if not table.load(*part.part_of(best), exact=False):
            return 0, True
        search = LocalSearch(table, self.context.seed)
        for heat in np.geomspace(0.3, 0.001, 20):
            if search.best_cost > known + worthwhile:
                search.run(5000 * part.shop.op_count, heat * (search.cost - known), search.cost + 1)
        self.context.spend(search.effort / EFFORT_PER_WORK + 0.002)
        if not search.has_best or search.best_cost <= known + worthwhile:
            return 0, True
        from schedfolio_formulations.general.shop import shop_model

        cutoff = search.best_cost - 1
        model = replace(shop_model(part.shop, scope.whole(part.shop, cutoff)), parameters=_PARAMETERS)
        hint = ShopSchedule(*search.best())
        outcome = self.context.solve(model, seconds=seconds, cutoff=cutoff, hint=hint, on_bound=lambda bound: None)
        return outcome.bound or 0, outcome.status in ("optimal", "infeasible")
