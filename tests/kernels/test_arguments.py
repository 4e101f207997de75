"""No argument from Python may crash a kernel: each call works or raises. A crash ends the test run."""

import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import examples, job_shop
from schedfolio.plugin.family import FamilyProblem
from schedfolio.testing import plans, shops
from schedfolio_core import packing
from schedfolio_core.cuts import profitable_sets, violated_cliques
from schedfolio_core.dispatch import dispatch
from schedfolio_core.family import FamilySearch, FamilyTable, optimal_durations
from schedfolio_core.hoist import HoistSearch
from schedfolio_core.lags import LagGraph
from schedfolio_core.one_machine import preemptive_bound, sequence
from schedfolio_core.plan import PlanSearch
from schedfolio_core.sequences import Evaluation
from schedfolio_core.shop import Shop
from schedfolio_core.shop_search import ListSearch, OrderSearch
from schedfolio_core.tabu import TabuSearch, distance, relink
from structures import families

REFUSALS = (ValueError, TypeError, IndexError, OverflowError, MemoryError)
NUMBERS = st.integers(-2, 6) | st.sampled_from([2**31, 2**53, 2**61, 2**63 - 1, -(2**63), 2**70])
ANYTHING = (
    NUMBERS
    | st.lists(NUMBERS, max_size=6)
    | st.lists(st.integers(0, 4), max_size=6)
    | st.sampled_from([None, "x", 1.5, [[1, 2]], [0.5]])
)
FUNCTIONS = {
    **dict.fromkeys([packing.l1, packing.l2, packing.first_fit_decreasing, packing.longest_processing_time], 2),
    **dict.fromkeys([packing.fekete_schepers, packing.pack, preemptive_bound, sequence], 3),
    **dict.fromkeys([packing.inequality, packing.separate], 4),
    violated_cliques: 5,
    lambda *arguments: profitable_sets(*arguments, 0, False, 99, 999): 4,
    lambda *arguments: LagGraph(4).add(*arguments): 3,
    Shop: 1,
}


def refused(call, *arguments):
    with suppress(*REFUSALS, AttributeError):
        call(*arguments)
        return False
    return True


@pytest.mark.parametrize(("function", "count"), FUNCTIONS.items(), ids=lambda value: getattr(value, "__name__", ""))
def test_plain_functions(function, count):
    outcomes = []

    @settings(max_examples=examples(3))
    @given(st.tuples(*[ANYTHING] * count))
    def call(arguments):
        outcomes.append(refused(function, *arguments))

    call()
    assert any(outcomes)


def damaged(data, item):
    """The instance with one entry of one array changed, or with that array cut short."""
    name = data.draw(
        st.sampled_from([key for key in item.__dataclass_fields__ if isinstance(getattr(item, key), np.ndarray)])
    )
    array = getattr(item, name).copy()
    if not array.size or data.draw(st.integers(0, 9)) == 9:
        return replace(item, **{name: array[1:]})
    array.flat[data.draw(st.integers(0, array.size - 1))] = data.draw(
        st.integers(-2, 6) | st.sampled_from([2**20, 2**53, 2**61])
    )
    return replace(item, **{name: array})


def anneal(search):
    search.probe(10, 1000)
    search.run(3000, 5, 1)
    search.best()


def run_tabu(kernel, option, order):
    search = TabuSearch(kernel, 0)
    search.load(option, order)
    search.run(30, 30)
    relink(kernel, option, order, *search.best(), 0.5, 0)
    distance(kernel, option, order, *search.best())


def run_hoist(kernel, jobs):
    search = HoistSearch(kernel, 0)
    for job in range(jobs):
        search.add(job)
    anneal(search)


@settings(max_examples=examples(10))
@given(shops(), st.data())
def test_shop_kernels_on_a_damaged_instance(problem, data):
    sound = schedfolio.compile_problem(problem)
    shop, option, order = damaged(data, sound), sound.op_first_option[:-1], np.arange(sound.op_count)
    calls = [
        lambda: Evaluation(shop.kernel, *dispatch(shop.kernel, order)).bottleneck_path(0),
        lambda: shop.kernel.objective(option, order, order, order),
        lambda: run_tabu(shop.kernel, option, order),
        lambda: anneal(ListSearch(shop.kernel, 0, option, order)),
        lambda: anneal(OrderSearch(shop.kernel, 0, np.arange(shop.job_count))),
        lambda: run_hoist(shop.kernel, shop.job_count),
    ]
    outcomes = [refused(call) for call in calls]
    assert all(outcomes) or not refused(Shop, shop)


@settings(max_examples=examples(3))
@given(families(), plans(), st.data())
def test_family_and_plan_kernels_on_a_damaged_instance(shop, problem, data):
    sound, plan = FamilyProblem.of(schedfolio.compile_problem(shop)), schedfolio.compile_problem(problem)
    family, broken = damaged(data, sound), damaged(data, plan)
    outcomes = [
        refused(lambda: FamilyTable(family.kernel).advance(10**6)),
        refused(lambda: FamilyTable(family.kernel, until=30).advance(10**6)),
        refused(lambda: optimal_durations(family.kernel, sound.family_of_job)),
        refused(lambda: anneal(FamilySearch(family.kernel, 0, sound.family_of_job))),
    ]
    refused(lambda: anneal(PlanSearch(broken, plan.job_release, plan.job_release + 2, 0)))
    assert all(outcomes) or not refused(lambda: family.kernel)


@pytest.mark.parametrize(
    ("option", "order", "message"),
    [
        ([0, 1, 2], [0, 1, 2, 3], "must have 4 entries"),
        ([1, 1, 2, 3], [0, 1, 2, 3], "not one of operation 0"),
        ([0, 1, 2, 3], [0, 1, 2, 2], "twice"),
        ([0, 1, 2, 3], [1, 0, 2, 3], "listed before"),
        ([0, 1, 2, 3], [0, 1, 2, 4], "outside 0 to 3"),
    ],
)
@pytest.mark.parametrize("kernel", [Evaluation, run_tabu, lambda shop, *listing: ListSearch(shop, 0, *listing)])
def test_a_bad_solution_is_named(kernel, option, order, message):
    with pytest.raises(ValueError, match=message):
        kernel(schedfolio.compile_problem(job_shop(2, 2)).kernel, option, order)


def test_a_search_refuses_a_second_thread():
    shop = schedfolio.compile_problem(job_shop(15, 15))
    search = TabuSearch(shop.kernel, 0)
    thread = threading.Thread(target=search.run, args=(200_000, 10**9))
    thread.start()
    with pytest.raises(RuntimeError, match="one thread at a time"):
        while thread.is_alive():
            search.best()
    thread.join()
