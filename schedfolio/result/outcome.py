"""The figures of an answer."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from schedfolio.instance.calm import changes
from schedfolio.model.data import Problem
from schedfolio.model.rows import Change, Operation, Rows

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
class Outcome:
    """What a `Result` holds, without its views."""

    problem: Problem
    """As it was solved, with what `now` froze."""
    status: Status
    """`optimal` and `infeasible` are proofs. `feasible` has a schedule and no proof, and `unknown` has neither."""
    exact_objective: Decimal | None
    """Recomputed from the schedule by the checker."""
    exact_bound: Decimal | None
    """No schedule has a lower objective."""
    method: str | None
    """The one that found the schedule, or proved that there is none."""
    seconds: float
    """On the wall clock."""
    rows: Rows | None
    """The checked schedule, in exact decimals."""
    runs: tuple[Run, ...]
    """One for each method that ran."""
    history: tuple[Milestone, ...]
    """Each improvement of the schedule or of the bound."""
    warnings: tuple[str, ...]
    """What was assumed, ignored or repaired."""
    exact_objectives: tuple[Decimal, ...] = ()
    """The value of each rank."""
    rejected: tuple[str, ...] = ()
    """The jobs that were left out."""
    start: tuple[Operation, ...] | None = None
    """The schedule that it began from."""
    prices: dict[str, float] = field(default_factory=dict)
    """By "machine NAME" or "crew NAME": about what one more time unit would save, where a bound priced it."""
    tick: Decimal = Decimal(1)
    """Proofs range over times that are multiples of it."""

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound}, method={self.method!r})"

    @property
    def objective(self) -> float | None:
        return None if self.exact_objective is None else float(self.exact_objective)

    @property
    def objectives(self) -> list[float]:
        """The value of each rank. `objective`, `bound` and `gap` speak of the first."""
        return list(map(float, self.exact_objectives))

    @property
    def changes(self) -> tuple[Change, ...] | None:
        """The operations of the start whose machine or start has changed. None without a start."""
        return (
            None
            if self.start is None
            else changes(self.start, [r for r in self.rows or () if isinstance(r, Operation)])
        )

    @property
    def bound(self) -> float | None:
        return None if self.exact_bound is None else float(self.exact_bound)

    @property
    def gap(self) -> float | None:
        """The share of the objective that a better schedule could save at most."""
        return relative_gap(self.objective, self.bound)
