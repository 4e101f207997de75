"""From the jobs' periods to their machines, and the cuts that say when there is no way."""

from collections.abc import Iterator

import numpy as np

from schedfolio.plugin import Cut, Ints, PlanInstance, PlanSchedule
from schedfolio_core import packing
from schedfolio_formulations.linear import Values


def capacity_of(plan: PlanInstance) -> int:
    """Where periods have no length, only jobs without a duration are placed, and any capacity holds those."""
    return max(plan.period_length, 1)


def pack_periods(plan: PlanInstance, period: Ints, node_limit: int) -> tuple[PlanSchedule, list[int], list[int]]:
    """A schedule, the periods that provably cannot be packed, and those left open. In both, machines are by LPT."""
    machine, failed, undecided = np.zeros(plan.job_count, np.int64), list[int](), list[int]()
    for used in np.unique(period).tolist():
        jobs = np.flatnonzero(period == used)
        verdict, bins = packing.pack(plan.job_duration[jobs], capacity_of(plan), plan.machine_count, node_limit)
        if bins is None:
            (undecided if verdict is None else failed).append(used)
            bins = packing.longest_processing_time(plan.job_duration[jobs], plan.machine_count)
        machine[jobs] = bins
    return PlanSchedule(period, machine), failed, undecided


def bound_cut(plan: PlanInstance, jobs: Ints, period: int, threshold: int, k: int) -> Cut:
    """Equations 12, 13 and 15, over all the `jobs` that may run in the period."""
    weights, room = packing.inequality(plan.job_duration[jobs], capacity_of(plan), threshold, k)
    divisor = max(int(np.gcd.reduce(weights)), 1)
    terms = {(job, period): weight // divisor for job, weight in zip(jobs.tolist(), weights.tolist()) if weight}
    return Cut(terms, room * plan.machine_count // divisor)


def violated_bound_cuts(plan: PlanInstance, jobs: Ints, period: int, shares: Values) -> Iterator[Cut]:
    """Section 5.2. Nothing is violated where LPT packs every job that has a share."""
    sizes = plan.job_duration[jobs[shares > 0.01]]
    loads = np.bincount(packing.longest_processing_time(sizes, plan.machine_count), sizes)
    if loads.max(initial=0) > plan.period_length:
        for threshold, k in packing.separate(plan.job_duration[jobs], shares, capacity_of(plan), plan.machine_count)[
            :2
        ]:
            yield bound_cut(plan, jobs, period, threshold, k)


def no_good_cut(plan: PlanInstance, jobs: Ints, period: int, unpackable: Ints) -> Cut:
    """Equation 16, after dropping the smallest jobs for as long as the rest provably does not pack."""
    core = unpackable[np.argsort(plan.job_duration[unpackable], kind="stable")]
    while packing.pack(plan.job_duration[core[1:]], capacity_of(plan), plan.machine_count, 2000)[0] is False:
        core = core[1:]
    extended = np.union1d(core, jobs[plan.job_duration[jobs] >= plan.job_duration[core].max()])
    return Cut({(job, period): 1 for job in extended.tolist()}, len(core) - 1)
