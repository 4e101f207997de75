"""What a planner can do about rules that cannot all hold."""

from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from schedfolio.base.exact import plain
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import Job, Option, Step
from schedfolio.model.shop import Shop
from schedfolio.planning.rules import Rule

_BY_KIND = {
    "deadline": "move a deadline, or make it a `due` date, which may be missed at a cost",
    "max_wait": "allow a longer wait",
    "pin": "move or remove a pin",
    "crew": "add people or tools, or let another crew serve the step too",
    "crew_shifts": "give the crew longer shifts",
    "shifts": "add a shift",
    "downtime": "move the downtime, or give the step another machine",
    "material": "have the material delivered sooner",
    "forbidden_sequence": "add an order of another family to run in between",
    "forbidden_path": "give one of the two steps another machine",
}


def remedies(shop: Shop, rules: Sequence[Rule], jobs: Collection[str]) -> list[str]:
    """What is wrong with single steps of these jobs, if anything is; and else what usually helps with such rules."""
    products, seen, found = {product.name: product for product in shop.products}, set(), []
    for job in (job for job in shop.jobs if job.name in jobs):
        if (job.product, job.lots()[0]) not in seen:
            seen.add((job.product, job.lots()[0]))
            for position, step in enumerate(products[job.product].steps, 1):
                found += [
                    f"step {step.label(position)} of order {job.name} {words}" for words in _faults(shop, job, step)
                ]
    if shop.calendar and not rules:
        found.append("lengthen the calendar, with its `days` or the setting calendar_days")
    return found or list(dict.fromkeys(_BY_KIND[rule.kind] for rule in rules if rule.kind in _BY_KIND))


def _faults(shop: Shop, job: Job, step: Step) -> Iterator[str]:
    sizes = {crew.name: max(size for _, size in shop.duty(crew)) for crew in shop.crews} if step.crew else {}
    for use in step.crew:
        if use.amount > (most := max(sizes[crew] for crew in use.crews)):
            yield f"needs {use.amount} of crew {' or '.join(use.crews)}, which never has more than {most}; add people"
    spans = [
        (_unbroken(shop, job, step, option), _longest_opening(shop, option.machine), option) for option in step.options
    ]
    if all(opening is not None and length > opening for length, opening, _ in spans):
        length, opening, option = min(spans, key=lambda span: span[0] - (span[1] or ZERO))
        unit = f" {shop.calendar.unit}s" if shop.calendar else ""
        remedy = "make it `pausable` (or all steps, with the setting steps_pause), set `lot_size`, or lengthen a shift"
        what, remedy = ("needs a setup or cleanup of", "lengthen a shift") if step.pausable else ("takes", remedy)
        yield (
            f"{what} {plain(length)}{unit} on {option.machine}, "
            f"whose longest shift is {plain(opening or ZERO)}; {remedy}"
        )


def _unbroken(shop: Shop, job: Job, step: Step, option: Option) -> Decimal:
    if step.pausable:
        return max(option.setup, option.cleanup)
    return option.setup + shop.rounded(option.shortest + job.lots()[0] * option.unit_duration) + option.cleanup


def _longest_opening(shop: Shop, name: str) -> Decimal | None:
    machine = next(machine for machine in shop.machines if machine.name == name)
    if not machine.shifts:
        return None
    return max(closes - opens for (_, opens), (closes, _) in pairwise([(ZERO, ZERO), *shop.closed(machine)]))
