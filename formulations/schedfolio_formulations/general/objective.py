"""The objective of the CP-SAT shop model."""

from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from schedfolio.plugin import ShopInstance
from schedfolio_formulations.general.jobs import last_ends
from schedfolio_formulations.general.variables import Variables

Terms = list[tuple[Any, int]]


class _AtLeast(NamedTuple):
    """An expression with its bounds, and the literal on which it counts."""

    value: Any
    least: int
    most: int
    counts: Any

    def scaled(self, factor: int, offset: int) -> "_AtLeast":
        value, least, most = (factor * (x + offset) for x in self[:3])
        return _AtLeast(value, least, most, self.counts)


def objective(v: Variables, shop: ShopInstance) -> Any:
    """At the prices of `shop`. Each auxiliary variable is only bounded from below, which minimising makes tight."""
    changes = [(literal, int(shop.changeover_cost[cell])) for literal, cell in v.changes if shop.changeover_cost[cell]]
    terms = [*changes, *_option_costs(v, shop), *_completion_costs(v, shop), *_move_costs(v, shop)]
    constant = sum(weight * value for value, weight in terms if isinstance(value, int))
    varying = [(value, weight) for value, weight in terms if not isinstance(value, int)]
    return cp_model.LinearExpr.weighted_sum([x for x, _ in varying], [weight for _, weight in varying]) + constant


def _option_costs(v: Variables, shop: ShopInstance) -> Terms:
    terms: Terms = []
    for machine, choices in enumerate(v.on_machine):
        for choice in choices:
            if cost := int(shop.option_cost[choice.option]):
                terms.append((choice.chosen, cost))
            if rate := int(shop.option_speedup_rate[choice.option]):
                # The work of an option that is not chosen is free to be full.
                terms.append((int(shop.option_duration[choice.option]) - choice.work, rate))
        if choices and shop.machine_fixed_cost[machine]:
            used = v.boolean()
            for choice in choices:
                v.require(used >= choice.chosen)
            terms.append((used, int(shop.machine_fixed_cost[machine])))
    return terms


def _move_costs(v: Variables, shop: ShopInstance) -> Terms:
    terms: Terms = []
    for op in shop.planned_cost.nonzero()[0].tolist():
        moved, times, runs = v.boolean(), v.ops[op], v.runs[shop.op_job[op]]
        there = [
            choice.chosen for choice in times.choices if shop.option_machine[choice.option] == shop.planned_machine[op]
        ]
        v.require(times.start == int(shop.planned_start[op]), ~moved, runs)
        v.require(sum(there) == 1, ~moved, runs)
        terms.append((moved, int(shop.planned_cost[op])))
    return terms


def _completion_costs(v: Variables, shop: ShopInstance) -> Terms:
    window, terms, first = v.scope.windows, Terms(), shop.job_first_op[:-1]
    earliest = np.maximum.reduceat(window.earliest_start + window.shortest, first).tolist()
    latest = np.maximum.reduceat(window.latest_end, first).tolist()
    makespan, worst = list[_AtLeast](), list[_AtLeast]()
    for job, runs in enumerate(v.runs):
        completion, *others = last_ends(v, job)
        if others:
            v.model.add_max_equality(whole := v.integer(0, latest[job]), [completion, *others])
            completion = whole
        done, due = _AtLeast(completion, earliest[job], latest[job], runs), int(shop.job_due[job])
        makespan.append(done)
        if rate := int(shop.job_flow_rate[job]):
            flow = done.scaled(1, -int(shop.job_release[job]))
            terms.append((flow.value if runs is True else _largest(v, [flow]), rate))
        if rate := int(shop.job_tardiness_rate[job]):
            terms.append((_largest(v, [done.scaled(1, -due)]), rate))
        if rate := int(shop.job_earliness_rate[job]):
            terms.append((_largest(v, [_AtLeast(due - completion, 0, due - earliest[job], runs)]), rate))
        if cost := int(shop.job_late_cost[job]):
            terms.append((late := v.boolean(), cost))
            v.require(completion <= due, ~late, runs)
        if rate := int(shop.job_max_tardiness_rate[job]):
            worst.append(done.scaled(rate, -due))
        if runs is not True:
            terms.append((1 - runs, int(shop.job_reject_cost[job])))
    if shop.makespan_rate:
        terms.append((_largest(v, makespan), shop.makespan_rate))
    return [*terms, (_largest(v, worst), 1)] if worst else terms


def _largest(v: Variables, floors: list[_AtLeast]) -> Any:
    """A variable that is at least 0, and at least each of these that counts."""
    least = max((floor.least for floor in floors if floor.counts is True), default=0)
    largest = v.integer(max(least, 0), max((floor.most for floor in floors), default=0))
    for floor in floors:
        v.require(largest >= floor.value, floor.counts)
    return largest
