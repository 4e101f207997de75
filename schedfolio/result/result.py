"""The answer to a problem."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from schedfolio.model.data import Problem
from schedfolio.model.rows import Rows

if TYPE_CHECKING:
    import polars

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Run(NamedTuple):
    """What one method achieved by itself. `seconds` is its time on the cores."""

    method: str
    status: Status | Literal["failed"]
    objective: float | None
    bound: float | None
    seconds: float
    options: dict[str, Any]
    error: str | None = None
    note: str | None = None
    worker: str | None = None  # its address, if it ran on a cluster


class Milestone(NamedTuple):
    """The state of a race at one moment. `method` has the best schedule."""

    seconds: float
    objective: float | None
    bound: float
    method: str | None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return (objective - bound) / objective if objective else 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """`rows` is the checked schedule in exact decimals, or None. `problem` includes what `now` froze."""

    problem: Problem
    status: Status
    exact_objective: Decimal | None
    exact_bound: Decimal | None
    method: str | None
    seconds: float
    rows: Rows | None
    runs: tuple[Run, ...]
    history: tuple[Milestone, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound}, method={self.method!r})"

    @property
    def objective(self) -> float | None:
        return None if self.exact_objective is None else float(self.exact_objective)

    @property
    def bound(self) -> float | None:
        return None if self.exact_bound is None else float(self.exact_bound)

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better schedule could save at most."""
        return relative_gap(self.objective, self.bound)

    def frames(self) -> dict[str, polars.DataFrame]:
        """The result as tables: `operations` or `assignments`, `jobs`, `machines`, `terms`, `runs` and `history`."""
        from schedfolio.result.frames import frames

        return frames(self)

    @property
    def operations(self) -> polars.DataFrame:
        """A shop's schedule as a table."""
        return self._schedule_frame("operations")

    @property
    def assignments(self) -> polars.DataFrame:
        """A plan's schedule as a table."""
        return self._schedule_frame("assignments")

    def _schedule_frame(self, name: str) -> polars.DataFrame:
        tables = self.frames()
        if name not in tables:
            raise AttributeError(f"the result of a {self.problem.kind} has no {name}")
        return tables[name]
