"""Turns a method's schedule into named rows, and back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import compress
from math import ceil
from typing import Any

import numpy as np

from schedfolio.base.exact import EXACT, quotient
from schedfolio.base.garbage import uncollected
from schedfolio.instance.arrays import (
    NONE,
    Instance,
    PlanInstance,
    PlanSchedule,
    Schedule,
    ShopInstance,
    ShopSchedule,
    ints,
)
from schedfolio.model.rows import Assignment, Key, Operation, Rows

UnitChoice = Mapping[tuple[Key, str], tuple[int, ...]]  # by an operation's key and its machine


def objective_value(instance: Instance, units: int) -> Decimal:
    """With several ranks, the first's."""
    numerator, denominator = instance.objective_step
    steps = units // instance.ranks[0].units if isinstance(instance, ShopInstance) else units
    return quotient(steps * numerator, denominator)


def objective_units(instance: Instance, values: Sequence[Decimal]) -> int:
    """The one number that methods minimise, from the value of each of the problem's ranks."""
    if isinstance(instance, PlanInstance):
        return int(Fraction(values[0]) / Fraction(*instance.objective_step))
    ranks = zip(values[len(instance.ceilings) :], instance.ranks)
    return sum(int(Fraction(value) / Fraction(*rank.step)) * rank.units for value, rank in ranks)


def to_rows(instance: Instance, schedule: Schedule, preferred_units: UnitChoice | None = None) -> Rows:
    """Raises `ValueError` for something that does not have the shape of a schedule."""
    kind = PlanSchedule if isinstance(instance, PlanInstance) else ShopSchedule
    count = instance.job_count if isinstance(instance, PlanInstance) else instance.op_count
    if not isinstance(schedule, kind) or any(np.shape(column) != (count,) for column in schedule):
        raise ValueError(f"a schedule must be a {kind.__name__} of arrays with {count} entries")
    if isinstance(instance, ShopInstance) and isinstance(schedule, ShopSchedule):
        with uncollected():
            return _operations(instance, schedule, preferred_units or {})
    return tuple(map(Assignment, instance.job_names, *((column + 1).tolist() for column in schedule)))


def op_keys(shop: ShopInstance) -> list[Key]:
    """The job, lot and step of each operation, as rows have them."""
    jobs = [shop.job_names[job] for job in shop.op_job.tolist()]
    lots = shop.op_lot - shop.job_first_lot[shop.op_job] + 1
    return list(zip(jobs, lots.tolist(), (np.arange(shop.op_count) - shop.lot_first_op[shop.op_lot] + 1).tolist()))


def _operations(shop: ShopInstance, schedule: ShopSchedule, preferred_units: UnitChoice) -> tuple[Operation, ...]:
    running = (schedule.option != NONE) | (shop.job_reject_cost[shop.op_job] == NONE)
    option = np.where(running, schedule.option, shop.op_first_option[:-1])
    if ((option < shop.op_first_option[:-1]) | (option >= shop.op_first_option[1:])).any():
        raise ValueError("an operation has an option that is not its own")
    keys, machines = op_keys(shop), [shop.machine_names[index] for index in shop.option_machine[option].tolist()]
    wanted = [preferred_units.get(place, ()) for place in zip(keys, machines)] if preferred_units else None
    units = _units(shop, schedule._replace(option=option), running, wanted)
    columns = [column.tolist() for column in schedule[1:]]
    time = {tick: quotient(tick, shop.ticks_per_unit) for tick in set().union(*columns)}
    jobs, lots, steps = zip(*keys) if keys else ((), (), ())
    rows = list(map(Operation._make, zip(jobs, steps, machines, units, *(map(time.__getitem__, c) for c in columns))))
    special = (shop.option_number[option] != NONE) | (shop.option_picks_crews[option] > 0) | (ints(lots) > 1)
    for op in np.flatnonzero(special).tolist():
        chosen, number = option[op], int(shop.option_number[option[op]])
        crews = (
            [shop.crew_names[c] for c in shop.use_crew[shop.uses_of(chosen)]]
            if shop.option_picks_crews[chosen]
            else None
        )
        rows[op] = Operation(*rows[op], lot=lots[op], option=None if number == NONE else number, crews=crews)
    for op, fact in shop.recorded.items():
        rows[op] = rows[op]._replace(**fact)
    return tuple(compress(rows, running.tolist()))


def _units(
    shop: ShopInstance, schedule: ShopSchedule, running: Any, wanted: list[tuple[int, ...]] | None
) -> list[tuple[int, ...]]:
    """In order of time, any free unit will do: the pool's capacity then guarantees that enough are free."""
    option, units = schedule.option, list[tuple[int, ...]]([(1,)]) * shop.op_count
    machine, in_oven = shop.option_machine[option], shop.option_unit[option] != NONE
    for op in np.flatnonzero(in_oven).tolist():
        units[op] = (int(shop.option_unit[option[op]]) + 1,)
    begin, end = schedule.start - shop.option_setup[option], schedule.leave + shop.option_hold_after[option]
    free_at: dict[int, dict[int, int]] = defaultdict(dict)
    pooled = np.flatnonzero((shop.machine_units[machine] > 1) & running & ~in_oven)
    for op in pooled[np.argsort(begin[pooled], kind="stable")].tolist():
        pool, needed, size = free_at[machine[op]], shop.option_units[option[op]], shop.machine_units[machine[op]]
        candidates = dict.fromkeys((*(wanted[op] if wanted else ()), *range(1, min(size, len(pool) + needed) + 1)))
        empty = end[op] <= begin[op]
        by_fit = sorted(
            (u for u in candidates if 1 <= u <= size), key=lambda u: not empty and pool.get(u, 0) > begin[op]
        )
        units[op] = tuple(sorted(by_fit[:needed]))
        if not empty:
            pool.update(dict.fromkeys(units[op], end[op]))
    return units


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
    shop = ShopSchedule(*(np.full(instance.op_count, NONE) for _ in range(4)))
    op_of, ticks = {key: op for op, key in enumerate(op_keys(instance))}, Decimal(instance.ticks_per_unit)
    for row in rows:
        if isinstance(row, Operation) and (op := op_of.get(row.key)) is not None:
            shop.option[op] = _nearest_option(instance, op, row)
            times = (max(0, min(ceil(EXACT.multiply(time, ticks)), 2**52)) for time in (row.start, row.end, row.leave))
            shop.start[op], shop.end[op], shop.leave[op] = times
            if op in instance.recorded:
                shop.start[op] = instance.op_pinned_start[op]
    return shop


def _nearest_option(shop: ShopInstance, op: int, row: Operation) -> int:
    def misfits(option: int) -> tuple[bool, bool, bool]:
        crews = tuple(shop.crew_names[shop.use_crew[use]] for use in shop.uses_of(option))
        unit = shop.option_unit[option]
        return shop.option_number[option] != row.option, crews != row.crews, (unit + 1,) != tuple(row.units)

    on_machine = [o for o in shop.options(op) if shop.machine_names[shop.option_machine[o]] == row.machine]
    return min(on_machine, key=misfits) if len(on_machine) > 1 else on_machine[0] if on_machine else NONE
