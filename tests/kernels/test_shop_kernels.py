"""The native evaluators and searches, against the checker."""

import os
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import examples, job_shop
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.plugin import Feature, ShopSchedule
from schedfolio.testing import run_method, shops
from schedfolio_core._base.common import is_checked_build
from schedfolio_core.dispatch import dispatch
from schedfolio_core.hoist import HoistSearch
from schedfolio_core.sequences import Evaluation
from schedfolio_core.shop_search import (
    BlockingSearch,
    FlowSearch,
    ListSearch,
    LocalSearch,
    OrderSearch,
    Queues,
    StageSearch,
    Timetable,
    build,
)
from schedfolio_core.tabu import TabuSearch, distance, relink
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.hoist.milp import FEATURES as LINE
from schedfolio_plugins.engine.as_job_shop import LongestPath, SumOfPaths
from schedfolio_plugins.engine.dates import deadlines, releases
from schedfolio_plugins.engine.dispatching import Rule

LARGER = {"max_jobs": 7, "max_steps": 4, "max_operations": 20}
MAKESPAN_FEATURES = Feature.of("shop routings alternatives releases zero_durations makespan")
LISTED = MAKESPAN_FEATURES | Feature.of(
    """deadlines after pools setups transfers speedup changeovers downtime pausing forbidden_paths pins
    cost fixed_costs tardiness earliness late_jobs flow_time"""
)
SEEDS = st.integers(0, 2**32)


def test_the_build_is_checked_where_that_is_asked_for():
    assert is_checked_build() == (os.environ.get("SCHEDFOLIO_CHECKED") == "1")


def random_listing(shop, seed):
    random = np.random.default_rng(seed)
    option = random.integers(shop.op_first_option[:-1], shop.op_first_option[1:])
    return option, dispatch(shop.kernel, random.permutation(shop.op_count))[1]


def assert_checker_agrees(problem, shop, columns, objective):
    verdict = schedfolio.check(problem, to_rows(shop, ShopSchedule(*columns)))
    assert verdict.violations == ()
    assert verdict.objective == objective_value(shop, objective) == objective_value(shop, shop.objective(columns))


@settings(max_examples=examples(5))
@given(shops(LISTED, **LARGER), SEEDS)
def test_the_evaluator_agrees_with_the_checker(problem, seed):
    shop = schedfolio.compile_problem(problem)
    option, order = random_listing(shop, seed)
    timed = Evaluation(shop.kernel, option, order)
    columns = option, timed.heads, timed.ends, timed.ends
    if timed.breach:
        rules = {
            violation.rule for violation in schedfolio.check(problem, to_rows(shop, ShopSchedule(*columns))).violations
        }
        assert rules
        assert rules <= {"deadline", "pin", "forbidden path"}
    else:
        assert_checker_agrees(problem, shop, columns, timed.objective)


@given(shops(Feature.of("shop routings alternatives releases after transfers changeovers makespan"), **LARGER), SEEDS)
def test_heads_and_tails_meet_on_the_bottleneck_path(problem, seed):
    shop = schedfolio.compile_problem(problem)
    timed = Evaluation(shop.kernel, *random_listing(shop, seed))
    path = timed.bottleneck_path(timed.ends.argmax())
    assert (timed.heads + timed.tails).max() == timed.makespan
    assert (timed.heads + timed.tails)[path].tolist() == [timed.makespan] * len(path)


@settings(max_examples=examples(2))
@given(shops(MAKESPAN_FEATURES, always=Feature.of("routings makespan"), **LARGER), SEEDS)
def test_tabu_search_and_relinking_keep_solutions_valid(problem, seed):
    shop = schedfolio.compile_problem(problem)
    start, guide, search = random_listing(shop, seed), random_listing(shop, seed + 1), TabuSearch(shop.kernel, seed)
    search.load(*relink(shop.kernel, *start, *guide, 0.5, seed))
    search.run(100, 100)
    search.sort()
    for first in range(0, shop.op_count, 3):
        before = search.best_makespan
        search.run_window(first, min(first + 7, shop.op_count), 20)
        assert search.best_makespan <= before
    option, order = search.best()
    timed = Evaluation(shop.kernel, option, order)
    assert timed.makespan <= search.best_makespan  # less only where an empty operation need not queue
    assert Feature.ZERO_DURATIONS in shop.features or timed.makespan == search.best_makespan
    assert_checker_agrees(problem, shop, (option, timed.heads, timed.ends, timed.ends), timed.objective)


