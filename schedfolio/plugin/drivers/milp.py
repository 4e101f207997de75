"""Runs HiGHS on a CVXPY problem.

CVXPY compiles the problem, and HiGHS is then called directly. CVXPY's own call has no callbacks and no warm start, so
it could neither report schedules and bounds as they come nor stop when told.

HiGHS has no cut-off either: its branch and bound ignores the option `objective_bound`. A hinted solution does that job
best. Without one, the cut-off becomes a row, and fixes the variables whose reduced cost exceeds it.
"""

import math
import time
from typing import Any

import cvxpy
import highspy
import numpy as np

from schedfolio.plugin.drivers.call import Call
from schedfolio.plugin.models import MilpModel, Outcome, whole_bound

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kIterationLimit, _STATUS.kUnknown)


class _Compiled:
    def __init__(self, source: MilpModel, call: Call) -> None:
        if not isinstance(source.problem.objective, cvxpy.Minimize):
            raise ValueError("a MilpModel must minimise")
        self.source, self.call, self.ends = source, call, time.monotonic() + call.seconds
        self.data, self.chain, self.inverse = source.problem.get_problem_data(cvxpy.HIGHS)
        self.offset = float(self.inverse[-1][cvxpy.settings.OFFSET])  # HiGHS's figures leave the constant out
        data, count = self.data, len(self.data["c"])
        self.lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
        self.upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
        binary = data["bool_vars_idx"]
        self.lower[binary], self.upper[binary] = np.maximum(self.lower[binary], 0), np.minimum(self.upper[binary], 1)
        self.integral = np.zeros(count, np.int32)
        self.integral[binary + data["int_vars_idx"]] = 1
        self.hint = self._hinted() if source.hint and call.hint is not None else None
        self.limit = math.inf  # of the objective, as HiGHS sees it
        if call.cutoff is not None and self.hint is None and self.integral.any():
            self.limit = call.cutoff - self.offset + 0.02 + abs(call.cutoff) * 1e-9

    def _hinted(self) -> Any:
        """The hint as a whole solution, or None. HiGHS would complete it too, but report that solve's bounds."""
        assert self.source.hint
        values, columns = np.full(len(self.lower), np.nan), self.data["param_prob"].var_id_to_col
        for variable, value in self.source.hint(self.call.hint):
            if variable.id in columns:
                values[columns[variable.id] :][: variable.size] = np.ravel(value, order="F")
        known = np.flatnonzero(~np.isnan(values))
        if not len(known) or (values[known] < self.lower[known]).any() or (values[known] > self.upper[known]).any():
            return None
        highs = self._highs(self.integral)
        highs.changeColsBounds(len(known), known.astype(np.int32), values[known], values[known])
        highs.setOptionValue("mip_max_nodes", 200)
        highs.run()
        return highs.getSolution() if highs.getInfo().primal_solution_status == 2 else None

    def decode(self, values: Any) -> Any:
        solution = cvxpy.reductions.solution.Solution(
            cvxpy.OPTIMAL, 0, {self.chain.solver.VAR_ID: np.array(values)}, {}, {}
        )
        for reduction, inverse in zip(self.chain.reductions[-2::-1], self.inverse[-2::-1]):
            solution = reduction.invert(solution, inverse)
        for variable in self.source.problem.variables():
            variable.save_value(solution.primal_vars[variable.id])
        return self.source.decode()

    def _highs(self, integral: Any, presolve: bool = True) -> Any:
        highs, data, matrix = highspy.Highs(), self.data, self.data["A"].tocsc()
        options = {
            "output_flag": False,
            "threads": 1,  # a process can use one value only, and workers are reused
            "random_seed": self.call.seed % 2**31,
            "time_limit": max(self.ends - time.monotonic(), 0.001),
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.9,
            **self.source.parameters,
            **({} if presolve else {"presolve": "off"}),
        }
        for name, value in options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS rejects the option {name}={value!r}")
        shape = (*matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize))
        row_lower = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)
        arrays = (data["c"], self.lower, self.upper, row_lower, data["b"], matrix.indptr, matrix.indices, matrix.data)
        if highs.passModel(*shape, 0.0, *arrays, integral) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS rejects the model")
        return highs

    def fix_by_reduced_costs(self) -> None:
        """An integer variable at its lower bound can rise only as far as the room under the limit pays for."""
        relaxation = self._highs(0 * self.integral)
        relaxation.run()
        if relaxation.getModelStatus() == _STATUS.kOptimal:
            value, reduced = relaxation.getInfo().objective_function_value, np.array(relaxation.getSolution().col_dual)
            self.call.on_bound(self.call.capped(whole_bound(value + self.offset)))
            dear = (reduced > 1e-4) & (self.integral > 0)
            reach = np.floor(self.lower[dear] + max(self.limit - value, 0) / reduced[dear] + 1e-6)
            self.upper[dear] = np.minimum(self.upper[dear], np.maximum(reach, self.lower[dear]))

    def run(self, presolve: bool) -> Any:
        highs, call, costs = self._highs(self.integral, presolve), self.call, self.data["c"]
        if self.limit < math.inf:
            paying = np.flatnonzero(costs).astype(np.int32)
            highs.addRow(-np.inf, self.limit, len(paying), paying, costs[paying])

        if self.hint is not None:
            highs.setSolution(self.hint)

        def on_poll(event: Any) -> None:
            if math.isfinite(bound := event.data_out.mip_dual_bound):
                call.on_bound(call.capped(whole_bound(bound + self.offset)))
            event.interrupt(call.interrupted())

        def on_solution(event: Any) -> None:
            if call.on_solution and call.admits(whole_bound(event.data_out.objective_function_value + self.offset)):
                call.on_solution(self.decode(event.data_out.mip_solution))

        highs.cbMipInterrupt.subscribe(on_poll)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.run()
        return highs


