"""Compiles a shop to an instance."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from decimal import Decimal
from itertools import chain
from typing import Any, get_args

import numpy as np

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.instance.arrays import FOREVER, NONE, Ceiling, Ints, Loads, ShopInstance, Stocks, Times, ints
from schedfolio.instance.calm import Calm
from schedfolio.instance.facts import Facts
from schedfolio.instance.features import Feature
from schedfolio.instance.pricing import Priced, charges, folded
from schedfolio.instance.routes import Batch, Flow, Link, Op, Routes, Use, Way
from schedfolio.instance.scaling import Grid, mapped
from schedfolio.instance.usage import features_of
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.parts import Pin
from schedfolio.model.shop import Shop

_SCALES = {f.name: get_args(f.type)[1] for f in dataclass_fields(ShopInstance) if f.type in (Times, Loads, Stocks)}
_UNSCALED = ("op_family", "op_is_fact", "option_cost", "option_speedup_rate", "option_changed_for")
_SCALES |= {"now": "time", "hoist_start": "time"}


def offsets(counts: Iterable[int]) -> Ints:
    return np.cumsum(np.fromiter(chain([0], counts), np.int64))


def pairs_of_after(jobs: Sequence[Any]) -> Ints:
    index = {job.name: position for position, job in enumerate(jobs)}
    return ints(sorted({(index[name], index[job.name]) for job in jobs for name in job.after})).reshape(-1, 2)


class ShopCompiler:
    """`columns` hold what the problem says, by the names of the instance's arrays, and `fields` hold them scaled."""

    def __init__(self, shop: Shop, calm: Calm | None) -> None:
        self.shop, self.calm, self.routes = shop, calm, Routes(shop)
        self.facts: Facts | None = None
        self.columns: dict[str, Any] = {}
        self.fields: dict[str, Any] = {}
        costed = any(rank.cost for rank in shop.ranks)
        self.changeovers = [row for row in shop.changeovers if row.time or row.forbidden or (costed and row.cost)]
        self._operations()
        self._jobs()
        self._resources()

    def _add(self, axis: str, kind: Any, records: Sequence[Any]) -> dict[str, list[Any]]:
        """Makes a column of each field of the records, and returns the parts that they hold."""
        parts = {}
        for name, values in zip(kind._fields, zip(*records) if records else [()] * len(kind._fields)):
            if name.startswith("first_"):
                parts[name.removeprefix("first_")] = list(chain.from_iterable(values))
            self.columns[f"{axis}_{name}"] = offsets(map(len, values)) if name.startswith("first_") else values
        return parts

    def _operations(self) -> None:
        shop, products = self.shop, {product.name: product for product in self.shop.products}
        pins: dict[tuple[str, int], dict[int, Pin]] = defaultdict(dict)
        for pin in shop.pins:
            pins[pin.job, pin.lot][pin.step] = pin
        lots = [
            self.routes.of(products[job.product], pieces, pins.get((job.name, number), {}))
            for job in shop.jobs
            for number, pieces in enumerate(job.lots(), 1)
        ]
        keys = [(job.name, number) for job in shop.jobs for number in range(1, job.lot_count + 1)]
        if any(pin.recorded for pin in shop.pins):
            self.facts = facts = Facts(shop, self.routes)
            lots = [facts.rewrite(*key, route) for key, route in zip(keys, lots)]
        named = (
            [(*key, step) for key, route in zip(keys, lots) for step in range(1, len(route) + 1)]
            if self.facts or self.calm
            else []
        )
        self.recorded = {
            op: self.facts.pins[key] for op, key in enumerate(named) if self.facts and key in self.facts.pins
        }
        planned = {row.key: row for row in self.calm.rows} if self.calm else {}
        rows = [None if op in self.recorded else planned.get(key) for op, key in enumerate(named)] if self.calm else []
        self.columns["planned_start"] = [row and max(row.start, ZERO) for row in rows]
        self.columns["planned_machine"] = [
            self.routes.machine_index.get(row.machine, NONE) if row else NONE for row in rows
        ]
        self.movable = [ONE if row else ZERO for row in rows]
        of_ops = self._add("op", Op, list(chain.from_iterable(lots)))
        of_options = self._add("option", Way, of_ops["option"])
        self._add("use", Use, of_ops["use"] + of_options["use"])
        self._add("flow", Flow, of_options["flow"])
        self._add("batch", Batch, self._add("link", Link, of_ops["link"])["batch"])
        self.columns["option_first_use"] += len(of_ops["use"])
        self.columns["lot_first_op"] = offsets(map(len, lots))
        self.columns["job_first_lot"] = offsets(job.lot_count for job in shop.jobs)
        self.columns["job_first_op"] = self.columns["lot_first_op"][self.columns["job_first_lot"]]

    def _jobs(self) -> None:
        shop = self.shop
        end = shop.calendar.length if shop.calendar else None
        deadlines = [min((d for d in (shop.deadline(job), end) if d is not None), default=None) for job in shop.jobs]
        dues = [shop.due(job) or ZERO for job in shop.jobs]
        for index, (job, count) in enumerate(
            zip(shop.jobs, np.diff(self.columns["job_first_op"])) if self.facts else ()
        ):
            if self.facts and (done := self.facts.completion(job.name, count)) is not None:
                deadlines[index], dues[index] = None, dues[index] - min(done, ZERO)  # the instance begins at 0
        missed = [deadline is not None and deadline < 0 for deadline in deadlines]  # a date before the start
        recipes: dict[object, int] = {(product.name, (ONE,)): index for index, product in enumerate(shop.products)}
        self.columns |= {
            "job_release": [
                max(shop.release(job), ONE) if lost else shop.release(job) for job, lost in zip(shop.jobs, missed)
            ],
            "job_due": dues,
            "job_deadline": [ZERO if lost else deadline for deadline, lost in zip(deadlines, missed)],
            "job_product": [recipes.setdefault((job.product, tuple(job.lots())), len(recipes)) for job in shop.jobs],
            "after": pairs_of_after(shop.jobs),
            "now": [max(shop.time(shop.now), ZERO)],
        }

    def _resources(self) -> None:
        shop, calendars, index = self.shop, self.routes.calendars, self.routes.machine_index
        speed, origin = (shop.hoist.travel_time, shop.hoist.input_position) if shop.hoist else (ZERO, ZERO)
        levels = [[] if crew.always_there else shop.duty(crew) for crew in shop.crews]
        deliveries = [sorted((max(shop.time(t), ZERO), amount) for t, amount in m.deliveries) for m in shop.materials]
        stocks = [material.stock for material in shop.materials]
        if facts := self.facts:
            stocks = [facts.stock(material.name) for material in shop.materials]
            deliveries = [[(time, amount) for time, amount in due if time > facts.now] for due in deliveries]
        first_break = offsets(map(len, calendars))
        self.columns |= {
            "machine_units": [machine.units for machine in shop.machines],
            "machine_position": [speed * ((machine.position or ZERO) - origin) for machine in shop.machines],
            "machine_max_load": [machine.max_load for machine in shop.machines],
            "machine_first_break": first_break[: len(shop.machines) + 1],
            "calendar_first_break": first_break,
            "break_begin": [begin for spans in calendars for begin, _ in spans],
            "break_end": [end for spans in calendars for _, end in spans],
            "changeover_time": [shop.rounded(row.time) for row in self.changeovers],
            "forbidden_paths": ints(sorted({(index[a], index[b]) for a, b in shop.forbidden_paths})).reshape(-1, 2),
            "hoist_start": [speed * (shop.hoist.parked_at - origin) if shop.hoist else ZERO],
            "crew_size": [max((size for _, size in duty), default=crew.size) for crew, duty in zip(shop.crews, levels)],
            "crew_first_level": offsets(map(len, levels)),
            "level_begin": [time for duty in levels for time, _ in duty],
            "level_size": [size for duty in levels for _, size in duty],
            "material_stock": stocks,
            "material_first_delivery": offsets(map(len, deliveries)),
            "delivery_time": [time for due in deliveries for time, _ in due],
            "delivery_amount": [amount for due in deliveries for _, amount in due],
        }

    def _scale(self, on_grid: Iterable[Decimal]) -> Grid:
        grids = {}
        for scale, what in (("time", "times"), ("load", "loads"), ("stock", "amounts of material")):
            values = (self.columns[name] for name, own in _SCALES.items() if own == scale)
            grids[scale] = Grid(chain(on_grid if scale == "time" else (), *values), what)
        for name, values in self.columns.items():
            if name in _SCALES:
                self.fields[name] = grids[_SCALES[name]](values)
            elif name not in _UNSCALED:
                self.fields[name] = ints(values)
        amounts = (self.fields[name] for name in ("material_stock", "delivery_amount", "flow_amount"))
        grids["stock"].require_fit(sum(np.abs(column).sum(dtype=float) for column in amounts))
        grids["load"].require_fit(self.fields["option_load"].sum(dtype=float))
        return grids["time"]

    def _families(self) -> None:
        """Families that no changeover names share the last index."""
        shop, fields, rows, names = self.shop, self.fields, self.changeovers, self.columns["op_family"]
        families = {f: i for i, f in enumerate(dict.fromkeys(f for row in rows for f in (row.from_, row.to)))}
        tables = {machine: i for i, machine in enumerate(dict.fromkeys(row.machine for row in rows))}
        self._shape = (len(tables), len(families) + 1, len(families) + 1)
        if np.prod(self._shape, dtype=float) > limits.CHANGEOVER_CELLS:
            cause = f"machines with changeovers times families squared must not exceed {limits.CHANGEOVER_CELLS:,}"
            raise InputError(cause, ("changeovers",))
        cells = ints([(tables[row.machine], families[row.from_], families[row.to]) for row in rows])
        self._cells = tuple(cells.reshape(-1, 3).T)
        every = {name: index for index, name in enumerate(dict.fromkeys(names))}
        initial = [self.facts.initial_family(m.name) if self.facts else m.initial_family for m in shop.machines]
        initial = [family if m.name in tables else None for family, m in zip(initial, shop.machines)]
        fields |= {
            "machine_table": ints([tables.get(machine.name, NONE) for machine in shop.machines]),
            "machine_initial_family": ints([families.get(family or "", NONE) for family in initial]),
            "op_family": mapped(names, {name: families.get(name, len(families)) for name in every}),
            "op_load_family": mapped(names, every) + len(every) * ints(self.columns["op_is_fact"]),
            "changeover_time": self._table(fields["changeover_time"]),
            "job_family_names": tuple(names[op] for op in fields["job_first_op"][:-1]),
        }
        fields["job_family"] = fields["op_family"][fields["job_first_op"][:-1]]
        ruled = any(row.forbidden or (row.is_worked and row.time) for row in rows)
        for name, values, otherwise in (
            ("worked", (row.is_worked and row.time > 0 for row in rows), 0),
            ("crew", (self.routes.crew_index[row.crew] if row.crew and row.time else NONE for row in rows), NONE),
            ("forbidden", (row.forbidden for row in rows), 0),
        ):
            absent = np.zeros((0, *self._shape[1:]), np.int64)
            fields[f"changeover_{name}"] = self._table(list(values), otherwise) if ruled else absent

    def _table(self, values: Any, otherwise: int = 0) -> Ints:
        table = np.full(self._shape, otherwise, np.int64)
        table[self._cells] = values
        return table

    def _prices(self, arrays: dict[str, Ints]) -> dict[str, Any]:
        optional = self.shop.optional_jobs()
        return arrays | {
            "changeover_cost": self._table(arrays["changeover_cost"]),
            "makespan_rate": int(arrays["makespan_rate"][0]),
            "job_reject_cost": np.where(
                [job.name in optional for job in self.shop.jobs], arrays["job_reject_cost"], NONE
            ),
        }

    def instance(self, on_grid: Iterable[Decimal], settled: Sequence[Decimal]) -> ShopInstance:
        shop, fields, ticks = self.shop, self.fields, self._scale(on_grid)
        self._families()
        fields["hoist_start"] = int(fields["hoist_start"][0])
        fields["op_not_before"] = np.where(fields["op_pinned_start"] == NONE, fields.pop("now")[0], 0)
        wants_late = any(rank.earliness for rank in shop.ranks)
        horizon = span = _span(fields, wants_late, ticks)
        if (fields["job_deadline"] != NONE).all():
            horizon = min(span, int(fields["job_deadline"].max(initial=0)))
        fields["option_rest"] = np.minimum(fields["option_rest"], fields["option_min_duration"] - 1)
        listed = charges(shop, self.columns | {"movable": self.movable}, self.changeovers, fields, span)
        goals = [rank.weights() for rank in shop.ranks]
        priced = [Priced(goal, listed, ticks.per_unit) for goal in (self.calm.weighed(goals) if self.calm else goals)]
        ranks, arrays = folded(priced[len(settled) :])
        draft = ShopInstance(
            features=Feature.SHOP | Feature.HOIST if shop.hoist else Feature.SHOP,
            ticks_per_unit=ticks.per_unit,
            objective_step=ranks[0].step,
            ranks=ranks,
            ceilings=tuple(Ceiling(self._prices(p.arrays), p.units(value)) for p, value in zip(priced, settled)),
            horizon=horizon,
            span=span,
            recorded={op: _fact(shop, pin) for op, pin in self.recorded.items()},
            machine_names=tuple(self.routes.machine_index),
            crew_names=tuple(self.routes.crew_index),
            job_names=tuple(job.name for job in shop.jobs),
            **fields | self._prices(arrays),
        )
        return replace(draft, features=features_of(draft, shop.ranks[len(settled) :][: len(ranks)]))


