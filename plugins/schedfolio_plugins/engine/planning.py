"""Schedules from a rough-cut plan: dispatching by the dates that capacity allows, and sparing the dear machines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import Feature, ShopInstance
from schedfolio_core.shop_search import build
from schedfolio_formulations.general.buckets import needs_of
from schedfolio_formulations.general.rough_cut import Plan, RoughCut, can_be_planned
from schedfolio_plugins.engine.operator import Operator
from schedfolio_plugins.engine.orders import latest_starts
from schedfolio_plugins.engine.workshop import Draft, Workshop

_FIRST_HOPES = (0.15, 0.05, 0.55), (0.35, 0.02, 0.8)  # of two copies
_REPLANNING = 0.15  # the share of the tries that make a new plan, and not a new rule
_MOST_MISSES = 15  # tries in a row without gain, which end the opening
_EAGERNESS = 0.15  # how far a job's date moves from its due date to an earlier planned completion


class Rule(NamedTuple):
    patience: float = 0.007  # the weight of urgency beside the moment at which an operation can take its machine
    stretch: float = 0.45  # how much longer than the work itself the rest of a job is taken to last
    for_weight: float = 3  # in usual durations: how much sooner a job is wanted that weighs e times as much
    for_setup: float = 0.25
    for_changeover: float = 0.6
    for_time: float = 3  # in choosing options, beside the end
    for_cost: float = 1
    for_rent: float = 0.18


class _Try(NamedTuple):
    draft: Draft
    plan: Plan
    hope: float
    rule: Rule


class Planning(Operator):
    """Its first schedule keeps to the due dates, and shows what the work centres can do."""

    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        self._hopes = list(_FIRST_HOPES[workshop.context.copy % 2])

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        return can_be_planned(shop) and Feature.MOVE_COSTS not in shop.features

    def share(self, specialists: float) -> float:
        if not self.workshop.best:
            return 0.01
        if self._hopes and specialists < 0.5:
            return 100
        return self.workshop.share_of_building(specialists, to_plan=True)

    def slices(self) -> Iterator[None]:
        workshop, shop = self.workshop, self.shop
        best = yield from workshop.wait_for_best()
        workshop.is_opening = True
        context, rough_cut, rule = workshop.context, RoughCut(shop, workshop.window, needs_of(shop)), Rule()
        opening = 0.12 + 0.7 * workshop.size**2  # the most that it takes of the time
        opening_ends = -1 if context.deterministic else context.seconds_left * (1 - opening)

        def plan_from(known: Draft, hope: float) -> Plan:
            plan = rough_cut.plan(known.schedule, hope)
            workshop.spend(plan.effort)
            return plan

        first = self._build(None, rule) or best
        kept: _Try | None = None
        misses = 0
        while True:
            yield
            if self._hopes or not kept:
                hope = self._hopes.pop(0) if self._hopes else workshop.random.random()
                plan = plan_from(first, hope)
            elif workshop.random.random() > _REPLANNING:
                plan, hope, rule = kept.plan, kept.hope, Rule(*workshop.varied(kept.rule))
            else:
                hope, rule = min(workshop.varied((kept.hope,))[0], 1), kept.rule
                plan = plan_from(kept.draft, hope)
            draft, misses = self._build(plan, rule), misses + 1
            if draft and (kept is None or draft.rank < kept.draft.rank):
                kept, misses = _Try(draft, plan, hope, rule), 0
            workshop.is_opening &= misses < _MOST_MISSES and context.seconds_left > opening_ends

    def _build(self, plan: Plan | None, rule: Rule) -> Draft | None:
        workshop, shop, rates = self.workshop, self.shop, self.workshop.rates
        completion, price = (plan.completion, plan.price) if plan else (shop.job_due, np.zeros(shop.op_count))
        due = np.where(shop.job_flow_rate > 0, 0, shop.job_due)
        wanted = completion + (1 - _EAGERNESS) * np.maximum(due - completion, 0)
        wanted -= rule.for_weight * workshop.usual_duration * np.log(np.maximum(rates / rates.mean(), 0.01))
        latest = latest_starts(shop, workshop.window, rule.stretch, wanted.astype(np.int64)).astype(float)
        workshop.table.set_prices(price)
        taste = rule.for_time, rule.for_changeover, rule.for_cost * workshop.ticks_per_cost, rule.for_rent
        keys = workshop.after_pins(latest * rule.patience)
        changeover, setup = rule.for_changeover - 1, rule.for_setup - 1  # the start itself has each once
        filled = build(workshop.table, keys, latest, 0, changeover, setup, taste, seed=workshop.seed())
        return workshop.collect_built(filled, plan)
