"""Where the time of an order went."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from schedfolio.checker.breaks import Breaks
from schedfolio.checker.layout import Claim, Layout, Placed
from schedfolio.model.calendar import Span, merged
from schedfolio.model.fields import ZERO

Cause = Literal["machine", "crew", "material", "order", "release", "closed", "setup", "work", "other"]


class Wait(NamedTuple):
    """`name` is that of the machine, crew, material or order."""

    cause: Cause
    name: str
    length: Decimal


class Waits:
    """Follows an order's own steps back from its completion, and lays each gap before one to a cause.

    Time in which the machine is closed or full is measured. What is left of a gap goes to whatever came free last.
    """

    def __init__(self, layout: Layout, claims: list[Claim]) -> None:
        self._layout = layout
        spans: dict[str, list[Span]] = defaultdict(list)
        self._prepared: dict[Placed, Decimal] = {}  # when the changeover or the setup before an operation begins
        self._freed: set[tuple[Cause, str, Decimal]] = {("crew", claim.crew, claim.end) for claim in claims}
        for (machine, _), holds in layout.holds.items():
            for hold in holds:
                spans[machine].append((hold.begin - hold.change_time, hold.end))
                self._prepared.update(dict.fromkeys(hold.members, hold.begin - hold.change_time))
                self._freed.add(("machine", machine, hold.end))
        self._taken = {
            name: Breaks(merged([*layout.hours.closed[name].spans, *_full(spans[name], machine.units)]))
            for name, machine in layout.machines.items()
        }
        self._freed.update(("crew", crew, time) for crew, levels in layout.hours.duty.items() for time, _ in levels)
        self._freed.update(
            ("machine", name, end) for name, closed in layout.hours.closed.items() for _, end in closed.spans
        )
        for material in layout.shop.materials:
            self._freed.update(
                ("material", material.name, at) for at, amount, _ in layout.flows(material.name) if amount > 0
            )

    def of(self, job: str) -> list[Wait]:
        """The longest first. They add up to the time from `now`, or from the order's first step, to its completion."""
        totals: dict[tuple[Cause, str], Decimal] = defaultdict(Decimal)
        for cause, name, length in self._along(self._layout.completions[job]):
            totals[cause, name] += length
        return sorted(
            (Wait(*key, length) for key, length in totals.items() if length > 0), key=lambda wait: -wait.length
        )

    def _along(self, op: Placed) -> Iterator[Wait]:
        until = op.row.end
        while True:
            worked = op.pauses.clock(until) - op.pauses.clock(op.row.start)
            yield Wait("work", "", worked)
            yield Wait("closed", "", until - op.row.start - worked)
            if not op.before:
                yield from self._first_gap(op)
                return
            before = max(op.before, key=lambda other: other.row.end)
            until = min(before.row.end, op.row.start)
            ready = min(until + op.step.transfer, op.row.start)
            yield Wait("work", "", ready - until)
            yield from self._gap(op, ready)
            op = before

    def _first_gap(self, op: Placed) -> Iterator[Wait]:
        layout, ready = self._layout, min(self._layout.now, op.row.start)
        earlier = [(layout.completions[name].row.end, name) for name in op.job.after if name in layout.completions]
        marks: list[tuple[Cause, Decimal, str]] = [("release", layout.shop.release(op.job), "")]
        for cause, time, name in marks + [("order", *last) for last in sorted(earlier)[-1:]]:
            yield Wait(cause, name, (later := min(max(ready, time), op.row.start)) - ready)
            ready = later
        yield Wait("work", "", moving := min(op.step.transfer, op.row.start - ready))
        yield from self._gap(op, ready + moving)

    def _gap(self, op: Placed, ready: Decimal) -> Iterator[Wait]:
        machine, prepared = op.row.machine, self._prepared.get(op, op.row.start)
        until = min(max(prepared, ready), op.row.start)
        yield Wait("setup", "", op.row.start - until)
        if until > ready:
            closed, taken = self._layout.hours.closed[machine], self._taken[machine]
            opened, free = closed.clock(until) - closed.clock(ready), taken.clock(until) - taken.clock(ready)
            yield Wait("closed", "", until - ready - opened)
            yield Wait("machine", machine, opened - free)
            yield Wait(*self._last_to_come(op, prepared), free)

    def _last_to_come(self, op: Placed, prepared: Decimal) -> tuple[Cause, str]:
        needs: list[tuple[Cause, str, Decimal]] = [
            ("material", e.material, op.row.start) for e in op.step.uses + op.option.uses
        ]
        needs += [("machine", op.row.machine, time) for time in (prepared, op.begin)]
        needs += [("crew", crew, op.begin + use.offset) for use, crew in op.crews]
        return next((need[:2] for need in needs if need in self._freed), ("other", ""))


def _full(spans: list[Span], units: int) -> list[Span]:
    if units == 1:
        return spans
    changes = Counter(begin for begin, _ in spans)
    changes.subtract(end for _, end in spans)
    times = sorted(changes) or [ZERO]
    return [span for span, held in zip(pairwise(times), accumulate(map(changes.__getitem__, times))) if held >= units]
