"""`time-indexed`: Gicquel and others' MILP on a time grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from schedfolio.plugin import Bid, Context, Feature, ShopInstance, ShopSchedule, Strategy
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.linear import shop_too_fine
from schedfolio_plugins.engine.orders import repeats_recipes
from schedfolio_plugins.engine.reshaping import insertion_annealing

_MOST_TICKS = 5000
_MOST_OPERATIONS_AT_ONCE = 40


@dataclass(frozen=True)
class GridOptions:
    cuts: Literal["compact", "cpa", "none"] = "compact"


def _likely_horizon(shop: ShopInstance) -> int:
    """Before any schedule is known: the busiest machine's load, after the last release."""
    held = (shop.option_setup + shop.option_duration + shop.option_cleanup) * shop.option_units
    load = np.bincount(shop.option_machine, held, shop.machine_count) / shop.machine_units
    window = windows(shop)
    return min(int(1.3 * load.max() + shop.kernel.earliest_ends(window.earliest_start).max()), shop.horizon)


def _overhang(shop: ShopInstance) -> int:
    return int(max(x.max(initial=0) for x in (shop.option_cleanup, shop.use_offset + shop.use_length)))


def _bytes(shop: ShopInstance, ticks: int, options: GridOptions) -> float:
    return shop.op_count * ticks * (3000 if options.cuts == "compact" else 400.0 * ticks)


def _longest_horizon(shop: ShopInstance, options: GridOptions) -> int:
    """However late a schedule ends, the grid stays within its cap, and near the memory that it announced."""
    growth = 4 if options.cuts == "compact" else 2
    return min(max(growth * _likely_horizon(shop), 200), _MOST_TICKS - _overhang(shop), shop.horizon)


class TimeIndexed(Strategy[ShopInstance]):
    name = "time-indexed"
    summary = "time-indexed MILP for batch plants: compact, with clique cuts at the root, or as printed"
    features = Feature.of(
        "shop routings releases deadlines pools setups blocking wait_limits zero_durations downtime crews "
        "tardiness late_jobs flow_time"
    )
    exact = True
    Options = GridOptions

    def declines(self, instance: ShopInstance, options: GridOptions) -> str | None:
        if instance.op_count and (ticks := _likely_horizon(instance) + _overhang(instance)) > _MOST_TICKS:
            return f"its grid would have about {ticks:,} ticks, and it takes {_MOST_TICKS:,} at most"
        return shop_too_fine(instance)

    def memory(self, instance: ShopInstance, options: GridOptions) -> float:
        ticks = _likely_horizon(instance) if instance.op_count else 0
        return 2e8 + _bytes(instance, ticks, options)

    def bid(self, instance: ShopInstance) -> Bid:
        recipes = len(set(instance.job_product.tolist()))
        cells = _likely_horizon(instance) * instance.op_count * recipes / instance.job_count if instance.op_count else 0
        batches = instance.features & Feature.of("pools blocking wait_limits crews") or repeats_recipes(instance)
        return Bid(0 if cells > 100_000 else 10 if batches and cells <= 20_000 else 1)

    def run(self, context: Context[ShopInstance]) -> None:
        if context.best is None:  # a schedule tells how long the grid must be
            annealing = insertion_annealing(context)
            annealing.offer()
            annealing.cool(10**7)
        from schedfolio_formulations.batch.grid import CompactGrid, Grid, PrintedGrid
        from schedfolio_plugins.batch.widening import widen

        shop = context.instance
        window = windows(shop)
        longest_job = int((window.shortest + window.tail).max())
        margin, longest = longest_job // 3 + 1, _longest_horizon(shop, context.options)

        def new_grid() -> Grid:
            best = context.best
            known = best.schedule if best and isinstance(best.schedule, ShopSchedule) else None
            horizon = min((int(known.end.max()) if known else _likely_horizon(shop)) + margin, longest)
            kind = CompactGrid if context.options.cuts == "compact" else PrintedGrid
            return kind(shop, horizon, best and best.objective)

        if context.options.cuts == "compact" and shop.op_count > _MOST_OPERATIONS_AT_ONCE:
            widen(context, new_grid, longest_job)
        while not context.should_stop():
            grid = new_grid()
            while context.options.cuts == "cpa" and isinstance(grid, PrintedGrid):
                root = context.solve(grid.linear.model(lambda values: values, relaxed=True))
                if root.status != "optimal" or not grid.add_violated_cliques(root.solution):
                    break
            if context.solve_whole(grid.model()).status == "optimal":
                if grid.horizon == longest:
                    return
                margin *= 2  # unless that settled it, the optimum left a batch beyond the horizon
