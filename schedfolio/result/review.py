"""What a planner asks of a shop's schedule: what is late and why, and what is busy."""

from collections import Counter, defaultdict
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from schedfolio.base.exact import plain
from schedfolio.checker import Checker
from schedfolio.checker.layout import Claim, Placed
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import Job
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.result.outcome import Outcome
from schedfolio.result.waits import Wait, Waits
from schedfolio.result.words import how_long

_PHRASES = {
    "machine": "{length} waiting for machine {name}",
    "crew": "{length} waiting for crew {name}",
    "material": "{length} waiting for material {name}",
    "order": "{length} waiting for order {name}",
    "release": "{length} until its release",
    "closed": "{length} outside working hours",
    "setup": "{length} of setups and changeovers",
    "work": "{length} of its own work",
    "other": "{length} held back for other steps",
}


class Order(NamedTuple):
    """`completion` is None if the order was left out."""

    job: Job
    due: Decimal | None
    completion: Decimal | None
    tardiness: Decimal


class Load(NamedTuple):
    """Unit time up to the schedule's last cleanup, or people's time. `worth` is that of one more hour, or time unit."""

    kind: str
    name: str
    size: int
    held: Decimal
    open: Decimal
    worth: float | None

    @property
    def utilisation(self) -> float:
        return float(self.held / self.open) if self.open else 0.0


class Review:
    def __init__(self, result: Outcome) -> None:
        assert isinstance(result.problem, Shop)
        self.result, self.shop = result, result.problem
        self.layout = Checker(self.shop).layout(result.rows or ())
        self.last = max([ZERO, *(op.finish for op in self.layout.ops)])

    @cached_property
    def claims(self) -> list[Claim]:
        return self.layout.claims()

    @cached_property
    def orders(self) -> list[Order]:
        found = []
        for job in self.shop.jobs if self.result.rows is not None else ():
            due, last = self.shop.due(job), self.layout.completions.get(job.name)
            late = ZERO if due is None or last is None else max(last.row.end - due, ZERO)
            found.append(Order(job, due, last.row.end if last else None, late))
        return found

    @cached_property
    def late(self) -> list[Order]:
        """The latest first."""
        return sorted((order for order in self.orders if order.tardiness), key=lambda order: -order.tardiness)

    @cached_property
    def waits(self) -> dict[str, list[Wait]]:
        """Of each late order."""
        waits = Waits(self.layout, self.claims) if self.late else None
        return {order.job.name: waits.of(order.job.name) for order in self.late if waits}

    def why(self, order: Order) -> str:
        """Empty unless it is late."""
        waits = self.waits.get(order.job.name, [])
        told = [wait for wait in waits if wait.name][:3] + [wait for wait in waits if not wait.name][:3]
        parts = [_PHRASES[cause].format(length=how_long(self.shop, length), name=name) for cause, name, length in told]
        overdue = order.due is not None and order.tardiness and order.due <= self.layout.now
        return "; ".join(["it was overdue at the start"] * bool(overdue) + parts)

    @cached_property
    def loads(self) -> list[Load]:
        """Of each machine, and then of each crew."""
        hours, held = self.layout.hours, defaultdict[tuple[str, str], Decimal](Decimal)
        for (name, _), holds in self.layout.holds.items():
            clock = hours.closed[name].clock
            held["machine", name] += sum(clock(max(h.end, ZERO)) - clock(max(h.begin, ZERO)) for h in holds)
        for claim in self.claims:
            clock = hours.away[claim.crew].clock
            held["crew", claim.crew] += claim.amount * (
                clock(min(claim.end, self.last)) - clock(min(max(claim.begin, ZERO), self.last))
            )
        sizes = {
            ("machine", m.name): (m.units, m.units * hours.closed[m.name].clock(self.last)) for m in self.shop.machines
        }
        for crew in self.shop.crews:
            levels = [*(level for level in hours.duty[crew.name] if level[0] < self.last), (self.last, 0)]
            sizes["crew", crew.name] = crew.size, sum((size * (b - a) for (a, size), (b, _) in pairwise(levels)), ZERO)
        return [
            Load(*key, size, Decimal(plain(round(held[key], 12))), available, self._worth(" ".join(key)))
            for key, (size, available) in (sizes.items() if self.layout.ops else ())
        ]

    def _worth(self, resource: str) -> float | None:
        price, calendar = self.result.prices.get(resource), self.shop.calendar
        return price and price * (
            {"second": 3600, "minute": 60, "hour": 1, "day": 1 / 24}[calendar.unit] if calendar else 1
        )

    @cached_property
    def bottleneck(self) -> tuple[Load, Decimal] | None:
        """What late orders wait for longest, with that time; or else what is busiest."""
        waited = defaultdict[tuple[str, str], Decimal](Decimal)
        for cause, name, length in (wait for waits in self.waits.values() for wait in waits):
            waited[cause, name] += length
        worst = max(self.loads, key=lambda load: (waited[load[:2]], load.utilisation), default=None)
        return worst and (worst, waited[worst[:2]])

    @cached_property
    def moves(self) -> list[tuple[Operation, Placed]]:
        """Each operation of the start that has changed, as it was and as it is."""
        changed = set(self.result.changes or ())
        earlier = {row.key: row for row in self.result.start or ()}
        return [(earlier[op.row.key], op) for op in self.layout.ops if op.row.key in changed]

    def shifts_in_completion(self) -> Counter[str]:
        """How many orders are `new`, and how many complete `later` or `sooner` than in the start."""
        before: dict[str, Decimal] = {}
        for row in self.result.start or ():
            before[row.job] = max(before.get(row.job, row.end), row.end)
        ends = ((before.get(name), op.row.end) for name, op in self.layout.completions.items())
        return Counter("new" if old is None else "later" if new > old else "sooner" for old, new in ends if old != new)
