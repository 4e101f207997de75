"""Dispatching under wait limits that seldom matter.

The timetable places the steps that a wait limit binds all at once, so the later ones take their machines out of turn.
That ruins a dispatcher's order. So long limits are left out at first. Where a try breaks one, the earlier step is held
back in the next tries. Only after several breaches are the steps bound.
"""

from dataclasses import replace

import numpy as np

from schedfolio.plugin import NONE, ShopSchedule
from schedfolio_core.shop_search import Timetable
from schedfolio_plugins.engine.workshop import Workshop

_WANTED_WAIT = 0.4  # of its limit, for a step that is held back
_MOST_BREACHES = 3
_STEPS_BACK = 8  # over which holding a step back passes on to those before it


class LongWaits:
    """Dispatch on `table`, and start no operation before its `hold`."""

    def __init__(self, workshop: Workshop) -> None:
        self.workshop, self.shop = workshop, workshop.shop
        self.hold, self._breaches = np.zeros((2, self.shop.op_count), np.int64)
        self._left_out = workshop.has_long_wait_limit.copy()
        self._set_table()

    def _set_table(self) -> None:
        self.table, self._counted = self.workshop.table, 0
        if self._left_out.any():
            limits = np.where(self._left_out, NONE, self.shop.op_max_wait)
            self.table = Timetable(replace(self.shop, op_max_wait=limits).kernel)

    def hand_over(self) -> bool:
        """Times what was dispatched in the workshop's table, under every limit. Returns whether that can be done."""
        if self.table is self.workshop.table:
            return True
        schedule = ShopSchedule(*self.table.schedule())
        self.workshop.spend(self.table.effort - self._counted)
        self._counted = self.table.effort
        self._learn(schedule)
        return self.workshop.table.load(*schedule)

    def _learn(self, schedule: ShopSchedule) -> None:
        shop, start = self.shop, schedule.start.copy()
        links = self._left_out[shop.link_earlier] & (schedule.option[shop.link_earlier] != NONE)
        earlier, later = shop.link_earlier[links], shop.link_later[links]
        limit = shop.op_max_wait[earlier]
        broken = earlier[start[later] - shop.op_transfer[later] - schedule.end[earlier] > limit]
        if not len(broken):
            return
        lag = (schedule.end - start)[earlier] + (_WANTED_WAIT * limit).astype(np.int64)
        for _ in range(_STEPS_BACK):
            np.maximum.at(start, earlier, start[later] - lag)
        self.hold = np.where(start > schedule.start, start, self.hold)
        self._breaches[broken] += 1
        if (self._breaches[broken] == _MOST_BREACHES).any():
            self._left_out &= self._breaches < _MOST_BREACHES
            self._set_table()
