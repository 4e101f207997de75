"""`search`: the native search for any shop."""

from schedfolio.plugin import Bid, Context, ShopInstance, Strategy
from schedfolio_plugins.engine.engine import run_engine
from schedfolio_plugins.engine.workshop import FEATURES


class Search(Strategy[ShopInstance]):
    name = "search"
    summary = "native search for any shop: constructions, annealing, and operators for job shops, lines and projects"
    features = FEATURES
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(8, copies=1 if instance.op_count <= 120 else 2)

    def run(self, context: Context[ShopInstance]) -> None:
        run_engine(context)
