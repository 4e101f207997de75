"""What makes a shop well formed, beyond the types of its fields."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal, localcontext
from typing import Any

from schedfolio.base import limits
from schedfolio.base.errors import InputError, Place
from schedfolio.base.exact import EXACT, plain
from schedfolio.model.fields import ZERO, require_known, require_orderable, require_unique
from schedfolio.model.parts import Crew, Job, Machine, Option, Product, Step
from schedfolio.model.plant import Plant
from schedfolio.model.routing_rules import validate_routing


class ShortageError(InputError):
    """No schedule can have enough of a material."""


def validate_shop(shop: Plant) -> None:
    for key in ("machines", "crews", "materials", "products"):
        require_unique((item.name for item in getattr(shop, key)), f"{key[:-1]} name", (key,))
    machines = {machine.name: machine for machine in shop.machines}
    crews = {crew.name: crew for crew in shop.crews}
    materials = {material.name: material for material in shop.materials}
    products = {product.name: product for product in shop.products}
    _time(shop, shop.now, ("now",))
    _resources(shop)
    for index, product in enumerate(shop.products):
        validate_routing(product, ("products", index, "steps"), bool(shop.hoist), machines, crews, materials)
    _jobs(shop, products)
    _changeovers(shop, machines, crews)
    for index, path in enumerate(shop.forbidden_paths):
        for side, name in enumerate(path):
            require_known(name, machines, "machine", ("forbidden_paths", index, side))
    with localcontext(EXACT):
        _pins(shop, products, machines)
        list(_operations(shop, "progress", products))
        if any(machine.max_load is not None for machine in shop.machines):
            _lots_fit(shop, products, machines)
        if materials and not shop.progress and not any(pin.recorded for pin in shop.pins):
            _materials_suffice(shop, products)


def fits(option: Option, pieces: Decimal, machines: dict[str, Machine]) -> bool:
    """Whether a lot of so many pieces fits the option's machine, if that is an oven."""
    room = machines[option.machine].max_load
    return room is None or EXACT.multiply(pieces, option.load) <= room


def _time(shop: Plant, value: Decimal | date, place: Place, end_of_day: bool = False) -> Decimal:
    try:
        return shop.time(value, end_of_day)
    except InputError as error:
        raise InputError(error.cause, place) from None


def _resources(shop: Plant) -> None:
    for index, machine in enumerate(shop.machines):
        here = ("machines", index)
        if shop.hoist and machine.position is None:
            raise InputError(f"machine {machine.name!r} needs a position on a hoist line", (*here, "position"))
        if machine.initial_family is not None and machine.units > 1:
            cause = f"`initial_family` is for one-unit machines, but {machine.name!r} has {machine.units} `units`"
            raise InputError(cause, (*here, "initial_family"))
        for count, shift in enumerate(machine.shifts):
            if shift.size is not None:
                raise InputError("only a crew's shift has a size", (*here, "shifts", count, "size"))
        _hours(shop, machine, here)
    for index, crew in enumerate(shop.crews):
        _hours(shop, crew, ("crews", index))
    for index, material in enumerate(shop.materials):
        for count, (time, _) in enumerate(material.deliveries):
            _time(shop, time, ("materials", index, "deliveries", count, 0))
    for count, holiday in enumerate(shop.calendar.holidays if shop.calendar else ()):
        _time(shop, holiday, ("calendar", "holidays", count))


def _hours(shop: Plant, owner: Machine | Crew, here: Place) -> None:
    for count, (begin, end) in enumerate(owner.downtime):
        place = (*here, "downtime", count)
        if _time(shop, begin, (*place, 0)) >= _time(shop, end, (*place, 1), end_of_day=True):
            raise InputError(f"downtime must end after it begins, but runs from {begin} to {end}", place)
    if shop.calendar is None:
        if owner.shifts or owner.holidays:
            field = "shifts" if owner.shifts else "holidays"
            raise InputError(f"{field} need a calendar that says when time 0 is", (*here, field, 0))
        return
    for count, shift in enumerate(owner.shifts):
        for field in ("start", "end"):
            moment = datetime.combine(shop.calendar.start.date(), getattr(shift, field))
            _time(shop, moment, (*here, "shifts", count, field))
    for count, holiday in enumerate(owner.holidays):
        _time(shop, holiday, (*here, "holidays", count))


