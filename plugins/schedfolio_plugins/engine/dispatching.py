"""Dispatching by the dates of a plan, with an eye on the queues ahead."""

from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Ints, ShopSchedule
from schedfolio_core.shop_search import Queues, build
from schedfolio_formulations.general.rough_cut import Plan
from schedfolio_plugins.engine.long_waits import LongWaits
from schedfolio_plugins.engine.orders import before_followers
from schedfolio_plugins.engine.workshop import Draft, Workshop

_BLAMED = 0.002  # the share of the jobs that one try may blame in full. Where many are late, none is the cause.
_TIGHT = 5  # usual durations: the slack below which a job is tight, and the longest wait for it
_FORGETTING = 0.9  # of blame, with each try
_MOST_BOUND = 0.2  # of the steps, by a wait limit or by blocking, above which a fixed list is tried too
_TRIAL = 8  # tries, of both manners in turn
_UNTRIED: tuple[float, float] = np.inf, np.inf


class Rule(NamedTuple):
    """Times are in usual durations. The defaults were fitted to generated plants. `Queues` explains the first nine."""

    patience: float = 0.036
    sight: float = 4
    enough: float = 2.7
    for_distance: float = 0.35
    for_feeding: float = 1
    lead: float = 0.25
    for_waste: float = 0.4
    for_oven: float = 0.45
    for_queue: float = 0.6
    stretch: float = 0.9  # how long a step is taken to last, as a multiple of its work
    wait: float = 0.8  # and how long it is taken to wait
    for_lots: float = 1  # how much sooner a job is wanted for each further lot, in its longest steps
    for_weight: float = 2.7  # and if it weighs e times as much
    for_blame: float = 1  # and for each recent try in which it was late against the plan
    blame_lead: float = 0.25  # how long a machine then waits for it
    eagerness: float = 0.1  # how far a job's date moves from its due date to an earlier planned completion
    leniency: float = 20  # how much later than planned a job is wanted that the plan lets go
    noise: float = 1  # in each job's date
    for_price: float = 0.2  # the power of a machine's price that says how much its feeding is worth
    for_changeover: float = 0.45
    against_time: float = 1.2  # in choosing options, beside the end
    against_changeover: float = 3.3
    against_cost: float = 1
    against_rent: float = 0.06


