"""The orders that are due first, scheduled as if they had the shop to themselves.

They have no time to spare and compete from the first minute. Among the other work, annealing can hardly untangle them,
as each delay runs on through full machines. Alone it takes a moment. The others must then fit around them, which leaves
machines idle.
"""

from collections.abc import Generator

import numpy as np

from schedfolio.plugin import Feature, ShopSchedule
from schedfolio_core.shop_search import LocalSearch, Timetable
from schedfolio_formulations.general.subsets import subset
from schedfolio_formulations.general.windows import in_order_of_after
from schedfolio_plugins.engine.workshop import Draft, Workshop

_SOON = 20  # usual durations of open time
_MOST_OPERATIONS, _MOST_SHARE = 1000, 0.2
_EFFORT_PER_OPERATION, _SLICES = 10**5, 50


def rush_schedule(workshop: Workshop, first: Draft) -> Generator[None, None, ShopSchedule | None]:
    """Yields between slices. It starts from the `first` schedule, and leaves the other orders out."""
    shop, usual, clock = workshop.shop, workshop.usual_duration, workshop.clock
    delay = usual * workshop.rates.mean()
    if Feature.PINS in shop.features:
        return None
    opening = clock.at(workshop.window.earliest_start.min())
    rush = (clock.at(shop.job_due) <= opening + _SOON * usual) & (workshop.rates > 0)
    for earlier, later in reversed(in_order_of_after(shop)):
        rush[earlier] |= rush[later]
    if not 0 < rush[shop.op_job].sum() <= min(_MOST_OPERATIONS, _MOST_SHARE * shop.op_count):
        return None
    part = subset(shop, np.flatnonzero(rush))
    if not (table := Timetable(part.shop.kernel)).load(*part.part_of(first.schedule), exact=False):
        return None
    search, least = LocalSearch(table, workshop.seed()), workshop.unavoidable[rush].sum()
    search.doubt = delay
    for heat in delay * np.geomspace(0.3, 0.005, _SLICES):
        if search.best_cost <= least:
            break
        search.wear, effort = 0.3 * heat / usual, _EFFORT_PER_OPERATION * len(part.ops) // _SLICES
        search.run(effort, heat, search.cost + 1)
        workshop.spend(effort)
        yield
    return part.within(shop, ShopSchedule(*search.best())) if search.has_best else None
