"""No bound exceeds the optimum, and each kind of reasoning gains something."""

import time
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from brute_force import shop_optimum
from helpers import examples, proved, solved
from schedfolio import ShopBuilder, step
from schedfolio.instance.naming import objective_value
from schedfolio.plugin import Context, Feature
from schedfolio.plugin.family import FamilyProblem
from schedfolio.testing import run_method, shops
from schedfolio.testing.trial import Trial
from schedfolio_formulations.family.bound import lower_bound as family_bound
from schedfolio_formulations.general import scope, subsets
from schedfolio_formulations.general.shop import shop_model
from schedfolio_plugins.general import crowds
from structures import families


def bound(problem, method="bounds"):
    instance = schedfolio.compile_problem(problem)
    return objective_value(instance, run_method(method, instance, seconds=120).claimed)


@given(shops(~Feature.RANKS, always=Feature.TARDINESS, max_jobs=3, max_operations=3, max_duration=2, decimals=False))
def test_no_bound_exceeds_the_brute_force_optimum(shop):
    assume(optimum := shop_optimum(shop))
    for method in (
        m["name"] for m in schedfolio.methods(shop) if m["applies"] and m["name"] in ("bounds", "prices", "crowds")
    ):
        assert bound(shop, method) <= optimum[0]


@settings(max_examples=examples(1.5))
@given(shops(always=Feature.FLOW_TIME, max_jobs=4, max_duration=60))
def test_coarse_grids_keep_the_priced_bound_valid(shop):
    instance = schedfolio.compile_problem(shop)
    assume(Feature.FLOW_TIME in instance.features)
    assert run_method("prices", instance).claimed <= run_method("cpsat", instance, seconds=2).objective


@settings(max_examples=examples(2))
@given(shops(subsets.FEATURES, always=Feature.TARDINESS), st.data())
def test_the_optima_of_two_subsets_add_up_to_no_more_than_the_whole_s(shop, data):
    whole = schedfolio.compile_problem(shop)
    assume(whole.job_count > 1 and whole.features in subsets.FEATURES and not subsets.objection(whole))
    jobs = np.array(data.draw(st.permutations(range(whole.job_count))))
    cut, loose = data.draw(st.integers(1, len(jobs) - 1)), subsets.loosened(whole)
    parts = subsets.subset(loose, jobs[:cut]), subsets.subset(subsets.without_shared_costs(loose), jobs[cut:])
    assert sum(run_method("cpsat", part.shop).claimed for part in parts) <= run_method("cpsat", whole).objective


@given(shops(subsets.FEATURES, always=Feature.TARDINESS))
def test_the_solver_settings_for_crowds_prove_what_the_usual_ones_do(shop):
    instance = schedfolio.compile_problem(shop)
    assume(instance.features in subsets.FEATURES)
    context = Context(instance, None, Trial(None, -1), ends=time.monotonic() + 600)
    usual = shop_model(instance, scope.whole(instance, None))
    first, second = map(context.solve, (usual, replace(usual, parameters=crowds._PARAMETERS)))
    assert (first.status, first.bound) == (second.status, second.bound)


def test_crowds_of_orders_on_different_days_add_up():
    shop = ShopBuilder().minimise(tardiness=1)
    part = shop.product("P", (shop.machine("a"), 4), (shop.machine("b"), 1))
    for day in range(0, 500, 100):
        for job in "XYZ":
            shop.job(f"{job}{day}", part, release=day, due=day + 5)
    assert bound(shop.build(), "crowds") == 5 * (4 + 8)


@pytest.mark.parametrize("shared", ["machine", "crew"])
def test_prices_bound_a_queue_and_say_what_its_resource_is_worth(shared):
    shop = ShopBuilder().minimise(tardiness=1)
    machine, crew = (
        shop.machine("M", units=1 if shared == "machine" else 30),
        shop.crew("C", 30 if shared == "machine" else 1),
    )
    part = shop.product("P", step((machine, 10), crew=[{"crew": crew}]))
    for job in range(30):
        shop.job(f"J{job}", part, due=10)
    optimum = sum(range(0, 300, 10))
    result = solved(shop.build(), methods=["prices"], deterministic=True, time_limit=600)
    assert Decimal("0.97") * optimum <= result.exact_bound <= optimum
    assert max(result.prices, key=result.prices.get).startswith(shared)


def test_prices_bound_a_wait_for_material():
    shop = ShopBuilder().minimise(tardiness=1)
    bar = shop.material("bar", stock=10, deliveries=[(100, 20)])
    part = shop.product("P", step((shop.machine("M", units=30), 10), uses=[{"material": bar}]))
    for job in range(30):
        shop.job(f"J{job}", part, due=10)
    assert Decimal("0.9") * 20 * 100 <= bound(shop.build(), "prices") <= 20 * 100


def test_the_load_bound_knows_that_machines_differ_in_speed():
    shop = ShopBuilder()
    part = shop.product("P", step((shop.machine("fast"), 1), (shop.machine("slow"), 3)))
    for job in range(40):
        shop.job(f"J{job}", part)
    assert bound(shop.build()) == 30


def test_a_crew_s_energy_bounds_a_project():
    shop = ShopBuilder()
    task = shop.product("P", step((shop.machine("site", units=9), 4), crew=[{"crew": shop.crew("C", 4), "amount": 2}]))
    for job in range(8):
        shop.job(f"J{job}", task)
    assert bound(shop.build()) == 16


def test_a_line_without_waits_gets_more_than_its_loads():
    shop = ShopBuilder()
    machines = [shop.machine(name) for name in "abc"]
    for job, times in enumerate([(1, 9, 1), (9, 1, 9)] * 3):
        shop.job(f"J{job}", shop.product(f"P{job}", *(step(pair, max_wait=0) for pair in zip(machines, times))))
    assert 32 < bound(shop.build()) <= proved(shop.build())


@settings(max_examples=examples(3))
@given(families())
def test_the_bound_for_families_never_exceeds_their_optimum(shop):
    instance = schedfolio.compile_problem(shop)
    assume("family-dp" in {method["name"] for method in schedfolio.methods(shop) if method["applies"]})
    assert family_bound(FamilyProblem.of(instance)) <= run_method("family-dp", instance).objective


@settings(max_examples=examples(2))
@given(shops(always=Feature.of("routings pins wait_limits downtime")))
def test_a_wait_limit_is_only_given_up_for_lost_if_it_is(shop):
    instance = schedfolio.compile_problem(shop)
    assert run_method("bounds", instance).claimed <= run_method("cpsat", instance).objective


@pytest.mark.parametrize(("repaired_at", "status"), [(15, "unknown"), (16, "infeasible")])
def test_a_breakdown_that_spoils_a_waiting_job_is_seen_at_once(repaired_at, status):
    shop = ShopBuilder()
    oven = shop.machine("oven", downtime=[(8, repaired_at)])
    job = shop.job("A", shop.product("P", step((shop.machine("booth"), 10), max_wait=5), (oven, 3)))
    assert solved(shop.pin(job, 1, start=0).build(), methods=["bounds"]).status == status
