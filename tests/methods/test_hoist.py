from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, settings

import schedfolio
from helpers import OPTIMA, examples, paper, proved, reached
from schedfolio import ShopBuilder, step
from schedfolio.plugin import Feature
from schedfolio.testing import run_method, shops
from schedfolio_formulations.hoist.milp import FEATURES

LINES = shops(
    FEATURES, always=Feature.of("hoist routings makespan wait_limits"), max_jobs=3, max_steps=4, max_operations=9
)


@pytest.mark.parametrize("name", ["hoist-6", "hoist-10", "hoist-12"])
def test_the_race_proves_the_paper_problems(name):
    result = schedfolio.solve(paper(name), time_limit=90)
    assert (result.status, result.exact_objective) == ("optimal", OPTIMA[name])


@given(LINES)
def test_the_milp_and_cpsat_agree(shop):
    assert proved(shop, "hoist-milp") == proved(shop)


@settings(max_examples=examples(0.75))
@given(LINES)
def test_keeping_identical_jobs_in_order_loses_nothing(shop):
    first = next(item for item in shop.products if item.name == shop.jobs[0].product)
    twins = replace(shop, jobs=(*shop.jobs, replace(shop.jobs[0], name="twin")))
    apart = replace(
        shop,
        products=(*shop.products, replace(first, name="copy")),
        jobs=(*shop.jobs, replace(shop.jobs[0], name="twin", product="copy")),
    )
    assert proved(twins) == proved(apart)


def one_tank(jobs):
    line = ShopBuilder().hoist(Decimal("0.5"))
    recipe = line.product(
        "R",
        step((line.machine("tank", position=1), 10), transfer=1),
        step((line.machine("out", position=2), 0), transfer=1),
    )
    for job in range(jobs):
        line.job(f"J{job}", recipe)
    return line.build()


def test_the_hoist_cannot_swap_and_the_tank_bound_knows_it():
    # Each job: 1 in, 10 soaking, 1 out. Between two jobs the hoist goes back empty, which takes 1.
    assert proved(one_tank(3)) == 38
    instance = schedfolio.compile_problem(one_tank(3))
    assert run_method("bounds", instance).claimed == 38 * instance.ticks_per_unit


@pytest.mark.parametrize(
    ("method", "at_most"),
    [("hoist-sequential:rounds=2", 310), ("hoist-insertion:inserted=2,released=2", 291), ("hoist-search", 269)],
)
def test_the_heuristics_do_as_well_as_the_paper_s(method, at_most):
    assert OPTIMA["hoist-6"] <= reached(paper("hoist-6"), method, Decimal(at_most), seconds=60) <= at_most


def test_a_long_line_gets_a_schedule():
    shop = paper("hoist-12")
    jobs = tuple(replace(shop.jobs[index % 12], name=f"J{index}") for index in range(200))
    assert reached(replace(shop, jobs=jobs), "hoist-search", Decimal(10**6)) < 200 * 30
