"""Breaks as jobs, which are released when the break begins and have its end for a deadline.

An operation that just misses a break is delayed by all of it, so a search meets cliffs everywhere. If the break is a
job instead, to be a little late costs a little.
"""

from dataclasses import replace

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance

_ABSENT = [
    "job_reject_cost",
    "op_max_wait",
    "op_pinned_start",
    "op_pinned_end",
    "op_pinned_leave",
    "option_unit",
    "option_rest",
]


def with_soft_breaks(shop: ShopInstance, reach: int) -> ShopInstance | None:
    """The real jobs, and after them one for each break within `reach` on each unit. None if that cannot be done.

    A job can neither interrupt work, nor leave a changeover as it is.
    """
    breaks = np.flatnonzero(shop.break_begin[: shop.calendar_first_break[shop.machine_count]] < reach)
    if not len(breaks):
        return shop
    machine = np.searchsorted(shop.calendar_first_break, breaks, side="right") - 1
    units = shop.machine_units[machine]
    if units.sum() > shop.op_count or shop.features & Feature.of("pausing changeovers"):
        return None
    return _with_jobs_for(shop, breaks.repeat(units), machine.repeat(units))


def _with_jobs_for(shop: ShopInstance, breaks: Ints, machine: Ints) -> ShopInstance:
    begin, end = shop.break_begin[breaks], np.minimum(shop.break_end[breaks], 2 * shop.span)
    ones = np.ones_like(breaks)
    added = dict.fromkeys(_ABSENT, NONE * ones) | {
        "job_release": begin,
        "job_deadline": end,
        "option_machine": machine,
        "option_calendar": machine,
        "option_duration": end - begin,
        "option_min_duration": end - begin,
        "option_units": ones,
    }
    columns = {name: getattr(shop, name)[:0] for name in ("planned_start", "planned_machine", "planned_cost")}
    for name in shop.__dataclass_fields__:
        if name.startswith(("job_", "lot_", "op_", "option_")) and isinstance(
            column := getattr(shop, name), np.ndarray
        ):
            if "_first_" in name:
                more = column[-1] + np.cumsum(ones) * name.endswith(("_op", "_lot", "_option"))
            else:
                more = added.get(name, 0 * ones)
            columns[name] = np.append(column, more)
    return replace(shop, **columns, job_names=shop.job_names + ("",) * len(breaks))
