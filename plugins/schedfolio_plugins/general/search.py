"""`search`: the native search for any shop."""

from schedfolio.plugin import Bid, Context, Feature, ShopInstance, Strategy
from schedfolio_plugins.engine.engine import run_engine
from schedfolio_plugins.engine.workshop import FEATURES


class Search(Strategy[ShopInstance]):
    name = "search"
    summary = "native search for any shop: constructions, annealing, and operators for job shops, lines and projects"
    features = FEATURES
    repeatable = True
    spreads = "copies"

    def bid(self, instance: ShopInstance) -> Bid:
        if Feature.HOIST in instance.features:  # the hoist's own methods do far better, where they apply
            return Bid(1)
        return Bid(8, copies=1 if instance.op_count <= 120 else 2)

    def run(self, context: Context[ShopInstance]) -> None:
        run_engine(context)
