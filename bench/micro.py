"""Each kernel beside a peer that computes the same answer. usage: python -m bench.micro"""

import math
import statistics
import timeit
from collections.abc import Callable, Iterator
from random import Random

import numpy as np
from ortools.sat.python import cp_model
from scipy.sparse import csr_array
from scipy.sparse.csgraph import bellman_ford

import schedfolio
from bench import classes, generators
from schedfolio.instance.naming import to_rows
from schedfolio.plugin import ShopSchedule
from schedfolio.testing import run_method
from schedfolio_core.dispatch import dispatch
from schedfolio_core.lags import LagGraph
from schedfolio_core.one_machine import sequence
from schedfolio_core.packing import pack
from schedfolio_core.sequences import Evaluation
from schedfolio_core.shop_search import LocalSearch, Timetable
from schedfolio_core.tabu import TabuSearch
from schedfolio_plugins.engine.reshaping import keep_to_windows

Case = tuple[str, Callable[[], object], str, Callable[[], object]]


def _is_feasible(model: cp_model.CpModel) -> bool:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.solve(model) == cp_model.OPTIMAL


def _shop_cases() -> Iterator[Case]:
    problem = generators.job_shop(Random(1), 30, 20)
    shop = schedfolio.compile_problem(problem)
    listing = dispatch(shop.kernel, np.arange(shop.op_count))
    timed = Evaluation(shop.kernel, *listing)
    rows = to_rows(shop, ShopSchedule(listing[0], timed.heads, timed.ends, timed.ends))
    yield (
        "evaluation, 600 operations",
        lambda: Evaluation(shop.kernel, *listing).objective,
        "the checker",
        lambda: schedfolio.check(problem, rows).objective,
    )
    search = TabuSearch(shop.kernel, 0)

    def tabu_moves() -> int:
        search.load(*listing)
        return search.run(1000, 10**12)

    yield (
        "1,000 tabu moves",
        tabu_moves,
        "1,000 evaluations",
        lambda: len([Evaluation(shop.kernel, *listing) for _ in range(1000)]),
    )


def _one_machine_case(draw: Random) -> Case:
    releases, durations = ([draw.randint(1, most) for _ in range(30)] for most in (900, 90))
    deadlines = [release + draw.randint(300, 900) for release in releases]

    def by_cp_sat() -> bool:
        model = cp_model.CpModel()
        starts = (model.new_int_var(r, d - p, "") for r, p, d in zip(releases, durations, deadlines))
        model.add_no_overlap(model.new_fixed_size_interval_var(start, p, "") for start, p in zip(starts, durations))
        return _is_feasible(model)

    return "one machine, 30 jobs", lambda: sequence(releases, durations, deadlines)[0], "CP-SAT", by_cp_sat


def _packing_case(draw: Random) -> Case:
    sizes = [draw.randint(15, 45) for _ in range(20)]
    bins = math.ceil(sum(sizes) / 100)

    def by_cp_sat() -> bool:
        model = cp_model.CpModel()
        placed = [[model.new_bool_var("") for _ in range(bins)] for _ in sizes]
        for row in placed:
            model.add_exactly_one(row)
        for column in zip(*placed):
            model.add(cp_model.LinearExpr.weighted_sum(column, sizes) <= 100)
        return _is_feasible(model)

    return "packing, 20 items", lambda: pack(sizes, 100, bins)[0], "CP-SAT", by_cp_sat


def _lag_case(draw: Random) -> Case:
    lags = [lag for event in range(599) for lag in ((event, event + 1, draw.randint(1, 9)), (event + 1, event, -12))]

    def by_kernel() -> list[int]:
        graph = LagGraph(600)
        for lag in lags:
            graph.add(*lag)
        return graph.times().tolist()

    def by_scipy() -> list[int]:
        source, target, length = np.array(lags).T
        return (-bellman_ford(csr_array((-length, (source, target))), indices=0)).tolist()

    return "lags, 600 events", by_kernel, "SciPy's Bellman-Ford", by_scipy


def _family_case(draw: Random) -> Case:
    shop = schedfolio.compile_problem(generators.family(draw, 2, 5))
    return (
        "family DP, 2 × 5",
        lambda: run_method("family-dp", shop).claimed,
        "family-milp",
        lambda: run_method("family-milp", shop, seconds=600).claimed,
    )


def _moves_a_second(orders: int, months: int) -> float:
    """Of the annealing on a good schedule of a plant, in the search's windows and at about its heat."""
    shop = schedfolio.compile_problem(classes.plant(Random(1), orders, months))
    schedule = run_method("search", shop, seconds=orders / 400).schedules[-1].schedule
    assert isinstance(schedule, ShopSchedule)
    table = Timetable(shop.kernel)
    table.load(*schedule)
    search = LocalSearch(table, 0)
    keep_to_windows(search, schedule)
    search.doubt = delay = shop.job_tardiness_rate.mean() * shop.option_duration.mean()
    seconds = timeit.timeit(lambda: search.run(2 * 10**8, delay / 2, 1), number=1)
    return search.tried / seconds


def main() -> None:
    print("| Kernel | Time | Peer | Peer's time over the kernel's |\n|---|---|---|---|")
    makers = (_one_machine_case, _packing_case, _lag_case, _family_case)
    for name, kernel, peer_name, peer in [*_shop_cases(), *(make(Random(1)) for make in makers)]:
        if kernel() != peer():
            raise SystemExit(f"{name}: the kernel and {peer_name} disagree")
        pairs = [(timeit.timeit(kernel, number=10) / 10, timeit.timeit(peer, number=1)) for _ in range(5)]
        own, ratio = statistics.median(a for a, _ in pairs), statistics.median(b / a for a, b in pairs)
        print(f"| {name} | {own * 1000:.2g} ms | {peer_name} | {ratio:,.1f} |")
    print("\n| Orders | Months | Moves a second | Of the first |\n|---|---|---|---|")
    rates = {plant: _moves_a_second(*plant) for plant in ((300, 1), (3000, 10), (3000, 1))}
    for (orders, months), rate in rates.items():
        print(f"| {orders:,} | {months} | {rate:,.0f} | {rate / rates[300, 1]:.2f} |")


if __name__ == "__main__":
    main()
