"""`bounds`: cheap lower bounds, which end the race early when a schedule meets them."""

from contextlib import suppress

from schedfolio.plugin import Bid, Context, Feature, Instance, PlanInstance, ShopInstance, Strategy
from schedfolio.plugin.family import FamilyProblem, NotAFamilyProblem, table_bytes
from schedfolio_formulations.family import bound as families
from schedfolio_formulations.general import bounds
from schedfolio_formulations.plan import slots

_QUICK_TABLE = 10**9  # bytes; up to here `family-dp` soon has the optimum itself


class Bounds(Strategy[Instance]):
    name = "bounds"
    summary = "quick lower bounds from job lengths, machine loads and the bottleneck tank; finds no schedule"
    features = bounds.FEATURES | Feature.of("plan after machine_durations")
    exact = True
    repeatable = True

    def bid(self, instance: Instance) -> Bid:
        return Bid(100)

    def run(self, context: Context[Instance]) -> None:
        instance = context.instance
        bound = slots.lower_bound(instance) if isinstance(instance, PlanInstance) else bounds.lower_bound(instance)
        if bound is None:
            context.offer_infeasible()
        else:
            context.offer_bound(bound)
        with suppress(NotAFamilyProblem):
            if isinstance(instance, ShopInstance) and table_bytes(problem := FamilyProblem.of(instance)) > _QUICK_TABLE:
                context.offer_bound(families.lower_bound(problem))
