"""One machine, lags, cliques and packing, each against a plain computation."""

import random
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import schedfolio
from helpers import examples
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.plugin import PlanSchedule
from schedfolio.plugin.family import FamilyProblem, best_sequence
from schedfolio.testing import plans
from schedfolio_core import packing
from schedfolio_core.cuts import profitable_sets, violated_cliques
from schedfolio_core.family import FamilySearch, FamilyTable
from schedfolio_core.lags import LagGraph
from schedfolio_core.one_machine import preemptive_bound, sequence
from schedfolio_core.plan import PlanSearch
from structures import families

JOBS = st.lists(st.tuples(st.integers(0, 15), st.integers(0, 6), st.integers(0, 14)), min_size=1, max_size=6)


def keeps_deadlines(jobs):
    time = 0
    return all(
        (time := max(time, release) + duration) <= release + duration + slack for release, duration, slack in jobs
    )


@settings(max_examples=examples(10))
@given(JOBS)
def test_one_machine_verdict_equals_brute_force(jobs):
    release, duration, slack = np.array(jobs).T
    verdict, order = sequence(release, duration, release + duration + slack)
    assert verdict == any(map(keeps_deadlines, permutations(jobs)))
    assert not verdict or keeps_deadlines([jobs[job] for job in order])


@given(JOBS, st.lists(st.integers(-3, 5), min_size=6, max_size=6), st.integers(-3, 8))
def test_profitable_sets_are_all_found(jobs, profits, threshold):
    release, duration, slack = np.array(jobs).T
    times, profits = (release, duration + 1, release + duration + slack), np.array(profits[: len(jobs)])
    subsets = [list(subset) for size in range(len(jobs) + 1) for subset in combinations(range(len(jobs)), size)]
    fitting = [s for s in subsets if preemptive_bound(times[0][s], times[1][s], -times[2][s]) <= 0]
    offsets, members, _ = profitable_sets(*times, profits, threshold, False, 999, 9999)
    found = [sorted(members[first:stop]) for first, stop in pairwise(offsets)]
    assert sorted(found) == sorted(subset for subset in fitting if profits[subset].sum() >= threshold)
    assert profitable_sets(*times, profits, 0, True, 999, 9999)[2][-1] == max(profits[s].sum() for s in fitting)


def test_one_machine_check_says_when_it_does_not_know():
    releases, durations, deadlines = [0, 1], [3, 1], [4, 2]
    assert sequence(releases, durations, deadlines, node_limit=0) == (None, None)
    assert sequence(releases, durations, deadlines) == (False, None)


@given(JOBS)
def test_the_preemptive_bound_is_the_best_over_all_subsets(jobs):
    subsets = (np.array(subset).T for size in range(1, len(jobs) + 1) for subset in combinations(jobs, size))
    assert preemptive_bound(*np.array(jobs).T) == max(
        head.min() + length.sum() + tail.min() for head, length, tail in subsets
    )


@settings(max_examples=examples(2))
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(-9, 6)), max_size=10))
def test_the_lag_kernel_equals_a_linear_programme(lags):
    graph, rows, limits = LagGraph(5), [np.zeros(5)], [0]
    for source, target, lag in lags:
        row = np.eye(5)[source] - np.eye(5)[target]
        programme = linprog(np.ones(5), [*rows, row], [*limits, -lag])
        before = graph.times()
        assert graph.add(source, target, lag) == programme.success
        assert graph.times() == pytest.approx(programme.x if programme.success else before)
        if programme.success:
            rows, limits = [*rows, row], [*limits, -lag]


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 3))
def test_clique_separation_finds_the_most_violated_window(seed, lag, wait):
    first, second = np.random.default_rng(seed).dirichlet(np.full(10, 0.3), 2)
    sides = {
        (a, b): first[a : b + 1].sum() + second[: a + lag].sum() + second[b + lag + wait + 1 :].sum()
        for a in range(10)
        for b in range(a, 10)
    }
    cuts = violated_cliques(first, second, lag, lag + wait, 3)
    assert bool(cuts) == (max(sides.values()) > 1 + 1e-4)
    assert all(sides[cut] > 1 for cut in cuts)
    assert not cuts or sides[cuts[0]] == pytest.approx(max(sides.values()))
    assert len({a for a, _ in cuts}) == len({b for _, b in cuts}) == len(cuts)


