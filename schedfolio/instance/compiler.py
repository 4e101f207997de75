"""Compiles a problem to an instance."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import chain
from typing import overload

import numpy as np

from schedfolio.base.exact import EXACT
from schedfolio.base.garbage import uncollected
from schedfolio.instance.arrays import Instance, PlanInstance, ShopInstance, ints
from schedfolio.instance.calm import Calm
from schedfolio.instance.features import Feature
from schedfolio.instance.scaling import Grid, Prices
from schedfolio.instance.shop_compiler import ShopCompiler, pairs_of_after
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop


@overload
def compile_problem(
    problem: Shop, on_grid: Iterable[Decimal] = (), settled: Sequence[Decimal] = (), calm: Calm | None = None
) -> ShopInstance: ...
@overload
def compile_problem(
    problem: Plan, on_grid: Iterable[Decimal] = (), settled: Sequence[Decimal] = (), calm: Calm | None = None
) -> PlanInstance: ...
def compile_problem(
    problem: Shop | Plan, on_grid: Iterable[Decimal] = (), settled: Sequence[Decimal] = (), calm: Calm | None = None
) -> Instance:
    """The instance that methods see: the problem scaled to integers.

    Args:
        problem: A shop or a plan.
        on_grid: More times that must be whole ticks.
        settled: Values that the first ranks of a shop must not exceed. The objective is then the ranks after them.
        calm: For the race's own use: it makes moving an earlier schedule's operations cost.

    Raises:
        InputError: The ticks or the objective would overflow.
    """
    with localcontext(EXACT), uncollected():
        return (
            ShopCompiler(problem, calm).instance(on_grid, settled)
            if isinstance(problem, Shop)
            else _compile_plan(problem)
        )


def _compile_plan(plan: Plan) -> PlanInstance:
    jobs = plan.jobs
    ticks = Grid(chain([plan.period_length], *((job.duration, *job.durations) for job in jobs)))
    durations = np.empty((len(jobs), plan.machines), np.int64)
    for row, job in zip(durations, jobs):
        row[:] = ticks(job.durations or [job.duration])
    ticks.require_fit(durations.max(axis=1).sum(dtype=float))
    ticks.require_fit(ticks.of[plan.period_length] * plan.machines)
    prices = Prices(
        {
            "job_earliness_rate": ([job.earliness_cost for job in jobs], Fraction(1)),
            "job_lateness_rate": ([job.lateness_cost for job in jobs], Fraction(1)),
        }
    )
    due, after = ints([job.due - 1 for job in jobs]), pairs_of_after(jobs)
    prices.require_fit(sum(float(rate @ (np.abs(due) + float(plan.periods))) for rate in prices.columns.values()))
    features = Feature.PLAN
    if len(after):
        features |= Feature.AFTER
    if (durations != durations[:, :1]).any():
        features |= Feature.MACHINE_DURATIONS
    return PlanInstance(
        features=features,
        ticks_per_unit=ticks.per_unit,
        objective_step=prices.step,
        machine_count=plan.machines,
        period_count=plan.periods,
        period_length=ticks.of[plan.period_length],
        job_names=tuple(job.name for job in jobs),
        job_durations=durations,
        job_release=ints([job.release - 1 for job in jobs]),
        job_due=due,
        after=after,
        **prices.columns,
    )
