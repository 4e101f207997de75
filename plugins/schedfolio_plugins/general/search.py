"""`search`: native local search for shops in which jobs can always wait."""

from schedfolio.plugin import Bid, Context, Feature, ShopInstance, ShopSchedule, Strategy
from schedfolio_core.dispatch import dispatch
from schedfolio_core.shop_search import ListSearch
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.general.makespan import MAKESPAN_FEATURES, MakespanSearch
from schedfolio_plugins.general.orders import Listing, listing_of, urgency

_FEATURES = MAKESPAN_FEATURES | Feature.of(
    """deadlines after pools setups transfers speedup changeovers downtime pausing forbidden_paths pins
    cost fixed_costs tardiness earliness late_jobs flow_time"""
)
_TIMED = Feature.of("makespan tardiness earliness late_jobs flow_time")


def list_annealing(context: Context[ShopInstance], listing: Listing) -> tuple[ListSearch, Annealing]:
    shop = context.instance
    kernel = ListSearch(shop.kernel, context.seed, *listing)

    def load(schedule: ShopSchedule) -> None:
        kernel.load(*listing_of(shop, schedule), schedule.end - schedule.start)

    heat = Heat(0.5, 0.02) if shop.features & _TIMED else Heat(0.8, 0.1)
    return kernel, Annealing(context, kernel, heat, lambda: ShopSchedule(*kernel.best()), load)


class Search(Strategy[ShopInstance]):
    name = "search"
    summary = "tabu search with path relinking for the makespan; annealing for other objectives and rules"
    features = _FEATURES
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        if Feature.MAKESPAN in instance.features and instance.features in MAKESPAN_FEATURES:
            return Bid(8, copies=1 if instance.op_count <= 120 else 2)
        return Bid(2 if Feature.EARLINESS in instance.features else 6)

    def run(self, context: Context[ShopInstance]) -> None:
        shop = context.instance
        if Feature.MAKESPAN in shop.features and shop.features in MAKESPAN_FEATURES:
            MakespanSearch(context).run()
            return
        kernel, annealing = list_annealing(context, Listing(*dispatch(shop.kernel, urgency(shop))))
        if isinstance(context.start, ShopSchedule):
            kernel.load(*listing_of(shop, context.start))
        annealing.run()
