"""CP-SAT is the oracle for every other method, so it is held against brute force."""

from dataclasses import replace

import pytest
from hypothesis import assume, given, settings

import schedfolio
from brute_force import plan_optimum, shop_optimum
from helpers import examples, proved, proved_ranks, two_orders
from schedfolio import ShopBuilder, option, step
from schedfolio.instance.naming import to_rows
from schedfolio.plugin import Feature
from schedfolio.testing import plans, run_method, shops

TINY = {"max_jobs": 3, "max_steps": 2, "max_operations": 3, "max_duration": 2, "decimals": False}
MIXES = [
    "hoist transfers blocking routings wait_limits setups pools zero_durations alternatives makespan",
    "downtime pausing routings blocking setups speedup zero_durations crews cost flow_time",
    "changeovers zero_durations speedup blocking routings cost earliness tardiness",
    "pins routings blocking transfers after deadlines pausing downtime makespan",
    "ovens changeovers changeover_rules setups lots crews downtime changeover_time flow_time",
    "overlap pausing routings routing_graphs downtime transfers crews duty makespan",
    "tools modes crews alternatives routings blocking setups cost max_tardiness",
    "materials optional_jobs alternatives after deadlines ranks tardiness cost",
]


@settings(max_examples=examples(1.5))
@given(shops(**TINY))
def test_any_mix_of_features_agrees_with_brute_force(shop):
    assert proved_ranks(shop) == shop_optimum(shop)


@pytest.mark.parametrize("mix", MIXES)
def test_features_that_interact_agree_with_brute_force(mix):
    features = Feature.of("shop " + mix)

    @settings(max_examples=examples(0.4))
    @given(shops(features, always=Feature.of(" ".join(mix.split()[:2])), **TINY))
    def agrees(shop):
        assert proved_ranks(shop) == shop_optimum(shop)

    agrees()


@given(shops(~Feature.of("ranks optional_jobs")))
def test_deadlines_at_the_optimum_s_completions_leave_it_the_optimum(shop):
    instance = schedfolio.compile_problem(shop)
    assume(found := run_method("cpsat", instance).schedules)
    rows = to_rows(instance, found[-1].schedule)
    ends = [max(row.end for row in rows if row.job == job.name) for job in shop.jobs]
    tight = replace(shop, jobs=tuple(replace(job, deadline=end) for job, end in zip(shop.jobs, ends)))
    assert proved(tight) == schedfolio.check(shop, rows).objective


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


def test_jobs_that_differ_only_in_their_pins_are_not_interchangeable():
    shop = ShopBuilder()
    saw, slow, fast = map(shop.machine, ("saw", "slow", "fast"))
    part = shop.product("part", (saw, 5), step((slow, 20), (fast, 1)))
    shop.pin(shop.job("A", part), 2, machine=fast).pin(shop.job("B", part), 2, machine=slow)
    assert proved(shop.build()) == 25


def test_downtime_may_begin_as_the_hoist_lifts_a_job():
    line = ShopBuilder().hoist(0)
    tank, out = line.machine("tank", position=1, downtime=[(3, 90)]), line.machine("out", position=2)
    line.job("A", line.product("P", step((tank, 2), transfer=1, pausable=True), step((out, 1), transfer=1)))
    assert proved(line.build()) == 5


def test_a_schedule_between_the_ticks_is_found_where_it_is_far_better():
    shop = ShopBuilder()
    a, b, c = (
        shop.machine(name, downtime=[closed]) for name, closed in {"a": (4, 50), "b": (4, 7), "c": (0, 7)}.items()
    )
    shop.job("J", shop.product("P", step((a, 2), max_wait=0), step((b, 1), pausable=True, max_wait=0), (c, 1)))
    result = schedfolio.solve(shop.build())
    assert (proved(shop.build()), result.status, result.objective, result.tick) == (54, "optimal", 8.5, 0.5)
