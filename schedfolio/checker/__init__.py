"""The one authority on feasibility and objective. It reads the problem as written, in exact decimals."""

from collections.abc import Sequence
from decimal import localcontext

from schedfolio.base.exact import EXACT
from schedfolio.checker.plan import check_plan
from schedfolio.checker.shop import ShopCheck
from schedfolio.checker.verdict import Verdict
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Shop


class Checker:
    """Checks any number of schedules against one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._closed = {m.name: problem.closed(m) for m in problem.machines} if isinstance(problem, Shop) else {}

    def __call__(self, rows: Sequence[Operation | Assignment]) -> Verdict:
        with localcontext(EXACT):
            if isinstance(self._problem, Shop):
                return ShopCheck(self._problem, self._closed).run([row for row in rows if isinstance(row, Operation)])
            return check_plan(self._problem, [row for row in rows if isinstance(row, Assignment)])
