"""The tables behind every report, in exact values."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from schedfolio.base.table import Table, joined
from schedfolio.checker import Checker
from schedfolio.checker.terms import costs, terms
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.plan import Plan
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Shop
from schedfolio.result.outcome import Milestone, Outcome
from schedfolio.result.review import Review

_TIMES = ("start", "end", "leave")


def operation_data(result: Outcome) -> list[dict[str, Any]]:
    """A shop's rows with their dates. `operation` is what people call the step, where that is not its position."""
    shop = result.problem
    assert isinstance(shop, Shop)
    labels = {p.name: [step.label(k) for k, step in enumerate(p.steps, 1)] for p in shop.products}
    labelled = any(step.name or step.number is not None for product in shop.products for step in product.steps)
    jobs, found = {job.name: job for job in shop.jobs}, []
    for row in (row for row in result.rows or () if isinstance(row, Operation)):
        found.append(data := row._asdict())
        if jobs[row.job].lot_size:
            data["lot"] = row.lot
        if labelled:
            data["operation"] = labels[jobs[row.job].product][row.step - 1]
        if shop.calendar:
            data |= {f"{key}_date": shop.calendar.moment(data[key]) for key in _TIMES}
    return found


def schedule_table(result: Outcome) -> Table:
    if isinstance(result.problem, Plan):
        return Table(list(Assignment._fields), [row._asdict() for row in result.rows or ()])
    rows = operation_data(result)
    for row in rows:
        row["units"] = " ".join(map(str, row["units"]))
        if "crews" in row:
            row["crews"] = joined(row["crews"])
    dates = [f"{key}_date" for key in _TIMES if result.problem.calendar]
    used = [column for column in ("operation", "lot", "option", "crews") if any(column in row for row in rows)]
    return Table([*Operation._fields, *dates, *used], rows)


def tables(result: Outcome, review: Review | None = None) -> dict[str, Table]:
    problem = result.problem
    if isinstance(problem, Shop):
        review = review or Review(result)
        found = {
            "operations": schedule_table(result),
            "jobs": _shop_jobs(review),
            "machines": _loads(review, "machine", "units"),
        }
        found |= {"crews": _loads(review, "crew", "size")} if problem.crews else {}
        found |= {} if result.start is None else {"changes": _changes(review)}
    else:
        found = {
            "assignments": schedule_table(result),
            "jobs": plan_jobs(problem, result),
            "machines": _plan_loads(problem, result),
        }
    return found | {
        "terms": terms_table(result, review),
        "runs": runs_table(result),
        "history": Table(list(Milestone._fields), [milestone._asdict() for milestone in result.history]),
    }


def runs_table(result: Outcome) -> Table:
    return Table(["method", "status", "objective", "bound", "seconds", "error"], [run._asdict() for run in result.runs])


def terms_table(result: Outcome, review: Review | None) -> Table:
    """A term's weight is that in the first rank that has it."""
    rows: list[dict[str, Any]] = []
    ranks: list[dict[str, Decimal]] = []
    if result.rows is not None:
        if review:
            spent = costs(review.layout)
            values, ranks = terms(review.layout, spent), [rank.weights() for rank in review.shop.ranks]
        else:
            verdict = Checker(result.problem)(result.rows)
            spent, values, ranks = verdict.costs, verdict.terms, [dict.fromkeys(verdict.terms, ONE)]
        parts = [(f"cost: {part}", value, "cost") for part, value in spent.items() if value]
        parts += [(term, value, term) for term, value in values.items() if term != "cost"]
        for label, value, term in parts:
            rank, weight = next(
                ((k, weights[term]) for k, weights in enumerate(ranks, 1) if term in weights), (None, ZERO)
            )
            rows.append({"term": label, "value": value, "weight": weight, "contribution": value * weight, "rank": rank})
    return Table(["term", "value", "weight", "contribution", *["rank"] * (len(ranks) > 1)], rows)


