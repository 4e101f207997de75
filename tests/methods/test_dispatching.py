"""The dispatcher feeds a bottleneck, keeps what it is told to, and learns which orders to wait for."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import schedfolio
from helpers import proved, reached
from schedfolio import ShopBuilder, step
from schedfolio.plugin import NONE
from schedfolio_formulations.general.rough_cut import Plan
from schedfolio_plugins.engine import engine
from schedfolio_plugins.engine.constructing import Constructing
from schedfolio_plugins.engine.dispatching import Dispatcher, Rule
from schedfolio_plugins.engine.planning import Planning
from schedfolio_plugins.engine.rush import rush_schedule
from schedfolio_plugins.engine.workshop import Workshop

STEADY = Rule(noise=0)


def dispatcher_of(builder):
    shop = schedfolio.compile_problem(builder.build())
    context = SimpleNamespace(instance=shop, seed=0, best=None, spend=lambda work: None, offer=lambda found: 0)
    return Dispatcher(Workshop(context), makespan=600)


def test_a_bottleneck_is_fed_before_orders_that_are_due_a_little_sooner():
    shop = ShopBuilder().minimise(tardiness=1)
    saw, grinder = shop.machine("saw"), shop.machine("grinder")
    sawn, ground = shop.product("sawn", (saw, 10)), shop.product("ground", (saw, 10), (grinder, 40))
    for job in range(10):
        shop.job(f"S{job}", sawn, due=300)
        shop.job(f"G{job}", ground, due=410)
    dispatcher = dispatcher_of(shop)
    assert dispatcher.build(None, STEADY).objective == 0
    assert dispatcher.build(None, STEADY._replace(for_feeding=0, lead=0)).objective > 0


def test_a_flexible_step_leaves_a_machine_to_those_that_have_no_other():
    shop = ShopBuilder().minimise(tardiness=1)
    sought, spare = shop.machine("sought"), shop.machine("spare")
    first = shop.machine("first", units=10)
    shop.job("flexible", shop.product("either", (first, 1), step((sought, 100), (spare, 105))), due=110)
    bound = shop.product("bound", (first, 1), (sought, 100))
    for job in range(5):
        shop.job(f"B{job}", bound, due=501)
    dispatcher = dispatcher_of(shop)
    assert dispatcher.build(None, STEADY).objective == 0
    assert dispatcher.build(None, STEADY._replace(for_queue=0)).objective > 0


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_the_earliest_part_of_a_schedule_stays_and_the_rest_changes(share):
    draw, shop = np.random.default_rng(0), ShopBuilder().minimise(tardiness=1)
    mills, oven = [shop.machine(f"mill {index}") for index in range(3)], shop.machine("oven", max_load=3)
    for job in range(60):
        milling = step(*((mill, int(draw.integers(5, 30))) for mill in mills))
        baking = step(schedfolio.option(oven, int(draw.integers(10, 20)), load=1))
        shop.job(f"J{job}", shop.product(f"P{job}", milling, baking), due=int(draw.integers(300)))
    dispatcher = dispatcher_of(shop)
    known = dispatcher.build(None, STEADY).schedule
    again = dispatcher.build(None, Rule(noise=30), known, share).schedule
    same = (again.start == known.start) & (again.option == known.option)
    early = known.start < np.sort(known.start)[int(share * len(same))]
    assert same[early].all()
    assert same[~early].mean() < 0.5


def worth_waiting_for():
    """A long step would take the mill just before a short one of an urgent order arrives."""
    shop = ShopBuilder().minimise(tardiness=1)
    saw, mill = shop.machine("saw"), shop.machine("mill")
    shop.job("urgent", shop.product("small", (saw, 60), (mill, 10)), due=70)
    shop.job("long", shop.product("large", (mill, 400)), due=1000)
    return shop


def test_a_machine_waits_for_a_tight_order_once_asked_to():
    dispatcher = dispatcher_of(worth_waiting_for())
    assert dispatcher.build(None, STEADY).objective == 340
    dispatcher.wait_for_tight_jobs()
    assert dispatcher.build(None, STEADY).objective == 0


@pytest.mark.parametrize(("planned", "learns"), [(70, True), (900, False)])
def test_an_order_that_is_late_against_the_plan_goes_sooner_in_later_tries(planned, learns, monkeypatch):
    monkeypatch.setattr("schedfolio_plugins.engine.dispatching._BLAMED", 1)
    dispatcher = dispatcher_of(worth_waiting_for())
    plan = Plan(np.array([planned, 1000]), np.zeros(3), 1, np.array([0, 10]), np.zeros((2, 1)), 0)
    costs = [dispatcher.build(plan, STEADY).objective for _ in range(4)]
    assert (costs[0], min(costs)) == (340, 0 if learns else 340)


def rush_orders():
    draw, shop = np.random.default_rng(3), ShopBuilder().minimise(tardiness=1)
    machines = [shop.machine(f"M{index}") for index in range(4)]
    for job in range(6):
        route = ((machines[index], int(draw.integers(2, 20))) for index in draw.permutation(4))
        shop.job(f"R{job}", shop.product(f"P{job}", *route), due=65, after=["part"] * (job == 5))
    shop.job("part", shop.product("stock", (machines[0], 10)), due=5000)
    return shop


def test_the_orders_due_first_and_their_parts_are_solved_alone_and_the_others_fit_around_them():
    optimum, shop = proved(rush_orders().build()), rush_orders()
    for job, kind in product(range(10), range(6)):
        shop.job(f"L{job}-{kind}", f"P{kind}", due=5000)
    dispatcher = dispatcher_of(shop)
    workshop = dispatcher.workshop
    first = dispatcher.build(None, STEADY)
    slices = rush_schedule(workshop, first)
    with pytest.raises(StopIteration) as ended:
        while True:
            next(slices)
    rush = ended.value.value
    assert np.unique(workshop.shop.op_job[rush.option != NONE]).tolist() == list(range(7))
    assert dispatcher.build(None, STEADY, rush).objective == optimum < first.objective


def test_the_search_feeds_a_bottleneck_for_the_makespan_too(monkeypatch):
    """The orders with most work left never reach the grinder, which must not wait if the bound is to be met."""
    shop = ShopBuilder()
    saw, grinder, racks = shop.machine("saw"), shop.machine("grinder"), shop.machine("racks", units=200)
    dried, ground = shop.product("dried", (saw, 10), (racks, 100)), shop.product("ground", (saw, 10), (grinder, 40))
    for job in range(150):
        shop.job(f"D{job}", dried)
        shop.job(f"G{job}", ground)
    monkeypatch.setattr(engine, "OPERATORS", (Constructing, Planning))
    monkeypatch.setattr(Constructing, "share", lambda *_: 1e-9)  # one schedule to start from
    assert reached(shop.build(), "search", 6010) == 6010


def saw_that_runs_ahead(objective=None, **limit):
    """The grinder is the bottleneck. The urgent orders come later in the list, and the saw could be done in no time."""
    shop = ShopBuilder().minimise(**objective or {"tardiness": 1})
    saw, grinder = shop.machine("saw"), shop.machine("grinder")
    slow = shop.product("slow", step((saw, 1), **limit), (grinder, 19))
    for job in range(20):
        shop.job(f"J{job}", slow, release=job, due=39 + 19 * ((20 - job) % 20))
    return dispatcher_of(shop)


def test_a_wait_limit_that_is_never_reached_changes_no_dispatch():
    free, limited = (saw_that_runs_ahead(**limit).build(None, STEADY) for limit in ({}, {"max_wait": 400}))
    assert free.objective == 0
    assert np.array_equal(free.schedule, limited.schedule)


def test_steps_that_would_wait_too_long_are_held_back_in_the_next_try():
    dispatcher = saw_that_runs_ahead(max_wait=100)
    _, first, _, second = (dispatcher.build(None, STEADY) for _ in range(4))  # a fixed list has every other try
    assert first is None or first.objective > 0
    assert second.rank == (0, 0)
    assert (second.schedule.start[1::2] - second.schedule.end[::2]).max() <= 100


def test_a_little_flow_time_does_not_hide_the_due_dates():
    dispatcher = saw_that_runs_ahead({"tardiness": 1, "flow_time": 0.001})
    done = dispatcher.shop.completions(dispatcher.build(None, STEADY).schedule)
    assert (done <= dispatcher.shop.job_due).all()
