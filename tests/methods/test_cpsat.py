"""CP-SAT is the oracle for every other method, so it is held against brute force."""

import pytest
from hypothesis import given, settings

import schedfolio
from brute_force import plan_optimum, shop_optimum
from helpers import examples, proved, two_orders
from schedfolio import ShopBuilder, option, step
from schedfolio.plugin import Feature
from schedfolio.testing import plans, shops

TINY = {"max_jobs": 3, "max_steps": 2, "max_operations": 3, "max_duration": 2, "decimals": False}
MIXES = [
    "hoist transfers blocking routings wait_limits setups pools zero_durations alternatives makespan",
    "downtime pausing routings blocking setups speedup zero_durations crews cost flow_time",
    "changeovers zero_durations speedup blocking routings cost earliness tardiness",
    "pins routings blocking transfers after deadlines pausing downtime makespan",
]


@settings(max_examples=examples(1.5))
@given(shops(**TINY))
def test_any_mix_of_features_agrees_with_brute_force(shop):
    assert proved(shop) == shop_optimum(shop)


@pytest.mark.parametrize("mix", MIXES)
def test_features_that_interact_agree_with_brute_force(mix):
    features = Feature.of("shop " + mix)

    @settings(max_examples=examples(0.6))
    @given(shops(features, always=Feature.of(" ".join(mix.split()[:2])), **TINY))
    def agrees(shop):
        assert proved(shop) == shop_optimum(shop)

    agrees()


@given(plans(max_jobs=4))
def test_plans_agree_with_brute_force(plan):
    assert proved(plan) == plan_optimum(plan)


def test_the_manual_s_example():
    assert proved(schedfolio.from_data(two_orders())) == 6.5


def test_an_empty_occupation_may_lie_inside_another():
    shop = ShopBuilder()
    machine = shop.machine("M")
    shop.job("long", shop.product("long", (machine, 10)), deadline=10)
    shop.job("instant", shop.product("instant", (machine, 0)), release=5, deadline=5)
    assert proved(shop.build()) == 10


def test_a_changeover_binds_neighbours_only():
    shop = ShopBuilder()
    machine = shop.machine("M")
    for name, after in (("a", []), ("b", []), ("c", ["a"])):
        shop.job(name, shop.product(name, (machine, 1)), after=after)
    assert proved(shop.changeover(machine, "a", "c", time=100).build()) == 3


def test_a_step_pauses_over_a_break_only_if_it_may():
    def makespan(pausable):
        shop = ShopBuilder()
        shop.job("J", shop.product("P", step(option(shop.machine("M", downtime=[(3, 8)]), 5), pausable=pausable)))
        return proved(shop.build())

    assert (makespan(True), makespan(False)) == (10, 13)