def _jobs(shop: Plant, products: dict[str, Product]) -> None:
    option_count = {name: sum(len(step.options) for step in product.steps) for name, product in products.items()}
    operations = options = 0
    may_reject = any(rank.rejection for rank in shop.ranks)
    for index, job in enumerate(shop.jobs):
        require_known(job.product, products, "product", ("jobs", index, "product"))
        steps = job.lot_count * len(products[job.product].steps)
        if steps > limits.OPERATIONS and job.lot_count > 1:
            cause = f"its {job.lot_count:,} lots have {steps:,} operations; the limit is {limits.OPERATIONS:,}"
            raise InputError(cause, ("jobs", index, "lot_size"))
        operations += steps
        options += job.lot_count * option_count[job.product]
        for field in ("release", "due", "deadline"):
            if isinstance(value := getattr(job, field), date):
                _time(shop, value, ("jobs", index, field))
        if job.reject_cost is not None and not may_reject:
            cause = "`reject_cost` needs the term `rejection` in the objective, or leaving the job out would be free"
            raise InputError(cause, ("jobs", index, "reject_cost"))
    for count, limit, what in ((operations, limits.OPERATIONS, "operations"), (options, limits.OPTIONS, "options")):
        if count > limit:
            raise InputError(f"the jobs have {count:,} {what}; the limit is {limit:,}", ("jobs",))
    require_orderable(shop.jobs)


def _changeovers(shop: Plant, machines: dict[str, Machine], crews: dict[str, Crew]) -> None:
    if not shop.changeovers:
        return
    families = dict.fromkeys(product.family_name for product in shop.products)
    families |= dict.fromkeys(step.family for product in shop.products for step in product.steps if step.family)
    families |= dict.fromkeys(machine.initial_family for machine in shop.machines if machine.initial_family)
    require_unique(((row.machine, row.from_, row.to) for row in shop.changeovers), "changeover", ("changeovers",), ())
    for index, row in enumerate(shop.changeovers):
        require_known(row.machine, machines, "machine", ("changeovers", index, "machine"))
        require_known(row.from_, families, "family", ("changeovers", index, "from"))
        require_known(row.to, families, "family", ("changeovers", index, "to"))
        if row.crew is not None:
            require_known(row.crew, crews, "crew", ("changeovers", index, "crew"))
        if (units := machines[row.machine].units) > 1:
            cause = f"changeovers exist on one-unit machines only, but {row.machine!r} has {units} units"
            raise InputError(cause, ("changeovers", index, "machine"))


def _operations(shop: Plant, key: str, products: dict[str, Product]) -> Iterator[tuple[int, Any, Job, Step]]:
    """The pins or the progress, each with its job and step."""
    jobs, entries = {job.name: job for job in shop.jobs}, getattr(shop, key)
    places = (
        (entry.job, entry.step) if entry.lot == 1 else (entry.job, entry.step, f"lot {entry.lot}") for entry in entries
    )
    require_unique(places, f"{key.replace('pins', 'pin')} of job and step", (key,), ())
    for index, entry in enumerate(entries):
        require_known(entry.job, jobs, "job", (key, index, "job"))
        job = jobs[entry.job]
        steps = products[job.product].steps
        for field, count in (("step", len(steps)), ("lot", job.lot_count)):
            if getattr(entry, field) > count:
                raise InputError(
                    f"job {job.name!r} has {count} {field}s, not {getattr(entry, field)}", (key, index, field)
                )
        if entry.machine not in (None, *(allowed := dict.fromkeys(o.machine for o in steps[entry.step - 1].options))):
            what = f"step {steps[entry.step - 1].label(entry.step)} of job {job.name!r}"
            raise InputError(
                f"{what} runs on {' or '.join(allowed)}, not on {entry.machine!r}", (key, index, "machine")
            )
        times = {f: _time(shop, t, (key, index, f)) for f in ("start", "end") if (t := getattr(entry, f)) is not None}
        if len(times) == 2 and times["end"] < times["start"] and (key == "progress" or entry.recorded):
            raise InputError(f"it ends at {entry.end}, before it starts at {entry.start}", (key, index, "end"))
        yield index, entry, job, steps[entry.step - 1]


