"""A problem as tables."""

from dataclasses import fields
from decimal import Decimal
from functools import reduce
from typing import Any

from schedfolio.base.table import Table
from schedfolio.files.tables.layout import PLAN_SETTINGS, PLAN_TABLES, SHOP_SETTINGS, SHOP_TABLES
from schedfolio.files.tables.records import loose
from schedfolio.model.data import Problem
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop

Row = dict[str, Any]


def _own(part: Any, name_column: str = "name") -> Row:
    """A part's single values that are not defaults."""
    values = ((field, getattr(part, field.name)) for field in fields(part))
    return {
        name_column if field.name == "name" else field.name.rstrip("_"): value
        for field, value in values
        if value != field.default and not isinstance(value, tuple)
    }


def flatten(problem: Problem) -> dict[str, Table]:
    rows = _shop_rows(problem) if isinstance(problem, Shop) else _plan_rows(problem)
    rows["orders"] = [
        _own(job, "job") | ({"after": job.after[0]} if len(job.after) == 1 else {}) for job in problem.jobs
    ]
    rows["precedences"] = [
        {"job": job.name, "after": name} for job in problem.jobs if len(job.after) > 1 for name in job.after
    ]
    tables = {"settings": Table(["setting", "value"], _settings(problem, rows))}
    for layout in SHOP_TABLES if isinstance(problem, Shop) else PLAN_TABLES:
        leading = (
            ("product", "family", "step") if layout.name == "routings" else ("machine",) * (layout.name == "shifts")
        )
        tables[layout.name] = Table(list(dict.fromkeys([*leading, *layout.columns])), rows[layout.name])
    return tables


def _settings(problem: Problem, rows: dict[str, list[Row]]) -> list[Row]:
    values: dict[str, Any] = {}
    for name, (_, place) in (SHOP_SETTINGS if isinstance(problem, Shop) else PLAN_SETTINGS).items():
        value = reduce(lambda parent, key: parent and getattr(parent, key), place, problem) if place else None
        if value not in (None, "") and (value or place[0] not in ("objective", "now")):
            values[name] = value
    if isinstance(problem, Shop):
        if not problem.objective.weights():
            values["minimise_makespan"] = Decimal(0)
        timed = [(t.name, column) for t in SHOP_TABLES for column, kind in t.columns.items() if kind == "time"]
        if problem.calendar and any(
            isinstance(row.get(column), Decimal) for name, column in timed for row in rows[name]
        ):
            values["times_are_numbers"] = True
        defined = ({p.name for p in problem.products}, {p.family for p in problem.products if p.family})
        if any(len(set(map(loose, names))) < len(names) for names in defined):
            values["exact_names"] = True
    return [{"setting": name, "value": value} for name, value in values.items()]


def _plan_rows(plan: Plan) -> dict[str, list[Row]]:
    numbered = ((job, machine, duration) for job in plan.jobs for machine, duration in enumerate(job.durations, 1))
    return {
        "durations": [{"job": job.name, "machine": machine, "duration": length} for job, machine, length in numbered]
    }


def _shop_rows(shop: Shop) -> dict[str, list[Row]]:
    steps = [(product, number, step) for product in shop.products for number, step in enumerate(product.steps, 1)]
    machines = shop.machines
    return {
        "routings": [
            _own(product, "product") | {"step": number} | _own(step) | _own(option)
            for product, number, step in steps
            for option in step.options
        ],
        "machines": [_own(machine, "machine") for machine in machines],
        "shifts": [
            {"machine": m.name, "days": " ".join(shift.days)} | _own(shift) for m in machines for shift in m.shifts
        ],
        "holidays": [{"date": day} for day in (shop.calendar.holidays if shop.calendar else ())]
        + [{"date": day, "machine": machine.name} for machine in machines for day in machine.holidays],
        "downtime": [{"machine": m.name, "from": begin, "to": end} for m in machines for begin, end in m.downtime],
        "changeovers": [_own(changeover) for changeover in shop.changeovers],
        "crews": [_own(crew, "crew") for crew in shop.crews],
        "crew_uses": [
            {"product": p.name, "step": number} | _own(use) for p, number, step in steps for use in step.crew
        ],
        "forbidden_paths": [{"from": source, "to": target} for source, target in shop.forbidden_paths],
        "pins": [_own(pin) for pin in shop.pins],
    }
