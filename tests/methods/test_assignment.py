import math
from decimal import Decimal
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import OPTIMA, checked, examples, paper, proved
from schedfolio import ShopBuilder, option, step
from schedfolio.plugin import Context
from schedfolio.testing import Trial, run_method
from schedfolio_core.one_machine import sequence
from schedfolio_formulations.assignment.sequencing import Sequencing
from schedfolio_formulations.general.windows import windows
from schedfolio_plugins.assignment.decomposition import Decomposition
from structures import assignments


def schedulable(shop, chosen):
    """By trying every order on every machine. For shops in which each machine serves one stage."""
    ready, stages = shop.job_release.tolist(), shop.op_count // shop.job_count

    def finishes(ready, options):
        for order in permutations(options):
            time, ends = 0, {}
            for one in order:
                job = shop.op_job[shop.option_op[one]]
                time = ends[job] = max(time, ready[job]) + shop.option_duration[one]
            if all(end <= shop.job_deadline[job] for job, end in ends.items()):
                yield ends

    def fits(stage, ready):
        if stage == stages:
            return True
        options = chosen[stage::stages]
        lines = [
            [one for one in options if shop.option_machine[one] == m] for m in set(shop.option_machine[list(options)])
        ]
        orders = product(*(list(finishes(ready, line)) for line in lines))
        return any(fits(stage + 1, {job: end for ends in parts for job, end in ends.items()}) for parts in orders)

    return fits(0, ready)


def removes_a_schedulable_assignment(shop, cut):
    every = product(*(shop.options(op) for op in range(shop.op_count)))
    return any(
        sum(cut.weights.get(one, 0) for one in chosen) > cut.limit and schedulable(shop, chosen) for chosen in every
    )


@pytest.mark.parametrize("name", [name for name in OPTIMA if name.startswith(("single", "multi"))])
def test_benders_proves_the_paper_problems(name):
    assert proved(paper(name), "benders") == OPTIMA[name]


@pytest.mark.parametrize("name", ["single-2-1", "multi-1-1", "multi-2-2"])
@pytest.mark.parametrize(
    "method", ["assign-milp", "benders:subproblem=cp,cut=nogood,loads=no", "benders:subproblem=milp,loads=no"]
)
def test_the_paper_s_own_methods_prove_its_small_problems(name, method):
    assert proved(paper(name), method) == OPTIMA[name]


@settings(max_examples=examples(0.5))
@given(assignments(max_jobs=4), st.sampled_from(["minimal", "nogood"]))
def test_no_exact_cut_removes_a_schedulable_assignment(problem, kind):
    shop = schedfolio.compile_problem(problem)
    trial = run_method(f"benders:cut={kind},loads=no,repair=no", shop)
    assert not any(removes_a_schedulable_assignment(shop, cut) for cut in trial.cuts[:8])
    assert trial.claimed == trial.objective
    assert (
        checked(problem, shop, trial) == proved(problem) == proved(problem, "assign-milp") == proved(problem, "benders")
    )


@settings(max_examples=examples(1.5))
@given(assignments(max_jobs=7, stages=(1,)))
def test_set_partitioning_agrees_with_cpsat(problem):
    assert proved(problem, "assign-sets") == proved(problem)


@pytest.mark.parametrize("name", ["single-3-1", "single-5-1"])
def test_set_partitioning_proves_paper_problems(name):
    assert proved(paper(name), "assign-sets") == OPTIMA[name]


def trap():
    """The cheapest assignment has A and B queue for both stages. The path blames only some of the choices."""
    shop = ShopBuilder().minimise(cost=1)
    first, spare, second = shop.machine("first"), shop.machine("spare"), shop.machine("second")
    shop.job("A", shop.product("A", step(option(first, 4), option(spare, 1, cost=1)), (second, 3)), deadline=8)
    shop.job("B", shop.product("B", (shop.machine("own"), 3), (second, 3)), deadline=7)
    return shop.build()


def test_the_validity_test_catches_path_cuts_that_are_treated_as_exact(monkeypatch):
    add = Decomposition._add
    monkeypatch.setattr(Decomposition, "_add", lambda self, found, exact=True: add(self, found))
    shop = schedfolio.compile_problem(trap())
    trial = run_method("benders:cut=path,loads=no,repair=no", shop)
    assert any(removes_a_schedulable_assignment(shop, cut) for cut in trial.cuts)
    assert trial.claimed > proved(trap())


@pytest.mark.parametrize("kind", ["path", "prefix"])
def test_a_heuristic_cut_ends_all_claims(kind):
    result = schedfolio.solve(trap(), methods=[f"benders:cut={kind},loads=no,repair=no"], time_limit=30)
    assert result.status in ("feasible", "unknown")
    assert result.bound == 0


def test_path_cuts_miss_the_optimum_of_the_paper_s_trap_without_claiming_it():
    shop = schedfolio.compile_problem(problem := paper("multi-cut-trap-2"))
    trial = run_method("benders:cut=path,loads=no,repair=no", shop, seconds=60)
    assert Decimal(trial.claimed) < OPTIMA["multi-cut-trap-2"] <= checked(problem, shop, trial)


@given(assignments(stages=(1,)))
def test_the_three_subproblems_give_the_same_verdict(problem):
    shop = schedfolio.compile_problem(problem)
    options = shop.op_first_option[:-1] + 1
    subproblem = Sequencing(shop, windows(shop), dict(enumerate(options)))
    context = Context(shop, None, Trial(None, -1), ends=math.inf)
    verdicts = [context.solve(model).status == "optimal" for model in (subproblem.cp_model(), subproblem.milp_model())]
    native = sequence(shop.job_release, shop.option_duration[options], shop.job_deadline)[0]
    assert verdicts == [native, native]
    assert native == schedulable(shop, np.array(options))
