"""What a method hands to the shared solver drivers, and what it gets back."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from schedfolio.instance.arrays import Schedule


@dataclass(frozen=True)
class CpSatModel:
    """An OR-Tools `CpModel` with no objective set, and the integer expression to minimise.

    `decode` gets a function that gives the value of an expression. `hint` turns a schedule into pairs of variable and
    value. `parameters` are CP-SAT's own; `subsolvers` lists the full searches, best first.
    """

    model: Any
    objective: Any
    decode: Callable[[Callable[[Any], int]], Any]
    hint: Callable[[Any], Iterable[tuple[Any, int]]] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class MilpModel:
    """A mixed-integer linear `cvxpy.Problem` that minimises. Its optimum must be a whole number.

    `decode` reads the variables' `value`. `hint` turns a schedule into pairs of variable and value, with NaN for
    entries that the solver is to fill in. `parameters` are HiGHS options.
    """

    problem: Any
    decode: Callable[[], Any]
    hint: Callable[[Any], Iterable[tuple[Any, Any]]] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)


Model = CpSatModel | MilpModel


class Outcome(NamedTuple):
    """`infeasible` means: nothing at or under the cut-off. `solution` is what `decode` made of the best one."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    bound: int | None = None
    solution: Any = None
    objective: float | None = None


def whole_bound(bound: float) -> int:
    """Rounds a floating-point solver's bound up to whole objective units, forgiving its tolerances."""
    return math.ceil(bound - 1e-3 - abs(bound) * 1e-9)


class Cut(NamedTuple):
    """States that in every feasible schedule the weights of the choices made add up to at most `limit`.

    A choice is an option's index in a shop, and a pair (job, period) in a plan.
    """

    weights: Mapping[Any, int]
    limit: int


class Incumbent(NamedTuple):
    schedule: Schedule
    objective: int
