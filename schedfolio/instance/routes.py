"""Works a lot's routing out: its pieces, its pins and its choices of crews become plain operations and options.

The fields of these records are the instance's arrays, by name, so each becomes a column without being listed again.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import product as combinations
from math import prod
from typing import NamedTuple

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.instance.arrays import NONE
from schedfolio.model.calendar import Span, merged
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import CrewUse, Option, Pin, Product, Step
from schedfolio.model.shop import Shop
from schedfolio.model.validation import fits


class Use(NamedTuple):
    crew: int
    amount: int
    offset: Decimal
    length: Decimal | None
    through: int


class Flow(NamedTuple):
    material: int
    amount: Decimal


class Batch(NamedTuple):
    work: Decimal | None


class Link(NamedTuple):
    back: int
    first_batch: Sequence[Batch]


class Way(NamedTuple):
    """An option of the instance."""

    machine: int
    number: int
    duration: Decimal
    min_duration: Decimal
    speedup_rate: Decimal
    cost: Decimal
    units: int
    setup: Decimal
    cleanup: Decimal
    calendar: int
    unit: int = NONE
    load: Decimal = ZERO
    rest: Decimal | None = None
    picks_crews: int = 0
    changed_for: Decimal = ZERO  # the time of the changeover that a recorded operation has had
    first_use: Sequence[Use] = ()
    first_flow: Sequence[Flow] = ()


class Op(NamedTuple):
    first_option: Sequence[Way]
    first_use: Sequence[Use]
    first_link: Sequence[Link]
    blocking: bool
    pausable: bool
    lifted: bool
    max_wait: Decimal | None
    transfer: Decimal
    max_transfer: Decimal
    family: str
    pinned_start: Decimal | None = None
    pinned_end: Decimal | None = None
    pinned_leave: Decimal | None = None
    is_fact: bool = False


_CHAIN = (Link(1, ()),)


def _has_one_staff(step: Step) -> bool:
    """Whether it takes the same crews whatever is chosen."""
    return not any(option.crew for option in step.options) and all(isinstance(use.crew, str) for use in step.crew)


class Routes:
    """`calendars` holds the breaks of each machine and each crew, and grows by the joint ones that options need."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.machines = {machine.name: machine for machine in shop.machines}
        self.machine_index = {name: index for index, name in enumerate(self.machines)}
        self.crew_index = {crew.name: index for index, crew in enumerate(shop.crews)}
        self.material_index = {material.name: index for index, material in enumerate(shop.materials)}
        self._away = [shop.off_duty(crew) for crew in shop.crews]
        self.calendars: list[list[Span]] = [shop.closed(machine) for machine in shop.machines]
        self.calendars += [[] if crew.always_there else away for crew, away in zip(shop.crews, self._away)]
        self._joint: dict[tuple[int, frozenset[int]], int] = {}
        self._by_breaks: dict[tuple[Span, ...], int] = {}
        self._known: dict[tuple[str, Decimal], list[Op]] = {}
        self._visits = self._oven_visits()
        self._options = 0

    def _oven_visits(self) -> Counter[str]:
        """No more units of an oven are needed than there are operations that may use it."""
        visits = Counter[str]()
        if any(machine.max_load is not None and machine.units > 1 for machine in self.shop.machines):
            products = {product.name: product for product in self.shop.products}
            for job in self.shop.jobs:
                for step in products[job.product].steps:
                    visits.update(dict.fromkeys((option.machine for option in step.options), job.lot_count))
        return visits

    def of(self, product: Product, pieces: Decimal, pins: dict[int, Pin]) -> list[Op]:
        """`pins` are by step, from 1."""
        if resumed := {number: pin.rest_of(product.steps[number - 1]) for number, pin in pins.items() if pin.resumes}:
            steps = tuple(resumed.get(number, step) for number, step in enumerate(product.steps, 1))
            product = replace(product, steps=steps)
        if pins:
            route = list(self._route(product, pieces, pins))
        elif (route := self._known.get((product.name, pieces), [])) == []:
            route = self._known[product.name, pieces] = list(self._route(product, pieces, pins))
        self._count_options(sum(len(op.first_option) for op in route))
        return route

    def _count_options(self, more: int, keep: bool = True) -> None:
        if self._options + more > limits.OPTIONS:
            cause = f"with every choice of crews and oven units the jobs have more than {limits.OPTIONS:,} options"
            raise InputError(cause, ("jobs",))
        self._options += more * keep

    def _route(self, product: Product, pieces: Decimal, pins: dict[int, Pin]) -> Iterator[Op]:
        shop, links, on_hoist = self.shop, product.links(), self.shop.hoist is not None
        followed = {earlier for before in links for earlier in before}
        for index, step in enumerate(product.steps):
            pin, goes_on = pins.get(index + 1), index in followed
            common = bool(step.crew) and _has_one_staff(step)
            batch = min(step.transfer_batch, pieces) if step.transfer_batch and goes_on else None
            ways, sources = self._ways(step, index, pieces, batch, pin, common)
            before: Sequence[Link] = _CHAIN
            if links[index] != (index - 1,) or product.steps[index - 1].transfer_batch:
                before = [
                    Link(index - k, self._batches(product.steps[k], pieces, sources)) for k in sorted(links[index])
                ]
            op = Op(
                ways,
                self._uses(step.crew, [use.crews[0] for use in step.crew], index) if common else (),
                before,
                goes_on and (step.blocking or on_hoist),
                step.pausable and any(self.calendars[way.calendar] for way in ways),
                goes_on and on_hoist,
                step.max_wait if goes_on else None,
                step.transfer,
                step.slowest_transfer,
                step.family or product.family_name,
            )
            if pin:
                start, end, leave = (None if t is None else shop.time(t) for t in (pin.start, pin.end, pin.leave))
                op = op._replace(pinned_start=start, pinned_end=end, pinned_leave=leave)
            yield op

    def _batches(self, earlier: Step, pieces: Decimal, options: list[Option]) -> list[Batch]:
        if earlier.transfer_batch is None:
            return []
        size = min(earlier.transfer_batch, pieces)
        return [Batch(self.shop.rounded(size * o.unit_duration) if o.unit_duration else None) for o in options]

    def _ways(
        self, step: Step, index: int, pieces: Decimal, batch: Decimal | None, pin: Pin | None, common: bool
    ) -> tuple[list[Way], list[Option]]:
        """The instance's options for a step, and the problem's option behind each."""
        first = step.options[0]
        if len(step.options) == 1 and not (step.crew or first.crew) and self.machines[first.machine].max_load is None:
            return [self._way(step, first, NONE, pieces, batch)], [first]
        ways: list[Way] = []
        sources: list[Option] = []
        shared = len(step.options) > 1 and Counter(option.machine for option in step.options)
        for number, option in enumerate(step.options, 1):
            if (pin and not pin.allows(step, number)) or not fits(option, pieces, self.machines):
                continue
            way = self._way(step, option, number if shared and shared[option.machine] > 1 else NONE, pieces, batch)
            variants = [way]
            if entries := step.crew + option.crew:
                choices = [(name,) for name in pin.crews] if pin and pin.crews else [use.crews for use in entries]
                self._count_options(prod(map(len, choices)), keep=False)
                variants = [self._staffed(way, step, entries, crews, index, common) for crews in combinations(*choices)]
            if (machine := self.machines[option.machine]).max_load is not None:
                units = range(max(min(machine.units, self._visits[machine.name]), 1))
                variants = [way._replace(unit=unit, load=pieces * option.load) for way in variants for unit in units]
            ways += variants
            sources += [option] * len(variants)
        return ways, sources

    def _way(self, step: Step, option: Option, number: int, pieces: Decimal, batch: Decimal | None) -> Way:
        machine, rounded = self.machine_index[option.machine], self.shop.rounded
        most, least, setup, cleanup = option.duration, option.shortest, option.setup, option.cleanup
        if option.unit_duration:
            most, least = most + pieces * option.unit_duration, least + pieces * option.unit_duration
        if self.shop.resolution:
            most, least, setup, cleanup = map(rounded, (most, least, setup, cleanup))
        cost = option.cost + pieces * option.unit_cost if option.unit_cost else option.cost
        speedup = option.speedup_cost if least < most else ZERO
        way = Way(machine, number, most, least, speedup, cost, option.units, setup, cleanup, machine)
        if batch is not None and option.unit_duration:
            way = way._replace(rest=rounded((pieces - batch) * option.unit_duration, down=True))
        if step.uses or step.makes or option.uses or option.makes:
            signed = [(entry, -pieces) for entry in step.uses + option.uses]
            signed += [(entry, pieces) for entry in step.makes + option.makes]
            totals: dict[tuple[int, bool], Decimal] = {}
            for entry, count in signed:
                key = self.material_index[entry.material], count > 0
                totals[key] = totals.get(key, ZERO) + count * entry.amount
            way = way._replace(
                first_flow=[Flow(material, amount) for (material, _), amount in totals.items() if amount]
            )
        return way

    def _staffed(
        self, way: Way, step: Step, entries: Sequence[CrewUse], crews: Sequence[str], index: int, common: bool
    ) -> Way:
        uses = self._uses(entries, crews, index)
        return way._replace(
            calendar=self.calendar(way.machine, uses) if step.pausable else way.machine,
            picks_crews=any(len(entry.crews) > 1 for entry in entries),
            first_use=() if common else uses,
        )

    def _uses(self, entries: Sequence[CrewUse], crews: Sequence[str], index: int) -> list[Use]:
        return [
            Use(
                self.crew_index[crew],
                use.amount,
                use.offset,
                use.length,
                use.through - 1 - index if use.through else NONE,
            )
            for use, crew in zip(entries, crews)
        ]

    def calendar(self, machine: int, uses: Sequence[Use]) -> int:
        """The one in whose breaks work pauses: the machine's, joined with those of the crews that attend it."""
        crews = frozenset(
            use.crew for use in uses if use.length is None and use.through == NONE and self._away[use.crew]
        )
        if not crews:
            return machine
        if (machine, crews) not in self._joint:
            breaks = merged(self.calendars[machine] + [span for crew in crews for span in self._away[crew]])
            self._joint[machine, crews] = self._by_breaks.setdefault(tuple(breaks), len(self.calendars))
            if self._joint[machine, crews] == len(self.calendars):
                self.calendars.append(breaks)
        return self._joint[machine, crews]