class Dispatcher:
    """Dates count in open time, by the workshop's clock."""

    def __init__(self, workshop: Workshop, makespan: int) -> None:
        """Where the makespan counts, jobs without a date are wanted well before that of a known schedule."""
        self.workshop, self.shop = workshop, workshop.shop
        shop, window, first = self.shop, workshop.window, self.shop.job_first_op[:-1]
        self._clock = workshop.clock
        self._last = self._clock.at(np.maximum.reduceat(window.latest_end, first))
        dated = (workshop.rates > 0) | (shop.job_earliness_rate > 0)
        due = np.where(dated, shop.job_due, int(0.7 * makespan) if shop.makespan_rate else shop.horizon)
        self._due = np.minimum(self._clock.at(np.where(shop.job_flow_rate > workshop.rates / 10, 0, due)), self._last)
        self._trailing = (np.diff(shop.job_first_lot) - 1) * np.maximum.reduceat(window.shortest, first)
        self._blame, self._lead = np.zeros((2, shop.job_count))
        self._waits = LongWaits(workshop)
        is_bound = ((shop.op_max_wait != NONE) | (shop.op_blocking > 0)).mean() > _MOST_BOUND
        self._ranks = dict.fromkeys([True, False] if is_bound else [True], _UNTRIED)  # the best, by `_goes_by_queues`
        self._tries = 0

    def wait_for_tight_jobs(self) -> None:
        """From now on a machine stays idle for a job that has next to no time to spare."""
        workshop = self.workshop
        slack = (self._due - self._clock.at(workshop.earliest)) / workshop.usual_duration
        self._lead = _TIGHT * np.clip(1 - slack / _TIGHT, 0, 1) * (workshop.rates > 0)

    def build(self, plan: Plan | None, rule: Rule, known: ShopSchedule | None = None, share: float = 1) -> Draft | None:
        """Without a plan it goes by the due dates. The earliest `share` of the `known` schedule stays as it is."""
        workshop, shop = self.workshop, self.shop
        planned, price = (self._planned(plan), plan.price) if plan else (self._due, np.zeros(shop.op_count))
        worth = (price + 0.01 * (price.mean() or 1)) ** min(rule.for_price, 1)
        latest = self._latest_starts(planned, rule)
        by_queues = self._goes_by_queues()
        table, hold = workshop.table, np.zeros(shop.op_count, np.int64)
        option = kept = None
        lead = workshop.usual_duration * (self._lead + rule.blame_lead * self._blame)
        manner: dict[str, Any]
        if by_queues:
            table, hold = self._waits.table, np.clip(self._clock.moment(latest), 0, self._waits.hold)
            manner = {
                "bias": workshop.after_pins(-lead[shop.op_job]),
                "for_changeover": rule.for_changeover - 1,  # the start itself has it once, and the setup too
                "for_setup": -1,
                "queues": Queues(table, latest, workshop.most_open, worth / worth.mean(), rule._asdict()),
            }
        else:
            manner = {"bias": workshop.after_pins(latest)}
        if known:
            option = known.option
            order = np.lexsort((-shop.option_duration[option], known.start))  # in an oven the longest opens the load
            kept = order[option[order] != NONE][: int(share * shop.op_count)]
            hold[kept] = known.start[kept]
        cost = rule.against_cost * workshop.ticks_per_cost
        taste = rule.against_time, rule.against_changeover, cost, rule.against_rent
        table.set_prices(price)
        filled = build(table, taste=taste, option=option, hold=hold, seed=workshop.seed(), kept=kept, **manner)
        if draft := workshop.collect_built(filled and (not by_queues or self._waits.hand_over()), True, plan):
            if plan:
                self._blame_late_jobs(draft.schedule, planned, kept)
            if not known:
                self._ranks[by_queues] = min(self._ranks[by_queues], draft.rank)
        return draft

    @property
    def prefers_lists(self) -> bool:
        """Then more tries gain little, and annealing gains much."""
        return self._tries >= _TRIAL and min(self._ranks, key=self._ranks.__getitem__) is False

    def _goes_by_queues(self) -> bool:
        """Steps that are bound together take their machines out of turn, so a fixed list by date may do better.

        After a trial, the manner that has built the best schedule gets three tries in four.
        """
        self._tries += 1
        if self._tries <= _TRIAL:
            return self._tries % 2 == 0 or len(self._ranks) == 1
        manners = sorted(self._ranks, key=self._ranks.__getitem__)
        return manners[-(self._tries % 4 == 3)]

    def _planned(self, plan: Plan) -> Ints:
        """A plan names the end of a bucket, so up to that much after the due date it means the due date."""
        planned, (begin, end) = self._clock.at(plan.completion), self._clock.at(plan.edges[:2])
        return planned - np.clip(planned - self._due, 0, end - begin)

    def _latest_starts(self, planned: Ints, rule: Rule) -> Ints:
        shop, rates, usual = self.shop, self.workshop.rates, self.workshop.usual_duration
        sooner = rule.for_weight * np.log(np.maximum(rates / (rates.mean() or 1), 0.01))
        sooner += rule.for_blame * self._blame + rule.noise * self.workshop.random.normal(size=shop.job_count)
        sooner -= rule.leniency * np.clip((planned - self._due) / (10 * usual), 0, 1)
        wanted = planned + (1 - min(rule.eagerness, 1)) * np.maximum(self._due - planned, 0)
        wanted = np.minimum(wanted - usual * sooner - rule.for_lots * self._trailing, self._last)
        steps = (rule.stretch * self.workshop.window.shortest + rule.wait * usual).astype(np.int64)
        return before_followers(shop, steps, wanted.astype(np.int64)[shop.op_job] - steps)

    def _blame_late_jobs(self, schedule: ShopSchedule, planned: Ints, kept: Ints | None) -> None:
        """Those that the plan has on time, and that this try could have changed."""
        shop = self.shop
        since = 0 if kept is None else schedule.start[kept].max(initial=0)
        late = shop.completions(schedule) > np.maximum(shop.job_due, since)
        late &= (planned <= self._due) & (self.workshop.rates > 0)
        self._blame = _FORGETTING * self._blame + late * min(_BLAMED * shop.job_count / max(late.sum(), 1), 1)
