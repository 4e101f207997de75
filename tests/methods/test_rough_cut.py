"""The rough-cut plan lets the right orders go, and what starts from it stays valid under every rule."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import checked, examples
from schedfolio import ShopBuilder, step
from schedfolio.plugin import Feature, ShopSchedule
from schedfolio.testing import run_method, shops
from schedfolio_core.shop_search import Timetable, build
from schedfolio_formulations.general import rough_cut
from schedfolio_formulations.general.buckets import needs_of
from schedfolio_formulations.general.windows import windows


def plan_of(problem):
    shop = schedfolio.compile_problem(problem)
    table = Timetable(shop.kernel)
    assert build(table, np.arange(shop.op_count))
    return rough_cut.RoughCut(shop, windows(shop), needs_of(shop)).plan(ShopSchedule(*table.schedule()), 1)


def overloaded(scarce, release=0):
    """All orders take as long. Ten need thrice as much of what is scarce, and without those all could be on time."""
    shop = ShopBuilder().minimise(tardiness=1)
    roomy, tight = shop.machine("roomy", units=40), shop.machine("tight", units=1 if scarce == "machine" else 40)
    crew = [{"crew": shop.crew("setters", 1 if scarce == "crew" else 40)}]
    light, heavy = (shop.product(f"P{t}", (roomy, 40 - t), step((tight, t), crew=crew)) for t in (10, 30))
    for job in range(40):
        shop.job(f"J{job}", heavy if job < 10 else light, release=release, due=release + 340)
    return shop


@pytest.mark.parametrize(("scarce", "release"), [("machine", 0), ("crew", 0), ("crew", 10**5)])
def test_the_orders_that_take_most_of_the_bottleneck_go_last(scarce, release):
    plan = plan_of(overloaded(scarce, release).build())
    assert plan.completion[:10].min() > release + 400
    assert plan.completion[10:].max() < release + 360
    assert plan.prices[:, 0].argmax() == (1 if scarce == "machine" else 2)
    assert not plan.prices[0].any()


def test_a_part_for_an_important_order_is_not_let_go():
    shop = overloaded("machine")
    shop.job("assembly", "P10", due=340, weight=50, after=["J0"])
    completion = plan_of(shop.build()).completion
    assert max(completion[0], completion[-1]) < 340 < completion[1:10].min()


def test_machines_that_stand_in_for_each_other_in_a_chain_are_one_work_centre():
    shop = ShopBuilder()
    a, b, c, d, e = map(shop.machine, "abcde")
    shop.job("J", shop.product("P", step((d, 1), (e, 1)), step((c, 1), (d, 1)), step((a, 1), (c, 1)), (b, 1)))
    assert rough_cut.work_centres(schedfolio.compile_problem(shop.build())).tolist() == [0, 1, 0, 0, 0]


@settings(max_examples=examples(1))
@given(st.sampled_from([Feature.TARDINESS, Feature.LATE_JOBS]).flatmap(lambda term: shops(always=term, max_jobs=5)))
def test_planned_schedules_and_bounds_hold_under_every_rule(problem):
    shop = schedfolio.compile_problem(problem)
    with patch.object(rough_cut, "_FEWEST_JOBS", 1):
        assume(rough_cut.can_be_planned(shop))
        searched, priced = run_method("search", shop, seconds=0.1), run_method("prices", shop, seconds=0.1)
    checked(problem, shop, searched)
    assert priced.claimed <= min(searched.objective, priced.objective)
