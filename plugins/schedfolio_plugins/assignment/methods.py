"""`assign-milp` and `benders`."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from schedfolio.plugin import NONE, Bid, Context, Formulation, MilpModel, ShopInstance, Strategy
from schedfolio_formulations.assignment.master import FEATURES
from schedfolio_formulations.assignment.monolith import monolith
from schedfolio_formulations.linear import shop_too_fine
from schedfolio_plugins.assignment.decomposition import Decomposition


def _pair_count(shop: ShopInstance) -> float:
    return float((np.bincount(shop.option_machine).astype(float) ** 2).sum())


class AssignMilp(Formulation[ShopInstance]):
    name = "assign-milp"
    summary = "monolithic MILP for cost under deadlines, in one stage or several"
    features = FEATURES

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return shop_too_fine(instance)

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return 2e8 + 3000 * _pair_count(instance)

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(0)

    def build(self, context: Context[ShopInstance]) -> MilpModel:
        return monolith(context.instance)


@dataclass(frozen=True)
class BendersOptions:
    subproblem: Literal["native", "cp", "milp"] = "native"  # native: the core for one machine, and CP-SAT for several
    cut: Literal["minimal", "nogood", "path", "prefix"] = "minimal"
    loads: bool = True  # load rows for windows, beyond the paper's master
    repair: bool = True  # local search from the master's assignments


class Benders(Strategy[ShopInstance]):
    name = "benders"
    summary = "assignment master with sequencing subproblems, for cost under deadlines"
    features = FEATURES
    exact = True
    Options = BendersOptions

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return shop_too_fine(instance)

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return 2e8 + 20_000 * len(instance.option_machine) + 50 * _pair_count(instance)

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(12 if (instance.job_deadline != NONE).any() or instance.machine_fixed_cost.any() else 1)

    def run(self, context: Context[ShopInstance]) -> None:
        Decomposition(context).run()
