"""Freezes the past: what was recorded is fact, and what was only planned has happened, unless it cannot have."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext
from typing import Any

from schedfolio.base.errors import InputError, listed
from schedfolio.base.exact import EXACT
from schedfolio.checker import Checker
from schedfolio.checker.breaks import NO_BREAKS, Breaks
from schedfolio.checker.layout import Hours
from schedfolio.model import fields
from schedfolio.model.data import Problem
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import Job, Option, Pin, Progress, Step
from schedfolio.model.plant import FOREVER
from schedfolio.model.rows import Key, Operation
from schedfolio.model.shop import Shop
from schedfolio.planning.begun import Begun, attending, interrupted
from schedfolio.planning.dating import Schedule, dated

_PARTIAL = ("rows", "rejection", "now", "pin")  # what the checker says of any schedule that has only begun


def freeze(problem: Problem, start: Schedule, now: Decimal | float | date | str) -> Shop:
    """The problem in which all that began before `now` is pinned, and nothing else begins before `now`.

    The problem's `progress`, and its pins before `now`, are facts, whatever the routings and the shifts say. An
    operation of `start` that began before `now` is taken to have run as planned, unless a fact or a downtime stood in
    its way.

    Args:
        problem: A shop.
        start: An earlier result, or its rows.
        now: A time or a date.
    """
    if not isinstance(problem, Shop):
        raise InputError("`now` applies to shops; in a plan, raise the jobs' `release` instead")
    try:
        moment = fields.moment(fields.amount)(now)
        problem.time(moment)
    except ValueError as error:
        raise InputError(str(error), ("now",)) from None
    rows = [row for row in dated(problem, start).rows if isinstance(row, Operation)]
    with localcontext(EXACT):
        return _Past(problem.replace(now=moment), rows).frozen()


def with_progress(problem: Problem) -> Any:
    """A shop's `progress` counts even where nobody says when `now` is: then it is the last time that is recorded."""
    if not isinstance(problem, Shop) or not problem.progress:
        return problem
    times = [time for entry in problem.progress for time in (entry.start, entry.end) if time is not None]
    return freeze(problem, (), max([problem.now, *times], key=problem.time))