def _dated(shop: Shop, table: Table, *columns: str) -> Table:
    """With a calendar, these columns stand as dates too."""
    if shop.calendar is None:
        return table
    for row in table.rows:
        row |= {f"{column}_date": shop.calendar.moment(row[column]) for column in columns if row[column] is not None}
    return Table([*table.columns, *(f"{column}_date" for column in columns)], table.rows)


def _shop_jobs(review: Review) -> Table:
    rows = [
        order._asdict()
        | {
            "job": order.job.name,
            "product": order.job.product,
            "weight": order.job.weight,
            "quantity": order.job.quantity,
        }
        | {"why": "left out" if order.completion is None else review.why(order)}
        for order in review.orders
    ]
    table = _dated(
        review.shop, Table(["job", "product", "weight", "due", "completion", "tardiness"], rows), "due", "completion"
    )
    return table._replace(columns=[*table.columns, "quantity", "why"])


def _loads(review: Review, kind: str, size: str) -> Table:
    loads = [load for load in review.loads if load.kind == kind]
    rows = [load._asdict() | {kind: load.name, size: load.size, "utilisation": load.utilisation} for load in loads]
    return Table([kind, size, "held", "open", "utilisation", *["worth"] * bool(review.result.prices)], rows)


def _changes(review: Review) -> Table:
    rows = [
        op.row._asdict()
        | {"lot": op.row.lot, "operation": op.label, "old_machine": old.machine, "old_start": old.start}
        for old, op in review.moves
    ]
    columns = ["job", "lot", "step", "operation", "old_machine", "machine", "old_start", "start"]
    return _dated(review.shop, Table(columns, rows), "old_start", "start")


def worklists(review: Review) -> Table:
    """What each machine has yet to do, in order."""
    calendar, order = review.shop.calendar, {name: index for index, name in enumerate(review.layout.machines)}
    rows = []
    for op in sorted(review.layout.ops, key=lambda op: (order[op.row.machine], op.row.start)):
        if op.row.end >= review.layout.now:
            row: dict[str, Any] = {"machine": op.row.machine, "start": op.row.start, "end": op.row.end}
            if calendar:
                row = row | {key: calendar.moment(row[key]) for key in ("start", "end")}
                row["day"] = calendar.moment(max(op.row.start, review.layout.now)).date()
            lot = f" / {op.row.lot}" if op.job.lot_size else ""
            what = {"order": op.row.job + lot, "product": op.job.product, "operation": op.label, "pieces": op.pieces}
            rows.append(row | what | {"who": ", ".join(crew for _, crew in op.crews)})
    columns = ["machine", *["day"] * bool(calendar), "start", "end", "order", "product", "operation", "pieces"]
    return Table(columns + ["who"] * bool(review.shop.crews), rows)


def plan_jobs(plan: Plan, result: Outcome) -> Table:
    placed = {row.job: row for row in result.rows or () if isinstance(row, Assignment)}
    rows = []
    for job in plan.jobs if placed else ():
        _, period, machine = placed[job.name]
        late, early = max(period - job.due, 0), max(job.due - period, 0)
        figures = {"tardiness": late, "cost": late * job.lateness_cost + early * job.earliness_cost}
        rows.append(
            {
                "job": job.name,
                "due": job.due,
                "period": period,
                "machine": machine,
                "duration": job.duration_on(machine),
            }
            | figures
        )
    return Table(["job", "due", "period", "machine", "duration", "tardiness", "cost"], rows)


def _plan_loads(plan: Plan, result: Outcome) -> Table:
    loads: dict[tuple[int, int], Decimal] = defaultdict(Decimal)
    for row in plan_jobs(plan, result).rows:
        loads[row["period"], row["machine"]] += row["duration"]
    rows = [
        {"period": period, "machine": machine, "load": load, "utilisation": float(load / (plan.period_length or 1))}
        for (period, machine), load in sorted(loads.items())
    ]
    return Table(["period", "machine", "load", "utilisation"], rows)
