"""An arc-flow packing graph for each period: a machine's jobs are a path from load 0, largest job first."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from schedfolio.plugin import Ints, MilpModel, PlanInstance, PlanSchedule
from schedfolio_formulations.linear import PROVING, Linear, Values
from schedfolio_formulations.plan.slots import candidates


@lru_cache(maxsize=64)
def arcs(sizes: tuple[int, ...], capacity: int, most: int = 10**9) -> Ints | None:
    """Rows of (load before, size), for sizes that are in falling order. None if there are more than `most`."""
    loads: set[int] = {0}
    found: set[tuple[int, int]] = set()
    for size in sizes:
        sources = [load for load in loads if load + size <= capacity]
        found.update((load, size) for load in sources)
        loads.update(load + size for load in sources)
        if len(found) > most:
            return None
    return np.array(sorted(found), np.int64).reshape(-1, 2)


def falling(sizes: Ints, capacity: int) -> tuple[int, ...]:
    """Each size as often as it occurs and can share a machine."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return tuple(np.repeat(distinct, np.minimum(counts, capacity // distinct))[::-1].tolist())


def flow_model(
    plan: PlanInstance, cutoff: int | None, small: int, small_by_period: Mapping[int, int], relaxed: bool = False
) -> MilpModel:
    """Jobs of at most `small` count as volume only, which makes it a relaxation. It decodes to the jobs' periods."""
    linear = Linear()
    job, period = candidates(plan, cutoff)
    placed = linear.binaries(len(job), plan.cost(job, period))
    linear.sums(plan.job_count, (job, placed, 1), lower=1, upper=1)
    for used in np.unique(period).tolist():
        here = np.flatnonzero((period == used) & (plan.job_duration[job] > 0))
        _pack_period(linear, plan, placed[here], plan.job_duration[job[here]], small_by_period.get(used, small))

    def decode(values: Values) -> Ints:
        return period[values[placed] > 0.5]

    def hint(schedule: PlanSchedule) -> list[tuple[Ints, Any]]:
        return [(placed, schedule.period[job] == period)]

    return linear.model(decode, hint, relaxed, mip_feasibility_tolerance=1e-7, **PROVING)


def _pack_period(linear: Linear, plan: PlanInstance, placed: Ints, size: Ints, small: int) -> None:
    capacity, machines, large = plan.period_length, plan.machine_count, size > small
    linear.row((placed, size), upper=capacity * machines)
    if not large.any():
        return
    graph = arcs(falling(size[large], capacity), capacity)
    assert graph is not None
    source, length = graph.T
    loads = np.union1d([0], source + length)
    flow, closing = linear.variables(len(source), 0, machines, integer=True), linear.variables(len(loads), 0, machines)
    supply = np.where(loads == 0, machines, 0)
    balance = (np.searchsorted(loads, source), flow, 1), (np.searchsorted(loads, source + length), flow, -1)
    linear.sums(len(loads), *balance, (np.arange(len(loads)), closing, 1), lower=supply, upper=supply)
    sizes = np.unique(length)
    demand = (np.searchsorted(sizes, size[large]), placed[large], -1)
    linear.sums(len(sizes), (np.searchsorted(sizes, length), flow, 1), demand, lower=0, upper=0)
    # Small jobs from some size up can use only the machines that the large ones leave so much room on.
    room = capacity - loads
    for least in np.unique(size[~large]):
        able = ~large & (size >= least)
        linear.row((placed[able], size[able]), (closing, -room * (room >= least)), upper=0)
        if least * 8 > capacity:
            linear.row((placed[able], 1), (closing, -(room // least)), upper=0)
