"""A running method's view of the race."""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from schedfolio.instance.arrays import Ints, PlanInstance, PlanSchedule, Schedule, ShopInstance, ShopSchedule
from schedfolio.plugin.drivers.call import Call, with_second_opinion
from schedfolio.plugin.models import CpSatModel, Cut, Incumbent, Model, Outcome

InstanceT = TypeVar("InstanceT", ShopInstance, PlanInstance, ShopInstance | PlanInstance)


class Channel(Protocol):
    """The other end of a context: the race, or a test."""

    best: Incumbent | None
    bound: int
    stopped: bool

    @property
    def heard(self) -> dict[int, Any]: ...
    def schedule(self, found: Incumbent) -> None: ...
    def claim(self, bound: float) -> None: ...
    def cut(self, cut: Cut) -> None: ...
    def prices(self, prices: list[float]) -> None: ...
    def tell(self, note: object) -> None: ...


class Context(Generic[InstanceT]):
    """Objectives and bounds are whole objective units.

    `start` is a schedule that the planner gave and that is no longer valid, or None. Its entries are -1 where it has
    nothing to say. `copy` tells apart the copies of a method that run at once; their seeds differ too.
    """

    def __init__(
        self,
        instance: InstanceT,
        options: Any,
        channel: Channel,
        *,
        ends: float,
        seed: int = 0,
        threads: int = 1,
        copy: int = 0,
        copies: int = 1,
        work_limit: float | None = None,
        start: Schedule | None = None,
    ) -> None:
        self.instance: InstanceT = instance
        self.options, self.seed, self.threads, self.copy, self.start = options, seed, threads, copy, start
        self._channel, self._ends, self._work_left = channel, ends, work_limit
        self._is_alone = copies == 1
        self._own_best: Incumbent | None = None
        self._own_bound: float = 0

    @property
    def best(self) -> Incumbent | None:
        """The best schedule so far. Those of other methods have been checked."""
        shared, own = self._channel.best, self._own_best
        return own if shared is None or (own is not None and own.objective <= shared.objective) else shared

    @property
    def cutoff(self) -> int | None:
        """The highest objective that would improve on the best schedule."""
        return None if (best := self.best) is None else best.objective - 1

    @property
    def bound(self) -> int:
        """The best lower bound so far."""
        return int(max(self._channel.bound, self._own_bound if math.isfinite(self._own_bound) else 0))

    @property
    def heard(self) -> dict[int, Any]:
        """The latest note that each other copy of the method has told."""
        return {} if self._is_alone else dict(self._channel.heard)

    @property
    def deterministic(self) -> bool:
        """Whether the run must repeat exactly. Then nothing may depend on the clock."""
        return self._work_left is not None

    @property
    def seconds_left(self) -> float:
        return max(self._ends - time.monotonic(), 0)

    def should_stop(self) -> bool:
        """Ask at least ten times a second, and return when it is true."""
        best = self.best
        settled = self._own_bound == math.inf or (best is not None and best.objective <= self.bound)
        return settled or self._called_off() or (self._work_left is not None and self._work_left <= 0)

    def _called_off(self) -> bool:
        return self._channel.stopped or time.monotonic() >= self._ends

    def spend(self, work: float) -> None:
        """Counts towards the work limit. A unit should take about a second, and never be measured by the clock."""
        if self._work_left is not None:
            self._work_left -= work

    def offer(self, schedule: Schedule) -> int:
        """Hands in a valid schedule, and returns its objective. An invalid one ends the method's run."""
        kind = PlanSchedule if isinstance(self.instance, PlanInstance) else ShopSchedule
        copied = kind(*_whole_columns(schedule, kind._fields))
        found = Incumbent(copied, self.instance.objective(copied))
        if self._own_best is None or found.objective < self._own_best.objective:
            self._own_best = found
            self._channel.schedule(found)
        return found.objective

    def offer_bound(self, bound: int) -> None:
        """Claims that no schedule has a lower objective. Only the claims of an exact method count."""
        if bound > self._own_bound:
            self._own_bound = int(bound)
            self._channel.claim(self._own_bound)

    def offer_infeasible(self) -> None:
        """Claims that there is no schedule."""
        self._own_bound = math.inf
        self._channel.claim(math.inf)

    def offer_outcome(self, outcome: Outcome) -> None:
        """Offers what solving a relaxation of the whole problem has proved."""
        if outcome.bound is not None:
            self.offer_bound(outcome.bound)
        elif outcome.status == "infeasible":
            self.offer_infeasible()

    def offer_prices(self, prices: Iterable[float]) -> None:
        """Tells the planner what one more tick of each machine, and then of each crew, saves in objective units."""
        self._channel.prices(list(map(float, prices)))

    def tell(self, note: object) -> None:
        """Sends anything that can be pickled to the method's other copies on this machine. It replaces the last note.

        They may hear it late or never, and do not in a deterministic run. So never wait for an answer.
        """
        if not self._is_alone:
            self._channel.tell(note)

    def report_cut(self, cut: Cut) -> None:
        """Shows a cut that the method's claims rest on. The conformance suite tests it; the race ignores it."""
        self._channel.cut(cut)

    def solve(
        self,
        model: Model,
        *,
        seconds: float = math.inf,
        cutoff: int | None = None,
        hint: Schedule | None = None,
        on_solution: Callable[[Any], object] | None = None,
        on_bound: Callable[[int], object] | None = None,
        interrupt: Callable[[], bool] | None = None,
    ) -> Outcome:
        """Solves a submodel within the method's limits. It offers nothing by itself.

        In a deterministic run `seconds` counts units of work, and `interrupt` is not asked. With `on_bound`, the
        solver's proofs are taken to be claims, and get a second opinion.
        """
        if not isinstance(model, Model):
            raise TypeError(
                "expected CpSatModel(model, objective, decode) or MilpModel(problem, decode), "
                f"not a bare {type(model).__name__}"
            )
        if self._called_off():
            return Outcome("unknown")
        timed = self._work_left is None
        call = Call(
            seconds=min(seconds, self.seconds_left) if timed else self.seconds_left,
            work=None if self._work_left is None else min(seconds, self._work_left),
            threads=self.threads,
            seed=self.seed,
            cutoff=cutoff,
            hint=hint,
            interrupted=(lambda: self.should_stop() or bool(interrupt and interrupt())) if timed else self._called_off,
            on_solution=on_solution,
            on_bound=on_bound or (lambda bound: None),
            spend=self.spend,
        )
        if isinstance(model, CpSatModel):
            from schedfolio.plugin.drivers import cpsat

            solve = partial(cpsat.solve, model)
        else:
            from schedfolio.plugin.drivers import milp

            solve = partial(milp.solve, model)
        return with_second_opinion(solve, call) if on_bound else solve(call)

    def solve_whole(self, model: Model, decoded: Callable[[Any], object] | None = None) -> Outcome:
        """Solves a model that holds every schedule better than the best, and offers its schedules and proofs.

        It returns early, to be called again, when another method's schedule would give a much tighter cut-off.
        `decoded` takes the solutions in place of `offer`.
        """
        best, began = self.best, time.process_time()

        def take(solution: Any) -> None:
            if solution is not None:
                (decoded or self.offer)(solution)

        def overtaken() -> bool:
            known = min((found.objective for found in (best, self._own_best) if found), default=math.inf)
            latest, spent = self.best, time.process_time() - began
            if latest is None or latest.objective >= known or spent < 0.2:
                return False
            return known - latest.objective >= min(spent / 20, 0.4) * (known - self.bound)

        outcome = self.solve(
            model,
            cutoff=None if best is None else best.objective - 1,
            hint=best and best.schedule,
            on_solution=take,
            on_bound=self.offer_bound,
            interrupt=overtaken,
        )
        take(outcome.solution)
        self.offer_outcome(outcome)
        return outcome


def _whole_columns(schedule: Any, names: tuple[str, ...]) -> list[Ints]:
    if not isinstance(schedule, Iterable) or len(columns := [np.asarray(column) for column in schedule]) != len(names):
        raise TypeError(f"expected a schedule with the arrays {', '.join(names)}, not {schedule!r:.80}")
    for name, column in zip(names, columns):
        if column.size and column.dtype.kind not in "iub":
            raise TypeError(
                f"a schedule's `{name}` must hold integers, not {column.dtype}: times are whole ticks, which are "
                "time × instance.ticks_per_unit, and the rest are indices"
            )
    return [column.astype(np.int64) for column in columns]
