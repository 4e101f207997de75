"""Schedules from nothing: a family of dispatching rules, whose settings are themselves searched."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from schedfolio.plugin import NONE, Feature, ShopSchedule
from schedfolio_core.shop_search import build
from schedfolio_plugins.engine.clearing import clearing
from schedfolio_plugins.engine.operator import Operator
from schedfolio_plugins.engine.orders import latest_starts
from schedfolio_plugins.engine.workshop import Draft, Workshop


class Rule(NamedTuple):
    """An operation's key is the start that it can have, plus `patience` times its lack of urgency."""

    patience: float = 0.3  # near 0 no machine waits while there is work; a large one makes a fixed list
    stretch: float = 2  # how much longer than the work itself the rest of a job is taken to last
    thrift: float = 0  # the weight, in usual durations, of putting short and heavy jobs first
    for_changeover: float = 1
    for_time: float = 0.5  # in choosing options, beside the end
    for_cost: float = 1


_FIRST_RULES = (
    Rule(patience=1e3, stretch=1),  # by due date, or else the most work remaining first
    Rule(patience=0.1, stretch=2, thrift=10, for_time=2),  # apparent tardiness cost
    Rule(patience=0.02, stretch=1),
    Rule(patience=1, stretch=3, thrift=30, for_time=2, for_changeover=3),
    Rule(patience=1e3, stretch=0.01, thrift=3),  # job by job
)


class Constructing(Operator):
    def __init__(self, workshop: Workshop) -> None:
        super().__init__(workshop)
        shop, window = self.shop, workshop.window
        rates = workshop.rates
        work = (
            np.add.reduceat(window.shortest, shop.job_first_op[:-1])[shop.op_job] + window.tail + window.shortest + 1.0
        )
        self._dearness = np.zeros(shop.op_count)
        if rates.any():
            self._dearness = np.log(work / np.maximum(rates, rates[rates > 0].min() / 10)[shop.op_job])
            self._dearness -= self._dearness.mean()
        self._dated = Feature.of("tardiness late_jobs max_tardiness deadlines") & shop.features
        self._tries = 0

    def share(self, specialists: float) -> float:
        if self._tries < len(_FIRST_RULES) and specialists < 0.5 and not self.workshop.by_queues:
            return 100
        return self.workshop.share_of_building(specialists, by_queues=False)

    def slices(self) -> Iterator[None]:
        workshop, random = self.workshop, self.workshop.random
        if isinstance(start := workshop.context.start, ShopSchedule):  # the outdated schedule's order, closed up
            by_date = np.clip(latest_starts(self.shop, workshop.window, 3), 0, start.end.max(initial=0))
            keys = workshop.after_pins(np.where(start.option != NONE, start.start, by_date).astype(float))
            workshop.collect(build(workshop.table, keys, option=start.option, seed=workshop.seed()))
            yield
        if (order := clearing(self.shop)) is not None:
            next(workshop.repairs(*order), None)
        best: tuple[Any, Rule] = (np.inf, np.inf), _FIRST_RULES[0]
        while True:
            if self._tries < len(_FIRST_RULES):
                rule, noise = _FIRST_RULES[(self._tries + workshop.context.copy) % len(_FIRST_RULES)], 0.0
            else:
                rule = Rule(*workshop.varied(best[1]))
                noise = 0 if best[0][0] == 0 and self._tries < 100 else random.choice([0.1, 1, 10])
            self._tries += 1
            draft = self._build(rule, noise)
            if draft and draft.rank <= best[0]:
                best = draft.rank, rule
            yield

    def _build(self, rule: Rule, noise: float) -> Draft | None:
        workshop, shop, usual = self.workshop, self.shop, self.workshop.usual_duration
        latest = latest_starts(shop, workshop.window, rule.stretch).astype(float)
        bias = (
            rule.thrift * usual * self._dearness
            + noise * usual * workshop.random.normal(size=shop.job_count)[shop.op_job]
        )
        if shop.job_flow_rate.any() and not self._dated:
            latest = np.zeros(shop.op_count)
            bias += usual * self._dearness
        elif not shop.features & Feature.of("tardiness late_jobs max_tardiness"):
            bias, latest = bias + latest - latest.min(), np.zeros(shop.op_count)
        taste = rule.for_time, rule.for_changeover, rule.for_cost * workshop.ticks_per_cost, 0
        filled = build(
            workshop.table,
            workshop.after_pins(bias * rule.patience),
            latest,
            rule.patience,
            rule.for_changeover,
            taste=taste,
            seed=workshop.seed(),
        )
        return workshop.collect_built(filled)
