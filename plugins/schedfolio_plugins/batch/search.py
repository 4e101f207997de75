"""`batch-search`: inserts whole jobs into resource profiles, and anneals the order of insertion."""

import numpy as np

from schedfolio.plugin import NONE, Bid, Context, Feature, Ints, ShopInstance, ShopSchedule, Strategy
from schedfolio_core.shop_search import OrderSearch
from schedfolio_formulations.general.windows import in_order_of_after
from schedfolio_formulations.hoist.milp import FEATURES as LINE_FEATURES
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.general.cpsat import EVERY_SHOP_FEATURE
from schedfolio_plugins.general.orders import urgency

_HEAT = Heat(0.35, 0.04)


def _job_order(shop: ShopInstance, start: ShopSchedule | None) -> Ints:
    """Jobs that have begun go first, as they may be holding a machine. Then the start's order, or else urgency."""
    first = shop.job_first_op[:-1]
    key = urgency(shop)[first]
    if start is not None:
        key = np.where((start.option[first] != NONE) & (shop.op_pinned_start[first] == NONE), start.start[first], key)
    rank = np.argsort(np.argsort(key, kind="stable"))
    for earlier, later in reversed(in_order_of_after(shop)):
        rank[earlier] = min(rank[earlier], rank[later] - 1)
    return np.argsort(rank, kind="stable")


def insertion_annealing(context: Context[ShopInstance]) -> Annealing:
    shop, start = context.instance, context.start if isinstance(context.start, ShopSchedule) else None
    kernel = OrderSearch(shop.kernel, context.seed, _job_order(shop, start), start and start.option)
    return Annealing(context, kernel, _HEAT, lambda: ShopSchedule(*kernel.best()))


class BatchSearch(Strategy[ShopInstance]):
    name = "batch-search"
    summary = "inserts whole jobs into resource profiles and anneals their order; takes any shop"
    features = EVERY_SHOP_FEATURE
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        if instance.has_hoist and instance.features in LINE_FEATURES:
            return Bid(0.3)
        if instance.features & Feature.of("blocking wait_limits crews hoist"):
            return Bid(8)
        return Bid(4 if instance.features & Feature.of("earliness pins") else 0 if instance.op_count > 5000 else 0.3)

    def run(self, context: Context[ShopInstance]) -> None:
        insertion_annealing(context).run()
