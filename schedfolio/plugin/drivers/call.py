"""One run of a solver, and the second opinion on its proofs."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from schedfolio.plugin.models import Outcome

_STANDING_SECONDS = 0.1


@dataclass(frozen=True)
class Call:
    """One run of a solver."""

    seconds: float
    work: float | None  # a limit that does not depend on the clock
    threads: int
    seed: int
    cutoff: int | None  # only solutions at or under it count
    hint: Any
    interrupted: Callable[[], bool]
    on_solution: Callable[[Any], object] | None
    on_bound: Callable[[int], object]
    spend: Callable[[float], object]
    presolve: bool = True

    def admits(self, objective: int) -> bool:
        return self.cutoff is None or objective <= self.cutoff

    def capped(self, bound: int) -> int:
        """A bound on the solutions under the cut-off, as a bound on all solutions."""
        return bound if self.cutoff is None else min(bound, self.cutoff + 1)


def with_second_opinion(solve: Callable[[Call], Outcome], call: Call) -> Outcome:
    """Both solvers' presolve has cut off optima. So a proof is briefly attacked without presolve before it counts.

    The attack gets a tenth of a second and a tenth of the proof's time, which settles the small models on which
    those faults were seen. A bound is held back for a moment, as the one that ends the run would end the race too.
    """
    began, held = time.monotonic(), list[tuple[float, int]]()

    def interrupted() -> bool:
        while held and held[0][0] < time.monotonic():
            call.on_bound(held.pop(0)[1])
        return call.interrupted()

    def hold(bound: int) -> None:
        if call.work is None and (not held or bound > held[-1][1]):
            held.append((time.monotonic() + _STANDING_SECONDS, bound))

    first = solve(replace(call, on_bound=hold, interrupted=interrupted))
    if first.status not in ("optimal", "infeasible"):
        return first
    spent = time.monotonic() - began
    plain = replace(call, presolve=False, seconds=call.seconds - spent)
    attack = replace(
        plain,
        cutoff=call.cutoff if first.bound is None else first.bound - 1,
        hint=None,
        seconds=min(0.1 + spent / 10, plain.seconds) if call.work is None else plain.seconds,
        work=None if call.work is None else 0.05,
        on_bound=lambda bound: None,
    )
    second = solve(attack)
    if second.objective is None:
        return first
    return second if second.status == "optimal" else solve(replace(plain, cutoff=math.ceil(second.objective)))
