"""Turns a method's schedule into named rows, and back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import ceil

import numpy as np

from schedfolio.base.exact import quotient
from schedfolio.instance.arrays import Instance, PlanInstance, PlanSchedule, Schedule, ShopInstance, ShopSchedule, ints
from schedfolio.model.rows import Assignment, Operation, Rows

UnitChoice = Mapping[tuple[str, int, str], tuple[int, ...]]  # by job, step and machine


def objective_value(instance: Instance, units: int) -> Decimal:
    numerator, denominator = instance.objective_step
    return quotient(units * numerator, denominator)


def to_rows(instance: Instance, schedule: Schedule, preferred_units: UnitChoice | None = None) -> Rows:
    """Raises `ValueError` for something that does not have the shape of a schedule."""
    kind = PlanSchedule if isinstance(instance, PlanInstance) else ShopSchedule
    count = instance.job_count if isinstance(instance, PlanInstance) else instance.op_count
    if not isinstance(schedule, kind) or any(np.shape(column) != (count,) for column in schedule):
        raise ValueError(f"a schedule must be a {kind.__name__} of arrays with {count} entries")
    if isinstance(instance, ShopInstance) and isinstance(schedule, ShopSchedule):
        return _operations(instance, schedule, preferred_units or {})
    return tuple(map(Assignment, instance.job_names, *((column + 1).tolist() for column in schedule)))


def _operations(shop: ShopInstance, schedule: ShopSchedule, preferred_units: UnitChoice) -> tuple[Operation, ...]:
    option = schedule.option
    if ((option < shop.op_first_option[:-1]) | (option >= shop.op_first_option[1:])).any():
        raise ValueError("an operation has an option that is not its own")
    machine = shop.option_machine[option]
    jobs = [shop.job_names[job] for job in shop.op_job.tolist()]
    steps = (np.arange(shop.op_count) - shop.job_first_op[shop.op_job] + 1).tolist()
    machines = [shop.machine_names[index] for index in machine.tolist()]
    units: list[tuple[int, ...]] = [(1,)] * shop.op_count
    begin, end = schedule.start - shop.option_setup[option], schedule.leave + shop.option_hold_after[option]
    # In order of time, any free unit will do: the pool's capacity then guarantees that enough are free.
    free_at: dict[int, dict[int, int]] = defaultdict(dict)
    pooled = np.flatnonzero(shop.machine_units[machine] > 1)
    for op in pooled[np.argsort(begin[pooled], kind="stable")].tolist():
        pool, needed, size = free_at[machine[op]], shop.option_units[option[op]], shop.machine_units[machine[op]]
        wanted = preferred_units.get((jobs[op], steps[op], machines[op]), ())
        candidates = dict.fromkeys((*wanted, *range(1, min(size, len(pool) + needed) + 1)))
        empty = end[op] <= begin[op]
        by_fit = sorted(
            (u for u in candidates if 1 <= u <= size), key=lambda u: not empty and pool.get(u, 0) > begin[op]
        )
        units[op] = tuple(sorted(by_fit[:needed]))
        if not empty:
            pool.update(dict.fromkeys(units[op], end[op]))
    columns = [column.tolist() for column in schedule[1:]]
    time = {tick: quotient(tick, shop.ticks_per_unit) for tick in set().union(*columns)}
    return tuple(map(Operation, jobs, steps, machines, units, *(map(time.__getitem__, column) for column in columns)))


def from_rows(instance: Instance, rows: Sequence[Operation | Assignment]) -> Schedule:
    """The nearest thing to `rows` in this instance, valid or not.

    Times round up to ticks. What `rows` lack, or place on a machine that is not allowed, has -1 as option or period.
    """
    job_index = {name: index for index, name in enumerate(instance.job_names)}
    if isinstance(instance, PlanInstance):
        plan = PlanSchedule(np.full(instance.job_count, -1), np.full(instance.job_count, -1))
        for row in rows:
            if isinstance(row, Assignment) and row.job in job_index:
                plan.period[job_index[row.job]], plan.machine[job_index[row.job]] = row.period - 1, row.machine - 1
        return plan
    shop = ShopSchedule(*(np.full(instance.op_count, -1) for _ in range(4)))
    for row in rows:
        if (
            isinstance(row, Operation)
            and row.job in job_index
            and 1 <= row.step <= len(instance.ops(job_index[row.job]))
        ):
            op = instance.ops(job_index[row.job])[row.step - 1]
            for option in instance.options(op):
                if instance.machine_names[instance.option_machine[option]] == row.machine:
                    shop.option[op] = option
            ticks = (ceil(Fraction(time) * instance.ticks_per_unit) for time in (row.start, row.end, row.leave))
            shop.start[op], shop.end[op], shop.leave[op] = ints([max(0, min(tick, 2**52)) for tick in ticks])
    return shop