@pytest.mark.parametrize("share", [0, 0.25, 1])
def test_relinking_goes_its_share_of_the_way(share):
    shop = schedfolio.compile_problem(job_shop(10, 10))
    start, guide = random_listing(shop, 1), random_listing(shop, 2)
    whole, point = distance(shop.kernel, *start, *guide), relink(shop.kernel, *start, *guide, share, 0)
    assert (distance(shop.kernel, *start, *point), distance(shop.kernel, *point, *guide)) == (
        int(share * whole),
        whole - int(share * whole),
    )


def assert_annealing_agrees(problem, shop, search):
    for temperature in (30, 3, 0.3):
        search.run(20_000, temperature, 2)
        if search.has_best:
            assert_checker_agrees(problem, shop, search.best(), search.best_cost)


@settings(max_examples=examples(5))
@given(shops(LISTED, **LARGER), SEEDS)
def test_list_search_agrees_with_the_checker(problem, seed):
    shop = schedfolio.compile_problem(problem)
    assert_annealing_agrees(problem, shop, ListSearch(shop.kernel, seed, *random_listing(shop, seed)))


@settings(max_examples=examples(10))
@given(shops(**LARGER), SEEDS)
def test_insertion_agrees_with_the_checker_under_every_rule(problem, seed):
    shop = schedfolio.compile_problem(problem)
    assert_annealing_agrees(problem, shop, OrderSearch(shop.kernel, seed, np.arange(shop.job_count)))


@settings(max_examples=examples(10))
@given(shops(**LARGER), SEEDS, st.sampled_from([4, 1000]))
def test_the_timetable_agrees_with_the_checker_under_every_rule_and_move(problem, seed, window):
    shop = schedfolio.compile_problem(problem)
    table, keys = Timetable(shop.kernel), np.random.default_rng(seed).random(shop.op_count)
    table.set_prices(keys * (seed % 2))
    assume(build(table, keys, keys if seed % 3 else None, taste=(0, 0, 0, 1), seed=seed))
    if not table.breach:
        assert_checker_agrees(problem, shop, table.schedule(), table.objective)
    search = LocalSearch(table, seed, np.arange(shop.job_count))
    search.window, search.rent, search.focus, search.steps = window, 0.1, seed % 2, 20 << seed % 7
    assert_annealing_agrees(problem, shop, search)
    breach, objective = table.breach, table.objective
    table.close_up()
    assert table.breach <= breach
    assert table.objective <= objective
    if not table.breach:
        assert_checker_agrees(problem, shop, table.schedule(), table.objective)


@settings(max_examples=examples(3))
@given(shops(**LARGER), SEEDS, st.sampled_from([4, 1000]))
def test_annealing_between_two_times_moves_nothing_across_them(problem, seed, window):
    shop = schedfolio.compile_problem(problem)
    table, draw = Timetable(shop.kernel), np.random.default_rng(seed)
    assume(build(table, draw.random(shop.op_count), seed=seed))
    search, before = LocalSearch(table, seed), np.array(table.schedule())
    since, until = search.times_at([0.4 * draw.random(), 1])
    search.window = window
    search.resume(since, until)
    search.run(10**5, 1e9, 1e9)
    after = np.array(table.schedule())
    moved = (before != after).any(axis=0)
    for _, start, _, leave in (before, after):
        assert (start[moved] >= since).all()
        assert (leave[moved] <= until).all()
    if not table.breach:
        assert_checker_agrees(problem, shop, table.schedule(), table.objective)


@settings(max_examples=examples(3))
@given(shops(**LARGER), SEEDS)
def test_dispatching_by_queues_keeps_every_rule_whatever_is_kept(problem, seed):
    shop, draw = schedfolio.compile_problem(problem), np.random.default_rng(seed)
    table, keys = Timetable(shop.kernel), 20 * draw.random(shop.op_count)
    queues = Queues(table, keys, 0, keys, Rule()._asdict())
    assume(build(table, keys, queues=queues, seed=seed))
    option, start, *_ = table.schedule()
    kept = draw.integers(shop.op_count, size=seed % 20) if seed % 2 else np.argsort(start)[: seed % 20]
    assume(build(table, -keys, option=option, hold=np.maximum(start, 0), queues=queues, kept=kept, seed=seed))
    assume(not table.breach)
    assert_checker_agrees(problem, shop, table.schedule(), table.objective)


