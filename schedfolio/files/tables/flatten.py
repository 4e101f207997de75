"""A problem as tables."""

from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from functools import reduce
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.base.table import Table, joined
from schedfolio.files.tables.layout import PLAN_SETTINGS, PLAN_TABLES, SHOP_SETTINGS, SHOP_TABLES, STEP_NAMES
from schedfolio.files.tables.records import loose
from schedfolio.files.tables.slips import slips_in_names
from schedfolio.model.data import Problem
from schedfolio.model.fields import columns
from schedfolio.model.parts import Option, Product, Step
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop

Row = dict[str, Any]


def _own(part: Any, **renamed: str) -> Row:
    """A part's own values that are not defaults."""
    values = ((column, getattr(part, column.name)) for column in columns(part.__class__) if column.kind)
    return {renamed.get(column.key, column.key): value for column, value in values if value != column.default}


def flatten(problem: Problem) -> dict[str, Table]:
    rows = _shop_rows(problem) if isinstance(problem, Shop) else _plan_rows(problem)
    rows["orders"] = [
        _own(job, name="job") | {"after": job.after[0] if len(job.after) == 1 else None} for job in problem.jobs
    ]
    rows["precedences"] = [
        {"job": job.name, "after": name} for job in problem.jobs if len(job.after) > 1 for name in job.after
    ]
    tables = {"settings": Table(["setting", "value"], _settings(problem, rows))}
    for layout in SHOP_TABLES if isinstance(problem, Shop) else PLAN_TABLES:
        tables[layout.name] = Table(list(layout.columns), rows[layout.name])
    return tables


def _field(parent: Any, key: str) -> Any:
    return getattr(parent, key, None)


def _settings(problem: Problem, rows: dict[str, list[Row]]) -> list[Row]:
    values: dict[str, Any] = {}
    for name, (_, place) in (SHOP_SETTINGS if isinstance(problem, Shop) else PLAN_SETTINGS).items():
        value = reduce(_field, place, problem) if place else None
        if value not in (None, "") and (value or place[0] not in ("objective", "now")):
            values[name] = value
    if isinstance(problem, Shop):
        values |= _reading_flags(problem, rows)
        if not rows["objectives"] and not problem.ranks[0].weights():
            values["minimise_makespan"] = Decimal(0)
    return [{"setting": name, "value": value} for name, value in values.items()]


def _reading_flags(shop: Shop, rows: dict[str, list[Row]]) -> Row:
    """Those without which reading would take the tables for something that they are not."""

    def cells(form: str) -> Iterator[tuple[str, Any]]:
        for table in SHOP_TABLES:
            own = [column for column, kind in table.columns.items() if kind.form == form]
            yield from ((column, row[column]) for row in rows[table.name] for column in own if column in row)

    families = {name for p in shop.products for name in (p.family, *(step.family for step in p.steps)) if name}
    defined = ({product.name for product in shop.products}, families)
    midnight = any(isinstance(v, datetime) and v.time() == time() for c, v in cells("time") if c in ("due", "deadline"))
    flags = {
        "times_are_numbers": shop.calendar and any(isinstance(value, Decimal) for _, value in cells("time")),
        "exact_names": any(len(set(map(loose, names))) < len(names) for names in defined) or any(slips_in_names(shop)),
        "exact_values": midnight or any(len(plain(value).partition(".")[2]) > 6 for _, value in cells("duration")),
    }
    return {name: True for name, needed in flags.items() if needed}


def _plan_rows(plan: Plan) -> dict[str, list[Row]]:
    numbered = ((job, machine, duration) for job in plan.jobs for machine, duration in enumerate(job.durations, 1))
    return {
        "durations": [{"job": job.name, "machine": machine, "duration": length} for job, machine, length in numbered]
    }


def _number(product: Product, position: int) -> Decimal:
    number = product.steps[position - 1].number
    return Decimal(position) if number is None else number


def _reference(product: Product, position: int) -> Decimal | str:
    """How other cells name a step: by its number, and by its name too if another step has that number."""
    number = _number(product, position)
    shared = (
        sum(
            _number(product, other) == number
            for other in range(max(position - 1, 1), min(position + 1, len(product.steps)) + 1)
        )
        > 1
    )
    return product.steps[position - 1].label(position) if shared else number


def _routing(product: Product) -> Iterator[Row]:
    side_by_side = any(isinstance(_reference(product, k), str) for k in range(1, len(product.steps) + 1))
    for position, (step, before) in enumerate(zip(product.steps, product.links()), 1):
        own = _own(product, name="product") | _own(step, **STEP_NAMES) | {"step": _number(product, position)}
        if step.after is not None or side_by_side:
            words = (_reference(product, earlier + 1) for earlier in before)
            own["after"] = joined(plain(word) if isinstance(word, Decimal) else word for word in words) or "none"
        yield from (own | _own(option) for option in step.options)


def _owners(shop: Shop) -> Iterator[tuple[Product, Row, Step | Option]]:
    """Each step and option, with the cells that name it."""
    for product in shop.products:
        for position, step in enumerate(product.steps, 1):
            place = {"product": product.name, "step": _reference(product, position)}
            yield product, place, step
            yield from ((product, place | {"option": number}, option) for number, option in enumerate(step.options, 1))


def _names(names: tuple[str, ...]) -> str:
    return names[0] if len(names) == 1 else joined(names)


def _shop_rows(shop: Shop) -> dict[str, list[Row]]:
    owners = list(_owners(shop))
    resources = [({"machine": m.name}, m) for m in shop.machines] + [({"crew": c.name}, c) for c in shop.crews]
    products = {product.name: product for product in shop.products}
    routes = {job.name: products[job.product] for job in shop.jobs}
    return {
        "routings": [row for product in shop.products for row in _routing(product)],
        "machines": [_own(machine, name="machine") for machine in shop.machines],
        "shifts": [
            who | _own(shift) | {"days": " ".join(shift.days)} for who, owner in resources for shift in owner.shifts
        ],
        "holidays": [{"date": day} for day in (shop.calendar.holidays if shop.calendar else ())]
        + [who | {"date": day} for who, owner in resources for day in owner.holidays],
        "downtime": [who | {"from": begin, "to": end} for who, owner in resources for begin, end in owner.downtime],
        "changeovers": [_own(changeover) for changeover in shop.changeovers],
        "crews": [_own(crew, name="crew") for crew in shop.crews],
        "crew_uses": [
            place | _own(use) | {"crew": _names(use.crews), "through": use.through and _reference(product, use.through)}
            for product, place, owner in owners
            for use in owner.crew
        ],
        "materials": [_own(material, name="material") for material in shop.materials],
        "deliveries": [
            {"material": m.name, "time": at, "amount": amount} for m in shop.materials for at, amount in m.deliveries
        ],
        "material_uses": [
            place | {"material": entry.material, key: entry.amount}
            for _, place, owner in owners
            for key in ("uses", "makes")
            for entry in getattr(owner, key)
        ],
        "forbidden_paths": [{"from": source, "to": target} for source, target in shop.forbidden_paths],
        "pins": [
            _own(pin)
            | {"step": _reference(routes[pin.job], pin.step), "crews": (pin.crews and _names(pin.crews)) or None}
            for pin in shop.pins
        ],
        "progress": [_own(entry) | {"step": _reference(routes[entry.job], entry.step)} for entry in shop.progress],
        "objectives": [{"rank": rank} | _own(goal) for rank, goal in enumerate(shop.ranks, 1) if len(shop.ranks) > 1],
    }