def _pins(shop: Plant, products: dict[str, Product], machines: dict[str, Machine]) -> None:
    for index, pin, job, step in _operations(shop, "pins", products):
        here = ("pins", index)
        if pin.recorded and shop.hoist:
            raise InputError("`recorded` does not combine with a `hoist`", (*here, "recorded"))
        what = f"step {step.label(pin.step)} of job {pin.job!r}"
        options = [option for number, option in enumerate(step.options, 1) if pin.allows(step, number)]
        if not options:
            field = "option" if pin.crews is None else "crews"
            raise InputError(f"{what} has no option with this machine, number and crews", (*here, field))
        if not any(fits(option, job.lots()[pin.lot - 1], machines) for option in options):
            raise InputError(f"{what} does not fit into the oven that it is pinned to", (*here, "machine"))
        for field in ("start", "end", "leave"):
            value = getattr(pin, field)
            if value is not None and _time(shop, value, (*here, field)) < 0 and not pin.recorded:
                raise InputError(f"{value} lies before the calendar's start", (*here, field))


def _lots_fit(shop: Plant, products: dict[str, Product], machines: dict[str, Machine]) -> None:
    for index, job in enumerate(shop.jobs):
        pieces = min(job.quantity, job.lot_size or job.quantity)
        for position, step in enumerate(products[job.product].steps, 1):
            if not any(fits(option, pieces, machines) for option in step.options):
                most = max((machines[option.machine].max_load or ZERO) // option.load for option in step.options)
                remedy = f"set its `lot_size` to {plain(most)} or less" if most else "it needs a `lot_size` below 1"
                cause = (
                    f"a lot of {plain(pieces)} of job {job.name!r} fits no "
                    f"oven of step {step.label(position)}; {remedy}"
                )
                raise InputError(cause, ("jobs", index, "quantity" if job.lot_size is None else "lot_size"))


def _least_needs(steps: tuple[Step, ...]) -> Iterator[tuple[str, Decimal]]:
    """What a piece takes of each material at least, less what it gives at most."""
    for step in steps:
        by_option = []
        for option in step.options:
            by_option.append(net := dict[str, Decimal]())
            for sign, entries in ((1, step.uses + option.uses), (-1, step.makes + option.makes)):
                for entry in entries:
                    net[entry.material] = net.get(entry.material, ZERO) + sign * entry.amount
        for material in {material for net in by_option for material in net}:
            yield material, min(net.get(material, ZERO) for net in by_option)


def _materials_suffice(shop: Plant, products: dict[str, Product]) -> None:
    optional, needed = shop.optional_jobs(), dict.fromkeys((material.name for material in shop.materials), ZERO)
    pieces: dict[tuple[str, bool], Decimal] = defaultdict(Decimal)
    for job in shop.jobs:
        pieces[job.product, job.name in optional] += job.quantity
    for (product, may_go), count in pieces.items():
        for name, amount in _least_needs(products[product].steps):
            needed[name] += count * (min(amount, ZERO) if may_go else amount)
    for index, material in enumerate(shop.materials):
        there = material.stock + sum(amount for _, amount in material.deliveries)
        if needed[material.name] > there:
            cause = (
                f"material {material.name!r} can never suffice: the jobs need at least {plain(needed[material.name])} "
                f"more than they make, and its stock and deliveries come to {plain(there)}"
            )
            raise ShortageError(cause, ("materials", index, "stock"))