def test_the_window_sweeps_through_the_whole_schedule():
    shop = schedfolio.compile_problem(job_shop(40, 10))
    table = Timetable(shop.kernel)
    assert build(table, np.arange(shop.op_count))
    search, before = LocalSearch(table, 0), table.schedule()[1]
    search.window, search.steps = 20, 30
    search.run(10**6, 1e9, 1)
    machine, after = shop.option_machine, table.schedule()[1]
    swapped = (machine == machine[:, None]) & (before < before[:, None]) & (after > after[:, None])
    assert min(swapped[quarter].any(axis=1).mean() for quarter in np.split(np.argsort(before), 4)) > 0.25


@pytest.mark.parametrize(("objective", "starts"), [("tardiness", [0, 5]), ("earliness", [0, 12])])
def test_closing_up_removes_the_gaps_that_earn_nothing(objective, starts):
    builder = schedfolio.ShopBuilder().minimise(**{objective: 1})
    builder.job("J", builder.product("P", (builder.machine("A"), 5), (builder.machine("B"), 5)), due=17)
    table, start = Timetable(schedfolio.compile_problem(builder.build()).kernel), np.array([4, 12])
    assert table.load([0, 1], start, start + 5, start + 5)
    table.close_up()
    assert (table.schedule()[1].tolist(), table.objective) == (starts, 0)


def test_a_late_order_can_still_move_forward_where_being_early_costs():
    builder = schedfolio.ShopBuilder().minimise(tardiness=1, earliness=1)
    builder.job("J", builder.product("P", (builder.machine("A"), 5), (builder.machine("B"), 5)), due=30)
    table, start = Timetable(schedfolio.compile_problem(builder.build()).kernel), np.array([50, 55])
    assert table.load([0, 1], start, start + 5, start + 5)
    assert table.objective == 30
    search = LocalSearch(table, 0)
    search.run(10**5, 0.01, 1)
    assert search.best_cost == 0


def test_queues_serve_only_their_own_timetable_and_calendars():
    shop = schedfolio.compile_problem(job_shop(2, 2))
    table, ones, rule = Timetable(shop.kernel), np.ones(4), Rule()._asdict()
    with pytest.raises(ValueError, match="calendar"):
        Queues(table, ones, 2, ones, rule)
    with pytest.raises(ValueError, match="another timetable"):
        build(Timetable(shop.kernel), ones, queues=Queues(table, ones, 1, ones, rule))


@given(shops())
def test_the_timetable_takes_an_optimal_schedule_as_it_is(problem):
    shop = schedfolio.compile_problem(problem)
    assume(found := run_method("cpsat", shop).schedules)
    table = Timetable(shop.kernel)
    assume(table.load(*found[-1].schedule) and not table.breach)
    assert table.objective >= found[-1].objective
    assert_checker_agrees(problem, shop, table.schedule(), table.objective)


def test_a_delivery_reaches_the_timetable_however_many_come_at_once():
    shop = schedfolio.ShopBuilder()
    uses = [{"material": shop.material("bar", deliveries=[(0, 1), (5, 1), (5, 1)]), "amount": 3}]
    shop.job("A", shop.product("P", schedfolio.step((shop.machine("M"), 1), uses=uses)))
    table = Timetable(schedfolio.compile_problem(shop.build()).kernel)
    assert (build(table, [0]), table.breach, table.objective) == (True, 0, 6)


UNBUFFERED = Feature.of(
    """shop routings alternatives releases deadlines after pools setups transfers blocking changeovers
    makespan tardiness late_jobs flow_time max_tardiness"""
)