def _fact(shop: Shop, pin: Pin) -> dict[str, Any]:
    times = {key: shop.time(time) for key in ("start", "end", "leave") if (time := getattr(pin, key)) is not None}
    return times | ({"crews": pin.crews} if pin.crews else {})


def _span(fields: dict[str, Any], wants_late: bool, ticks: Grid) -> int:
    """A time by which some optimal schedule completes.

    Past the last date that the problem names, a tick in which nothing is set up, processed, moved, cleaned, changed
    over or attended can be cut out of a schedule: no rule breaks and no term grows. So each operation adds its longest
    such times, and one tick that keeps a blocked occupation from becoming empty.
    """
    first = fields["op_first_option"][:-1]
    if not len(first):
        return 0
    named = (
        "job_release break_begin break_end level_begin delivery_time "
        "op_not_before op_pinned_start op_pinned_end planned_start"
    )
    dates = np.concatenate([fields[name] for name in [*named.split(), "op_pinned_leave", *["job_due"] * wants_late]])
    held = fields["option_setup"] + fields["option_duration"] + fields["option_cleanup"]
    places = np.append(fields["machine_position"], [0, fields["hoist_start"]])
    between = fields["changeover_time"].max(initial=0) + np.ptp(places)
    spans = [
        np.maximum.reduceat(held, first) + fields["op_transfer"] + fields["op_blocking"] + fields["op_lifted"] + between
    ]
    attended = np.append(0, np.cumsum(fields["use_offset"] + np.maximum(fields["use_length"], 0), dtype=float))
    spans += [
        attended[fields["op_first_use"][-1:]],
        np.maximum.reduceat(np.diff(attended[fields["option_first_use"]]), first),
    ]
    span = int(dates[dates < FOREVER].max(initial=0)) + sum(part.sum(dtype=float) for part in spans)
    ticks.require_fit(span)  # within the limit, the float sum is exact
    return int(span)
