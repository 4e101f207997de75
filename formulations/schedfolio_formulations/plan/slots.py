"""Which periods a job may take in an optimal plan."""

import numpy as np

from schedfolio.plugin import Feature, Ints, PlanInstance, PlanSchedule


def last_periods(plan: PlanInstance) -> Ints:
    """For each job, the last period that it needs.

    Take an optimal plan in which no job can move to an earlier period at no cost. If a job runs after both its release
    and its due period, then every machine in every period between is too full to take it. Any two of those, in
    different periods from all jobs' due periods on, also hold more than one period's length between them.
    """
    last = np.full(plan.job_count, plan.period_count - 1)
    if plan.features & (Feature.AFTER | Feature.MACHINE_DURATIONS) or not plan.job_count:
        return last
    size, capacity = plan.job_duration, plan.period_length
    ready = np.maximum(plan.job_release, plan.job_due)
    by_volume = (size.sum() - size) // np.maximum(capacity - size + 1, 1)
    settled = ready.max() + 1 + (2 * size.sum() // (capacity + 1) + 1) // plan.machine_count
    return np.minimum(np.minimum(ready + by_volume // plan.machine_count, settled + 1), last)


def candidates(plan: PlanInstance, cutoff: int | None = None) -> tuple[Ints, Ints]:
    """The pairs of job and period that are worth a variable, job by job. A job that fits nowhere has none."""
    fits = plan.job_duration <= plan.period_length
    counts = np.maximum(last_periods(plan) - plan.job_release + 1, 0) * fits
    job = np.repeat(np.arange(plan.job_count), counts)
    period = np.arange(len(job)) - np.repeat(np.cumsum(counts) - counts - plan.job_release, counts)
    if cutoff is None:
        return job, period
    least = least_costs(plan)
    affordable = plan.cost(job, period) - least[job] <= max(cutoff - int(least.sum()), 0)
    return job[affordable], period[affordable]


def candidate_count(plan: PlanInstance) -> float:
    return float(np.maximum(last_periods(plan) - plan.job_release + 1, 0).sum())


def least_costs(plan: PlanInstance) -> Ints:
    best = np.minimum(np.maximum(plan.job_due, plan.job_release), plan.period_count - 1)
    return plan.cost(np.arange(plan.job_count), best)


def machine_slots(plan: PlanInstance, cutoff: int | None) -> tuple[Ints, Ints, Ints]:
    """Triples of job, period and machine."""
    job, period = (np.repeat(column, plan.machine_count) for column in candidates(plan, cutoff))
    machine = np.arange(len(job)) % plan.machine_count
    fits = plan.job_durations[job, machine] <= plan.period_length
    return job[fits], period[fits], machine[fits]


def schedule_of(plan: PlanInstance, job: Ints, period: Ints, machine: Ints) -> PlanSchedule:
    schedule = PlanSchedule(np.full(plan.job_count, -1), np.full(plan.job_count, -1))
    schedule.period[job], schedule.machine[job] = period, machine
    return schedule


def lower_bound(plan: PlanInstance) -> int | None:
    """Each job in its best period. None if a job fits nowhere, or the work exceeds what the periods hold."""
    order = np.argsort(-plan.job_release)
    room = (plan.period_count - plan.job_release[order]) * float(plan.machine_count * plan.period_length)
    overfull = np.cumsum(plan.job_duration[order]) > room * (1 + 1e-12)
    if (
        overfull.any()
        or (plan.job_duration > plan.period_length).any()
        or (plan.job_release >= plan.period_count).any()
    ):
        return None
    return int(least_costs(plan).sum())
