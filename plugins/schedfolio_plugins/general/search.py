"""`search`: native local search for shops in which jobs can always wait."""

from schedfolio.plugin import Bid, Context, Feature, ShopInstance, Strategy
from schedfolio_plugins.general.makespan import MAKESPAN_FEATURES, MakespanSearch


class Search(Strategy[ShopInstance]):
    name = "search"
    summary = "tabu search with path relinking for the makespan; annealing for other objectives and rules"
    features = MAKESPAN_FEATURES
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(8, copies=1 if instance.op_count <= 120 else 2)

    def run(self, context: Context[ShopInstance]) -> None:
        MakespanSearch(context).run()
