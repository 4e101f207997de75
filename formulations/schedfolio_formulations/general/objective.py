"""The objective of the CP-SAT shop model."""

from typing import Any

from ortools.sat.python import cp_model

from schedfolio_formulations.general.variables import Variables


def objective(v: Variables) -> Any:
    """Each auxiliary variable is only bounded from below by its term, which minimising makes tight."""
    terms = [*v.costs, *_option_costs(v), *_completion_costs(v)]
    constant = sum(weight * value for value, weight in terms if isinstance(value, int))
    varying = [(value, weight) for value, weight in terms if not isinstance(value, int)]
    return cp_model.LinearExpr.weighted_sum([x for x, _ in varying], [weight for _, weight in varying]) + constant


def _option_costs(v: Variables) -> list[tuple[Any, int]]:
    shop, terms = v.shop, []
    for machine, choices in enumerate(v.on_machine):
        for choice in choices:
            if cost := int(shop.option_cost[choice.option]):
                terms.append((choice.chosen, cost))
            if rate := int(
                shop.option_speedup_rate[choice.option]
            ):  # the work of an option not chosen is free to be full
                terms.append((int(shop.option_duration[choice.option]) - choice.work, rate))
        if choices and shop.machine_fixed_cost[machine]:
            used = v.boolean()
            for choice in choices:
                v.require(used >= choice.chosen)
            terms.append((used, int(shop.machine_fixed_cost[machine])))
    return terms


def _completion_costs(v: Variables) -> list[tuple[Any, int]]:
    shop, window, terms = v.shop, v.scope.windows, []
    last = shop.job_last_op
    earliest, latest = (window.earliest_start + window.shortest)[last], window.latest_end[last]
    completions = [v.ops[op].end for op in last]
    for job, completion in enumerate(completions):
        due = int(shop.job_due[job])
        if rate := int(shop.job_flow_rate[job]):
            terms.append((completion - int(shop.job_release[job]), rate))
        if rate := int(shop.job_tardiness_rate[job]):
            terms.append((tardiness := v.integer(max(earliest[job] - due, 0), latest[job] - due), rate))
            v.require(tardiness >= completion - due)
        if rate := int(shop.job_earliness_rate[job]):
            terms.append((earliness := v.integer(0, due - earliest[job]), rate))
            v.require(earliness >= due - completion)
        if cost := int(shop.job_late_cost[job]):
            terms.append((late := v.boolean(), cost))
            v.require(completion <= due, ~late)
    if shop.makespan_rate and completions:
        terms.append((makespan := v.integer(earliest.max(), latest.max()), shop.makespan_rate))
        for completion in completions:
            v.require(makespan >= completion)
    return terms
