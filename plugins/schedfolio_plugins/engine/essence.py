"""A shop without two things that would hide its structure, though they change little in what is a good order.

One is a calendar that all machines share and in which work pauses. The other is costs that only break ties.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_formulations.general.buckets import Clock

_JOB_RATES = ["job_tardiness_rate", "job_earliness_rate", "job_flow_rate", "job_max_tardiness_rate", "job_late_cost"]
_MINOR = 0.05  # of what a tick of the makespan costs
_MOMENTS = [
    "job_release",
    "job_due",
    "job_deadline",
    "op_not_before",
    "op_pinned_start",
    "op_pinned_end",
    "op_pinned_leave",
    "level_begin",
    "delivery_time",
]
_LEAST_PAUSING, _LEAST_OPEN = 0.9, 0.9  # of the work, and of the most open machine's time


class Essence:
    """Times in `shop` count the open time of the shared calendar, if there is one."""

    def __init__(self, real: ShopInstance) -> None:
        self._real, self._clock = real, _shared_clock(real)
        self.shop = _without_minor_costs(real)
        self.has_fewer_costs = self.shop is not real
        if self._clock:
            self.shop = _in_open_time(self.shop, self._clock)

    def inward(self, schedule: ShopSchedule) -> ShopSchedule:
        return ShopSchedule(schedule.option, *map(self._clock.at, schedule[1:])) if self._clock else schedule

    def real_starts(self, start: Ints) -> Ints:
        """Those past the calendar's end keep their order."""
        return np.minimum(self._clock.moment(start, last=True), self._real.span + start) if self._clock else start


essence_of = lru_cache(maxsize=1)(Essence)


def _without_minor_costs(shop: ShopInstance) -> ShopInstance:
    if not 0 < sum(getattr(shop, name).sum() for name in _JOB_RATES) < _MINOR * shop.makespan_rate:
        return shop
    features = shop.features & ~Feature.of("tardiness earliness late_jobs flow_time max_tardiness")
    zeros: dict[str, Any] = dict.fromkeys(_JOB_RATES, 0 * shop.job_due)
    return replace(shop, features=features, **zeros)


def _shared_clock(shop: ShopInstance) -> Clock | None:
    pausing = shop.option_duration[shop.op_pausable[shop.option_op] > 0].sum()
    if Feature.DOWNTIME not in shop.features or pausing <= _LEAST_PAUSING * shop.option_duration.sum():
        return None
    clocks = [Clock(shop.breaks(machine)) for machine in np.unique(shop.option_machine)]
    open_time = [int(clock.at(shop.horizon)) for clock in clocks]
    return clocks[np.argmax(open_time)] if min(open_time) >= _LEAST_OPEN * max(open_time) else None


def _in_open_time(shop: ShopInstance, clock: Clock) -> ShopInstance:
    """Of the other breaks, what lies in open time is left. Those that then touch are joined."""
    columns: dict[str, Any] = {}
    for name in _MOMENTS:
        columns[name] = np.where(getattr(shop, name) == NONE, NONE, clock.at(getattr(shop, name)))
    begin, end = clock.at(shop.break_begin), clock.at(shop.break_end)
    calendar = np.repeat(np.arange(len(shop.calendar_first_break) - 1), np.diff(shop.calendar_first_break))
    begin, end, calendar = (column[begin < end] for column in (begin, end, calendar))
    opens = np.append(True, (begin[1:] > end[:-1]) | (np.diff(calendar) > 0))[: len(begin)]
    first = np.searchsorted(calendar[opens], np.arange(len(shop.calendar_first_break)))
    return replace(
        shop,
        features=shop.features if first[shop.machine_count] else shop.features & ~Feature.of("downtime pausing"),
        break_begin=begin[opens],
        break_end=end[np.roll(opens, -1)],
        calendar_first_break=first,
        machine_first_break=first[: shop.machine_count + 1],
        **columns,
    )
