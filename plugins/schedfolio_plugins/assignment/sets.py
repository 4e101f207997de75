"""`assign-sets`: column generation, then set partitioning over all the sets that could still matter."""

from typing import Any

import numpy as np

from schedfolio.plugin import Bid, Context, Feature, Ints, ShopInstance, Strategy, whole_bound
from schedfolio_formulations.assignment.master import FEATURES, timed
from schedfolio_formulations.assignment.sets import Pricing, SetModel
from schedfolio_formulations.general.windows import over_options
from schedfolio_formulations.linear import shop_too_fine


class AssignSets(Strategy[ShopInstance]):
    name = "assign-sets"
    summary = "set partitioning for cost under deadlines in one stage, with few jobs on each machine"
    features = FEATURES & ~Feature.ROUTINGS
    exact = True

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return shop_too_fine(instance)

    def bid(self, instance: ShopInstance) -> Bid:
        few = instance.job_count <= min(9 * instance.machine_count, 70)
        return Bid(30 if few and Feature.DEADLINES in instance.features else 0)

    def run(self, context: Context[ShopInstance]) -> None:
        shop, model = context.instance, SetModel(context.instance)
        dearest = int(over_options(shop, np.maximum, shop.option_cost).sum() + shop.machine_fixed_cost.sum())
        pricing, step = _best_prices(context, model, dearest), 0
        while pricing and not context.should_stop():
            if context.bound > dearest:
                context.offer_infeasible()
                return
            target = min(context.bound + step, dearest if context.cutoff is None else context.cutoff)
            if (sets := model.sets_within(pricing, target)) is None:
                return
            outcome = context.solve(model.partition(sets), cutoff=target)
            context.offer_outcome(outcome)
            if outcome.status != "infeasible":
                _offer(context, model, outcome.solution or [])
                return
            step = (context.bound - whole_bound(pricing.bound)) // 4


def _best_prices(context: Context[ShopInstance], model: SetModel, dearest: int) -> Pricing | None:
    """Column generation. Each round's prices lean towards the best so far, which keeps them from swinging."""
    shop = context.instance
    best = model.price(over_options(shop, np.minimum, shop.option_cost).astype(float))
    known: dict[bytes, Ints] = {}
    lean = 0.8
    while best and not context.should_stop() and best.bound <= dearest:
        value, duals = model.dual_prices(list(known.values()), 2 * dearest + 2)
        if value - best.bound < 0.02 or (trial := model.price(lean * best.prices + (1 - lean) * duals)) is None:
            break
        best, before = max(best, trial, key=lambda pricing: pricing.bound), len(known)
        context.offer_bound(whole_bound(best.bound))
        known |= {np.sort(options).tobytes(): options for options in trial.sets}
        if len(known) == before and not lean:
            break
        lean = 0.8 if len(known) > before else max(lean - 0.4, 0)
    return best


def _offer(context: Context[ShopInstance], model: SetModel, sets: list[Ints]) -> None:
    orders = [model.order(options)[1] for options in sets]
    if sets and all(order is not None for order in orders):
        options = np.concatenate([options[order] for options, order in zip(sets, orders)])
        context.offer(timed(context.instance, np.sort(options), np.argsort(options))[0])