class _Past:
    def __init__(self, shop: Shop, rows: list[Operation]) -> None:
        self.shop, self.now, self.hours = shop, shop.time(shop.now), Hours(shop)
        self.jobs = {job.name: job for job in shop.jobs}
        products = {product.name: product for product in shop.products}
        self.products = {job.name: products[job.product] for job in shop.jobs}
        self.links = {name: product.links() for name, product in products.items()}
        self.machines = {machine.name: machine for machine in shop.machines}
        self.pins = {(pin.job, pin.lot, pin.step): pin for pin in shop.pins}
        self.planned = {row.key: row for row in rows if self._exists(row)}
        self.layout = Checker(shop).layout(list(self.planned.values()))
        self.begun: dict[Key, Begun] = {}
        self.off_plan: set[tuple[str, int]] = set()  # lots whose record says all that has happened to them
        self._take_records()
        self.facts_on: dict[str, list[Begun]] = defaultdict(list)
        for fact in self.begun.values():
            self.facts_on[fact.row.machine].append(fact)
        self._take_plan()
        self.put_aside = self._give_way()

    def _exists(self, row: Operation) -> bool:
        job = self.jobs.get(row.job)
        return job is not None and 1 <= row.lot <= job.lot_count and 1 <= row.step <= len(self.products[row.job].steps)

    def _before(self, key: Key) -> list[Key]:
        return [(*key[:2], index + 1) for index in self.links[self.jobs[key[0]].product][key[2] - 1]]

    def _after(self, key: Key) -> list[Key]:
        links = self.links[self.jobs[key[0]].product]
        return [(*key[:2], index + 1) for index, before in enumerate(links) if key[2] - 1 in before]

    def _take_records(self) -> None:
        time, records = self.shop.time, {}
        for key, pin in self.pins.items():
            if any(at is not None and time(at) < self.now for at in (pin.start, pin.end)) or pin.recorded:
                past = pin.end is not None and time(pin.end) <= self.now
                start = pin.start if pin.start is not None or not past or key in self.planned else None
                records[key] = Progress(
                    job=pin.job,
                    step=pin.step,
                    lot=pin.lot,
                    machine=pin.machine,
                    start=start,
                    end=pin.end,
                    left=pin.left,
                )
        for index, entry in enumerate(self.shop.progress):
            key = entry.job, entry.lot, entry.step
            self.off_plan.add(key[:2])
            for field in ("start", "end"):
                if (at := getattr(entry, field)) is not None and time(at) > self.now:
                    raise InputError(f"{at} is recorded, but lies after now", ("progress", index, field))
            if (
                entry.status in ("finished", "running")
                or entry.start is not None
                or entry.end is not None
                or entry.done
                or entry.left is not None
            ):
                records[key] = entry
        for key, entry in sorted(records.items()):
            self.begun[key] = fact = self._recorded(key, entry)
            if (planned := self.planned.get(key)) and planned[2:3] + planned[4:6] != fact.row[2:3] + fact.row[4:6]:
                self.off_plan.add(key[:2])
        for key in sorted(records, reverse=True):
            self._imply(key)

    def _imply(self, key: Key) -> None:
        """What comes before an operation that has begun is done, or under way if it sends batches ahead."""
        start = self.begun[key].row.start
        for earlier in (earlier for earlier in self._before(key) if earlier not in self.begun):
            planned, step = self.planned.get(earlier), self.products[key[0]].steps[earlier[2] - 1]
            entry = Progress(job=key[0], lot=key[1], step=earlier[2])
            if planned and step.transfer_batch and planned.start <= start:
                self.begun[earlier] = self._recorded(earlier, entry, planned.start)
            else:
                end = (
                    min(planned.end, start) if planned else start - min(self.begun[key].step.transfer, max(start, ZERO))
                )
                self.begun[earlier] = self._recorded(earlier, entry, end=end)
            self._imply(earlier)

    def _recorded(self, key: Key, entry: Progress, start: Decimal | None = None, end: Decimal | None = None) -> Begun:
        """Fills in what a record leaves out: from the plan, or else from the routing."""
        job, planned, pin = self.jobs[key[0]], self.planned.get(key), self.pins.get(key)
        step, pieces = self.products[key[0]].steps[key[2] - 1], job.lots()[key[1] - 1]
        machine = entry.machine or (pin and pin.machine) or (planned and planned.machine) or step.options[0].machine
        row = (
            planned
            if planned and planned.machine == machine
            else Operation(job.name, key[2], machine, (), ZERO, ZERO, ZERO, lot=key[1])
        )
        row, option = self._chosen(
            step, row._replace(**{f: getattr(pin, f) for f in ("option", "crews") if pin and getattr(pin, f)})
        )
        work, pauses = (
            self.shop.rounded(option.duration + pieces * option.unit_duration),
            self._pauses(step, option, row),
        )
        start = self.shop.time(entry.start) if entry.start is not None else start
        end = self.shop.time(entry.end) if entry.end is not None else end
        if end is None and (entry.status == "finished" or (entry.done or ZERO) >= pieces):
            expected = (
                planned.end
                if planned and start is None
                else self.now
                if start is None
                else _ending(pauses, start, work)
            )
            end = min(expected, self.now)
        left = entry.left
        if left is None and entry.done and end is None:
            left = self._rest(option, work, pieces, entry.done)
        if start is None:
            latest = self.now if end is None else end
            start = (
                planned.start
                if planned and planned.start <= latest
                else max(latest - work + (left or (work if end is None else ZERO)), min(latest, ZERO))
            )
        is_timed = end is not None or left is not None
        if end is None:
            if left is None and (entry.status == "running" or _ending(pauses, start, work) > self.now):
                left = max(work - (pauses.clock(self.now) - pauses.clock(start)), ZERO)
                is_timed = not left
            waits = self._pauses(step, option, row, True) if is_timed else pauses
            end = _ending(pauses, start, work) if left is None else _ending(waits, max(self.now, start), left)
        elif end > self.now:
            pauses = self._pauses(step, option, row, True)
            left = pauses.clock(end) - pauses.clock(max(self.now, start))
        leave = (
            self.shop.time(pin.leave)
            if pin and pin.leave is not None
            else planned.leave
            if planned and planned.end == end
            else end
        )
        return Begun(row._replace(start=start, end=end, leave=leave), step, option, True, left, is_timed)

    def _rest(self, option: Option, work: Decimal, pieces: Decimal, done: Decimal) -> Decimal:
        """The work on the pieces that are not done. A share of a fixed duration is rounded up to a whole time unit."""
        if option.unit_duration:
            return self.shop.rounded((pieces - done) * option.unit_duration)
        return min(-(-work * (pieces - done) // pieces) + bool(work * (pieces - done) % pieces), work)

    def _chosen(self, step: Step, row: Operation) -> tuple[Operation, Option]:
        """The row with its units, option and crews settled."""
        numbers = [n for n, option in enumerate(step.options, 1) if option.machine == row.machine]
        if not numbers:
            what = f"step {step.label(row.step)} of job {row.job!r}"
            raise InputError(f"{what} began on {row.machine!r}, which is no option of it now")
        number = row.option if row.option in numbers else numbers[0]
        option = step.options[(number or 1) - 1]
        entries = step.crew + option.crew
        fits = (
            row.crews and len(row.crews) == len(entries) and all(c in use.crews for c, use in zip(row.crews, entries))
        )
        crews = (
            (row.crews if fits else [use.crews[0] for use in entries])
            if any(len(use.crews) > 1 for use in entries)
            else None
        )
        units = row.units or tuple(range(1, option.units + 1))
        return row._replace(option=number if len(numbers) > 1 else None, crews=crews, units=units), option

    def _pauses(self, step: Step, option: Option, row: Operation, always: bool = False) -> Breaks:
        if not (step.pausable or always) or self.machines[row.machine].max_load is not None:
            return NO_BREAKS
        return self.hours.pauses(row.machine, frozenset(attending(step, option, row)))

    def _take_plan(self) -> None:
        begins = {key: row.start for key, row in self.planned.items()} | {
            op.row.key: op.begin for op in self.layout.ops
        }
        for holds in self.layout.holds.values():
            for hold in holds:
                begin = hold.begin - (hold.change_time if hold.change and hold.change.is_worked else ZERO)
                begins |= dict.fromkeys((op.row.key for op in hold.members), begin)
        for key, row in self.planned.items():
            pin = self.pins.get(key)
            if (
                begins[key] < self.now
                and key not in self.begun
                and key[:2] not in self.off_plan
                and not (pin and pin.start is not None)
                and (presumed := self._presumed(key, row, begins[key]))
            ):
                self.begun[key] = presumed

    def _give_way(self) -> set[Key]:
        """Drops what was only planned and cannot have begun or go on. Returns what is recorded and cannot go on."""
        while True:
            blocked = self._blocked()
            stopped = set() if blocked or self.shop.hoist else interrupted(self.shop, self.hours, self.begun)
            if not (dropped := blocked or {key for key in stopped if not self.begun[key].is_fact}):
                return stopped
            for key in dropped:
                del self.begun[key]

    def _presumed(self, key: Key, row: Operation, begin: Decimal) -> Begun | None:
        """As planned; or later, if it paused for a breakdown; or None if it must be done again."""
        step, pin = self.products[row.job].steps[row.step - 1], self.pins.get(key)
        row, option = self._chosen(step, row)
        pauses, pieces = self._pauses(step, option, row), self.jobs[row.job].lots()[row.lot - 1]
        least, most = (self.shop.rounded(x + pieces * option.unit_duration) for x in (option.shortest, option.duration))
        machine, running = self.machines[row.machine], row.end >= self.now
        down = [(self.shop.time(a), self.shop.time(b, end_of_day=True)) for a, b in machine.downtime]
        closed = self.hours.closed[row.machine].spans if running else down

        def meets(spans: list[Any], since: Decimal, until: Decimal) -> bool:
            return since < until and any(a < until and b > since for a, b in spans)

        worked, end = pauses.clock(row.end) - pauses.clock(row.start), row.end
        if pin and pin.end is not None:
            end = self.shop.time(pin.end)
        elif machine.max_load is None and not least <= worked <= most and (running or meets(down, row.start, row.end)):
            end = _ending(pauses, row.start, most)
        opens_late = (
            most
            and pauses.last_moment(pauses.clock(row.start)) > row.start >= 0
            and (running or meets(down, row.start, row.end))
        )
        finish = row.start if step.pausable else end + self.shop.rounded(option.cleanup) * running
        if opens_late or meets(closed, begin, finish):
            return None
        left = pauses.clock(end) - pauses.clock(max(self.now, row.start)) if end >= self.now else None
        row = row._replace(end=end, leave=row.leave if end == row.end else end)
        return Begun(row, step, option, False, left, least < most and not step.pausable)

    def _stays(self, key: Key) -> bool:
        return self._would_stay(key) and not self._is_displaced(key)

    def _is_displaced(self, key: Key) -> bool:
        """Whether the record shows that its unit has been needed since it ended."""
        op = self.begun[key]
        units = self.machines[op.row.machine].units
        since = (
            other.option.units
            for other in self.facts_on[op.row.machine]
            if other is not op and (other.left or (units == 1 and other.row.start >= op.row.start))
        )
        return not op.left and self.shop.hoist is None and sum(since) + op.option.units > units

    def _would_stay(self, key: Key) -> bool:
        """Whether it blocks its machine for a step that has not begun."""
        later = self._after(key)
        return (
            bool(later)
            and (self.begun[key].step.blocking or self.shop.hoist is not None)
            and later[0] not in self.begun
        )

    def _blocked(self) -> set[Key]:
        """The planned operations that cannot have begun: what they follow is not done, or their machine was taken."""
        blocked, by_machine = set(), defaultdict(list)
        done: dict[str, list[Decimal]] = defaultdict(list)
        for key, op in self.begun.items():
            done[key[0]].append(op.row.end)
        for key, op in sorted(self.begun.items(), key=lambda item: item[1].row.start):
            ready = [self._arrival(earlier, op) for earlier in self._before(key)]
            for job in map(self.jobs.__getitem__, () if ready else self.jobs[key[0]].after):
                if any(row.job == job.name for row in self.planned.values()) or done[job.name]:
                    ready.append(max(done[job.name]) if len(done[job.name]) == self._count(job) else FOREVER)
                else:
                    ready.append(FOREVER)
            if (not op.is_fact and max(ready, default=op.row.start) > op.row.start and op.row.start < self.now) or (
                not op.is_fact and op.row.start >= self.now and not self._can_arrive(key)
            ):
                blocked.add(key)
            else:
                by_machine[op.row.machine].append((key, op))
        for machine, ops in by_machine.items():
            blocked |= self._crowded_out(machine, ops)
        return blocked

    def _count(self, job: Job) -> int:
        return job.lot_count * len(self.products[job.name].steps)

    def _arrival(self, earlier: Key, op: Begun) -> Decimal:
        if (before := self.begun.get(earlier)) is None:
            return FOREVER
        return before.row.start if before.step.transfer_batch else before.row.end + op.step.transfer

    def _can_arrive(self, key: Key) -> bool:
        """For one of which only the setup has begun: whether all before it is still as planned, or can be."""
        earlier = self._before(key)
        for job in () if earlier else self.jobs[key[0]].after:
            if not (earlier := [*earlier, *(other for other in self.planned if other[0] == job)]):
                return False
        for other in earlier:
            planned, begun = self.planned.get(other), self.begun.get(other)
            if planned is None or (begun and begun.row.end > planned.end) or (not begun and not self._is_ahead(other)):
                return False
        return True

    def _is_ahead(self, key: Key) -> bool:
        """Whether an operation that has not begun can still run as planned, as far as its own job and machine go."""
        row = self.planned[key]
        closed = any(self.hours.closed[row.machine].during(self.now, row.end)) and self.machines[row.machine].downtime
        return row.start >= self.now and not closed and self._can_arrive(key)

    def _crowded_out(self, machine: str, ops: list[tuple[Key, Begun]]) -> set[Key]:
        """Those on a machine that overlap what is recorded, or what has taken longer than planned."""

        def span(key: Key, op: Begun) -> tuple[Decimal, Decimal]:
            planned = self.planned.get(key)
            overdue = self._stays(key) and (op.is_fact or planned is None or planned.leave < self.now)
            return op.row.start - op.option.setup, FOREVER if overdue else op.row.leave

        odd = [(key, op) for key, op in ops if op.is_fact or span(key, op)[1] > self.planned[key].leave]
        in_oven, units, blocked = self.machines[machine].max_load is not None, self.machines[machine].units, set()
        for key, op in (item for item in ops if odd and not item[1].is_fact):
            begin, end = span(key, op)

            def overlaps(
                other: tuple[Key, Begun], key: Key = key, op: Begun = op, begin: Decimal = begin, end: Decimal = end
            ) -> bool:
                since, until = span(*other)
                shares = in_oven and other[1].row.start == op.row.start
                first = other[1].is_fact or other[1].row.start <= op.row.start
                return (
                    other[0] != key
                    and other[0] not in blocked
                    and first
                    and since < end
                    and begin < until
                    and not shares
                )

            if (
                any(map(overlaps, odd))
                and sum(o.option.units for _, o in filter(overlaps, ops)) + op.option.units > units
            ):
                blocked.add(key)
        return blocked

    def frozen(self) -> Shop:
        """With ordinary pins if the past kept every rule, so that every method applies; else with recorded ones."""
        displaced = any(self._would_stay(key) and self._is_displaced(key) for key in self.begun)
        if not (self.put_aside or displaced) and all(
            op.row.start >= 0 and not (op.is_fact and op.is_timed and op.left is not None and key not in self.pins)
            for key, op in self.begun.items()
        ):
            ordinary = self.shop.replace(pins=self._pins(False), progress=())
            if self.shop.hoist or (self._keeps_the_rules(ordinary) and not any(pin.recorded for pin in self.shop.pins)):
                return ordinary
        for key, op in [(key, op) for key, op in self.begun.items() if op.left == 0]:
            op.left = None  # it ends at this moment; or else only its setup has begun, and is done again
            if op.row.end > self.now:
                del self.begun[key]
        first: dict[str, Decimal] = {}
        for key, op in self.begun.items():
            first[key[0]] = min(first.get(key[0], FOREVER), max(op.row.start, ZERO))
        jobs = tuple(self._started(job, first[job.name]) if job.name in first else job for job in self.shop.jobs)
        notes = self.shop.reading_notes
        if names := [f"job {key[0]} step {self.begun[key].step.label(key[2])}" for key in sorted(self.put_aside)]:
            notes += (f"running, but without a machine or people to go on, and so set up again later: {listed(names)}",)
        return self.shop.replace(pins=self._pins(True), jobs=jobs, progress=(), reading_notes=notes)

    def _started(self, job: Job, first: Decimal) -> Job:
        """A job that has begun no longer waits for what it did not wait for."""
        ends = [op.row.end for key, op in self.begun.items() if key[0] in job.after] if job.after else []
        waited = (
            len(ends) == sum(self._count(self.jobs[name]) for name in job.after) and max(ends, default=first) <= first
        )
        return replace(
            job, after=job.after if waited else (), release=job.release if self.shop.release(job) <= first else first
        )

    def _keeps_the_rules(self, shop: Shop) -> bool:
        rows = [op.row for op in self.begun.values()]
        for key, op in self.begun.items():
            limit = op.step.max_wait
            if (
                limit is not None
                and op.row.end + limit < self.now
                and any(later not in self.begun for later in self._after(key))
            ):
                return False
        done = {key[0] for key in self.begun}
        if any(
            name not in done
            for job in map(self.jobs.__getitem__, done)
            for name in job.after
            if any(op.is_fact for key, op in self.begun.items() if key[0] == job.name)
        ):
            return False
        return all(violation.rule in _PARTIAL for violation in Checker(shop)(rows).violations)

    def _pins(self, recorded: bool) -> tuple[Pin, ...]:
        pins = dict(self.pins)
        for key, op in self.begun.items():
            row, own = op.row, self.pins.get(key)
            pin: dict[str, Any] = {"machine": row.machine, "start": row.start, "option": row.option, "crews": row.crews}
            has_left = op.left is None and not self._stays(key)
            if key in self.put_aside:
                pin |= {"start": None, "left": op.left}
            elif recorded:
                leave = row.leave if row.leave <= self.now and op.step.blocking and self._after(key) else row.end
                pin |= {
                    "recorded": True,
                    "left": op.left,
                    "end": None if op.left is not None else row.end,
                    "leave": leave if has_left else None,
                }
                if (
                    has_left
                    and op.step.blocking
                    and any(k not in self.begun or self.begun[k].row.start >= self.now for k in self._after(key))
                ):
                    pin["leave"] = row.end
            else:
                pin |= {"end": row.end if op.left is None or op.is_timed or (own and own.end is not None) else None}
                pin |= {
                    "leave": own.leave
                    if own and own.leave is not None
                    else row.leave
                    if has_left and row.leave < self.now
                    else None
                }
            pins[key] = Pin(job=row.job, step=row.step, lot=row.lot, **pin)
        return tuple(pins.values())


def _ending(pauses: Breaks, start: Decimal, work: Decimal) -> Decimal:
    return pauses.first_moment(pauses.clock(start) + work) if work else start
