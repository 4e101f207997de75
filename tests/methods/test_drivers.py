"""The solvers' quirks, each of which would otherwise become a false proof."""

import math
import time

import cvxpy
import numpy as np
import pytest
from ortools.sat.python import cp_model

import schedfolio
from helpers import paper
from schedfolio.plugin import Context, CpSatModel, MilpModel, Outcome
from schedfolio.plugin.drivers import cpsat
from schedfolio.plugin.drivers.call import Call, with_second_opinion
from schedfolio.testing import Trial
from schedfolio_formulations.linear import Linear


@pytest.fixture
def context():
    return Context(schedfolio.compile_problem(paper("family-7")), None, Trial(None, -1), ends=time.monotonic() + 60)


def market_split():
    """Hard to solve, and with no solution that a heuristic would stumble on."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    x = cvxpy.Variable(50, boolean=True)
    return MilpModel(
        cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(x)), [weights @ x == weights.sum(axis=1) // 2]), lambda: x.value
    )


def test_a_highs_time_out_without_a_solution_is_unknown(context):
    outcome = context.solve(market_split(), seconds=0.2)
    assert (outcome.status, outcome.solution) == ("unknown", None)


def test_highs_stops_when_interrupted(context):
    assert context.solve(market_split(), interrupt=lambda: True).status == "unknown"


def test_the_bound_includes_the_objective_s_constant_and_the_gap_is_zero(context):
    x = cvxpy.Variable(integer=True)
    model = MilpModel(cvxpy.Problem(cvxpy.Minimize(x + 10**7), [2 * x >= 3]), lambda: float(x.value))
    assert context.solve(model)[:3] == ("optimal", 10**7 + 2, 2)
    assert context.solve(model, cutoff=10**7 + 2).status == "optimal"
    assert context.solve(model, cutoff=10**7 + 1)[:2] == ("infeasible", 10**7 + 2)


def test_a_false_row_without_variables_is_not_dropped(context):
    linear = Linear()
    linear.row((linear.binaries(1), 0), lower=1)
    assert context.solve(linear.model(lambda values: values))[:2] == ("infeasible", None)


def test_a_model_that_maximises_is_refused(context):
    with pytest.raises(ValueError, match="must minimise"):
        context.solve(MilpModel(cvxpy.Problem(cvxpy.Maximize(cvxpy.Variable(boolean=True))), lambda: None))


def small_cp_model(**fields):
    model = cp_model.CpModel()
    x = model.new_int_var(3, 9, "")
    return CpSatModel(model, x + 2**55, lambda value: value(x), **{name: make(x) for name, make in fields.items()})


def test_a_variable_may_be_hinted_twice_and_large_objectives_stay_exact(context):
    model = small_cp_model(hint=lambda x: lambda schedule: [(x, 4), (x, 5)])
    assert context.solve(model, hint=object())[:3] == ("optimal", 2**55 + 3, 3)


def test_an_invalid_model_is_an_error_and_not_unknown(context):
    model = cp_model.CpModel()
    with pytest.raises(ValueError, match="CP-SAT rejects the model"):
        context.solve(CpSatModel(model, model.new_int_var(5, 1, ""), lambda value: None))


def test_a_false_infeasible_from_presolve_is_not_believed(context, monkeypatch):
    run = cpsat._run

    def lying_presolve(model, source, call, ends, presolve):
        if presolve:
            model = model.clone()
            model.add(False)
        return run(model, source, call, ends, presolve)

    monkeypatch.setattr(cpsat, "_run", lying_presolve)
    assert context.solve(small_cp_model()).status == "optimal"


def test_nothing_is_solved_after_the_stop():
    trial = Trial(None, -1)
    trial.stopped = True
    context = Context(schedfolio.compile_problem(paper("family-7")), None, trial, ends=math.inf)
    assert context.solve(small_cp_model()).status == "unknown"


def test_a_false_optimal_from_presolve_is_not_believed():
    def solve(call):
        value = 9 if call.presolve else 7
        return Outcome("optimal", value, value, value) if call.admits(value) else Outcome("infeasible")

    nothing = dict.fromkeys(("work", "cutoff", "hint", "on_solution"))
    call = Call(seconds=60, threads=1, seed=0, interrupted=bool, on_bound=id, spend=id, **nothing)
    assert with_second_opinion(solve, call)[:2] == ("optimal", 7)
