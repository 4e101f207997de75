"""The terms of a valid schedule's objective."""

from decimal import Decimal

from schedfolio.checker.layout import Layout, Placed
from schedfolio.model.fields import ZERO


def costs(layout: Layout) -> dict[str, Decimal]:
    """The parts of the term `cost`."""
    ops = layout.ops
    return {
        "options": sum((op.option.cost + op.pieces * op.option.unit_cost for op in ops), ZERO),
        "speedup": sum((speedup_cost(layout, op) for op in ops if op.option.speedup_cost), ZERO),
        "changeovers": sum((change.cost for _, change in layout.changes()), ZERO),
        "fixed": sum((layout.machines[name].fixed_cost for name in {op.row.machine for op in ops}), ZERO),
    }


def speedup_cost(layout: Layout, op: Placed) -> Decimal:
    """A recorded operation pays for no more than it was allowed to save, and one that is running for nothing."""
    least, most = layout.durations(op)
    if op.row.machine in layout.ovens or (op.is_fact and not op.is_finished):
        return ZERO
    return op.option.speedup_cost * (most - min(max(op.work, least), most))


def terms(layout: Layout, parts: dict[str, Decimal]) -> dict[str, Decimal]:
    shop = layout.shop
    done = [(op.job, op.row.end) for op in layout.completions.values()]
    late = [(job.weight, end - due) for job, end in done if (due := shop.due(job)) is not None]
    return {
        "cost": sum(parts.values(), ZERO),
        "makespan": max([ZERO, *(end for _, end in done)]),
        "tardiness": sum((weight * by for weight, by in late if by > 0), ZERO),
        "earliness": sum((-weight * by for weight, by in late if by < 0), ZERO),
        "late_jobs": sum((weight for weight, by in late if by > 0), ZERO),
        "flow_time": sum((job.weight * max(end - shop.release(job), ZERO) for job, end in done), ZERO),
        "max_tardiness": max((weight * by for weight, by in late if by > 0), default=ZERO),
        "changeover_time": sum((hold.change_time for hold, _ in layout.changes()), ZERO),
        "rejection": sum((job.reject_cost or ZERO for job in layout.rejected), ZERO),
    }
