"""What the operators share: the timetable, the best schedule, and the way in for a schedule that may break rules."""

from collections.abc import Generator, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Context, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_core.shop_search import Timetable, build
from schedfolio_formulations.general.bounds import earliest_ends
from schedfolio_formulations.general.buckets import Clock, Floats
from schedfolio_formulations.general.rough_cut import Plan
from schedfolio_formulations.general.windows import Windows, least_job_costs, windows
from schedfolio_plugins.annealing import EFFORT_PER_WORK
from schedfolio_plugins.engine.orders import in_turn, pinned_first

# What the timetable keeps.
FEATURES = Feature.of(
    """shop routings alternatives releases deadlines after pools setups transfers blocking wait_limits speedup
    zero_durations changeovers downtime pausing crews forbidden_paths hoist pins
    lots routing_graphs overlap modes duty tools step_families changeover_rules ovens materials optional_jobs
    cost fixed_costs makespan tardiness earliness late_jobs flow_time max_tardiness changeover_time
    ranks move_costs"""
)
_LONG_WAIT = 10  # usual durations
_NEARLY_ON_TIME = 0.2  # the usual durations by which the jobs are then late, on average


class Draft(NamedTuple):
    """A complete schedule that keeps every rule if `breach` is 0. Drafts compare by breach, and then by objective."""

    breach: int
    objective: int
    schedule: ShopSchedule

    @property
    def rank(self) -> tuple[int, int]:
        return self.breach, self.objective


