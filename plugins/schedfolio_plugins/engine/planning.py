"""The search among dispatched schedules: first for a rough-cut plan and a rule, and then for the days one by one."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from schedfolio.plugin import Feature, ShopInstance, ShopSchedule
from schedfolio_formulations.general.buckets import needs_of
from schedfolio_formulations.general.rough_cut import Plan, RoughCut, can_be_planned
from schedfolio_plugins.engine.dispatching import Dispatcher, Rule
from schedfolio_plugins.engine.operator import Operator
from schedfolio_plugins.engine.rush import rush_schedule
from schedfolio_plugins.engine.workshop import Draft, Workshop

_FIRST_HOPES = (0.15, 0.05, 0.55), (0.35, 0.02, 0.8)  # of two copies
_DARING = 3  # of a plan: annealing mends small delays, but seldom takes back an order that was let go
_MODEST_HOPE = 0.15  # a plan with less dares less too
_MOST_SOUGHT = 100  # tries from nothing in the opening
_REPLANNING = 0.15  # the share of the tries from nothing that make a new plan, and not a new rule
_FEWEST_OPERATIONS = 500  # for a makespan, which needs no plan
_MOST_KEPT = 0.9  # of the best schedule, at the end of the opening
_REPEATABLE_WORK = 4  # stands for the time limit where nothing may depend on the clock


class _Try(NamedTuple):
    draft: Draft
    plan: Plan | None
    hope: float
    rule: Rule


class Planning(Operator):
    """A small change in a dispatcher's choices changes all that follows, for better or worse. So it pays to try often,
    and to keep more and more of the best try. The larger the shop, the more such luck evens out.
    """

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self._is_planned = can_be_planned(self.shop)
        self._hopes = list(_FIRST_HOPES[workshop.context.copy % 2]) if self._is_planned else []
        self._has_opened = False
        self._leads = False  # no search for the shop's structure would do better

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        is_long = Feature.MAKESPAN in shop.features and shop.op_count > max(_FEWEST_OPERATIONS, shop.job_count)
        return (can_be_planned(shop) or is_long) and Feature.MOVE_COSTS not in shop.features

    def share(self, specialists: float) -> float:
        self._leads = specialists < 0.5
        if not self.workshop.best or not (self._is_planned or self._leads or self._has_opened):
            return 0.01
        if (self._hopes or not self._has_opened) and self._leads:
            return 100
        return self.workshop.share_of_building(specialists, by_queues=True)

    def slices(self) -> Iterator[None]:
        workshop, rule = self.workshop, Rule()
        best = yield from workshop.wait_for_best()
        while not (self._is_planned or self._leads):
            workshop.spend(10**5)
            yield
        workshop.is_opening = self._has_opened = True
        dispatcher = Dispatcher(workshop, int(best.schedule.end.max()))
        first = dispatcher.build(None, rule) or best
        yield
        rush = None
        if workshop.is_nearly_on_time(first):  # idle time is cheap
            dispatcher.wait_for_tight_jobs()
            rush = yield from rush_schedule(workshop, first)
        seeking = self._seek(dispatcher, first, rush)
        for _ in self._spell(0.08 + 0.2 * workshop.size**2, min(self.shop.job_count, _MOST_SOUGHT)):
            if dispatcher.prefers_lists:
                break
            rule = next(seeking)
            yield
        for progress in self._spell(0.35 * (1 - workshop.size), 4 * self.shop.job_count):
            if self._hopes:
                rule = next(seeking)
            elif workshop.by_queues and self._leads and not dispatcher.prefers_lists and (known := workshop.best):
                varied = Rule(*workshop.varied(rule, 0.2))
                dispatcher.build(workshop.plan, varied, known.schedule, _MOST_KEPT * progress)
            else:
                break
            yield
        workshop.is_opening = False
        for _ in seeking:
            yield

    def _spell(self, share: float, most_tries: int) -> Iterator[float]:
        """The progress from 0 to 1 before each try, through that share of the time that is left."""
        workshop, context = self.workshop, self.workshop.context
        seconds, work = context.seconds_left, workshop.work
        for tries in count():
            if context.deterministic:
                spent = (workshop.work - work) / _REPEATABLE_WORK
            else:
                spent = 1 - context.seconds_left / max(seconds, 1e-9)
            if (progress := max(spent / share, tries / most_tries)) >= 1:
                return
            yield progress

    def _seek(self, dispatcher: Dispatcher, first: Draft, rush: ShopSchedule | None) -> Iterator[Rule]:
        """Tries a plan or a rule at each step, and yields the best rule so far.

        The `first` schedule shows what the work centres can do. Each try is built around the `rush` orders.
        """
        workshop, rule = self.workshop, Rule()
        rough_cut = RoughCut(self.shop, workshop.window, needs_of(self.shop)) if self._is_planned else None

        def plan_from(known: Draft, hope: float) -> Plan | None:
            if rough_cut is None:
                return None
            plan = rough_cut.plan(known.schedule, hope, _DARING * min(hope / _MODEST_HOPE, 1))
            workshop.spend(plan.effort)
            return plan

        kept: _Try | None = None
        while True:
            if self._hopes or not kept:
                hope = self._hopes.pop(0) if self._hopes else workshop.random.random()
                plan = plan_from(first, hope)
            elif workshop.random.random() > _REPLANNING:
                plan, hope, rule = kept.plan, kept.hope, Rule(*workshop.varied(kept.rule, 0.4))
            else:
                hope, rule = min(workshop.varied((kept.hope,))[0], 1), kept.rule
                plan = plan_from(kept.draft, hope)
            draft = dispatcher.build(plan, rule, rush)
            if draft and (kept is None or draft.rank < kept.draft.rank):
                kept = _Try(draft, plan, hope, rule)
            yield kept.rule if kept else rule
