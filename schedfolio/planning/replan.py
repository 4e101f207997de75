"""Freezes the part of an earlier schedule that has already happened."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext

from schedfolio.base.errors import InputError
from schedfolio.base.exact import EXACT
from schedfolio.model import fields
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Pin, Shop


def freeze(problem: Problem, start: Sequence[Operation | Assignment], now: Decimal | float | date | str) -> Shop:
    """The problem in which whatever `start` began before `now` is pinned, and nothing else begins before `now`.

    An operation begins with its setup. One that is still running keeps its machine and start, and ends as the problem
    now says. The problem's own pins take precedence, so they can record what really happened.
    """
    if not isinstance(problem, Shop):
        raise InputError("`now` applies to shops; in a plan, raise the jobs' `release` instead")
    try:
        moment = fields.moment(fields.amount)(now)
        present = problem.time(moment)
    except ValueError as error:
        raise InputError(str(error), ("now",)) from None
    products = {product.name: product for product in problem.products}
    routes = {job.name: products[job.product].steps for job in problem.jobs}
    pins = {(pin.job, pin.step): pin for pin in problem.pins}
    for row in start:
        if not isinstance(row, Operation) or not 1 <= row.step <= len(routes.get(row.job, ())):
            continue
        step = routes[row.job][row.step - 1]
        option = next((option for option in step.options if option.machine == row.machine), None)
        with localcontext(EXACT):
            begun = row.start - (option.setup if option else 0) < present
        own = pins.get((row.job, row.step))
        if not begun or (own and own.start is not None):
            continue
        if option is None:
            raise InputError(
                f"step {row.step} of job {row.job!r} began on {row.machine!r}, which is no option of it now"
            )
        end, leave = (time if time < present else None for time in (row.end, row.leave))
        if option.shortest < option.duration and not step.pausable:  # or it could be sped up to end in the past
            end = row.end
        if own:
            end, leave = (
                past if given is None else problem.time(given) for given, past in ((own.end, end), (own.leave, leave))
            )
            leave = None if own.end is not None and own.leave is None else leave
        pins[row.job, row.step] = Pin(
            job=row.job, step=row.step, machine=row.machine, start=row.start, end=end, leave=leave
        )
    return replace(problem, now=moment, pins=tuple(pins.values()))
