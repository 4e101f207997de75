"""`plan-search`: a greedy start, hill climbing, and annealing with swaps, ejection chains and exact repacking."""

import numpy as np

from schedfolio.plugin import Bid, Context, Feature, Ints, PlanInstance, PlanSchedule, Strategy
from schedfolio_core.plan import PlanSearch as PlanKernel
from schedfolio_formulations.general.windows import in_order_of_after
from schedfolio_formulations.plan.slots import last_periods
from schedfolio_plugins.annealing import EFFORT_PER_WORK, Annealing, Heat

_HEAT = Heat(0.3, 0.04)


class PlanAnnealing(Annealing):
    """The kernel, from the paper's greedy start. Raises `ValueError` if some job has no period."""

    def __init__(self, context: Context[PlanInstance]) -> None:
        plan = context.instance
        first, last, self.order = _periods_and_order(plan)
        self.search = PlanKernel(plan, first, last, context.seed)
        super().__init__(context, self.search, _HEAT, lambda: PlanSchedule(*self.search.best()), self.load)
        self.search.start(self.order, *(context.start or ()))
        self.offer()

    def load(self, schedule: PlanSchedule) -> None:
        self.search.start(self.order, *schedule)

    def climb(self) -> None:
        while not self.search.climb(EFFORT_PER_WORK // 50) and not self.context.should_stop():
            self.offer()
        self.offer()

    def repair(self, schedule: PlanSchedule) -> None:
        """Anneals gently from a schedule that overloads some machines."""
        self.load(schedule)
        self.cool(20_000 * self.context.instance.job_count, warmth=0.25)


def has_periods(plan: PlanInstance) -> bool:
    first, last, _ = _periods_and_order(plan)
    return bool((first <= last).all())


def _periods_and_order(plan: PlanInstance) -> tuple[Ints, Ints, Ints]:
    """Each job's first and last period, and the jobs by falling lateness cost, but behind those they come after."""
    first, last = plan.job_release.copy(), last_periods(plan)
    rank = np.argsort(np.argsort(-plan.job_lateness_rate, kind="stable"))
    pairs = in_order_of_after(plan)
    for before, job in pairs:
        first[job] = max(first[job], first[before] + 1)
    for before, job in reversed(pairs):
        last[before], rank[before] = min(last[before], last[job] - 1), min(rank[before], rank[job] - 1)
    return first, last, np.argsort(rank, kind="stable")


class PlanSearch(Strategy[PlanInstance]):
    name = "plan-search"
    summary = "greedy start, hill climbing, then annealing with swaps, ejection chains and exact repacking"
    features = Feature.of("plan after machine_durations")
    repeatable = True
    spreads = "copies"

    def bid(self, instance: PlanInstance) -> Bid:
        return Bid(10)

    def run(self, context: Context[PlanInstance]) -> None:
        if has_periods(context.instance):
            annealing = PlanAnnealing(context)
            annealing.climb()
            annealing.run()
