"""Annealing on the timetable itself, and on the order in which whole jobs are inserted."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from schedfolio.plugin import NONE, Context, Feature, ShopInstance, ShopSchedule
from schedfolio_core.shop_search import LocalSearch, OrderSearch, Timetable, build
from schedfolio_formulations.general.windows import in_order_of_after, windows
from schedfolio_plugins.annealing import Annealing, Heat
from schedfolio_plugins.engine.operator import Operator
from schedfolio_plugins.engine.orders import latest_starts, pinned_first, repeats_recipes
from schedfolio_plugins.engine.team import Team

_TIMED = Feature.of("makespan tardiness earliness late_jobs flow_time max_tardiness")
_MOST_OPERATIONS_WITHOUT_WINDOWS = 500
_MOST_OPERATIONS_AT_FULL_HEAT, _MOST_JOBS_AT_FULL_HEAT = 600, 30
_EFFORT_PER_OPERATION = 2500  # in the first cycle: about one sweep of the window
_WINDOW, _STEPS = 300, 70  # the operations in a window, and the timings that most moves are allowed


def keep_to_windows(kernel: LocalSearch, schedule: ShopSchedule) -> None:
    """A large shop is many small ones: a move then costs the same whatever the size."""
    count, length = len(schedule.start), int(schedule.end.max() - schedule.start.min())
    kernel.window = _WINDOW if count > _MOST_OPERATIONS_WITHOUT_WINDOWS else count
    kernel.steps = _STEPS if kernel.window < count else 2 * _STEPS
    kernel.reach = int(length * kernel.window / count * 0.08)


class Reshaping(Operator):
    """Moves on critical chains, reassignments and reinsertions, each timed only as far as it reaches."""

    def share(self, specialists: float) -> float:
        return 10 - 9.4 * specialists if self.workshop.best and not self.workshop.is_opening else 0.01

    def _heat(self) -> Heat:
        """Two copies differ in heat. Where moving an earlier schedule costs, one or both keep to the heat of a move."""
        second, move = self.workshop.context.copy % 2, int(self.shop.planned_cost.max(initial=0))
        if move and (not second or (move == 1 and Feature.RANKS in self.shop.features)):
            return Heat(1, 0.15, self.shop.op_count, (0, move))
        if not self.shop.features & _TIMED:
            return Heat(1.2 if second or Feature.ROUTINGS in self.shop.features else 0.4, 0.1)
        if plan := self.workshop.plan:
            delay = plan.rate * self.workshop.usual_duration
            heated = min(self.shop.op_count, _MOST_OPERATIONS_AT_FULL_HEAT)  # the rest is out of focus
            return Heat(0.8 if second else 1.4, 0.28, heated, (delay, delay))
        return Heat(1.5 if second else 3.5, 0.2, self.shop.op_count)

    def slices(self) -> Iterator[None]:
        workshop, table = self.workshop, Timetable(self.shop.kernel)

        def load(schedule: ShopSchedule) -> bool:
            return table.load(*schedule) or build(table, schedule.start, option=schedule.option)

        while workshop.is_opening or not ((best := workshop.best) and load(best.schedule)):
            workshop.spend(10**5)
            yield
        plan = workshop.plan
        kernel = LocalSearch(table, workshop.seed(), workshop.unavoidable if plan else None)
        if plan:
            table.set_prices(plan.price / (plan.price.mean() or 1))
            kernel.focus = 1.3 * workshop.size
            kernel.keeps_near_cost = workshop.is_nearly_on_time(best)
        keep_to_windows(kernel, best.schedule)

        def fill(schedule: ShopSchedule) -> None:
            if not load(schedule):
                load(best.schedule)

        def resume(schedule: ShopSchedule) -> None:
            fill(schedule)
            kernel.resume()

        wear, haste = (0.27, 0.002) if plan else (0.35, 0.007) if self.shop.features & _TIMED else (0.1, 0)

        is_ending = False

        def guide(scale: float, fading: float) -> None:
            """Most moves leave the objective as it is. Less work and earlier completions then make room for others."""
            nonlocal is_ending
            is_ending = fading < 1
            usual = fading * scale / workshop.usual_duration
            kernel.wear, kernel.haste = usual * wear, usual * haste
            kernel.doubt = scale * (1 if plan else 3)
            kernel.rent = usual * 0.2 if plan else 0

        def found() -> ShopSchedule:
            """Moves in a window leave small gaps, which a planner should not get to see."""
            schedule = ShopSchedule(*kernel.best())
            if is_ending and kernel.window < self.shop.op_count:
                return workshop.closed_up(schedule, kernel.best_cost)
            return schedule

        annealing = Annealing(workshop.context, kernel, self._heat(), found, resume, guide)
        is_divided = plan and not kernel.keeps_near_cost and Team.applies(self.shop)  # a few late jobs need luck
        team = Team(workshop.context, table, kernel, fill) if is_divided else None
        first_effort = max(5 * 10**6, _EFFORT_PER_OPERATION * self.shop.op_count)
        for effort in annealing.cycles(first_effort, is_brisk=bool(team)):
            workshop.work += effort
            if team and annealing.is_in_last_cycle:
                team.meet()
            yield


def insertion_annealing(context: Context[ShopInstance]) -> Annealing:
    """Jobs that are pinned go first, as they may be holding a machine. Then the start's order, or else urgency."""
    shop, start = context.instance, context.start if isinstance(context.start, ShopSchedule) else None
    window, first = windows(shop), shop.job_first_op[:-1]
    key = latest_starts(shop, window)[first]
    if start is not None:
        key = np.where(start.option[first] != NONE, start.start[first], key)
    if (pinned := pinned_first(shop, window)) is not None:
        key = np.where(pinned[first] == NONE, key, pinned[first] - 2**55)
    rank = np.argsort(np.argsort(key, kind="stable"))
    for earlier, later in reversed(in_order_of_after(shop)):
        rank[earlier] = min(rank[earlier], rank[later] - 1)
    kernel = OrderSearch(shop.kernel, context.seed, np.argsort(rank, kind="stable"), start and start.option)
    mildness = min(_MOST_JOBS_AT_FULL_HEAT / shop.job_count, 1)
    return Annealing(context, kernel, Heat(0.28 * mildness, 0.035 * mildness), lambda: ShopSchedule(*kernel.best()))


class Reordering(Operator):
    """Where jobs cannot wait, one moves only as a whole, and the order of insertion says nearly all."""

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return bool(shop.features & Feature.of("blocking wait_limits hoist tools")) and shop.job_count <= 1000

    @cached_property
    def _aptness(self) -> float:
        hurries = (self.shop.op_max_wait != NONE) & ~self.workshop.has_long_wait_limit
        bound = ((self.shop.op_blocking > 0) | hurries).mean()
        repeats = repeats_recipes(self.shop)  # twins make it quick
        return 8 * bound * (1 + 10 * bound**2 * repeats)

    def share(self, specialists: float) -> float:
        return 0.1 + self._aptness * (1 - specialists)

    def slices(self) -> Iterator[None]:
        for work in insertion_annealing(self.workshop.context).cycles():
            self.workshop.work += work
            yield