def _is_doubtful(status: Any, info: Any, compiled: _Compiled) -> bool:
    """With presolve, HiGHS has called a feasible model infeasible, and a solution optimal while its gap was open."""
    if status == _STATUS.kOptimal:
        exact = compiled.integral.any() and not {"mip_rel_gap", "mip_abs_gap"} & set(compiled.source.parameters)
        return bool(exact and info.objective_function_value - info.mip_dual_bound > 1)
    return status not in _STOPPED and (status != _STATUS.kInfeasible or info.simplex_iteration_count <= 0)


def solve(source: MilpModel, call: Call) -> Outcome:
    compiled = _Compiled(source, call)
    if compiled.limit < math.inf and call.presolve:
        compiled.fix_by_reduced_costs()
    highs = compiled.run(call.presolve)
    status, info = highs.getModelStatus(), highs.getInfo()
    if call.presolve and _is_doubtful(status, info, compiled):
        highs = compiled.run(presolve=False)
        status, info = highs.getModelStatus(), highs.getInfo()
    nothing_left = Outcome("infeasible", None if call.cutoff is None else call.cutoff + 1)
    if status == _STATUS.kInfeasible:
        return nothing_left
    if status not in (_STATUS.kOptimal, *_STOPPED):
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    solved, objective = status == _STATUS.kOptimal, info.objective_function_value + compiled.offset
    dual = info.mip_dual_bound + compiled.offset if compiled.integral.any() else objective if solved else -math.inf
    bound = call.capped(whole_bound(dual)) if math.isfinite(dual) and status != _STATUS.kUnknown else None
    if bound is not None and not call.admits(bound):
        return nothing_left
    # A time-out without a solution still hands back values.
    if info.primal_solution_status != 2 or not call.admits(whole_bound(objective)):
        return Outcome("unknown", bound)
    return Outcome(
        "optimal" if solved else "feasible", bound, compiled.decode(highs.getSolution().col_value), objective
    )
