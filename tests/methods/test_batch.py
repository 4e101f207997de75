import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import examples, proved
from schedfolio import ShopBuilder, step
from schedfolio.plugin import Context
from schedfolio.testing import Trial, run_method
from schedfolio_formulations.batch.grid import CompactGrid, PrintedGrid
from structures import batch_plants


@settings(max_examples=examples(0.4))
@given(batch_plants())
def test_the_three_settings_and_cpsat_agree(shop):
    optimum = proved(shop)
    assert [proved(shop, f"time-indexed:cuts={cuts}") for cuts in ("compact", "cpa", "none")] == [optimum] * 3


@given(st.integers(0, 3), st.integers(1, 3))
def test_a_clique_cut_keeps_every_feasible_pair_of_starts_and_is_maximal(duration, wait):
    shop = ShopBuilder().minimise(tardiness=1)
    shop.job(
        "B",
        shop.product("R", step((shop.machine("a"), duration), blocking=True, max_wait=wait), (shop.machine("b"), 1)),
        due=0,
    )
    grid = PrintedGrid(schedfolio.compile_problem(shop.build()), 16, None)
    for first, last in ((a, b) for a in range(6) for b in range(a, 6)):
        within, early, late = (set(part.tolist()) for part in grid.clique(0, first, last))
        feasible = {
            (grid.variables[0][t], grid.variables[1][t + lag])
            for t in range(9)
            for lag in range(duration, duration + wait + 1)
        }
        partners = {following for start, following in feasible if start in within}
        assert partners == set(grid.variables[1].tolist()) - early - late


def solved(grid, relaxed=False):
    context = Context(grid.shop, None, Trial(None, -1), ends=math.inf)
    return context.solve(grid.linear.model(lambda values: values, relaxed=relaxed))


@settings(max_examples=examples(0.4))
@given(batch_plants(), st.integers(1, 14), st.sampled_from([CompactGrid, PrintedGrid]))
def test_any_horizon_gives_a_valid_bound(problem, horizon, kind):
    shop = schedfolio.compile_problem(problem)
    outcome, optimum = solved(kind(shop, horizon, None)), run_method("cpsat", shop).objective
    assert (math.inf if outcome.status == "infeasible" else outcome.bound) <= optimum


def test_clique_cuts_raise_the_root_bound():
    shop = ShopBuilder().minimise(tardiness=1)
    tank, filter_ = shop.machine("tank"), shop.machine("filter")
    for batch, (first, second, weight) in enumerate([(4, 4, 1), (3, 5, 2), (4, 3, 2), (3, 5, 1)]):
        recipe = shop.product(f"R{batch}", step((tank, first), blocking=True, max_wait=1), (filter_, second))
        shop.job(f"B{batch}", recipe, due=4, weight=weight)
    grid = PrintedGrid(instance := schedfolio.compile_problem(shop.build()), 24, None)
    bounds = [(root := solved(grid, relaxed=True)).objective]
    while grid.add_violated_cliques(root.solution):
        bounds.append((root := solved(grid, relaxed=True)).objective)
    assert np.all(np.diff(bounds) > -1e-6)
    assert bounds[0] + 0.01 < bounds[-1] <= run_method("cpsat", instance).objective + 1e-6


def test_batches_of_one_recipe_that_are_pinned_to_different_machines_are_not_merged():
    shop = ShopBuilder().minimise(tardiness=1)
    recipe = shop.product("R", step((shop.machine("a"), 3), (shop.machine("b"), 3)))
    for machine in "ab":
        shop.pin(shop.job(f"on {machine}", recipe, due=3), 1, machine=machine)
    assert proved(shop.build(), "time-indexed") == 0


def test_a_very_long_downtime_does_not_make_a_very_long_grid():
    shop = schedfolio.ShopBuilder().minimise(tardiness=1)
    part = shop.product("P", (shop.machine("M", downtime=[(3, 4 * 10**5)]), 2))
    shop.job("A", part, due=2), shop.job("B", part, due=2)
    result = schedfolio.solve(
        shop.build(), methods=["time-indexed:cuts=none", "search"], time_limit=3, memory_limit=2**30
    )
    assert [run.error for run in result.runs if run.error] == []
