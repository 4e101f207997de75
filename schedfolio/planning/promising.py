"""When a new order could be complete."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any

from schedfolio.base.errors import InputError
from schedfolio.checker import Checker
from schedfolio.instance.arrays import ShopInstance, ShopSchedule
from schedfolio.instance.calm import changes
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows, to_rows
from schedfolio.instance.repairing import repaired
from schedfolio.model.data import Problem, to_data
from schedfolio.model.fields import require_known
from schedfolio.model.parts import Job
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.model.validated import validated
from schedfolio.planning.comparing import OrderChange, compare
from schedfolio.planning.dating import Schedule, dated
from schedfolio.planning.replan import freeze, with_progress


@dataclass(frozen=True, kw_only=True)
class Promise:
    """`completion` is that of a checked schedule in which nothing else moves, and None if none was found.

    `sooner` is the completion if the order goes ahead of all that has not begun, and `delays` are the orders that would
    then complete later. It is None if that gains nothing. `rows` are the whole schedule, in which the order is `job`.
    """

    problem: Shop
    job: str
    completion: Decimal | None
    rows: tuple[Operation, ...]
    sooner: Decimal | None
    delays: tuple[OrderChange, ...]
    warnings: tuple[str, ...] = ()

    def to_data(self) -> dict[str, Any]:
        """As `schedfolio promise --json` prints it."""

        def completing(time: Decimal | None) -> dict[str, Any]:
            calendar = self.problem.calendar
            return {"completion": time} | (
                {"completion_date": to_data(calendar.moment(time))} if calendar and time is not None else {}
            )

        sooner = completing(self.sooner) | {"delays": [order._asdict() for order in self.delays]}
        return completing(self.completion) | {
            "operations": [row._asdict() for row in self.rows if row.job == self.job],
            "sooner": None if self.sooner is None else sooner,
            "warnings": list(self.warnings),
        }


def promise(
    problem: Problem,
    start: Schedule,
    product: str,
    quantity: Decimal | float | str = 1,
    *,
    lot_size: Decimal | float | str | None = None,
    now: Decimal | float | date | str | None = None,
) -> Promise:
    """The earliest completion of a new order that moves nothing, and what a sooner one would delay.

    Each step takes the first gap that holds it, on the machine on which it ends first.

    Args:
        problem: The shop, without the new order.
        start: The schedule that stands. If it is outdated, it is repaired first.
        product: The name of what is ordered.
        quantity: How many pieces.
        lot_size: The pieces in each lot, if the order is split.
        now: As in `solve`. Without it, the order may begin at the problem's own `now`.
    """
    if not isinstance(problem, Shop):
        raise InputError("a promise is for a shop")
    require_known(product, {item.name: item for item in problem.products}, "product", ())
    rows, disagreement = dated(problem, start)
    shop = with_progress(problem) if now is None else freeze(problem, rows, now)
    warnings = [f"{disagreement}; the dates count"] if disagreement else []
    if not (verdict := Checker(shop)(rows)).ok:
        warnings.append(f"the start needed repair: {verdict.violations[0]}")
        if (rows := _fitted(shop, compile_problem(shop), rows, None)) is None:
            raise InputError(f"the start cannot be repaired; solve first: {verdict.violations[0]}")
    names = {job.name for job in shop.jobs}
    name = next(name for number in count(1) if (name := "new order" + f" {number}" * (number > 1)) not in names)
    job = validated(Job, {"name": name, "product": product, "quantity": quantity, "lot_size": lot_size})
    try:
        grown = shop.replace(jobs=(*shop.jobs, job))
        instance = compile_problem(grown, {time for row in rows for time in (row.start, row.end, row.leave)})
    except InputError as error:
        raise InputError(f"the new order cannot be made: {error.cause}") from None
    quiet = _fitted(grown, instance, rows, False)
    if quiet is None or changes(rows, quiet):  # a changeover in a gap has pushed something, so go after all the others
        late = replace(grown, jobs=(*shop.jobs, replace(job, release=max([job.release, *(row.leave for row in rows)]))))
        quiet = _fitted(late, compile_problem(late, {row.start for row in rows}), rows, False)
    rushed = _fitted(grown, instance, rows, True)
    completion, sooner = (found and max(row.end for row in found if row.job == name) for found in (quiet, rushed))
    gains = sooner is not None and (completion is None or sooner < completion)
    delays = compare(grown, rows, rushed).orders if rushed and gains else ()
    return Promise(
        problem=grown,
        job=name,
        completion=completion,
        rows=quiet or (),
        sooner=sooner if gains else None,
        delays=tuple(o for o in delays if o.before is not None and o.after is not None and o.after > o.before),
        warnings=tuple(warnings),
    )


def _fitted(shop: Shop, instance: ShopInstance, rows: Any, first: bool | None) -> Any:
    """Checked rows, or None."""
    mended = repaired(instance, ShopSchedule(*from_rows(instance, rows)), first)
    found = mended and to_rows(instance, mended, {(row.key, row.machine): row.units for row in rows})
    return found if found is not None and Checker(shop)(found).ok else None
