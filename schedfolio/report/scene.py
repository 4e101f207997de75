"""What the Gantt chart of a shop shows, whoever draws it: lanes, and bars on them."""

from collections import defaultdict
from decimal import Decimal
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from schedfolio.checker.layout import Claim, Hold, Placed
from schedfolio.instance.arrays import ShopSchedule
from schedfolio.instance.bottleneck import bottleneck_path, completing
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows, op_keys
from schedfolio.model.calendar import Span, merged
from schedfolio.result.review import Review

COLOURS = {
    "processing": "#4c78a8",
    "late order": "#d1495b",
    "done": "#8d99a6",
    "setup": "#f2b134",
    "cleanup": "#b79a20",
    "blocked": "#9d6bb5",
    "changeover": "#2a9d8f",
    "paused": "#c9d8e8",
    "closed": "#e9e9e9",
    "breakdown": "#f6c9a8",
}
WORKING = ("processing", "late order", "done")
_MOST_IDLE_LANES = 20  # of one pool
_MOST_FOR_A_PATH = 5000  # operations


class Lane(NamedTuple):
    """A unit of a machine, or a person. `owner` counts the machines and then the crews."""

    label: str
    owner: int


class Bar(NamedTuple):
    """`op` is an index into the layout's operations. The lots of an oven's load are so many `layers` of one bar."""

    lane: int
    kind: str
    begin: float
    end: float
    op: int
    layer: int = 0
    layers: int = 1


class Scene:
    def __init__(self, review: Review) -> None:
        self.review, self.layout = review, review.layout
        self.first = min([0.0, *(float(op.begin) for op in self.layout.ops)])
        self.last = max(float(review.last), self.first + 1e-9) if review.last else 1.0
        self.lanes: list[Lane] = []
        self.bars: list[Bar] = []
        self._index = {op: index for index, op in enumerate(self.layout.ops)}
        self._late = {order.job.name for order in review.late}
        shop, hours = review.shop, self.layout.hours
        closures = [hours.closed[m.name] for m in shop.machines] + [hours.away[crew.name] for crew in shop.crews]
        self.closed = [self._shown(closed.spans) for closed in closures]
        downtimes = (owner.downtime for owner in (*shop.machines, *shop.crews))  # type: ignore[attr-defined]
        self.breakdowns = [
            self._shown(merged((shop.time(a), shop.time(b, True)) for a, b in spans)) for spans in downtimes
        ]
        used, claims = defaultdict(set), defaultdict(list)
        for name, unit in self.layout.holds:
            used[name].add(unit)
        for claim in review.claims:
            claims[claim.crew].append(claim)
        for owner, machine in enumerate(shop.machines):
            for unit in sorted(used[machine.name].union(range(1, min(machine.units, _MOST_IDLE_LANES) + 1))):
                self.lanes.append(Lane(machine.name + f" #{unit}" * (machine.units > 1), owner))
                for hold in self.layout.holds.get((machine.name, unit), ()):
                    self._hold(hold)
        for owner, crew in enumerate(shop.crews, len(shop.machines)):
            self._people(crew.name, owner, claims[crew.name])

    def _shown(self, spans: list[Span]) -> list[tuple[float, float]]:
        return [(float(begin), min(float(end), self.last)) for begin, end in spans if begin < self.review.last]

    def _working(self, op: Placed) -> str:
        done = op.row.end <= self.layout.now and op.start_is_pinned
        return "done" if done else "late order" if op.row.job in self._late else "processing"

    def _spells(self, op: Placed, begin: Decimal, end: Decimal) -> list[tuple[str, Decimal, Decimal]]:
        edges = [begin, *(min(max(edge, begin), end) for span in op.pauses.during(begin, end) for edge in span), end]
        return [("paused" if index % 2 else self._working(op), a, b) for index, (a, b) in enumerate(pairwise(edges))]

    def _hold(self, hold: Hold) -> None:
        lane, layers = len(self.lanes) - 1, len(hold.members)
        if hold.change_time:
            self.bars.append(
                Bar(
                    lane,
                    "changeover",
                    float(hold.begin - hold.change_time),
                    float(hold.begin),
                    self._index[hold.members[0]],
                )
            )
        for layer, op in enumerate(hold.members):
            row, index = op.row, self._index[op]
            parts = [("setup", op.begin, row.start), *self._spells(op, row.start, row.end)]
            parts += [("blocked", row.end, row.leave), ("cleanup", row.leave, op.finish)]
            self.bars += [Bar(lane, kind, float(a), float(b), index, layer, layers) for kind, a, b in parts if b > a]

    def _people(self, crew: str, owner: int, claims: list[Claim]) -> None:
        """Each claim goes to the first people who are free. A very large crew shows one lane for each claim."""
        top, count, free = len(self.lanes), 0, list[int]()
        busy: list[tuple[Decimal, int]] = []
        for claim in sorted(claims, key=lambda claim: claim.begin):
            while busy and busy[0][0] <= claim.begin:
                heappush(free, heappop(busy)[1])
            for _ in range(claim.amount if claim.amount <= _MOST_IDLE_LANES else 1):
                person = heappop(free) if free else count
                count = max(count, person + 1)
                heappush(busy, (claim.end, person))
                spells = self._spells(claim.op, claim.begin, claim.end)
                self.bars += [
                    Bar(top + person, k, float(a), float(b), self._index[claim.op]) for k, a, b in spells if b > a
                ]
        self.lanes += [Lane(crew + f" #{person + 1}" * (count > 1), owner) for person in range(max(count, 1))]

    def label(self, op: int) -> str:
        placed = self.layout.ops[op]
        return placed.row.job + f"/{placed.row.lot}" * bool(placed.job.lot_size)

    def bottleneck_path(self) -> list[int]:
        """The chain that holds up the order with the most weighted tardiness, or else the one that completes last."""
        review, rows = self.review, [op.row for op in self.layout.ops]
        if not 0 < len(rows) <= _MOST_FOR_A_PATH:
            return []
        urgency = [
            (order.tardiness * order.job.weight, order.completion is not None, order.completion)
            for order in review.orders
        ]
        instance = compile_problem(review.shop, {time for row in rows for time in (row.start, row.end, row.leave)})
        schedule, keys = ShopSchedule(*from_rows(instance, rows)), op_keys(instance)
        path = bottleneck_path(instance, schedule, completing(instance, schedule, urgency.index(max(urgency))))
        index = {row.key: position for position, row in enumerate(rows)}
        return [index[keys[op]] for op in path]
