"""Compiles a problem to an instance."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import chain
from typing import Any, overload

import numpy as np

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.base.exact import EXACT
from schedfolio.instance.arrays import NONE, Instance, Ints, PlanInstance, ShopInstance, ints
from schedfolio.instance.features import Feature
from schedfolio.instance.scaling import Prices, Ticks
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Option, Pin, Shop, Step


@overload
def compile_problem(problem: Shop, on_grid: Iterable[Decimal] = ()) -> ShopInstance: ...
@overload
def compile_problem(problem: Plan, on_grid: Iterable[Decimal] = ()) -> PlanInstance: ...
def compile_problem(problem: Shop | Plan, on_grid: Iterable[Decimal] = ()) -> Instance:
    """Scales a problem to integers, with ticks fine enough for `on_grid` too. Raises `InputError` on overflow."""
    with localcontext(EXACT):
        return _ShopCompiler(problem).instance(on_grid) if isinstance(problem, Shop) else _compile_plan(problem)


def _offsets(counts: Iterable[int]) -> Ints:
    return np.cumsum(ints([0, *counts]))


def _after(jobs: Sequence[Any]) -> Ints:
    index = {job.name: position for position, job in enumerate(jobs)}
    return ints(sorted({(index[name], index[job.name]) for job in jobs for name in job.after})).reshape(-1, 2)


def _compile_plan(plan: Plan) -> PlanInstance:
    jobs = plan.jobs
    ticks = Ticks(chain([plan.period_length], *((job.duration, *job.durations) for job in jobs)))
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
    due, after = ints([job.due - 1 for job in jobs]), _after(jobs)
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


class _ShopCompiler:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        products = {product.name: product for product in shop.products}
        self.products = [products[job.product] for job in shop.jobs]
        self.steps: list[Step] = [step for product in self.products for step in product.steps]
        self.first_op = _offsets(len(product.steps) for product in self.products)
        job_index = {job.name: index for index, job in enumerate(shop.jobs)}
        self.pins: dict[int, Pin] = {int(self.first_op[job_index[p.job]]) + p.step - 1: p for p in shop.pins}
        for op, pin in self.pins.items():
            if pin.machine is not None:
                only = tuple(option for option in self.steps[op].options if option.machine == pin.machine)
                self.steps[op] = replace(self.steps[op], options=only)
        self.options: list[Option] = [option for step in self.steps for option in step.options]
        self.uses = [use for step in self.steps for use in step.crew]
        self.closed = [shop.closed(machine) for machine in shop.machines]

    def times(self) -> dict[str, Sequence[Decimal | None]]:
        shop, steps, options = self.shop, self.steps, self.options
        speed = shop.hoist.travel_time if shop.hoist else ZERO
        origin = shop.hoist.input_position if shop.hoist else ZERO
        end = shop.calendar.length if shop.calendar else None
        deadlines = ([d for d in (shop.deadline(job), end) if d is not None] for job in shop.jobs)
        times: dict[str, Sequence[Decimal | None]] = {
            "machine_position": [speed * ((machine.position or ZERO) - origin) for machine in shop.machines],
            "break_begin": [begin for spans in self.closed for begin, _ in spans],
            "break_end": [end for spans in self.closed for _, end in spans],
            "job_release": [shop.release(job) for job in shop.jobs],
            "job_due": [shop.due(job) or ZERO for job in shop.jobs],
            "job_deadline": [min(both, default=None) for both in deadlines],
            "op_max_wait": [step.max_wait for step in steps],
            "op_transfer": [step.transfer for step in steps],
            "op_max_transfer": [step.slowest_transfer for step in steps],
            "option_duration": [option.duration for option in options],
            "option_min_duration": [option.shortest for option in options],
            "option_setup": [option.setup for option in options],
            "option_cleanup": [option.cleanup for option in options],
            "use_offset": [use.offset for use in self.uses],
            "use_length": [use.length for use in self.uses],
            "changeovers": [row.time for row in shop.changeovers],
            "now": [max(shop.time(shop.now), ZERO)],
            "hoist_start": [speed * (shop.hoist.parked_at - origin) if shop.hoist else ZERO],
        }
        for field in ("start", "end", "leave"):
            values = (getattr(pin, field) for pin in self.pins.values())
            times[f"op_pinned_{field}"] = [None if value is None else shop.time(value) for value in values]
        return times

    def prices(self, ticks_per_unit: int) -> Prices:
        shop, goal, tick = self.shop, self.shop.objective, Fraction(1, ticks_per_unit)
        cost = Fraction(goal.cost)
        dated = [ZERO if job.due is None else job.weight for job in shop.jobs]
        speedup = [option.speedup_cost if option.shortest < option.duration else ZERO for option in self.options]
        return Prices(
            {
                "machine_fixed_cost": ([machine.fixed_cost for machine in shop.machines], cost),
                "option_cost": ([option.cost for option in self.options], cost),
                "option_speedup_rate": (speedup, cost * tick),
                "changeovers": ([row.cost for row in shop.changeovers], cost),
                "job_tardiness_rate": (dated, Fraction(goal.tardiness) * tick),
                "job_earliness_rate": (dated, Fraction(goal.earliness) * tick),
                "job_late_cost": (dated, Fraction(goal.late_jobs)),
                "job_flow_rate": ([job.weight for job in shop.jobs], Fraction(goal.flow_time) * tick),
                "makespan_rate": ([ONE], Fraction(goal.makespan) * tick),
            }
        )

    def changeovers(self, times: Ints, costs: Ints) -> dict[str, Ints]:
        """Families that no changeover names share the last index."""
        listed = [(row, time, cost) for row, time, cost in zip(self.shop.changeovers, times, costs) if time or cost]
        families = {f: i for i, f in enumerate(dict.fromkeys(f for row, _, _ in listed for f in (row.from_, row.to)))}
        tables = {machine: i for i, machine in enumerate(dict.fromkeys(row.machine for row, _, _ in listed))}
        shape = (len(tables), len(families) + 1, len(families) + 1)
        if np.prod(shape, dtype=float) > limits.CHANGEOVER_CELLS:
            cause = f"machines with changeovers times families squared must not exceed {limits.CHANGEOVER_CELLS:,}"
            raise InputError(cause, ("changeovers",))
        time_table, cost_table = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        for row, time, cost in listed:
            cell = tables[row.machine], families[row.from_], families[row.to]
            time_table[cell], cost_table[cell] = time, cost
        return {
            "changeover_time": time_table,
            "changeover_cost": cost_table,
            "machine_table": ints([tables.get(machine.name, NONE) for machine in self.shop.machines]),
            "job_family": ints([families.get(product.family_name, len(families)) for product in self.products]),
        }

    def instance(self, on_grid: Iterable[Decimal]) -> ShopInstance:
        shop, steps, times = self.shop, self.steps, self.times()
        ticks = Ticks(chain(on_grid, *times.values()))
        prices = self.prices(ticks.per_unit)
        fields: dict[str, Any] = {name: ticks(values) for name, values in times.items()}
        fields |= self.changeovers(fields.pop("changeovers"), prices.columns.pop("changeovers")) | prices.columns
        for name in ("hoist_start", "makespan_rate"):
            fields[name] = int(fields[name][0])
        for name in ("op_pinned_start", "op_pinned_end", "op_pinned_leave"):
            pinned, fields[name] = fields[name], np.full(len(steps), NONE)
            fields[name][ints(list(self.pins))] = pinned
        for job, deadline in enumerate(times["job_deadline"]):
            if deadline is not None and deadline < 0:  # a date before the start: no schedule can keep it
                fields["job_deadline"][job], fields["job_release"][job] = 0, max(fields["job_release"][job], 1)
        followed = np.ones(len(steps), np.int64)
        followed[self.first_op[1:] - 1] = 0
        fields["op_max_wait"][followed == 0] = NONE
        fields["op_not_before"] = np.where(fields["op_pinned_start"] == NONE, fields.pop("now")[0], 0)
        crews = {crew.name: index for index, crew in enumerate(shop.crews)}
        products = {product.name: index for index, product in enumerate(shop.products)}
        paths = sorted({(self.machine_index[a], self.machine_index[b]) for a, b in shop.forbidden_paths})
        draft = ShopInstance(
            features=Feature.SHOP | Feature.HOIST if shop.hoist else Feature.SHOP,
            ticks_per_unit=ticks.per_unit,
            objective_step=prices.step,
            horizon=0,
            machine_names=tuple(self.machine_index),
            machine_units=ints([machine.units for machine in shop.machines]),
            machine_first_break=_offsets(map(len, self.closed)),
            forbidden_paths=ints(paths).reshape(-1, 2),
            crew_size=ints([crew.size for crew in shop.crews]),
            job_names=tuple(job.name for job in shop.jobs),
            job_first_op=self.first_op,
            job_family_names=tuple(product.family_name for product in self.products),
            job_product=ints([products[job.product] for job in shop.jobs]),
            after=_after(shop.jobs),
            op_first_option=_offsets(len(step.options) for step in steps),
            op_first_use=_offsets(len(step.crew) for step in steps),
            op_blocking=followed * ints([step.blocking or bool(shop.hoist) for step in steps]),
            op_lifted=followed * bool(shop.hoist),
            op_pausable=ints(
                [s.pausable and any(self.closed[self.machine_index[o.machine]] for o in s.options) for s in steps]
            ),
            option_machine=ints([self.machine_index[option.machine] for option in self.options]),
            option_units=ints([option.units for option in self.options]),
            use_crew=ints([crews[use.crew] for use in self.uses]),
            use_amount=ints([use.amount for use in self.uses]),
            **fields,
        )
        horizon = _horizon(draft, ticks)
        prices.require_fit(_worst_objective(draft, horizon))
        if (draft.job_deadline != NONE).all():
            horizon = min(horizon, int(draft.job_deadline.max(initial=0)))
        return replace(draft, horizon=horizon, features=_features(draft))


def _horizon(shop: ShopInstance, ticks: Ticks) -> int:
    """A time by which some optimal schedule completes.

    Past the last date that the problem names, a tick in which nothing is set up, processed, moved, cleaned, changed
    over or attended can be cut out of a schedule: no rule breaks and no term grows. So each operation adds its longest
    such times, and one tick that keeps a blocked occupation from becoming empty.
    """
    if not shop.op_count:
        return 0
    dates = [shop.job_release, shop.job_due[shop.job_earliness_rate > 0], shop.break_end, shop.op_not_before]
    dates += [shop.op_pinned_start, shop.op_pinned_end, shop.op_pinned_leave]
    held = shop.option_setup + shop.option_duration + shop.option_hold_after
    places = np.append(shop.machine_position, [0, shop.hoist_start])
    between = shop.changeover_time.max(initial=0) + np.ptp(places)
    spans = [np.maximum.reduceat(held, shop.op_first_option[:-1]) + shop.op_transfer + shop.op_blocking + between]
    spans += [shop.use_offset, np.maximum(shop.use_length, 0)]
    horizon = max(int(d.max(initial=0)) for d in dates) + sum(span.sum(dtype=float) for span in spans)
    ticks.require_fit(horizon)  # within the limit, the float sum is exact
    return int(horizon)


def _worst_objective(shop: ShopInstance, horizon: int) -> float:
    rates = shop.job_tardiness_rate.astype(float) + shop.job_earliness_rate + shop.job_flow_rate
    return float(
        rates @ (np.abs(shop.job_due) + float(horizon))
        + shop.makespan_rate * horizon
        + shop.option_speedup_rate @ shop.option_duration.astype(float)
        + sum(costs.sum(dtype=float) for costs in (shop.job_late_cost, shop.option_cost, shop.machine_fixed_cost))
        + float(shop.changeover_cost.max(initial=0)) * shop.op_count
    )


def _features(shop: ShopInstance) -> Feature:
    pinned = np.maximum.reduce([shop.op_pinned_start, shop.op_pinned_end, shop.op_pinned_leave])
    used = {
        Feature.ROUTINGS: shop.op_count > shop.job_count,
        Feature.ALTERNATIVES: len(shop.option_machine) > shop.op_count,
        Feature.RELEASES: shop.job_release.any(),
        Feature.DEADLINES: (shop.job_deadline != NONE).any(),
        Feature.AFTER: len(shop.after),
        Feature.POOLS: (shop.machine_units[shop.option_machine] > 1).any(),
        Feature.SETUPS: shop.option_setup.any() or shop.option_cleanup.any(),
        Feature.TRANSFERS: shop.op_max_transfer.any(),
        Feature.BLOCKING: shop.op_blocking.any(),
        Feature.WAIT_LIMITS: (shop.op_max_wait != NONE).any(),
        Feature.SPEEDUP: (shop.option_min_duration < shop.option_duration).any(),
        Feature.ZERO_DURATIONS: (shop.option_min_duration == 0).any(),
        Feature.CHANGEOVERS: len(shop.changeover_time),
        Feature.DOWNTIME: len(shop.break_begin),
        Feature.PAUSING: shop.op_pausable.any(),
        Feature.CREWS: len(shop.use_crew),
        Feature.FORBIDDEN_PATHS: len(shop.forbidden_paths),
        Feature.PINS: shop.op_not_before.any() or (pinned != NONE).any(),
        Feature.COST: shop.option_cost.any() or shop.option_speedup_rate.any() or shop.changeover_cost.any(),
        Feature.FIXED_COSTS: shop.machine_fixed_cost.any(),
        Feature.MAKESPAN: shop.makespan_rate,
        Feature.TARDINESS: shop.job_tardiness_rate.any(),
        Feature.EARLINESS: shop.job_earliness_rate.any(),
        Feature.LATE_JOBS: shop.job_late_cost.any(),
        Feature.FLOW_TIME: shop.job_flow_rate.any(),
    }
    features = shop.features
    for feature, present in used.items():
        if present:
            features |= feature
    return features
