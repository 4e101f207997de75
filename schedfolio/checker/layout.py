"""A schedule's rows joined with the problem: what each operation is, and what lies where on each unit."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from schedfolio.checker.breaks import NO_BREAKS, Breaks
from schedfolio.checker.verdict import Violation
from schedfolio.model.calendar import merged
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import Changeover, CrewUse, Job, Option, Pin, Product, Step
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop

INSTANT = Decimal("1e-60")  # shorter than any time that a file can state


class Hours:
    """When machines are closed and crews are away. It is the same for every schedule."""

    def __init__(self, shop: Shop) -> None:
        self.closed = {machine.name: Breaks(shop.closed(machine)) for machine in shop.machines}
        self.duty = {crew.name: shop.duty(crew) for crew in shop.crews}
        self.away = {crew.name: Breaks(shop.off_duty(crew)) for crew in shop.crews}
        self._joint: dict[tuple[str, frozenset[str]], Breaks] = {}

    def pauses(self, machine: str, crews: frozenset[str]) -> Breaks:
        """When work on a machine pauses if these crews attend it."""
        if (machine, crews) not in self._joint:
            away = [span for crew in crews for span in self.away[crew].spans]
            self._joint[machine, crews] = Breaks(merged(self.closed[machine].spans + away))
        return self._joint[machine, crews]


@dataclass(slots=True, eq=False)
class Placed:
    """An operation. `begin` is that of its setup, and `finish` the end of its cleanup."""

    row: Operation
    job: Job
    step: Step
    option: Option
    pieces: Decimal
    family: str
    blocks: bool
    first: bool
    begin: Decimal
    finish: Decimal
    crews: Sequence[tuple[CrewUse, str]]
    pauses: Breaks
    pin: Pin | None
    before: list["Placed"]
    lot: list["Placed | None"]  # the lot's operations, by step
    is_fact: bool = False  # it is recorded, and so is judged only from `now` on

    @property
    def is_finished(self) -> bool:
        return self.is_fact and self.pin is not None and self.pin.end is not None

    @property
    def has_left(self) -> bool:
        return self.is_fact and self.pin is not None and self.pin.leave is not None

    @property
    def label(self) -> str:
        return self.step.label(self.row.step)

    @property
    def name(self) -> str:
        lot = f" lot {self.row.lot}" if self.job.lot_size else ""
        return f"job {self.row.job}{lot} step {self.label}"

    @property
    def start_is_pinned(self) -> bool:
        return self.pin is not None and self.pin.start is not None

    @property
    def work(self) -> Decimal:
        if self.pauses is NO_BREAKS:
            return self.row.end - self.row.start
        return self.pauses.clock(self.row.end) - self.pauses.clock(self.row.start)

    def breaks(self, rule: str, message: str) -> Violation:
        row = self.row
        return Violation(
            rule, message, row.job, row.step, row.machine, row.lot if self.job.lot_size else None, self.label
        )


@dataclass(slots=True)
class Hold:
    """An occupation of one unit: by an operation, or by an oven's load. `change` leads to it from the one before."""

    begin: Decimal
    end: Decimal
    members: list[Placed]
    change: Changeover | None = None
    change_time: Decimal = ZERO


class Claim(NamedTuple):
    """People taken. Where it `pauses`, it takes nobody while nobody is on duty."""

    crew: str
    begin: Decimal
    end: Decimal
    amount: int
    pauses: bool
    op: Placed


