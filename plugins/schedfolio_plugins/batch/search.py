"""`batch-search`: inserts whole jobs into the timetable, and anneals the order of insertion."""

from schedfolio.plugin import Bid, Context, ShopInstance, Strategy
from schedfolio_plugins.engine.reshaping import insertion_annealing
from schedfolio_plugins.engine.workshop import FEATURES


class BatchSearch(Strategy[ShopInstance]):
    name = "batch-search"
    summary = "inserts whole jobs into resource profiles and anneals their order; one of the operators of `search`"
    features = FEATURES
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(0)

    def run(self, context: Context[ShopInstance]) -> None:
        insertion_annealing(context).run()
