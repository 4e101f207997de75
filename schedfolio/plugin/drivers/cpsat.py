"""Runs CP-SAT."""

import math
import threading
import time
from typing import Any

from ortools.sat.python import cp_model

from schedfolio.plugin.drivers.call import Call
from schedfolio.plugin.models import CpSatModel, Outcome


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, source: CpSatModel, call: Call) -> None:
        super().__init__()
        self.source, self.call = source, call
        self.failure: BaseException | None = None

    def on_solution_callback(self) -> None:
        try:
            if self.call.on_solution:
                self.call.on_solution(self.source.decode(self.value))
        except BaseException as failure:  # it would otherwise abort the process from the solver's thread
            self.failure = failure
            self.stop_search()


def solve(source: CpSatModel, call: Call) -> Outcome:
    ends = time.monotonic() + call.seconds
    model = source.model.clone()
    model.minimize(source.objective)
    if call.cutoff is not None:
        model.add(source.objective <= call.cutoff)
    if source.hint and call.hint is not None:
        # A variable that is hinted twice makes the model invalid.
        for variable, value in {
            variable.index: (variable, value) for variable, value in source.hint(call.hint)
        }.values():
            model.add_hint(variable, value)
    solver, status = _run(model, source, call, ends, call.presolve)
    if call.presolve and status == cp_model.INFEASIBLE and not solver.num_branches and not solver.num_conflicts:
        # Presolve has been seen to call a feasible model infeasible, so its word alone is not taken.
        solver, status = _run(model, source, call, ends, presolve=False)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT rejects the model: {(model.validate() or solver.solution_info())[:300]}")
    if status == cp_model.INFEASIBLE:
        return Outcome("infeasible", None if call.cutoff is None else call.cutoff + 1)
    if status == cp_model.UNKNOWN:
        return Outcome("unknown")
    objective, solution = solver.value(source.objective), source.decode(solver.value)  # `objective_value` can be off
    if status == cp_model.OPTIMAL:
        return Outcome("optimal", objective, solution, objective)
    return Outcome("feasible", call.capped(_whole(solver.best_objective_bound)), solution, objective)


def _whole(bound: float) -> int:
    return math.ceil(bound - 1e-6 - abs(bound) * 2**-50)


def _run(model: Any, source: CpSatModel, call: Call, ends: float, presolve: bool) -> tuple[Any, Any]:
    solver = cp_model.CpSolver()
    _configure(solver.parameters, source, call)
    solver.parameters.max_time_in_seconds = max(ends - time.monotonic(), 0.001)
    if not presolve:
        solver.parameters.cp_model_presolve = False
    solver.best_bound_callback = lambda bound: math.isfinite(bound) and call.on_bound(call.capped(_whole(bound)))
    listener, done = _Listener(source, call), threading.Event()

    def watch() -> None:
        while not done.wait(0.01):
            if call.interrupted():
                solver.stop_search()  # again and again, as one that is sent before the search begins is lost

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        status = solver.solve(model, listener if call.on_solution else None)
    finally:
        done.set()
        watcher.join()
    if listener.failure:
        raise listener.failure
    call.spend(solver.deterministic_time + len(model.proto.constraints) * 2e-5)
    return solver, status


def _configure(parameters: Any, source: CpSatModel, call: Call) -> None:
    chosen = dict(source.parameters)
    searches = list(chosen.pop("subsolvers", ()))
    parameters.num_workers = call.threads
    parameters.random_seed = call.seed % 2**31
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    parameters.presolve_inclusion_work_limit = 0  # in 9.15 that family of rules can cut off the optimum
    if call.work is not None:
        parameters.max_deterministic_time = max(call.work, 0)
    if searches and call.threads == 1:  # a lone worker ignores `subsolvers`
        parameters.linearization_level = {"no_lp": 0, "max_lp": 2}.get(searches[0], 1)
    elif searches and call.threads < 8:  # from eight on, the default portfolio has them all
        parameters.subsolvers.extend(searches)
    for name, value in chosen.items():
        setattr(parameters, name, value)