@st.composite
def bins(draw):
    capacity = draw(st.sampled_from([6, 12, 7, 30, 1]))
    edges = [capacity // 2, capacity // 3, 2 * capacity // 3, capacity // 2 + 1, capacity // 3 + 1, capacity // 4 + 1]
    return draw(st.lists(st.sampled_from(edges) | st.integers(0, capacity), max_size=9)), capacity


def fewest_bins(sizes, capacity):
    states = {()}
    for size in sizes:
        states = {
            tuple(sorted((*loads[:index], load + size, *loads[index + 1 :])))
            for loads in states
            for index, load in enumerate((*loads, 0))
            if load + size <= capacity
        }
    return min(map(len, states))


@settings(max_examples=examples(10))
@given(bins())
def test_bounds_heuristics_and_the_exact_check_bracket_the_number_of_bins(case):
    sizes, capacity = case
    exact, quick = fewest_bins(*case), packing.first_fit_decreasing(*case)
    assert (
        packing.l1(*case) <= packing.l2(*case) <= packing.fekete_schepers(*case) <= exact <= quick.max(initial=-1) + 1
    )
    assert np.bincount(quick, sizes).max(initial=0) <= capacity
    for count in range(1, 7):
        verdict, placed = packing.pack(sizes, capacity, count)
        assert verdict == (count >= exact)
        assert not verdict or (np.bincount(placed, sizes).max(initial=0) <= capacity and placed.max(initial=0) < count)


def test_the_exact_search_decides_what_bounds_and_heuristics_leave_open():
    draw, verdicts = random.Random(0), []
    for _ in range(600):
        sizes = [draw.randint(7, 24) for _ in range(10)]
        count = packing.fekete_schepers(sizes, 50)
        if packing.first_fit_decreasing(sizes, 50).max() >= count:
            verdicts.append(packing.pack(sizes, 50, count)[0])
            assert verdicts[-1] == (fewest_bins(sizes, 50) == count)
            assert packing.pack(sizes, 50, count, node_limit=0) == (None, None)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize("capacity", [6, 7, 12, 13, 30, 100])
def test_no_inequality_removes_a_full_bin(capacity):
    for threshold, k in product(range((capacity + 1) // 2 + 1), range(11)):
        weights, room = packing.inequality(range(capacity + 1), capacity, threshold, k)
        heaviest = [0]  # by load, over any number of items
        for load in range(1, capacity + 1):
            heaviest.append((weights[load:0:-1] + heaviest).max())
        assert heaviest[-1] <= room


def test_each_bound_sees_what_the_one_before_misses():
    assert (packing.l1([6, 6, 6], 10), packing.l2([6, 6, 6], 10)) == (2, 3)
    assert (packing.l2([7] * 5, 20), packing.fekete_schepers([7] * 5, 20)) == (2, 3)


def test_separation_returns_violated_inequalities():
    sizes, shares = [35, 35, 35, 10], [1, 1, 0.5, 0.2]
    cuts = packing.separate(sizes, shares, 100, 1)
    assert cuts
    assert all(weights @ shares > room for weights, room in (packing.inequality(sizes, 100, *cut) for cut in cuts))
    assert packing.separate(sizes, [1, 1, 0, 1], 100, 1) == []


def test_longest_processing_time():
    assert packing.longest_processing_time([2, 7, 5, 4], 2).tolist() == [0, 0, 1, 1]


@settings(max_examples=examples(3))
@given(plans(), st.integers(0, 99))
def test_plan_search_agrees_with_the_checker(problem, seed):
    plan = schedfolio.compile_problem(problem)
    search = PlanSearch(plan, plan.job_release, np.full(plan.job_count, plan.period_count - 1), seed)
    search.start(range(plan.job_count))
    assert search.climb(10**7)
    search.run(100_000, 1, 0.05)
    if search.has_best:
        assert schedfolio.check(problem, to_rows(plan, PlanSchedule(*search.best()))).objective == objective_value(
            plan, search.best_cost
        )


@settings(max_examples=examples(3))
@given(families(max_total=7))
def test_the_dp_equals_the_best_optimally_timed_sequence(problem):
    shop = schedfolio.compile_problem(problem)
    family = FamilyProblem.of(shop)
    table, search = FamilyTable(family.kernel), FamilySearch(family.kernel, 0, family.family_of_job)
    assert table.advance(10**9)
    search.run(50_000, 2, 1)
    costs = [shop.objective(family.schedule(np.array(order))) for order in set(permutations(family.family_of_job))]
    optimum, order = best_sequence(family, table.function)
    assert (
        optimum
        == min(costs)
        == shop.objective(family.schedule(order))
        <= shop.objective(family.schedule(search.best()))
    )
    assert shop.objective(family.schedule(search.best())) <= search.best_cost