@settings(max_examples=examples(5))
@given(shops(UNBUFFERED, always=Feature.BLOCKING, **LARGER), SEEDS)
def test_the_blocking_search_agrees_with_the_checker(problem, seed):
    assume(takes_single_units(problem))
    shop = schedfolio.compile_problem(problem)
    first = shop.op_first_option[:-1], windows(shop).earliest_start
    search = BlockingSearch(shop.kernel, seed, *first, releases(shop), deadlines(shop, shop.span))
    search.run(50_000, 3, 1)
    assume(search.has_best)
    option, start = search.best_options(), search.best()
    end = start + shop.option_duration[option]
    leave = np.where(shop.op_blocking, np.roll(start - shop.op_transfer, -1), end)
    assert_checker_agrees(problem, shop, (option, start, end, leave), search.best_cost)


def line_with(rules, jobs, stages, seed):
    """Each rule touches about half of what it can."""
    draw, line = random.Random(seed), schedfolio.ShopBuilder()

    def some(**fields):
        return {name: value for name, value in fields.items() if name in rules and draw.random() < 0.5}

    machines = [line.machine(f"M{k}", **some(downtime=[(at := draw.randint(0, 60), at + 9)])) for k in range(stages)]
    for job in range(jobs):
        steps = (
            schedfolio.step((m, draw.randint(1, 20)), **some(max_wait=draw.choice([0, 4]), blocking=True, transfer=3))
            for m in machines
        )
        dates = some(release=draw.randint(0, 40), deadline=draw.randint(130, 200), after=["J0"] * (job > 0))
        line.job(f"J{job}", line.product(f"P{job}", *steps), **dates)
    if "pin" in rules:
        line.pin(f"J{jobs - 1}", stages, start=120)
    return line.build()


LINE_RULES = ["max_wait", "blocking", "transfer", "release", "deadline", "pin", "downtime", "after"]


@settings(max_examples=examples(5))
@given(st.sets(st.sampled_from(LINE_RULES)), st.integers(1, 7), st.integers(1, 4), SEEDS)
def test_the_flow_search_agrees_with_the_checker(rules, jobs, stages, seed):
    shop = schedfolio.compile_problem(problem := line_with(rules, jobs, stages, seed))
    option, anneals = np.arange(jobs * stages), bool(rules & {"downtime", "after"})
    cells = shop.option_duration, shop.op_max_wait, shop.op_blocking
    rest = option, releases(shop), deadlines(shop, 1000), True, anneals
    search = FlowSearch(shop.kernel, seed, range(jobs), *cells, [1] * stages, [0] * jobs, [], *rest)
    search.run(20_000, 1, 2)
    assume(search.has_best)
    start = search.best().ravel()
    end = start + shop.option_duration
    leave = np.where(shop.op_blocking, np.roll(start - shop.op_transfer, -1), end)
    assert_checker_agrees(problem, shop, (option, start, end, leave), search.best_cost)


@given(st.integers(1, 9), st.lists(st.integers(1, 4), min_size=1, max_size=4), SEEDS)
def test_the_stage_search_keeps_lags_and_units(jobs, units, seed):
    draw = np.random.default_rng(seed)
    lengths, lags = draw.integers(0, 20, (len(units), jobs)), draw.integers(-3, 9, (len(units) + 1, jobs))
    search = StageSearch(seed, lengths, lags, units)
    first = search.best_makespan
    search.run(20_000, 3, 0.1)
    start = search.best().reshape(lengths.shape)
    end = start + lengths
    assert (start >= np.maximum(np.vstack([np.zeros(jobs), end[:-1]]) + lags[:-1], 0)).all()
    running = ((start[:, None] <= start[..., None]) & (start[..., None] < end[:, None])).sum(axis=2)
    assert (running.max(axis=1) <= units).all()
    assert max((end[-1] + lags[-1]).max(), 0) == search.best_makespan <= first


def assert_tabu_schedule_is_valid(problem, shop, search):
    option, start = search.best()[0][: shop.op_count], search.best_starts()[: shop.op_count]
    end = start + shop.option_duration[option]
    assert_checker_agrees(problem, shop, (option, start, end, end), int(end.max()) * shop.makespan_rate)
    return int(end.max())


def takes_single_units(problem):
    return (schedfolio.compile_problem(problem).option_units == 1).all()


