"""The one authority on feasibility and objective. It reads the problem as written, in exact decimals."""

from collections.abc import Sequence
from decimal import localcontext

from schedfolio.base.exact import EXACT
from schedfolio.base.garbage import uncollected
from schedfolio.checker.layout import Hours, Layout
from schedfolio.checker.plan import check_plan
from schedfolio.checker.shop import check_shop
from schedfolio.checker.verdict import Verdict
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Shop


class Checker:
    """Checks any number of schedules against one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        with localcontext(EXACT):
            self._hours = Hours(problem) if isinstance(problem, Shop) else None

    def __call__(self, rows: Sequence[Operation | Assignment]) -> Verdict:
        with localcontext(EXACT), uncollected():
            if isinstance(self._problem, Shop):
                return check_shop(self.layout(rows))
            return check_plan(self._problem, [row for row in rows if isinstance(row, Assignment)])

    def layout(self, rows: Sequence[Operation | Assignment]) -> Layout:
        """A shop's rows, each with its step, its option and its neighbours."""
        assert isinstance(self._problem, Shop) and self._hours
        with localcontext(EXACT), uncollected():
            return Layout(self._problem, self._hours, [row for row in rows if isinstance(row, Operation)])
