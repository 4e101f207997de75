"""The tables behind every report, in exact values."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from schedfolio.base.table import Table
from schedfolio.checker import Checker
from schedfolio.instance.bottleneck import bottleneck_path
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows
from schedfolio.model.calendar import Span
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.plan import Plan
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Option, Shop
from schedfolio.plugin import ShopSchedule
from schedfolio.result.result import Milestone, Result

_TIMES = ("start", "end", "leave")


def operations(result: Result) -> list[Operation]:
    return [row for row in result.rows or () if isinstance(row, Operation)]


def options_of(shop: Shop, rows: list[Operation]) -> list[Option]:
    products = {product.name: product for product in shop.products}
    steps = {job.name: products[job.product].steps for job in shop.jobs}
    return [next(o for o in steps[row.job][row.step - 1].options if o.machine == row.machine) for row in rows]


def closed_within(spans: list[Span], begin: Decimal, end: Decimal) -> list[Span]:
    return [(max(a, begin), min(b, end)) for a, b in spans if a < end and b > begin]


def schedule_table(result: Result) -> Table:
    if isinstance(result.problem, Plan):
        return Table(list(Assignment._fields), [row._asdict() for row in result.rows or ()])
    calendar = result.problem.calendar
    rows = [row._asdict() | {"units": " ".join(map(str, row.units))} for row in operations(result)]
    for row in rows if calendar else ():
        row |= {f"{key}_date": calendar.moment(row[key]) for key in _TIMES if calendar}
    return Table([*Operation._fields, *(f"{key}_date" for key in _TIMES if calendar)], rows)


def tables(result: Result) -> dict[str, Table]:
    problem = result.problem
    if isinstance(problem, Shop):
        found = {
            "operations": schedule_table(result),
            "jobs": _shop_jobs(problem, result),
            "machines": _shop_machines(problem, result),
        }
    else:
        found = {
            "assignments": schedule_table(result),
            "jobs": _plan_jobs(problem, result),
            "machines": _plan_loads(problem, result),
        }
    run_columns = ["method", "status", "objective", "bound", "seconds", "error"]
    return found | {
        "terms": _terms(result),
        "runs": Table(run_columns, [run._asdict() for run in result.runs]),
        "history": Table(list(Milestone._fields), [milestone._asdict() for milestone in result.history]),
    }


def _terms(result: Result) -> Table:
    rows: list[dict[str, Any]] = []
    if result.rows is not None:
        verdict, problem = Checker(result.problem)(result.rows), result.problem
        weights = problem.objective.weights() if isinstance(problem, Shop) else dict.fromkeys(verdict.terms, ONE)
        parts = [(f"cost: {part}", value, "cost") for part, value in verdict.costs.items() if value]
        parts += [(term, value, term) for term, value in verdict.terms.items() if term != "cost"]
        for label, value, term in parts:
            weight = weights.get(term, ZERO)
            rows.append({"term": label, "value": value, "weight": weight, "contribution": value * weight})
    return Table(["term", "value", "weight", "contribution"], rows)


def _shop_jobs(shop: Shop, result: Result) -> Table:
    done: dict[str, Decimal] = defaultdict(Decimal)
    for row in operations(result):
        done[row.job] = max(done[row.job], row.end)
    rows = []
    for job in shop.jobs if result.rows else ():
        due, end = shop.due(job), done[job.name]
        figures = {"due": due, "completion": end, "tardiness": ZERO if due is None else max(end - due, ZERO)}
        rows.append({"job": job.name, "product": job.product, "weight": job.weight} | figures)
        if shop.calendar:
            rows[-1] |= {
                "due_date": None if due is None else shop.calendar.moment(due),
                "completion_date": shop.calendar.moment(end),
            }
    dates = ["due_date", "completion_date"] if shop.calendar else []
    return Table(["job", "product", "weight", "due", "completion", "tardiness", *dates], rows)


def _shop_machines(shop: Shop, result: Result) -> Table:
    """Utilisation is the share of the open unit time, up to the last cleanup, in which units are held."""
    rows = operations(result)
    closed = {machine.name: shop.closed(machine) for machine in shop.machines}
    holds = [(row, row.start - o.setup, row.leave + o.cleanup) for row, o in zip(rows, options_of(shop, rows))]
    last = max((end for _, _, end in holds), default=ZERO)
    closed = {name: closed_within(spans, ZERO, last) for name, spans in closed.items()}

    def open_time(machine: str, begin: Decimal, end: Decimal) -> Decimal:
        return end - begin - sum(b - a for a, b in closed_within(closed[machine], begin, end))

    held: dict[str, Decimal] = defaultdict(Decimal)
    for row, begin, end in holds:
        held[row.machine] += len(row.units) * open_time(row.machine, begin, end)
    found = []
    for machine in shop.machines if rows else ():
        available = machine.units * open_time(machine.name, ZERO, last)
        share = float(held[machine.name] / available) if available else 0.0
        found.append(
            {
                "machine": machine.name,
                "units": machine.units,
                "held": held[machine.name],
                "open": available,
                "utilisation": share,
            }
        )
    return Table(["machine", "units", "held", "open", "utilisation"], found)


def _plan_jobs(plan: Plan, result: Result) -> Table:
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


def _plan_loads(plan: Plan, result: Result) -> Table:
    loads: dict[tuple[int, int], Decimal] = defaultdict(Decimal)
    for row in _plan_jobs(plan, result).rows:
        loads[row["period"], row["machine"]] += row["duration"]
    rows = [
        {"period": period, "machine": machine, "load": load, "utilisation": float(load / (plan.period_length or 1))}
        for (period, machine), load in sorted(loads.items())
    ]
    return Table(["period", "machine", "load", "utilisation"], rows)


def bottleneck(shop: Shop, result: Result) -> list[Operation]:
    """The chain that holds up the order with the most weighted tardiness, or else the one that completes last."""
    jobs = _shop_jobs(shop, result).rows
    if not jobs:
        return []
    worst = max(
        range(len(jobs)),
        key=lambda index: (jobs[index]["tardiness"] * jobs[index]["weight"], jobs[index]["completion"]),
    )
    rows = {(row.job, row.step): row for row in operations(result)}
    instance = compile_problem(shop, {time for row in rows.values() for time in (row.start, row.end, row.leave)})
    path = bottleneck_path(
        instance, ShopSchedule(*from_rows(instance, list(rows.values()))), int(instance.job_last_op[worst])
    )
    job_of = instance.op_job
    return [rows[instance.job_names[job_of[op]], int(op - instance.job_first_op[job_of[op]]) + 1] for op in path]