@pytest.mark.parametrize(
    "rules",
    [
        "downtime transfers",
        "pools setups transfers changeovers after lots routing_graphs",
        "pools transfers after wait_limits blocking",
    ],
)
@given(data=st.data(), seed=SEEDS)
def test_tabu_search_keeps_the_rules_that_it_reads(rules, data, seed):
    features = Feature.of(f"shop routings alternatives releases makespan {rules}")
    problem = data.draw(shops(features, always=Feature.MAKESPAN, **LARGER).filter(takes_single_units))
    shop = schedfolio.compile_problem(problem)
    search = TabuSearch(shop.kernel, seed, breaks="downtime" in rules, rules=True, waits=True)
    search.load(*random_listing(shop, seed))
    search.run(300, 300)
    assert assert_tabu_schedule_is_valid(problem, shop, search) == search.best_makespan


@settings(max_examples=examples(2))
@given(
    shops(
        Feature.of("shop routings alternatives releases makespan pools downtime deadlines wait_limits"),
        always=Feature.of("makespan downtime"),
        **LARGER,
    ).filter(takes_single_units),
    SEEDS,
)
def test_what_meets_the_aim_keeps_breaks_and_deadlines(problem, seed):
    shop = schedfolio.compile_problem(problem)
    view = LongestPath(shop, windows(shop))
    assume(view.needs_aim)
    search, aim = view.search(seed, waits=True), view.first_aim
    search.load(*random_listing(view.shop, seed), view.deliveries(aim))
    search.run(300, 300, aim)
    while search.best_makespan <= aim:
        makespan = assert_tabu_schedule_is_valid(problem, shop, search)
        assert makespan <= aim
        search.load(*search.best(), view.deliveries(aim := makespan - 1))
        search.run(300, 300, aim)


@settings(max_examples=examples(2))
@given(
    shops(
        Feature.of(
            """shop routings alternatives releases pools setups transfers after lots routing_graphs
            makespan tardiness late_jobs flow_time"""
        ),
        always=Feature.TARDINESS,
        **LARGER,
    ).filter(takes_single_units),
    SEEDS,
)
def test_the_sum_of_paths_is_the_objective(problem, seed):
    shop = schedfolio.compile_problem(problem)
    view = SumOfPaths(shop, windows(shop))
    search = view.search(seed, waits=False)
    search.load(*random_listing(shop, seed))
    search.run(300, 300, view.value_for(0))
    option, start = search.best()[0], search.best_starts()
    end = start + shop.option_duration[option]
    assert_checker_agrees(problem, shop, (option, start, end, end), view.objective(search.best_makespan))


@settings(max_examples=examples(2))
@given(shops(**LARGER), SEEDS, st.booleans())
def test_tabu_search_takes_any_shop(problem, seed, breaks):
    shop = schedfolio.compile_problem(problem)
    search = TabuSearch(shop.kernel, seed, breaks=breaks, rules=True, waits=True)
    search.load(*random_listing(shop, seed))
    first = search.best_makespan
    search.run(200, 200)
    assert search.best_makespan <= first
    assert (search.best_starts()[shop.link_earlier] <= search.best_starts()[shop.link_later]).all()


@settings(max_examples=examples(3))
@given(shops(LINE, always=Feature.of("hoist routings makespan"), **LARGER), SEEDS)
def test_hoist_search_agrees_with_the_checker(problem, seed):
    shop = schedfolio.compile_problem(problem)
    search = HoistSearch(shop.kernel, seed)
    for job in range(shop.job_count):
        search.add(job)
    search.run(100_000, 2, 1)
    objective = shop.objective(search.best())
    assert objective <= search.best_cost
    assert_checker_agrees(problem, shop, search.best(), objective)


def test_the_evaluator_orders_occupations_by_their_setups():
    shop = schedfolio.ShopBuilder().minimise(cost=1)
    machine = shop.machine("M")
    shop.job("second", shop.product("b", (machine, 1)))
    shop.job("first", shop.product("a", schedfolio.step(schedfolio.option(machine, 0, setup=2))))
    problem = shop.changeover(machine, "a", "b", cost=1).build()
    assert_checker_agrees(problem, schedfolio.compile_problem(problem), np.array([[0, 1], [2, 2], [3, 2], [3, 2]]), 1)
