"""Runs HiGHS on a CVXPY problem.

CVXPY compiles the problem, and HiGHS is then called directly. CVXPY's own call has no callbacks, so it could neither
report schedules and bounds as they come nor stop when told.
"""

import math
import time
from typing import Any

import cvxpy
import highspy
import numpy as np

from schedfolio.drivers import Call
from schedfolio.plugin.models import MilpModel, Outcome

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kIterationLimit, _STATUS.kUnknown)
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kObjectiveBound)


def _whole(bound: float) -> int:
    """Rounds up to the objective's grid, forgiving the solver's tolerances."""
    return math.ceil(bound - 1e-3 - abs(bound) * 1e-9)


class _Compiled:
    def __init__(self, source: MilpModel) -> None:
        if not isinstance(source.problem.objective, cvxpy.Minimize):
            raise ValueError("a MilpModel must minimise")
        self.source = source
        data, self.chain, self.inverse = source.problem.get_problem_data(cvxpy.HIGHS)
        self.offset = float(self.inverse[-1][cvxpy.settings.OFFSET])  # HiGHS's figures leave the constant out
        matrix, count = data["A"].tocsc(), len(data["c"])
        lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
        upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
        binary = data["bool_vars_idx"]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integral = np.zeros(count, np.int32)
        integral[binary + data["int_vars_idx"]] = 1
        self.is_integral = bool(integral.any())
        row_lower = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)
        sizes = (
            count,
            matrix.shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
        )
        arrays = (data["c"], lower, upper, row_lower, data["b"], matrix.indptr, matrix.indices, matrix.data, integral)
        self.arguments = (*sizes, 0.0, *arrays)

    def decode(self, values: Any) -> Any:
        solution = cvxpy.reductions.solution.Solution(
            cvxpy.OPTIMAL, 0, {self.chain.solver.VAR_ID: np.array(values)}, {}, {}
        )
        for reduction, inverse in zip(self.chain.reductions[-2::-1], self.inverse[-2::-1]):
            solution = reduction.invert(solution, inverse)
        for variable in self.source.problem.variables():
            variable.save_value(solution.primal_vars[variable.id])
        return self.source.decode()

    def run(self, call: Call, ends: float, presolve: bool) -> Any:
        highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,  # a process can use one value only, and workers are reused
            "random_seed": call.seed % 2**31,
            "time_limit": max(ends - time.monotonic(), 0.001),
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.9,
            **self.source.parameters,
        }
        if call.cutoff is not None and self.is_integral:
            options["objective_bound"] = call.cutoff - self.offset + 0.02 + abs(call.cutoff) * 1e-9
        if not presolve:
            options["presolve"] = "off"
        for name, value in options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS rejects the option {name}={value!r}")
        if highs.passModel(*self.arguments) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS rejects the model")

        def on_poll(event: Any) -> None:
            if math.isfinite(bound := event.data_out.mip_dual_bound):
                call.on_bound(call.capped(_whole(bound + self.offset)))
            event.interrupt(call.interrupted())

        highs.cbMipInterrupt.subscribe(on_poll)
        if on_solution := call.on_solution:
            highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(self.decode(event.data_out.mip_solution)))
        highs.run()
        return highs


def solve(source: MilpModel, call: Call) -> Outcome:
    ends = time.monotonic() + call.seconds
    compiled = _Compiled(source)
    highs = compiled.run(call, ends, presolve=True)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (_STATUS.kOptimal, *_STOPPED) and (status not in _INFEASIBLE or info.simplex_iteration_count <= 0):
        # Presolve has been seen to call a feasible model infeasible, so its word alone is not taken.
        highs = compiled.run(call, ends, presolve=False)
        status, info = highs.getModelStatus(), highs.getInfo()
    nothing_left = Outcome("infeasible", None if call.cutoff is None else call.cutoff + 1)
    if status in _INFEASIBLE:
        return nothing_left
    if status not in (_STATUS.kOptimal, *_STOPPED):
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    solved, objective = status == _STATUS.kOptimal, info.objective_function_value + compiled.offset
    dual = info.mip_dual_bound + compiled.offset if compiled.is_integral else objective if solved else -math.inf
    bound = call.capped(_whole(dual)) if math.isfinite(dual) and status != _STATUS.kUnknown else None
    if solved and call.cutoff is not None and bound is not None and bound > call.cutoff:
        return nothing_left
    if info.primal_solution_status != 2:  # a time-out without a solution still hands back values
        return Outcome("unknown", bound)
    return Outcome(
        "optimal" if solved else "feasible", bound, compiled.decode(highs.getSolution().col_value), objective
    )
