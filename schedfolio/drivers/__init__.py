"""The one place that talks to each solver, and that knows its quirks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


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

    def admits(self, objective: int) -> bool:
        return self.cutoff is None or objective <= self.cutoff

    def capped(self, bound: int) -> int:
        """A bound on the solutions under the cut-off, as a bound on all solutions."""
        return bound if self.cutoff is None else min(bound, self.cutoff + 1)
