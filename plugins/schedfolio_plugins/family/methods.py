"""`family-milp`, `family-dp` and `family-search`."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from schedfolio.plugin import Bid, Context, Formulation, Method, MilpModel, ShopInstance, ShopSchedule, Strategy
from schedfolio.plugin.family import FEATURES, FamilyProblem, NotAFamilyProblem, best_sequence, table_bytes
from schedfolio_core.family import FamilySearch as FamilyKernel
from schedfolio_core.family import FamilyTable
from schedfolio_formulations.family.milp import family_model
from schedfolio_formulations.linear import shop_too_fine
from schedfolio_plugins.annealing import EFFORT_PER_WORK, Annealing, Heat

_HEAT = Heat(0.5, 0.01)


class _FamilyMethod(Method[ShopInstance]):
    features = FEATURES

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        try:
            FamilyProblem.of(instance)
        except NotAFamilyProblem as reason:
            return str(reason)
        return None


@dataclass(frozen=True)
class MilpOptions:
    model: Literal[1, 2, 3] = 1


class FamilyMilp(_FamilyMethod, Formulation[ShopInstance]):
    name = "family-milp"
    summary = "MILPs for one machine with families: by precedence (1), succession (2) or stage (3)"
    Options = MilpOptions

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return super().declines(instance, options) or shop_too_fine(instance)

    def memory(self, instance: ShopInstance, options: MilpOptions) -> float:
        jobs, families = float(instance.job_count), len(set(instance.job_family_names))
        return 2e8 + 1000 * jobs**2 * {1: 5 + jobs / 2, 2: 5, 3: 5 + families}[options.model]

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(0)

    def build(self, context: Context[ShopInstance]) -> MilpModel:
        return family_model(FamilyProblem.of(context.instance), context.options.model)


def _annealing(context: Context[ShopInstance], problem: FamilyProblem) -> Annealing:
    by_due_date = problem.family_of_job[np.argsort(problem.due, kind="stable")]
    kernel = FamilyKernel(problem.kernel, context.seed, by_due_date)

    def load(schedule: ShopSchedule) -> None:
        kernel.load(problem.sequence_of(schedule))

    if isinstance(context.start, ShopSchedule):
        load(context.start)
    return Annealing(context, kernel, _HEAT, lambda: problem.schedule(kernel.best()), load)


class FamilySearch(_FamilyMethod, Strategy[ShopInstance]):
    name = "family-search"
    summary = "annealing on the sequence of families, with optimal durations"
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(25)

    def run(self, context: Context[ShopInstance]) -> None:
        _annealing(context, FamilyProblem.of(context.instance)).run()


class FamilyDp(_FamilyMethod, Strategy[ShopInstance]):
    name = "family-dp"
    summary = "exact dynamic programme over jobs done and last family"
    exact = True
    repeatable = True

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return table_bytes(FamilyProblem.of(instance))

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(50)

    def run(self, context: Context[ShopInstance]) -> None:
        problem = FamilyProblem.of(context.instance)
        annealing = _annealing(context, problem)
        annealing.offer()
        annealing.cool(min(int(table_bytes(problem)) + 10**4, 10**7))  # a good schedule prunes most of the table
        cutoff = context.cutoff
        assert cutoff is not None
        table = FamilyTable(problem.kernel, cutoff - problem.constant)
        while not table.advance(EFFORT_PER_WORK // 50):
            context.spend(1 / 50)
            if context.should_stop():
                return
        found = best_sequence(problem, table.function)
        if found and found[0] <= cutoff:
            context.offer(problem.schedule(found[1]))
        context.offer_bound(min(found[0], cutoff + 1) if found else cutoff + 1)
