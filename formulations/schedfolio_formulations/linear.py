"""Collects a linear model as one sparse matrix, which CVXPY compiles far faster than many scalar constraints."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schedfolio.plugin import Ints, MilpModel, ShopInstance

Values = NDArray[np.float64]
INFINITY = np.inf
# Floating-point tolerances must stay well below one tick and one objective unit.
_MOST_TICKS, _MOST_COST = 1e6, 1e8


def too_fine(ticks: float, *costs: ArrayLike) -> str | None:
    """Why a floating-point solver could not be trusted with times up to `ticks` and with these coefficients."""
    if ticks > _MOST_TICKS:
        return f"its times span {ticks:,.0f} ticks, and above {_MOST_TICKS:,.0f} a floating-point solver proves nothing"
    if max((np.max(np.asarray(cost), initial=0) for cost in costs), default=0) > _MOST_COST:
        return "its costs are too finely graded for a floating-point solver to prove anything"
    return None


def shop_too_fine(shop: ShopInstance) -> str | None:
    rates = (shop.job_tardiness_rate, shop.job_flow_rate, shop.option_speedup_rate, shop.makespan_rate)
    costs = (shop.option_cost, shop.machine_fixed_cost, shop.changeover_cost, shop.job_late_cost)
    return too_fine(max(shop.horizon, np.abs(shop.job_due).max(initial=0)), *(r * 100.0 for r in rates), *costs)


# For a model that only has to prove: the searches are far better at finding schedules.
PROVING: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_find_analytic_centre": False,
}


class Linear:
    """Variables are indices. Bounds, costs and coefficients broadcast."""

    def __init__(self) -> None:
        self.constant = 0.0
        self.size = self.row_count = 0
        self._columns: list[Values] = []  # each holds lower, upper, cost and whether integer
        self._entries: list[tuple[Any, Any, Any]] = []
        self._sides: list[Values] = []

    def variables(
        self, count: int, lower: ArrayLike = 0, upper: ArrayLike = INFINITY, cost: ArrayLike = 0, integer: bool = False
    ) -> Ints:
        self._columns.append(np.array([np.broadcast_to(x, count) for x in (lower, upper, cost, integer)], float))
        self.size += count
        return np.arange(self.size - count, self.size)

    def binaries(self, count: int, cost: ArrayLike = 0) -> Ints:
        return self.variables(count, 0, 1, cost, integer=True)

    def sums(
        self, count: int, *terms: tuple[Any, Any, Any], lower: ArrayLike = -INFINITY, upper: ArrayLike = INFINITY
    ) -> None:
        """`count` rows. A term (rows, variables, coefficients) adds each variable to the row beside it."""
        for term in terms:
            row, variable, coefficient = (np.ravel(x) for x in np.broadcast_arrays(*term))
            self._entries.append((row.astype(np.int64) + self.row_count, variable.astype(np.int64), coefficient))
        self._sides.append(np.array([np.broadcast_to(x, count) for x in (lower, upper)], float))
        self.row_count += count

    def rows(self, *terms: tuple[Any, Any], lower: ArrayLike = -INFINITY, upper: ArrayLike = INFINITY) -> None:
        """One row for each position in the terms (variables, coefficients), which run side by side."""
        count = np.broadcast(*(variables for variables, _ in terms)).size
        self.sums(count, *((np.arange(count), *term) for term in terms), lower=lower, upper=upper)

    def row(self, *terms: tuple[Any, Any], lower: float = -INFINITY, upper: float = INFINITY) -> None:
        """One row that adds up all the terms (variables, coefficients)."""
        self.sums(1, *((0, *term) for term in terms), lower=lower, upper=upper)

    def matrix(self, matrix: Any, lower: ArrayLike = -INFINITY, upper: ArrayLike = INFINITY) -> None:
        """Rows from a sparse matrix whose columns are the variables."""
        entries = matrix.tocoo()
        self.sums(matrix.shape[0], (entries.row, entries.col, entries.data), lower=lower, upper=upper)

    def model(
        self,
        decode: Callable[[Values], Any],
        hint: Callable[[Any], Iterable[tuple[Ints, ArrayLike]]] | None = None,
        relaxed: bool | Ints = False,
        **parameters: Any,
    ) -> MilpModel:
        """`decode` gets the values of all variables, and `hint` gives those of some.

        `relaxed` drops the integrality of all variables, or of those listed.
        """
        import cvxpy
        import scipy.sparse

        # One more variable, fixed at 0, keeps the problem from being empty.
        lower, upper, cost, integer = np.hstack([*self._columns, np.zeros((4, 1))])
        row, column, value = (np.concatenate(part) for part in zip(([0], [0], [0.0]), *self._entries))
        least, most = np.hstack([*self._sides, np.array([[-INFINITY], [0]])])
        matrix = scipy.sparse.csr_array((value, (row, column)), shape=(self.row_count + 1, self.size + 1))
        matrix.eliminate_zeros()
        whole = integer > 0
        whole[relaxed] = False
        parts = [
            (
                mask,
                cvxpy.Variable(int(mask.sum()), integer=is_whole, bounds=[lower[mask], np.maximum(upper, lower)[mask]]),
            )
            for mask, is_whole in ((whole, True), (~whole, False))
            if mask.any()
        ]

        def product(rows: Any) -> Any:
            return sum(rows[:, np.flatnonzero(mask)] @ variable for mask, variable in parts)

        equal = least == most
        capped, floored = np.isfinite(most) & ~equal, np.isfinite(least) & ~equal
        crossed = float((lower > upper).any())  # CVXPY refuses such bounds, so the last row becomes 0 ≤ -1
        most[-1] -= crossed
        constraints = [
            product(scipy.sparse.vstack([matrix[capped], -matrix[floored]], "csr"))
            <= np.r_[most[capped], -least[floored]]
        ]
        if equal.any():
            constraints.append(product(matrix[equal]) == most[equal])
        objective = sum(cost[mask] @ variable for mask, variable in parts) + self.constant

        def read() -> Any:
            values = np.zeros(self.size + 1)
            for mask, variable in parts:
                values[mask] = variable.value
            return decode(values)

        def hinted(schedule: Any) -> list[tuple[Any, Values]]:
            values = np.full(self.size + 1, np.nan)
            for variables, known in hint(schedule) if hint else ():
                values[variables] = known
            return [(variable, values[mask]) for mask, variable in parts]

        return MilpModel(cvxpy.Problem(cvxpy.Minimize(objective), constraints), read, hinted, parameters)
