import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import examples, proved, reached, solved_until
from schedfolio import PlanBuilder
from schedfolio.plugin import Feature
from schedfolio.testing import check_method, plans, run_method
from schedfolio_core import packing
from schedfolio_formulations.plan.slots import last_periods

EXACT = ["plan-milp", "plan-cuts", "plan-cuts:cuts=nogood", "plan-flow", "plan-flow:small=arcs", "cpsat"]


def plan_of(sizes, machines, periods, length=100, seed=0):
    draw, plan = random.Random(seed), PlanBuilder(machines=machines, periods=periods, period_length=length)
    for job, size in enumerate(sizes):
        plan.job(
            f"J{job}",
            size,
            due=draw.randint(1, min(2, periods)),
            earliness_cost=draw.randint(0, 3),
            lateness_cost=draw.randint(1, 9),
        )
    return plan.build()


SIZES = st.lists(st.sampled_from([4, 5, 6, 8, 7, 3]) | st.integers(1, 12), min_size=4, max_size=9)


@given(SIZES, st.integers(1, 3))
def test_heuristic_exact_check_milp_and_cpsat_never_contradict_each_other(sizes, machines):
    fits = packing.pack(sizes, 12, machines)[0]
    one_period = plan_of(sizes, machines, 1, length=12)
    assert (proved(one_period, "plan-milp") is not None) == (proved(one_period) is not None) == fits
    assert fits or packing.first_fit_decreasing(sizes, 12).max() >= machines


@settings(max_examples=examples(0.5))
@given(SIZES, st.integers(1, 2), st.integers(0, 99))
def test_all_exact_methods_agree_on_tight_plans(sizes, machines, seed):
    plan = plan_of(sizes, machines, 6, length=12, seed=seed)
    assert len({proved(plan, method) for method in EXACT}) == 1


@pytest.mark.parametrize("method", ["plan-cuts", "plan-cuts:cuts=nogood"])
def test_no_cut_removes_a_packable_set(method):
    tight = st.builds(
        plan_of, SIZES.map(lambda sizes: sizes[:7]), st.just(2), st.just(4), st.just(12), st.integers(0, 99)
    )
    assert check_method(method, problems=tight, examples=examples(0.15)).cuts > 0


def test_branch_and_cut_separates_beyond_its_first_rows():
    draw = random.Random(3)
    plan = schedfolio.compile_problem(plan_of([draw.randint(20, 60) for _ in range(16)], 2, 8))
    trial = run_method("plan-cuts", plan, seconds=60)
    assert trial.claimed == trial.objective
    assert len(trial.cuts) > 3 * plan.period_count


@given(plans(Feature.PLAN, max_jobs=6))
def test_dropping_late_periods_keeps_the_optimum(plan):
    longer = schedfolio.from_data(schedfolio.to_data(plan) | {"periods": 14})
    instance = schedfolio.compile_problem(longer)
    # An idle pair of jobs with `after` switches the reduction off, and costs nothing.
    idle = [{"name": "x", "duration": 0, "due": 1}, {"name": "y", "duration": 0, "due": 2, "after": ["x"]}]
    unreduced = schedfolio.from_data(schedfolio.to_data(longer) | {"jobs": schedfolio.to_data(longer)["jobs"] + idle})
    assert (last_periods(schedfolio.compile_problem(unreduced)) == 13).all()
    assert (last_periods(instance) >= np.minimum(instance.job_release, 13)).all()
    assert proved(longer) == proved(unreduced)


def test_durations_by_machine_and_after():
    plan = PlanBuilder(machines=2, periods=3, period_length=10)
    plan.job("A", [10, 11], due=1)
    plan.job("B", [4, 20], due=1, lateness_cost=5)
    plan.job("C", 1, due=1, after=["A"])
    problem = plan.build()
    assert proved(problem) == proved(problem, "plan-milp") == reached(problem, "plan-search", 3) == 3
    reasons = {row["name"]: row.get("reason") for row in schedfolio.methods(problem)}
    assert reasons["plan-flow"] == reasons["plan-cuts"] == "it does not support after, machine durations"


def test_a_large_plan_gets_a_schedule():
    draw = random.Random(0)
    result = solved_until(lambda result: result.rows, plan_of([draw.randint(1, 100) for _ in range(2000)], 10, 200))
    assert len(result.rows) == 2000
