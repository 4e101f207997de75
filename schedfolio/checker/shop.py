"""The rules of a shop, each checked as docs/model.md words it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from schedfolio.base.exact import plain
from schedfolio.checker.verdict import Verdict, Violation
from schedfolio.model.calendar import Span
from schedfolio.model.fields import ZERO
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Hoist, Job, Option, Product, Shop, Step

_INSTANT = Decimal("1e-60")  # shorter than any time that a file can state


class _Hold(NamedTuple):
    begin: Decimal
    end: Decimal
    family: str
    row: Operation


class _Move(NamedTuple):
    pickup: Decimal
    row: Operation
    origin: str | None


def _shown(time: Decimal) -> str:
    return plain(time) if len(plain(time)) < 60 else "just after " + plain(time - _INSTANT)


class ShopCheck:
    """One pass over one schedule."""

    def __init__(self, shop: Shop, closed: dict[str, list[Span]]) -> None:
        self.shop, self.closed = shop, closed
        self.machines = {machine.name: machine for machine in shop.machines}
        self.forbidden = set(shop.forbidden_paths)
        self.pins = {(pin.job, pin.step): pin for pin in shop.pins}
        self.now = shop.time(shop.now)
        self.broken: list[Violation] = []
        self.costs = dict.fromkeys(("options", "speedup", "changeovers", "fixed"), ZERO)
        self.holds: dict[tuple[str, int], list[_Hold]] = defaultdict(list)
        self.crew_events: dict[str, list[tuple[Decimal, int, Operation]]] = defaultdict(list)
        self.moves: list[_Move] = []
        self.begun: dict[str, _Move] = {}
        self.completed: dict[str, Decimal] = {}

    def run(self, rows: Sequence[Operation]) -> Verdict:
        products = {product.name: product for product in self.shop.products}
        unseen = {(row.job, row.step): row for row in rows}
        if len(unseen) < len(rows):
            for key, count in Counter((row.job, row.step) for row in rows).items():
                if count > 1:
                    self.fail("rows", unseen[key], f"has {count} rows instead of one")
        for job in self.shop.jobs:
            product = products[job.product]
            self.job(job, product, [unseen.pop((job.name, step + 1), None) for step in range(len(product.steps))])
        for row in unseen.values():
            self.fail("rows", row, "is no operation of the problem")
        self.job_order()
        self.units()
        self.crews()
        if self.shop.hoist:
            self.hoist(self.shop.hoist)
        if self.broken:
            return Verdict(tuple(dict.fromkeys(self.broken)))
        self.costs["fixed"] = sum((self.machines[name].fixed_cost for name in {row.machine for row in rows}), ZERO)
        terms = self.terms()
        objective = sum((weight * terms[term] for term, weight in self.shop.objective.weights().items()), ZERO)
        return Verdict((), objective, terms, self.costs)

    def fail(self, rule: str, row: Operation, message: str) -> None:
        self.broken.append(Violation(rule, message, row.job, row.step, row.machine))

    def job(self, job: Job, product: Product, rows: list[Operation | None]) -> None:
        last = len(rows) - 1
        blocks = [index < last and (step.blocking or bool(self.shop.hoist)) for index, step in enumerate(product.steps)]
        for index, (step, row) in enumerate(zip(product.steps, rows)):
            if row is None:
                self.broken.append(Violation("rows", "has no row", job.name, index + 1))
                continue
            if row.leave < row.end or (row.leave > row.end and not blocks[index]):
                self.fail("leaving", row, f"leaves at {plain(row.leave)} but ends at {plain(row.end)}")
            for option in step.options:
                if option.machine == row.machine:
                    self.duration(step, option, row)
                    self.occupation(step, option, row, product.family_name, bool(self.shop.hoist) and index < last)
                    self.pinned(option, row)
                    break
            else:
                self.fail("option", row, f"must run on {' or '.join(option.machine for option in step.options)}")
            if index == 0:
                self.entry(job, step, row)
            elif before := rows[index - 1]:
                self.move(product.steps[index - 1], before, blocks[index - 1], step, row)
        if final := rows[last]:
            self.completion(job, final)

    def duration(self, step: Step, option: Option, row: Operation) -> None:
        worked = row.end - row.start
        if step.pausable and worked > 0:
            for begin, end in self.closed_during(row.machine, row.start, row.end):
                worked -= min(end, row.end) - max(begin, row.start)
                if begin <= row.start or end >= row.end:
                    self.fail("pausing", row, f"starts or ends in the break from {plain(begin)} to {plain(end)}")
        if not option.shortest <= worked <= option.duration:
            allowed = " to ".join(plain(x) for x in sorted({option.shortest, option.duration}))
            self.fail("duration", row, f"takes {plain(worked)} instead of {allowed}")
        self.costs["options"] += option.cost
        self.costs["speedup"] += option.speedup_cost * (option.duration - worked)

    def occupation(self, step: Step, option: Option, row: Operation, family: str, lifted: bool) -> None:
        begin, end = row.start - option.setup, row.leave + option.cleanup
        if lifted and not option.cleanup:
            end += _INSTANT
        if begin < 0:
            self.fail("occupation", row, f"its setup begins at {plain(begin)}, before time 0")
        units, count = set(row.units), self.machines[row.machine].units
        if not len(units) == len(row.units) == option.units or min(units) < 1 or max(units) > count:
            self.fail("occupation", row, f"needs {option.units} of units 1 to {count}, but has {list(row.units)}")
        if end > begin:
            for unit in units:
                self.holds[row.machine, unit].append(_Hold(begin, end, family, row))
        if self.closed[row.machine]:
            working = [(begin, row.start), (row.leave, row.leave + option.cleanup)] if step.pausable else [(begin, end)]
            for span in working:
                for a, b in self.closed_during(row.machine, *span):
                    self.fail(
                        "downtime", row, f"holds the machine while it is down or closed, {plain(a)} to {plain(b)}"
                    )
        for use in step.crew:
            taken = begin + use.offset
            freed = row.end if use.length is None else taken + use.length
            if freed > taken and use.amount:
                self.crew_events[use.crew] += [(taken, use.amount, row), (freed, -use.amount, row)]

    def closed_during(self, machine: str, begin: Decimal, end: Decimal) -> Iterator[Span]:
        spans = self.closed[machine]
        index = bisect_right(spans, begin, key=itemgetter(1))
        while begin < end and index < len(spans) and spans[index][0] < end:
            yield spans[index]
            index += 1

    def pinned(self, option: Option, row: Operation) -> None:
        pin = self.pins.get((row.job, row.step))
        if self.now > 0 and (pin is None or pin.start is None) and row.start - option.setup < self.now:
            self.fail("now", row, f"begins at {plain(row.start - option.setup)}, before now ({plain(self.now)})")
        if pin is None:
            return
        if pin.machine not in (None, row.machine):
            self.fail("pin", row, f"is pinned to machine {pin.machine}")
        for field in ("start", "end", "leave"):
            fixed, actual = getattr(pin, field), getattr(row, field)
            if fixed is not None and self.shop.time(fixed) != actual:
                self.fail("pin", row, f"its {field} is pinned to {plain(self.shop.time(fixed))}, not {plain(actual)}")

    def entry(self, job: Job, step: Step, row: Operation) -> None:
        move = self.begun[job.name] = _Move(row.start - step.transfer, row, None)
        self.moves.append(move)
        if move.pickup < (release := self.shop.release(job)):
            self.fail("release", row, f"begins at {plain(move.pickup)}, before its release at {plain(release)}")

    def move(self, step_before: Step, before: Operation, blocked: bool, step: Step, row: Operation) -> None:
        took = row.start - before.leave
        if self.shop.hoist:
            self.moves.append(_Move(before.leave, row, before.machine))
        if took < step.transfer:
            earliest = before.leave + step.transfer
            self.fail("moving", row, f"starts at {plain(row.start)}, but the job arrives at {plain(earliest)}")
        elif blocked and took > step.slowest_transfer:
            self.fail("moving", row, f"the move takes {plain(took)}, more than {plain(step.slowest_transfer)}")
        if step_before.max_wait is not None:
            wait = (before.leave if blocked else row.start - step.transfer) - before.end
            if wait > step_before.max_wait:
                self.fail("waiting", before, f"waits {plain(wait)}, more than {plain(step_before.max_wait)}")
        if self.forbidden and (before.machine, row.machine) in self.forbidden:
            self.fail("forbidden path", row, f"the path from {before.machine} to {row.machine} is forbidden")

    def completion(self, job: Job, row: Operation) -> None:
        self.completed[job.name] = row.end
        deadline = self.shop.deadline(job)
        if deadline is not None and row.end > deadline:
            self.fail("deadline", row, f"completes at {plain(row.end)}, after its deadline {plain(deadline)}")
        if self.shop.calendar and row.end > self.shop.calendar.length:
            self.fail("calendar", row, f"completes after the calendar's {self.shop.calendar.days} days")

    def job_order(self) -> None:
        for job in self.shop.jobs:
            for name in job.after:
                first, done = self.begun.get(job.name), self.completed.get(name)
                if first and done is not None and first.pickup < done:
                    message = f"begins at {plain(first.pickup)}, before job {name} completes at {plain(done)}"
                    self.fail("after", first.row, message)

    def units(self) -> None:
        changeovers = {(row.machine, row.from_, row.to): row for row in self.shop.changeovers}
        for (machine, unit), holds in self.holds.items():
            holds.sort(key=itemgetter(0, 1))
            latest = holds[0]
            for hold in holds[1:]:
                change = changeovers.get((machine, latest.family, hold.family)) if changeovers else None
                if hold.begin < latest.end + (change.time if change else 0):
                    other = f"job {latest.row.job} step {latest.row.step} holds until {_shown(latest.end)}"
                    taken = f"takes unit {unit} at {plain(hold.begin)}, which {other}"
                    if change and hold.begin >= latest.end:
                        needed = f"; the changeover from {change.from_} to {change.to} takes {plain(change.time)}"
                        self.fail("changeover", hold.row, taken + needed)
                    else:
                        self.fail("occupation", hold.row, taken)
                if change:
                    self.costs["changeovers"] += change.cost
                if hold.end > latest.end:
                    latest = hold

    def crews(self) -> None:
        for crew in self.shop.crews:
            taken = 0
            for at, change, row in sorted(self.crew_events[crew.name], key=itemgetter(0, 1)):
                taken += change
                if change > 0 and taken > crew.size:
                    self.fail("crew", row, f"at {plain(at)} crew {crew.name} needs {taken} people and has {crew.size}")

    def hoist(self, hoist: Hoist) -> None:
        positions = {name: machine.position or ZERO for name, machine in self.machines.items()}
        free, place = ZERO, hoist.parked_at
        for move in sorted(self.moves, key=lambda move: (move.pickup, move.row.start)):
            origin = hoist.input_position if move.origin is None else positions.get(move.origin, place)
            ready = free + hoist.travel_time * abs(origin - place)
            if move.pickup < ready:
                self.fail(
                    "hoist", move.row, f"is lifted at {plain(move.pickup)}, but the hoist arrives at {plain(ready)}"
                )
            free, place = move.row.start, positions.get(move.row.machine, place)

    def terms(self) -> dict[str, Decimal]:
        terms = dict.fromkeys(("tardiness", "earliness", "late_jobs", "flow_time"), ZERO)
        for job in self.shop.jobs:
            done, due = self.completed[job.name], self.shop.due(job)
            terms["flow_time"] += job.weight * (done - self.shop.release(job))
            if due is not None and done > due:
                terms["tardiness"] += job.weight * (done - due)
                terms["late_jobs"] += job.weight
            elif due is not None:
                terms["earliness"] += job.weight * (due - done)
        makespan = max(self.completed.values(), default=ZERO)
        return {"cost": sum(self.costs.values(), ZERO), "makespan": makespan, **terms}