class Workshop:
    def __init__(self, context: Context[ShopInstance]) -> None:
        self.context, self.shop = context, context.instance
        self.random = np.random.default_rng(context.seed % 2**63)
        self.table = Timetable(self.shop.kernel)
        self.work = 0.0  # spent so far, in about seconds
        self.plan: Plan | None = None  # behind the best schedule that was built from nothing, if one is
        self.by_queues = False  # that schedule was dispatched with an eye on the queues
        self._built: Draft | None = None
        self.is_opening = False  # constructions still gain, and annealing would not make up for a poor start
        self.size = self.shop.op_count / (self.shop.op_count + 5000)  # from 0 to 1
        self._own: Draft | None = None
        self._counted = 0

    @cached_property
    def window(self) -> Windows:
        return windows(self.shop)

    @cached_property
    def usual_duration(self) -> float:
        return max(float(self.window.shortest.mean()), 1)

    @cached_property
    def has_long_wait_limit(self) -> NDArray[np.bool_]:
        return self.shop.op_max_wait >= _LONG_WAIT * self.usual_duration

    @cached_property
    def rates(self) -> Floats:
        """About what a tick's delay costs each job, once it is late."""
        shop = self.shop
        linear = shop.job_tardiness_rate + shop.job_flow_rate + shop.job_max_tardiness_rate
        return linear + shop.job_late_cost / self.usual_duration

    @cached_property
    def earliest(self) -> Ints:
        """When each job could complete if it had the shop to itself."""
        return earliest_ends(self.shop, self.window)[1]

    @cached_property
    def unavoidable(self) -> Ints:
        """What it would cost even then."""
        return least_job_costs(self.shop, self.earliest)

    @cached_property
    def most_open(self) -> int:
        """The machine with the most open time."""
        shop = self.shop
        return int(np.argmax([Clock(shop.breaks(machine)).at(shop.horizon) for machine in range(shop.machine_count)]))

    @cached_property
    def clock(self) -> Clock:
        """That machine's, by which a weekend is no slack."""
        return Clock(self.shop.breaks(self.most_open))

    @cached_property
    def ticks_per_cost(self) -> float:
        """The delay that is as bad as one unit of the cost of options and changeovers."""
        shop = self.shop
        costs = shop.option_cost.mean() + shop.machine_fixed_cost.mean() / 10 + shop.changeover_cost.max(initial=0) / 4
        per_tick = max(self.rates.mean() + shop.makespan_rate / shop.job_count**0.5, costs / self.usual_duration / 4)
        return 1 / per_tick if per_tick else 0

    @cached_property
    def _pinned(self) -> Ints | None:
        return pinned_first(self.shop, self.window)

    def is_nearly_on_time(self, draft: Draft) -> bool:
        return bool(draft.objective < _NEARLY_ON_TIME * self.usual_duration * self.rates.sum())

    def after_pins(self, keys: Any) -> Any:
        """Keys for a construction, in which what is pinned goes first."""
        if self._pinned is None:
            return keys
        return np.where(self._pinned == NONE, keys, self._pinned + keys.min() - 2e3 * self.shop.span)

    def varied(self, settings: tuple[float, ...], spread: float = 0.7) -> Floats:
        """With about half of them scaled at random."""
        steps = self.random.normal(0, spread, len(settings)) * (self.random.random(len(settings)) < 0.5)
        return np.clip(np.array(settings) * np.exp(steps), 0.002, 1e3)

    @property
    def best(self) -> Draft | None:
        """Of any method, or else the own draft that comes nearest to being valid."""
        if (shared := self.context.best) is None:
            return self._own
        assert isinstance(shared.schedule, ShopSchedule)
        return Draft(0, shared.objective, shared.schedule)

    @property
    def own_best(self) -> tuple[float, float]:
        """The rank of the best schedule, which falls during an operator's slice mostly through its own doing."""
        return best.rank if (best := self.best) else (np.inf, np.inf)

    def wait_for_best(self) -> Generator[None, None, Draft]:
        """Gives up an operator's slices until there is a schedule to go on from."""
        while (best := self.best) is None:
            self.spend(10**5)
            yield
        return best

    def seed(self) -> int:
        return int(self.random.integers(2**62))

    def spend(self, effort: float) -> None:
        self.work += effort / EFFORT_PER_WORK
        self.context.spend(effort / EFFORT_PER_WORK)

    def keep(self, draft: Draft) -> None:
        if (best := self.best) is None or draft.rank < best.rank:
            self._own = draft
            if not draft.breach:
                self.context.offer(draft.schedule)

    def collect(self, filled: bool) -> Draft | None:
        """Keeps what the timetable holds, if it was `filled`."""
        self.spend(self.table.effort - self._counted + 2000 + 5 * self.shop.op_count)
        self._counted = self.table.effort
        if not filled:
            return None
        self.keep(draft := Draft(self.table.breach, self.table.objective, ShopSchedule(*self.table.schedule())))
        return draft

    def collect_built(self, filled: bool, by_queues: bool = False, plan: Plan | None = None) -> Draft | None:
        """As `collect`, for a schedule from nothing."""
        if (draft := self.collect(filled)) and (self._built is None or draft.rank < self._built.rank):
            self._built, self.by_queues, self.plan = draft, by_queues, plan
        return draft

    def share_of_building(self, specialists: float, by_queues: bool) -> float:
        """The larger the shop, the less of it the other operators reach in time. The better way to build gets most."""
        share = 100 if self.is_opening else 0.05 + (0 if self.by_queues else 2 * self.size)
        if by_queues != self.by_queues:
            share *= 0.2 if by_queues else 0.03
        return share * (1.05 - specialists)

    def repairs(self, option: Ints, start: Ints) -> Iterator[Draft]:
        """Times a schedule of a relaxed shop under every rule: in its own order, and then by inserting in that order.

        Only the latter can choose the options that are `NONE`.
        """
        shop, end = self.shop, start + self.shop.option_duration[option]
        leave, earlier, later = end.copy(), shop.link_earlier, shop.link_later
        np.maximum.at(leave, earlier, (start - shop.op_transfer)[later] * shop.op_blocking[earlier])
        if NONE not in option and (draft := self.collect(self.table.load(option, start, end, leave, exact=False))):
            yield draft
        taste = 0.5, 1, self.ticks_per_cost, 0
        if draft := self.collect(build(self.table, start, option=option, taste=taste, seed=self.seed())):
            yield draft

    def closed_up(self, schedule: ShopSchedule, objective: int) -> ShopSchedule:
        """A valid schedule without its needless gaps."""
        if not self.table.load(*schedule):
            return schedule
        self.table.close_up()
        is_as_good = not self.table.breach and self.table.objective <= objective
        return ShopSchedule(*self.table.schedule()) if is_as_good else schedule

    def listing(self, schedule: ShopSchedule) -> tuple[Ints, Ints]:
        """Options and an order of all operations by start, which keeps every precedence. Gaps are filled in."""
        known = schedule.option != NONE
        start = np.where(known, schedule.start, self.window.earliest_start)
        return np.where(known, schedule.option, self.shop.op_first_option[:-1]), in_turn(self.shop, start)
