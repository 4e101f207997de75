"""Solving from an earlier schedule, with as few moves as the planner asks for."""

import time
from contextlib import nullcontext
from dataclasses import replace
from decimal import Decimal

from schedfolio.base.errors import InputError
from schedfolio.checker import Checker
from schedfolio.instance.calm import Calm
from schedfolio.instance.compiler import compile_problem
from schedfolio.model.fields import ZERO
from schedfolio.model.parts import Pin
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.race.request import Request
from schedfolio.race.running import Caller, open_board, run_race
from schedfolio.result.outcome import Status
from schedfolio.result.result import Result

_CALMING_SHARE, _CALMING_SECONDS = 0.15, 5  # of the time limit, and at most


def replan(shop: Shop, request: Request, caller: Caller, keep: bool, move_cost: Decimal | None) -> Result:
    began, start = time.monotonic(), tuple(row for row in request.start or () if isinstance(row, Operation))
    report = caller.on_progress
    partial = caller._replace(on_progress=report and (lambda result: report(_unproved(result, shop))))
    if keep and (kept := _keeping(shop, start, request, partial)):
        result = kept
    elif keep or move_cost:
        calm = Calm(start, move_cost or _outweighing(shop))
        result = run_race(
            shop, replace(request, calm=calm, time_limit=request.time_limit - (time.monotonic() - began)), partial
        )
        if result.exact_bound is not None:  # and else it is infeasible, whatever moves cost
            result = _unproved(result, shop, max(result.exact_bound - (calm.cost or ZERO) * len(start), ZERO))
    else:
        reserve = min(request.time_limit * _CALMING_SHARE, _CALMING_SECONDS)
        result = run_race(shop, replace(request, time_limit=request.time_limit - reserve), caller)
        left = min(began + request.time_limit - time.monotonic(), reserve)
        result = _calmed(replace(result, start=start), replace(request, time_limit=left), caller)
    return replace(result, start=start, seconds=round(time.monotonic() - began, 3))


def _unproved(result: Result, shop: Shop, bound: Decimal = ZERO) -> Result:
    """What was proved of a narrower problem, or of a dearer objective, does not hold for the shop."""
    if result.rows is None:
        return replace(result, problem=shop, exact_bound=bound, status="unknown", history=())
    best = result.exact_objectives[0]
    proved = best <= bound and not any(result.exact_objectives[1:])
    runs = tuple(
        run._replace(bound=None, status="feasible" if run.status == "optimal" else run.status) for run in result.runs
    )
    history = tuple(step._replace(bound=float(bound)) for step in result.history)
    status: Status = "optimal" if proved else "feasible"
    return replace(
        result, problem=shop, status=status, exact_objective=best, exact_bound=bound, runs=runs, history=history
    )


def _keeping(shop: Shop, start: tuple[Operation, ...], request: Request, caller: Caller) -> Result | None:
    """Repairs, pins what the start had planned, and looks for the best places for the new work alone."""
    began = time.monotonic()
    mended = open_board(shop, request, began)[0].result()
    if mended.rows is None:
        return None
    planned, pins = {row.key for row in start}, {(pin.job, pin.lot, pin.step): pin for pin in shop.pins}
    rows = [row for row in mended.rows if isinstance(row, Operation)]
    if all(row.key in planned for row in rows):
        return _unproved(mended, shop)
    for row in (row for row in rows if row.key in planned and not (row.key in pins and pins[row.key].recorded)):
        times = {"start": row.start, "end": row.end, "option": row.option, "crews": row.crews}
        times |= {"left": pins[row.key].left} if row.key in pins else {}
        pins[row.key] = Pin(job=row.job, lot=row.lot, step=row.step, machine=row.machine, **times)  # type: ignore[arg-type]
    left = max(request.time_limit - (time.monotonic() - began), 1e-3)
    found = run_race(
        replace(shop, pins=tuple(pins.values())), replace(request, start=mended.rows, time_limit=left), caller
    )
    valid = found.rows is not None and Checker(shop)(found.rows).ok  # a pin frees an operation of `now`
    result = replace(found, warnings=mended.warnings + found.warnings) if valid else mended
    return _unproved(replace(result, method=mended.method) if result.method == "start" else result, shop)


def _outweighing(shop: Shop) -> Decimal:
    """A cost for a move that is far above what the first rank charges for an operation's time."""
    longest = max(
        option.duration + option.unit_duration for p in shop.products for s in p.steps for option in s.options
    )
    return 1000 * max([Decimal(1), *shop.ranks[0].weights().values()]) * max(longest.to_integral(), Decimal(1))


def _calmed(result: Result, request: Request, caller: Caller) -> Result:
    """Undoes the moves that gain nothing: their number becomes a last rank, in a short race of its own."""
    if (
        not result.changes
        or request.time_limit <= 0.05
        or caller.stop.is_set()
        or not isinstance(shop := result.problem, Shop)
    ):
        return result
    calm = Calm(result.start or ())
    try:
        if len(compile_problem(shop, calm=calm).ranks) <= len(shop.ranks):
            return result
    except InputError:  # the earlier schedule's times are too fine
        return result
    work = request.work_limit and request.work_limit * _CALMING_SHARE
    named = ["search", *["cpsat"] * (len(result.rows or ()) <= 60)]
    again = replace(request, calm=calm, start=result.rows, named=named, work_limit=work)
    found = run_race(shop, again, Caller(lambda board, request: nullcontext(bool), caller.stop))
    proved = len(shop.ranks) == 1 and found.exact_objective == result.exact_bound
    return replace(
        result,
        status="optimal" if proved else result.status,
        rows=found.rows,
        exact_objective=found.exact_objective,
        exact_objectives=found.exact_objectives,
        rejected=found.rejected,
    )
