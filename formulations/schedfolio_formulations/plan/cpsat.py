"""The CP-SAT model of a plan: a literal for each job, period and machine."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from schedfolio.plugin import CpSatModel, PlanInstance, PlanSchedule
from schedfolio_formulations.plan.slots import machine_slots, schedule_of


def plan_model(plan: PlanInstance, cutoff: int | None) -> CpSatModel:
    model = cp_model.CpModel()
    job, period, machine = machine_slots(plan, cutoff)
    placed = [model.new_bool_var("") for _ in job]
    of_job: list[list[int]] = [[] for _ in range(plan.job_count)]
    in_slot: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, (j, t, m) in enumerate(zip(job.tolist(), period.tolist(), machine.tolist())):
        of_job[j].append(index)
        in_slot[t, m].append(index)

    def total(indices: list[int], weights: Any) -> Any:
        return cp_model.LinearExpr.weighted_sum([placed[index] for index in indices], weights[indices].tolist())

    for indices in of_job:
        model.add_exactly_one(placed[index] for index in indices)
    durations = plan.job_durations[job, machine]
    for indices in in_slot.values():
        model.add(total(indices, durations) <= plan.period_length)
    for earlier, later in plan.after.tolist():
        model.add(total(of_job[earlier], period) + 1 <= total(of_job[later], period))

    def decode(value: Callable[[Any], int]) -> PlanSchedule:
        taken = np.flatnonzero([value(literal) for literal in placed])
        return schedule_of(plan, job[taken], period[taken], machine[taken])

    def hint(schedule: PlanSchedule) -> Iterable[tuple[Any, int]]:
        return zip(placed, ((schedule.period[job] == period) & (schedule.machine[job] == machine)).tolist())

    cost = total(list(range(len(job))), plan.cost(job, period))
    return CpSatModel(model, cost, decode, hint, {"subsolvers": ["default_lp", "max_lp", "no_lp"]})
