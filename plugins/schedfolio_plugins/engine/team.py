"""The copies of the search divide a long schedule among them, so that their gains add up.

They work in rounds. The first copy deals out one schedule, and a stretch of time to each. A copy changes nothing
outside its stretch, so the changes nearly always fit together. The borders move with each round, so that work can
cross them. Nobody waits: a copy that does not report in time is left out of the next round.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from schedfolio.plugin import Context, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_core.shop_search import LocalSearch, Timetable

_FEWEST_OPERATIONS = 2000  # for each copy
_ROUND, _SHORTEST_ROUND = 1.5e-4, 1e-5  # seconds for each operation of the shop
_SPARE = 0.03  # the share of the time in which the first copy finishes alone
_SWING = 0.3  # of a border, in stretches
_GOLDEN = 0.618


class _Deal(NamedTuple):
    round: int
    columns: Ints  # of a schedule
    stretches: dict[int, tuple[int, ...]]  # by copy: since and until
    due: float  # the seconds that are left when the round ends
    overdue: float


class _Report(NamedTuple):
    """It also asks for a stretch in the next round."""

    round: int
    ops: Ints
    columns: Ints


class Team:
    """One copy's part in it. The `kernel` anneals the `table`, which `load` fills."""

    def __init__(
        self,
        context: Context[ShopInstance],
        table: Timetable,
        kernel: LocalSearch,
        load: Callable[[ShopSchedule], None],
    ) -> None:
        self.context, self.table, self.kernel, self._load = context, table, kernel, load
        self._most = context.instance.op_count // _FEWEST_OPERATIONS
        self._round = -1 if context.copy else 0
        self._deal: _Deal | None = None  # that it is working on
        self._spare: float | None = None

    @classmethod
    def applies(cls, shop: ShopInstance) -> bool:
        """A job that is left out lies in no stretch."""
        return shop.op_count >= 2 * _FEWEST_OPERATIONS and Feature.OPTIONAL_JOBS not in shop.features

    def meet(self) -> None:
        """Call it between slices of annealing. It may load another schedule into the table."""
        if self.context.copy:
            self._follow()
        else:
            self._lead()

    def _follow(self) -> None:
        context, nothing = self.context, np.zeros((4, 0), np.int64)
        latest: _Deal | None = context.heard.get(0)
        if (round_ := latest.round if latest else 0) > self._round:
            self._round, self._deal = round_, None
            if latest and context.copy in latest.stretches:
                self._take_up(latest)
            else:
                context.tell(_Report(round_, nothing[0], nothing))
        elif self._deal and context.seconds_left <= self._deal.due:
            columns = np.array(self.table.schedule())
            ops = np.flatnonzero((columns != self._deal.columns).any(axis=0))
            context.tell(_Report(self._round, ops, columns[:, ops]))
            self._deal = None

    def _lead(self) -> None:
        left, deal = self.context.seconds_left, self._deal
        self._spare = self._spare or _SPARE * left
        reports = {copy: report for copy, report in self.context.heard.items() if report.round == self._round}
        if deal:
            if left > deal.overdue and deal.stretches.keys() - reports.keys() != {0}:
                return
            self._merge(list(reports.values()))
        count = self.context.instance.op_count
        seconds = min(_ROUND * count, 0.6 * (left - self._spare))
        if reports and seconds >= _SHORTEST_ROUND * count:
            self._round += 1
            stretches = self._stretches([0, *sorted(reports)][: self._most])
            deal = _Deal(self._round, np.array(self.table.schedule()), stretches, left - seconds, left - 1.6 * seconds)
            self.context.tell(deal)
            self._take_up(deal)

    def _stretches(self, copies: list[int]) -> dict[int, tuple[int, ...]]:
        """Each gets about as many of the moves that one copy alone would make."""
        swing = _SWING * (2 * (self._round * _GOLDEN % 1) - 1)
        borders = self.kernel.times_at((np.arange(1, len(copies)) + swing) / len(copies))
        return dict(zip(copies, [*pairwise([0, *borders]), (borders[-1],)]))

    def _take_up(self, deal: _Deal) -> None:
        self._deal = deal
        self._load(ShopSchedule(*deal.columns))
        self.kernel.resume(*deal.stretches[self.context.copy])

    def _merge(self, reports: list[_Report]) -> None:
        """Changes can clash across a border, in a transfer or a wait limit. That may upset all that follows."""
        table = self.table
        own, breach, objective = ShopSchedule(*table.schedule()), table.breach, table.objective
        merged = np.array(own)
        for report in reports:
            merged[:, report.ops] = report.columns
        self._load(ShopSchedule(*merged))
        fits = table.breach <= breach and np.array_equal(table.schedule(), merged)
        if not fits and (table.breach, table.objective) > (breach, objective):
            self._load(own)
        self._deal = None
        self.kernel.resume()
