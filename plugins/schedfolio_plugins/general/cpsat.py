"""`cpsat`: one CP-SAT model for every rule and objective term."""

from typing import Any

from schedfolio.plugin import Bid, Context, CpSatModel, Feature, Formulation, Instance, PlanInstance
from schedfolio_formulations.assignment.master import FEATURES as ASSIGNMENT_FEATURES
from schedfolio_formulations.general import size
from schedfolio_formulations.general.scope import whole


class CpSat(Formulation[Instance]):
    name = "cpsat"
    summary = "CP-SAT model of any shop or plan"
    features = size.FEATURES | Feature.of("plan after machine_durations")
    repeatable = True
    spreads = "threads"

    def memory(self, instance: Instance, options: Any) -> float:
        return size.memory(instance)

    def bid(self, instance: Instance) -> Bid:
        constraints = size.constraint_count(instance)
        if isinstance(instance, PlanInstance):
            general = instance.features != Feature.PLAN
            return Bid(12 if constraints <= 200 else 0 if constraints > 1e6 else 5 if general else 0.3)
        if instance.op_count <= 12:
            return Bid(20)
        if instance.op_count > 40 and instance.features in ASSIGNMENT_FEATURES:  # its bounds are far below benders'
            return Bid(1 if constraints <= 20_000 else 0)
        if instance.op_count <= 120 and constraints <= 20_000:
            return Bid(8)
        if instance.op_count <= 250 and constraints <= 60_000:
            return Bid(3)
        return Bid(0.5 if constraints <= 20_000 else 0.2 if constraints <= 200_000 else 0)

    def build(self, context: Context[Instance]) -> CpSatModel:
        from schedfolio_formulations.general.shop import shop_model
        from schedfolio_formulations.plan.cpsat import plan_model

        if isinstance(context.instance, PlanInstance):
            return plan_model(context.instance, context.cutoff)
        return shop_model(context.instance, whole(context.instance, context.cutoff))
