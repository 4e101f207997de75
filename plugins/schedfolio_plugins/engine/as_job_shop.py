"""A shop as the tabu search sees it, where all that counts is one longest path.

An operation that just misses a break is delayed by all of it, so a search meets cliffs everywhere. Here each break is a
job instead, which is released when it begins and has its end for a deadline. The search aims at a length, and each
deadline becomes a delivery that lasts from then until that aim. To be some ticks late for a deadline is now to miss
the aim by as many, and whatever meets the aim keeps all breaks and deadlines.
"""

from dataclasses import replace

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_formulations.general.windows import Windows
from schedfolio_plugins.engine.orders import Listing

_NO_DELIVERY = -(2**61)
_ABSENT = [
    "job_reject_cost",
    "op_max_wait",
    "op_pinned_start",
    "op_pinned_end",
    "op_pinned_leave",
    "option_unit",
    "option_rest",
]


class AsJobShop:
    """`shop` has the real jobs, and after them one for each break of each unit.

    The length of a schedule is its makespan or, if only the largest tardiness counts, that plus the last due date.
    """

    def __init__(self, real: ShopInstance, window: Windows) -> None:
        self._real = real
        load = np.bincount(real.option_machine, real.option_duration, real.machine_count) / real.machine_units
        self.work = int(load.max() + window.tail.max())  # about a makespan
        reach = min(int(real.job_release.max()) + 2 * self.work, real.span)

        breaks = np.flatnonzero(real.break_begin[: real.calendar_first_break[real.machine_count]] < reach)
        machine = np.searchsorted(real.calendar_first_break, breaks, side="right") - 1
        units = real.machine_units[machine]
        # A job can neither interrupt work, nor leave a changeover as it is.
        can_be_jobs = units.sum() <= real.op_count and not real.features & Feature.of("pausing changeovers")
        self.keeps_breaks = len(breaks) > 0 and not can_be_jobs
        self.shop = real
        if len(breaks) and can_be_jobs:
            self.shop = _with_jobs_for(real, breaks.repeat(units), machine.repeat(units))

        self._deadline = _deadlines(self.shop)
        self._deadline[(self._deadline > reach) & (self.shop.op_job < real.job_count)] = NONE
        self._rate, self._last_due, self._tail = real.makespan_rate, 0, np.where(real.op_is_last, 0, _NO_DELIVERY)
        if not real.makespan_rate:
            counts = real.job_max_tardiness_rate > 0
            self._rate, self._last_due = int(real.job_max_tardiness_rate.max()), int(real.job_due.max())
            tail = np.where(counts, self._last_due - real.job_due, 0)
            self._tail = np.where(real.op_is_last, tail[real.op_job], _NO_DELIVERY)
        self.needs_aim = not self.keeps_breaks and bool((self._deadline != NONE).any())
        self.first_aim = reach + self._last_due

    def deliveries(self, aim: int) -> Ints | None:
        if not self.needs_aim:
            return self._tail if self._last_due else None
        delivery = np.where(self._deadline == NONE, _NO_DELIVERY, aim - self._deadline)
        return np.maximum(
            delivery, np.pad(self._tail, (0, len(delivery) - len(self._tail)), constant_values=_NO_DELIVERY)
        )

    def length(self, option: Ints, start: Ints) -> int:
        """Of the real operations."""
        return int((start + self._real.option_duration[option] + self._tail).max())

    def objective(self, length: int) -> int:
        return max(length - self._last_due, 0) * self._rate

    def length_for(self, objective: int) -> int:
        return objective // self._rate + self._last_due

    def with_breaks(self, listing: Listing, start: Ints) -> Listing:
        """For real operations that start then."""
        added, begin = np.arange(self._real.op_count, self.shop.op_count), self.shop.job_release[self._real.job_count :]
        by_time = np.argsort(begin, kind="stable")
        places = np.searchsorted(np.maximum.accumulate(start[listing.order]), begin[by_time], side="right")
        return Listing(
            np.append(listing.option, self.shop.op_first_option[added]),
            np.insert(listing.order, places, added[by_time]),
        )


def _deadlines(shop: ShopInstance) -> Ints:
    """By when each operation must end, or `NONE`."""
    longest = np.maximum.reduceat(shop.option_duration, shop.op_first_option[:-1])
    pinned = np.where(shop.op_pinned_start != NONE, shop.op_pinned_start + longest, shop.op_pinned_end)
    return np.where((pinned == NONE) & shop.op_is_last, shop.job_deadline[shop.op_job], pinned)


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