class Layout:
    """`unmatched` tells of the rows that are missing or that fit nothing. `rejected` are the jobs without any row."""

    def __init__(self, shop: Shop, hours: Hours, rows: Sequence[Operation]) -> None:
        self.shop, self.hours = shop, hours
        self.machines = {machine.name: machine for machine in shop.machines}
        self.now = shop.time(shop.now)
        self.ops: list[Placed] = []
        self.unmatched: list[Violation] = []
        self.rejected: list[Job] = []
        self._pins = {(pin.job, pin.lot, pin.step): pin for pin in shop.pins}
        self._unseen = {row.key: row for row in rows}
        if len(self._unseen) < len(rows):
            for key, count in Counter(row.key for row in rows).items():
                if count > 1:
                    self._stray(self._unseen[key], "rows", f"has {count} rows instead of one")
        products, present = {product.name: product for product in shop.products}, {row.job for row in rows}
        for job in shop.jobs:
            if job.reject_cost is not None and job.name not in present:
                self.rejected.append(job)
                continue
            for number, pieces in enumerate(job.lots(), 1):
                self._add_lot(job, products[job.product], number, pieces)
        for row in self._unseen.values():
            self._stray(row, "rows", "is no operation of the problem")

    def _stray(self, row: Operation, rule: str, message: str, step: Step | None = None) -> None:
        lot, label = row.lot if row.lot != 1 else None, step.label(row.step) if step else None
        self.unmatched.append(Violation(rule, message, row.job, row.step, row.machine, lot, label))

    def _add_lot(self, job: Job, product: Product, number: int, pieces: Decimal) -> None:
        shop, links, lot = self.shop, product.links(), list[Placed | None]()
        followed = {earlier for before in links for earlier in before}
        for index, step in enumerate(product.steps):
            key = job.name, number, index + 1
            lot.append(None)
            if (pin := self._pins.get(key)) and pin.resumes:
                step = pin.rest_of(step)
            if (row := self._unseen.pop(key, None)) is None:
                where = job.name, index + 1, None, number if job.lot_size else None, step.label(index + 1)
                self.unmatched.append(Violation("rows", "has no row", *where))
                continue
            if (option := self._option(step, row)) is None or (crews := self._crews(step, option, row)) is None:
                continue
            pauses = NO_BREAKS
            if step.pausable or (pin and pin.recorded and row.machine not in self.ovens):
                pauses = self.hours.pauses(row.machine, frozenset(crew for use, crew in crews if use.attends))
            lot[index] = op = Placed(
                row,
                job,
                step,
                option,
                pieces,
                step.family or product.family_name,
                index in followed and (step.blocking or shop.hoist is not None),
                not links[index],
                row.start - shop.rounded(option.setup) if option.setup else row.start,
                row.leave + shop.rounded(option.cleanup) if option.cleanup else row.leave,
                crews,
                pauses,
                pin,
                [other for earlier in links[index] if (other := lot[earlier])],
                lot,
            )
            self.ops.append(op)
            if pin and pin.recorded:
                self._record(op, pin)

    def _record(self, op: Placed, pin: Pin) -> None:
        """One that has left counts as cleaned up after. One that is running holds its units from when it resumes."""
        op.is_fact = True
        if pin.leave is not None:
            op.finish = op.row.leave
        since = max(self.now, op.row.start)
        op.begin = op.pauses.last_moment(op.pauses.clock(since)) if pin.left else op.row.start

    def _option(self, step: Step, row: Operation) -> Option | None:
        offered = step.options if row.option is None else step.options[max(row.option - 1, 0) : max(row.option, 0)]
        fitting = [option for option in offered if option.machine == row.machine]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            message = "must say which `option` it uses, as several are on this machine"
        elif row.option is not None:
            message = f"has no option {row.option} on this machine"
        else:
            message = f"must run on {' or '.join(dict.fromkeys(option.machine for option in step.options))}"
        self._stray(row, "option", message, step)
        return None

    def _crews(self, step: Step, option: Option, row: Operation) -> Sequence[tuple[CrewUse, str]] | None:
        entries = step.crew + option.crew
        if not entries and not row.crews:
            return ()
        chosen = [use.crew for use in entries if isinstance(use.crew, str)] if row.crews is None else row.crews
        if len(chosen) == len(entries) and all(crew in use.crews for use, crew in zip(entries, chosen)):
            return list(zip(entries, chosen))
        wanted = ", and ".join(" or ".join(use.crews) for use in entries) or "nobody"
        self._stray(row, "skills", f"its `crews` must name {wanted}", step)
        return None

    def durations(self, op: Placed) -> tuple[Decimal, Decimal]:
        """The least and the most work, for the lot's pieces and at the resolution."""
        option = op.option
        if not option.unit_duration and self.shop.resolution is None:
            return option.shortest, option.duration
        pieces = op.pieces * option.unit_duration
        return self.shop.rounded(option.shortest + pieces), self.shop.rounded(option.duration + pieces)

    @cached_property
    def ovens(self) -> set[str]:
        return {machine.name for machine in self.shop.machines if machine.max_load is not None}

    @cached_property
    def completions(self) -> dict[str, Placed]:
        """The operation of each job that ends last."""
        last: dict[str, Placed] = {}
        for op in self.ops:
            if op.row.end >= last.setdefault(op.row.job, op).row.end:
                last[op.row.job] = op
        return last

    @cached_property
    def holds(self) -> dict[tuple[str, int], list[Hold]]:
        """The occupations that are not empty, by machine and unit, in order."""
        held: dict[tuple[str, int], list[Hold]] = defaultdict(list)
        loads: dict[tuple[str, int, Decimal], Hold] = {}
        lifts = self.shop.hoist is not None
        for op in self.ops:
            row = op.row
            end = op.finish + INSTANT if lifts and op.blocks and op.finish == row.leave else op.finish
            for unit in set(row.units) if end > op.begin or (row.machine in self.ovens and not op.is_fact) else ():
                hold = Hold(op.begin, end, [op])
                if (
                    row.machine in self.ovens
                    and (load := loads.setdefault((row.machine, unit, row.start), hold)) is not hold
                ):
                    load.begin, load.end = min(load.begin, op.begin), max(load.end, end)
                    load.members.append(op)
                else:
                    held[row.machine, unit].append(hold)
        changeovers = {(row.machine, row.from_, row.to): row for row in self.shop.changeovers}
        for (machine, _), holds in held.items():
            holds.sort(key=attrgetter("begin", "end"))
            family = self.machines[machine].initial_family
            for hold in holds if changeovers else ():
                hold.change = changeovers.get((machine, family or "", family := hold.members[0].family))
                hold.change_time = self.shop.rounded(hold.change.time) if hold.change else ZERO
        return held

    def changes(self) -> Iterator[tuple[Hold, Changeover]]:
        for holds in self.holds.values() if self.shop.changeovers else ():
            yield from ((hold, hold.change) for hold in holds if hold.change)

    def claims(self) -> list[Claim]:
        """Rules 8 and 17 to 19: who is taken, and when."""
        found = []
        for op in self.ops:
            for use, crew in op.crews:
                begin, end = max(op.begin, self.now) if op.is_fact else op.begin + use.offset, op.row.end
                if use.through is not None:
                    end = last.row.leave if (last := op.lot[use.through - 1]) else begin
                elif op.is_fact:
                    found += [Claim(crew, begin, end, use.amount, True, op)] * use.attends
                    continue
                elif use.length is not None:
                    end = begin + use.length
                elif op.step.pausable:
                    found.append(Claim(crew, max(begin, op.row.start), end, use.amount, True, op))
                    end = op.row.start
                found.append(Claim(crew, begin, end, use.amount, False, op))
        for hold, change in self.changes():
            if change.crew is not None and not hold.members[0].is_fact:
                found.append(Claim(change.crew, hold.begin - hold.change_time, hold.begin, 1, False, hold.members[0]))
        return [claim for claim in found if claim.end > claim.begin and claim.amount]

    def flows(self, material: str) -> list[tuple[Decimal, Decimal, Placed | None]]:
        """Rule 21: each change of a material's stock, as time, amount and cause. At one time, arrivals come first."""
        return self._flows[material]

    @cached_property
    def _flows(self) -> dict[str, list[tuple[Decimal, Decimal, Placed | None]]]:
        flows: dict[str, list[tuple[Decimal, Decimal, Placed | None]]] = {
            material.name: [
                (max(self.shop.time(time), ZERO), amount, None)
                for time, amount in ((ZERO, material.stock), *material.deliveries)
            ]
            for material in self.shop.materials
        }
        for op in self.ops:
            # The stock is that of time 0, so it already shows what happened before.
            for entry in op.step.uses + op.option.uses if op.row.start >= 0 else ():
                flows[entry.material].append(
                    (min(op.row.start, self.now) if op.is_fact else op.row.start, -op.pieces * entry.amount, op)
                )
            for entry in op.step.makes + op.option.makes if op.row.end >= 0 else ():
                flows[entry.material].append((op.row.end, op.pieces * entry.amount, op))
        return {
            name: sorted(changes, key=lambda change: (change[0], change[1] < 0, not (change[2] and change[2].is_fact)))
            for name, changes in flows.items()
        }
