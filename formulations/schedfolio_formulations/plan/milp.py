"""Kis and Kovács's monolithic model, equations 1 to 6, with durations by machine and `after`."""

import numpy as np

from schedfolio.plugin import MilpModel, PlanInstance, PlanSchedule
from schedfolio_formulations.linear import Linear, Values, too_fine
from schedfolio_formulations.plan.slots import machine_slots, schedule_of


def plan_too_fine(plan: PlanInstance) -> str | None:
    span = np.abs(plan.job_due) + float(plan.period_count)
    return too_fine(plan.period_length, plan.job_earliness_rate * span, plan.job_lateness_rate * span)


def plan_model(plan: PlanInstance, cutoff: int | None) -> MilpModel:
    linear = Linear()
    job, period, machine = machine_slots(plan, cutoff)
    placed = linear.binaries(len(job), plan.cost(job, period))
    linear.sums(plan.job_count, (job, placed, 1), lower=1, upper=1)
    slots, slot = np.unique(period * plan.machine_count + machine, return_inverse=True)
    linear.sums(len(slots), (slot, placed, plan.job_durations[job, machine]), upper=plan.period_length)
    of_job = np.split(placed, np.searchsorted(job, np.arange(1, plan.job_count)))
    for earlier, later in plan.after.tolist():
        linear.row((of_job[later], period[of_job[later]]), (of_job[earlier], -period[of_job[earlier]]), lower=1)

    def decode(values: Values) -> PlanSchedule:
        taken = values[placed] > 0.5
        return schedule_of(plan, job[taken], period[taken], machine[taken])

    return linear.model(decode, mip_feasibility_tolerance=1e-7)
