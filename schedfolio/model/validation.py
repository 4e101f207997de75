"""What makes a shop problem well formed, beyond the types of its fields."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from schedfolio.base import limits
from schedfolio.base.errors import InputError, Place
from schedfolio.model.fields import require_known, require_orderable, require_unique

if TYPE_CHECKING:
    from schedfolio.model.shop import Machine, Product, Shop


def validate_shop(shop: Shop) -> None:
    require_unique((machine.name for machine in shop.machines), "machine name", ("machines",))
    require_unique((crew.name for crew in shop.crews), "crew name", ("crews",))
    require_unique((product.name for product in shop.products), "product name", ("products",))
    machines = {machine.name: machine for machine in shop.machines}
    products = {product.name: product for product in shop.products}
    _time(shop, shop.now, ("now",))
    _machines(shop)
    _products(shop, machines)
    _jobs(shop, products)
    _changeovers(shop, machines)
    _pins(shop, products)
    for index, path in enumerate(shop.forbidden_paths):
        for side, name in enumerate(path):
            require_known(name, machines, "machine", ("forbidden_paths", index, side))


def _time(shop: Shop, value: Decimal | date, place: Place, end_of_day: bool = False) -> Decimal:
    try:
        return shop.time(value, end_of_day)
    except InputError as error:
        raise InputError(error.cause, place) from None


def _machines(shop: Shop) -> None:
    for index, machine in enumerate(shop.machines):
        here = ("machines", index)
        if shop.hoist and machine.position is None:
            raise InputError(f"machine {machine.name!r} needs a position on a hoist line", (*here, "position"))
        for count, (begin, end) in enumerate(machine.downtime):
            place = (*here, "downtime", count)
            if _time(shop, begin, (*place, 0)) >= _time(shop, end, (*place, 1), end_of_day=True):
                raise InputError(f"downtime must end after it begins, but runs from {begin} to {end}", place)
        if shop.calendar is None:
            if machine.shifts or machine.holidays:
                field = "shifts" if machine.shifts else "holidays"
                raise InputError(f"{field} need a calendar that says when time 0 is", (*here, field, 0))
            continue
        for count, shift in enumerate(machine.shifts):
            for field in ("start", "end"):
                moment = datetime.combine(shop.calendar.start.date(), getattr(shift, field))
                _time(shop, moment, (*here, "shifts", count, field))
        for count, holiday in enumerate(machine.holidays):
            _time(shop, holiday, (*here, "holidays", count))
    for count, holiday in enumerate(shop.calendar.holidays if shop.calendar else ()):
        _time(shop, holiday, ("calendar", "holidays", count))


def _products(shop: Shop, machines: dict[str, Machine]) -> None:
    sizes = {crew.name: crew.size for crew in shop.crews}
    for index, product in enumerate(shop.products):
        for position, step in enumerate(product.steps):
            here = ("products", index, "steps", position)
            if shop.hoist and step.transfer <= 0:
                raise InputError("on a hoist line every transfer must be positive", (*here, "transfer"))
            for count, option in enumerate(step.options):
                require_known(option.machine, machines, "machine", (*here, "options", count, "machine"))
                if option.units > (units := machines[option.machine].units):
                    cause = f"needs {option.units} units, but machine {option.machine!r} has {units}"
                    raise InputError(cause, (*here, "options", count, "units"))
            for count, use in enumerate(step.crew):
                require_known(use.crew, sizes, "crew", (*here, "crew", count, "crew"))


def _jobs(shop: Shop, products: dict[str, Product]) -> None:
    option_count = {name: sum(len(step.options) for step in product.steps) for name, product in products.items()}
    operations = options = 0
    for index, job in enumerate(shop.jobs):
        require_known(job.product, products, "product", ("jobs", index, "product"))
        operations += len(products[job.product].steps)
        options += option_count[job.product]
        for field in ("release", "due", "deadline"):
            if isinstance(value := getattr(job, field), date):
                _time(shop, value, ("jobs", index, field))
    for count, limit, what in ((operations, limits.OPERATIONS, "operations"), (options, limits.OPTIONS, "options")):
        if count > limit:
            raise InputError(f"the jobs have {count:,} {what}; the limit is {limit:,}", ("jobs",))
    require_orderable(shop.jobs)


def _changeovers(shop: Shop, machines: dict[str, Machine]) -> None:
    families = dict.fromkeys(product.family_name for product in shop.products)
    require_unique(((row.machine, row.from_, row.to) for row in shop.changeovers), "changeover", ("changeovers",), ())
    for index, row in enumerate(shop.changeovers):
        require_known(row.machine, machines, "machine", ("changeovers", index, "machine"))
        require_known(row.from_, families, "family", ("changeovers", index, "from"))
        require_known(row.to, families, "family", ("changeovers", index, "to"))
        if (units := machines[row.machine].units) > 1:
            cause = f"changeovers exist on one-unit machines only, but {row.machine!r} has {units} units"
            raise InputError(cause, ("changeovers", index, "machine"))


def _pins(shop: Shop, products: dict[str, Product]) -> None:
    jobs = {job.name: job for job in shop.jobs}
    require_unique(((pin.job, pin.step) for pin in shop.pins), "pin of job and step", ("pins",), ())
    for index, pin in enumerate(shop.pins):
        require_known(pin.job, jobs, "job", ("pins", index, "job"))
        steps = products[jobs[pin.job].product].steps
        if pin.step > len(steps):
            raise InputError(f"job {pin.job!r} has {len(steps)} steps, not {pin.step}", ("pins", index, "step"))
        allowed = [option.machine for option in steps[pin.step - 1].options]
        if pin.machine is not None and pin.machine not in allowed:
            cause = f"step {pin.step} of job {pin.job!r} runs on {' or '.join(allowed)}, not on {pin.machine!r}"
            raise InputError(cause, ("pins", index, "machine"))
        for field in ("start", "end", "leave"):
            value = getattr(pin, field)
            if value is not None and _time(shop, value, ("pins", index, field)) < 0:
                raise InputError(f"{value} lies before the calendar's start", ("pins", index, field))
