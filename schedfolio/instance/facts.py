"""Recorded operations, as ordinary pinned ones that can break no rule, so that methods need know nothing of them.

A finished operation shrinks to the moment of its end, unless its machine's next changeover depends on it. One that is
running starts anew at `now`, with the work that is left. What they have cost so far is added to their options.
"""

from collections import defaultdict
from decimal import Decimal
from functools import cached_property

from schedfolio.checker import Checker
from schedfolio.checker.layout import Placed
from schedfolio.checker.terms import speedup_cost
from schedfolio.instance.arrays import NONE
from schedfolio.instance.routes import Op, Routes, Use
from schedfolio.model.calendar import merged
from schedfolio.model.fields import ZERO
from schedfolio.model.plant import FOREVER
from schedfolio.model.rows import Key, Operation
from schedfolio.model.shop import Shop


class Facts:
    def __init__(self, shop: Shop, routes: Routes) -> None:
        self.shop, self.routes, self.now = shop, routes, max(shop.time(shop.now), ZERO)
        self.pins = {(pin.job, pin.lot, pin.step): pin for pin in shop.pins if pin.recorded}
        self.resumed = {(pin.job, pin.lot, pin.step) for pin in shop.pins if pin.resumes}
        self.layout = Checker(shop).layout([self._row(key) for key in self.pins])
        self.placed = {op.row.key: op for op in self.layout.ops}
        self.changed = {
            hold.members[0].row.key: (change.cost, hold.change_time) for hold, change in self.layout.changes()
        }
        self.last = {
            machine: max(holds[-1].members, key=lambda op: op.row.end)
            for (machine, _), holds in self.layout.holds.items()
        }
        self.has_changeovers = {row.machine for row in shop.changeovers}
        for calendar in routes.calendars:
            calendar[:] = [(max(begin, self.now), end) for begin, end in calendar if end > self.now]

    def _row(self, key: Key) -> Operation:
        pin, time = self.pins[key], self.shop.time
        assert pin.machine is not None and pin.start is not None
        end = FOREVER if pin.end is None else time(pin.end)
        leave = end if pin.leave is None else time(pin.leave)
        return Operation(
            pin.job,
            pin.step,
            pin.machine,
            (1,),
            time(pin.start),
            end,
            leave,
            lot=pin.lot,
            option=pin.option,
            crews=pin.crews,
        )

    def initial_family(self, machine: str) -> str | None:
        """What a machine was set up for matters no more once an operation in the instance says it."""
        if (last := self.last.get(machine)) is None:
            return self.layout.machines[machine].initial_family
        return last.family if last.is_finished and last.row.end <= max(last.row.start, ZERO) else None

    def completion(self, job: str, count: int) -> Decimal | None:
        """Of a job whose `count` operations are all finished."""
        ends = [op.row.end for op in self._by_job.get(job, ()) if op.is_finished]
        return max(ends) if len(ends) == count else None

    @cached_property
    def _by_job(self) -> dict[str, list[Placed]]:
        found = defaultdict(list)
        for op in self.layout.ops:
            found[op.row.job].append(op)
        return found

    def stock(self, material: str) -> Decimal:
        """At `now`, and never below 0."""
        past = (
            amount
            for time, amount, op in self.layout.flows(material)
            if time <= self.now and (amount < 0 or not op or op.is_finished)
        )
        return max(sum(past, ZERO), ZERO)

    def rewrite(self, job: str, lot: int, route: list[Op]) -> list[Op]:
        placed = [self.placed.get((job, lot, step)) for step in range(1, len(route) + 1)]
        if not any(placed):
            return route
        ops = [
            self._ordinary(op, fact, index, placed) if fact else op
            for index, (op, fact) in enumerate(zip(route, placed))
        ]
        for index in (index for index, fact in enumerate(placed) if fact):
            start, links = ops[index].pinned_start, []
            for link in ops[index].first_link:
                before = ops[index - link.back] = ops[index - link.back]._replace(blocking=False, max_wait=None)
                if before.pinned_end is not None and start is not None and before.pinned_end <= start:
                    links.append(link._replace(first_batch=()))
            ops[index] = ops[index]._replace(first_link=links)
        for index, op in enumerate(ops):
            for link in op.first_link if (job, lot, index + 1) in self.resumed else ():
                if placed[index - link.back]:
                    ops[index - link.back] = ops[index - link.back]._replace(blocking=False, max_wait=None)
        return ops

    def _ordinary(self, op: Op, fact: Placed, index: int, placed: list[Placed | None]) -> Op:
        pin, machine = self.pins[fact.row.key], fact.row.machine
        way, (cost, change_time) = op.first_option[0], self.changed.get(fact.row.key, (ZERO, ZERO))
        uses = [
            use._replace(offset=ZERO)
            for use in (way.first_use or op.first_use)
            if self._still_takes(use, fact, None if use.through == NONE else placed[index + use.through])
        ]
        way = way._replace(
            setup=ZERO,
            speedup_rate=ZERO,
            cost=way.cost + cost + speedup_cost(self.layout, fact),
            changed_for=change_time,
            first_use=uses,
        )
        op = op._replace(first_use=(), transfer=ZERO, max_transfer=ZERO, pinned_leave=None, is_fact=True)
        if not fact.is_finished:
            start, left = max(fact.begin, self.now), pin.left or ZERO
            made = [flow for flow in way.first_flow if flow.amount > 0]
            way = way._replace(duration=left, min_duration=left, first_flow=made)
            way = way._replace(calendar=self.routes.calendar(way.machine, uses), picks_crews=0)
            if self.layout.machines[machine].units == 1:  # nothing else may slip in before it resumes
                self.routes.calendars[way.machine][:] = merged([*self.routes.calendars[way.machine], (self.now, start)])
            units = [way._replace(unit=own.unit) for own in op.first_option] if way.unit != NONE else [way]
            return op._replace(first_option=units, pinned_start=start, pausable=way.unit == NONE)
        end = max(fact.row.end, ZERO)
        counts = machine in self.has_changeovers and self.last.get(machine) is fact
        start, stays = max(fact.row.start, ZERO) if counts else end, op.blocking and pin.leave is None
        way = way._replace(
            duration=end - start, min_duration=end - start, rest=None, first_flow=(), picks_crews=0, load=ZERO
        )
        way = way._replace(
            cleanup=way.cleanup if stays else ZERO, unit=way.unit if end > start else NONE, calendar=way.machine
        )
        missed = op.max_wait is not None and fact.row.end + op.max_wait < self.now
        wait = None if missed or op.max_wait is None or op.blocking != stays else op.max_wait + fact.row.end - end
        return op._replace(
            first_option=[way], pinned_start=start, pinned_end=end, blocking=stays, pausable=stays, max_wait=wait
        )

    @staticmethod
    def _still_takes(use: Use, fact: Placed, last: Placed | None) -> bool:
        if use.through != NONE:
            return last is None or not last.is_finished
        return use.length is None and not fact.is_finished
