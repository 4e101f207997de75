"""What the race knows: the best checked schedule, and the claims that nothing has contradicted."""

import logging
import math
import time
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from schedfolio.base.exact import plain, quotient
from schedfolio.checker import Checker
from schedfolio.checker.verdict import Verdict
from schedfolio.instance.arrays import Instance, Schedule, ShopInstance
from schedfolio.instance.calm import Calm
from schedfolio.instance.naming import UnitChoice, objective_units, objective_value, to_rows
from schedfolio.model.data import Problem
from schedfolio.model.rows import Operation, Rows
from schedfolio.plugin.models import Incumbent
from schedfolio.result.outcome import Milestone, Run, Status
from schedfolio.result.result import Result

_log = logging.getLogger("schedfolio.race")


@dataclass(eq=False)
class Record:
    """One method's standing. `claim` is its bound, and infinite if it says that there is no schedule."""

    name: str
    exact: bool
    trusted: bool  # built in, and so allowed to end the race on its word alone
    options: dict[str, Any] = field(default_factory=dict)
    objective: int | None = None
    claim: float | None = None
    seconds: float = 0
    error: str | None = None
    note: str | None = None
    worker: str | None = None


class Board:
    def __init__(self, problem: Problem, instance: Instance, began: float, preferred_units: UnitChoice) -> None:
        self.problem, self.instance, self.began = problem, instance, began
        self.records: list[Record] = []
        self.warnings: list[str] = []
        self.best: Incumbent | None = None
        self.leader: str | None = None
        self.history: list[Milestone] = []
        self._rows: Rows | None = None
        self._verdict = Verdict(())
        self.ceilings: tuple[Decimal, ...] = ()  # the values of the ranks that earlier races have settled
        self.calm: Calm | None = None
        self.values: tuple[Decimal, ...] = ()  # of the best schedule's ranks, with the moves
        self.prices: list[float] = []  # of the machines and then the crews, in objective units for each tick
        self.checking_seconds = self.last_check_seconds = self.checked_at = 0.0
        self._check = Checker(problem)
        self._preferred_units = preferred_units

    def submit(self, record: Record, schedule: Schedule, rows: Rows | None = None) -> None:
        """Checks a schedule, and keeps it if it is the new best. A broken one fails the method."""
        began = time.monotonic()
        try:
            rows = to_rows(self.instance, schedule, self._preferred_units) if rows is None else rows
            verdict = self._check(rows)
        except (ValueError, TypeError, IndexError) as error:
            self.fail(record, f"returned a malformed schedule: {error}")
            return
        self.checked_at = time.monotonic()
        self.last_check_seconds = self.checked_at - began
        self.checking_seconds += self.last_check_seconds
        if verdict.objective is None:
            self.fail(record, f"returned a broken schedule: {verdict.violations[0]}")
            return
        operations = [row for row in rows if isinstance(row, Operation)] if self.calm else []
        values = self.calm.valued(verdict.objectives, operations) if self.calm else verdict.objectives
        if values[: len(self.ceilings)] > self.ceilings:
            self.fail(record, "returned a schedule that is worse by an earlier rank")
            return
        objective = objective_units(self.instance, values)
        record.objective = objective if record.objective is None else min(objective, record.objective)
        if self.best is not None and objective >= self.best.objective:
            return
        self.best, self.leader, self._rows, self._verdict = Incumbent(schedule, objective), record.name, rows, verdict
        self.values = values
        self._review()

    def claim(self, record: Record, bound: float) -> bool:
        """Takes a bound, and says whether it is the new best."""
        if not record.exact or record.error or bound <= (record.claim or 0):
            return False
        before, record.claim = self.bound(), bound
        self._review()
        return self.bound() > before

    def fail(self, record: Record, error: str) -> None:
        """Voids the method's claims. Its checked schedules stand."""
        if not record.error:
            record.error, record.claim = error, None
            self.warnings.append(f"method {record.name} {error}")
            _log.info("%s", self.warnings[-1])

    def _review(self) -> None:
        for record in self.records:
            if self.best and record.claim is not None and record.claim > self.best.objective:
                said = "infeasibility" if record.claim == math.inf else f"a bound of {plain(self._value(record.claim))}"
                checked = f"a checked schedule reaches {plain(self._value(self.best.objective))}"
                self.fail(record, f"is discredited: it claimed {said}, but {checked}")
        bound, objective = self.bound(), self.best and float(self._value(self.best.objective))
        if bound < math.inf:
            milestone = Milestone(self.seconds, objective, float(self._value(bound)), self.leader)
            if not self.history or self.history[-1][1:] != milestone[1:]:
                self.history.append(milestone)
                _log.debug("objective %s, bound %s, leader %s", *milestone[1:])

    def bound(self, trusted_only: bool = False) -> float:
        """No term of any objective is negative, so 0 holds from the start."""
        return max([0, *(r.claim for r in self.records if r.claim is not None and (r.trusted or not trusted_only))])

    def settled(self, trusted_only: bool = False) -> bool:
        return self.bound(trusted_only) >= (self.best.objective if self.best else math.inf)

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self.began, 3)

    def _value(self, units: float) -> Decimal:
        return objective_value(self.instance, int(units))

    def _figures(self, objective: int | None, bound: float | None) -> tuple[Status, Decimal | None, Decimal | None]:
        if bound == math.inf:
            return "infeasible", None, None
        value = None if bound is None else self._value(bound)
        if objective is None:
            return "unknown", None, value
        return "optimal" if objective <= (bound or 0) else "feasible", self._value(objective), value

    def _named_prices(self) -> dict[str, float]:
        shop = self.instance
        if not isinstance(shop, ShopInstance) or shop.ceilings:
            return {}
        names = [f"machine {name}" for name in shop.machine_names] + [f"crew {name}" for name in shop.crew_names]
        scale = shop.ticks_per_unit * shop.objective_step[0] / shop.objective_step[1] / shop.ranks[0].units
        return {name: float(f"{price * scale:.3g}") for name, price in zip(names, self.prices) if math.isfinite(price)}

    def result(self) -> Result:
        runs = []
        for record in self.records:
            status, objective, bound = self._figures(record.objective, record.claim)
            figures = (None if value is None else float(value) for value in (objective, bound))
            details = (round(record.seconds, 3), record.options, record.error, record.note, record.worker)
            runs.append(Run(record.name, "failed" if record.error else status, next(figures), next(figures), *details))
        status, objective, bound = self._figures(self.best and self.best.objective, self.bound())
        provers = (record.name for record in self.records if record.claim == math.inf)
        # A bound that was discredited later was never one.
        ceiling = math.inf if bound is None else float(bound)
        return Result(
            problem=self.problem,
            status=status,
            exact_objective=objective,
            exact_bound=bound,
            method=self.leader or next(provers, None),
            seconds=self.seconds,
            rows=self._rows,
            runs=tuple(runs),
            history=tuple(step._replace(bound=min(step.bound, ceiling)) for step in self.history),
            warnings=tuple(self.warnings),
            exact_objectives=self._verdict.objectives,
            rejected=self._verdict.rejected,
            prices=self._named_prices(),
            tick=quotient(1, self.instance.ticks_per_unit),
        )
