"""What differs between two schedules of one shop."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Any, NamedTuple

from schedfolio.base.errors import InputError
from schedfolio.base.exact import EXACT
from schedfolio.checker import Checker
from schedfolio.checker.layout import Layout
from schedfolio.checker.terms import costs, terms
from schedfolio.model.data import Problem
from schedfolio.model.fields import ZERO
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.planning.dating import Schedule, dated


class OrderChange(NamedTuple):
    """An order's completions. One is None where that schedule does not have the order."""

    job: str
    before: Decimal | None
    after: Decimal | None
    due: Decimal | None


class OperationChange(NamedTuple):
    """One is None where that schedule does not have the operation."""

    before: Operation | None
    after: Operation | None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`totals` has the objective, each term and the late orders, in the first schedule and in the second.

    `orders` are those whose completion differs, and `operations` those whose machine or start does.
    """

    problem: Shop
    totals: dict[str, tuple[Decimal, Decimal]]
    orders: tuple[OrderChange, ...]
    operations: tuple[OperationChange, ...]
    warnings: tuple[str, ...] = ()

    def to_data(self) -> dict[str, Any]:
        """As `schedfolio compare --json` prints it."""

        def place(row: Operation | None) -> dict[str, Any] | None:
            return row and {"machine": row.machine, "start": row.start, "end": row.end}

        rows = [(next(filter(None, change)), change) for change in self.operations]
        return {
            "totals": {name: {"before": before, "after": after} for name, (before, after) in self.totals.items()},
            "orders": [order._asdict() for order in self.orders],
            "operations": [
                {"job": row.job, "lot": row.lot, "step": row.step, "before": place(before), "after": place(after)}
                for row, (before, after) in rows
            ],
            "warnings": list(self.warnings),
        }


def compare(problem: Problem, before: Schedule, after: Schedule) -> Comparison:
    """What differs between two schedules: totals, orders and operations. Neither need be valid.

    Args:
        problem: The shop by which both are valued.
        before: A result, or rows.
        after: Likewise.
    """
    if not isinstance(problem, Shop):
        raise InputError("only the schedules of a shop can be compared")
    both, check = [dated(problem, schedule) for schedule in (before, after)], Checker(problem)
    layouts = [check.layout(schedule.rows) for schedule in both]
    with localcontext(EXACT):
        first, second = map(_totals, layouts)
    old, new = ({row.key: row for row in schedule.rows if isinstance(row, Operation)} for schedule in both)
    done: list[dict[str, Decimal]] = [{}, {}]
    for ends, rows in zip(done, (old, new)):
        for row in rows.values():
            ends[row.job] = max(ends.get(row.job, row.end), row.end)
    dues = {job.name: problem.due(job) for job in problem.jobs}
    orders = (OrderChange(job, done[0].get(job), done[1].get(job), dues.get(job)) for job in done[0] | done[1])
    pairs = (OperationChange(old.get(key), new.get(key)) for key in old | new)
    return Comparison(
        problem=problem,
        totals={name: (first[name], second[name]) for name in first},
        orders=tuple(order for order in orders if order.before != order.after),
        operations=tuple(
            p
            for p in pairs
            if not (p.before and p.after and (p.before.machine, p.before.start) == (p.after.machine, p.after.start))
        ),
        warnings=tuple(f"{schedule.disagreement}; the dates count" for schedule in both if schedule.disagreement),
    )


def _totals(layout: Layout) -> dict[str, Decimal]:
    shop, values = layout.shop, terms(layout, costs(layout))
    objective = sum((weight * values[term] for term, weight in shop.ranks[0].weights().items()), ZERO)
    late = sum((due := shop.due(op.job)) is not None and op.row.end > due for op in layout.completions.values())
    return {"objective": objective, "late_orders": Decimal(late)} | values
