import gc
import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import faulty
import psutil
import pytest

import schedfolio
from helpers import TWO_ORDERS, job_shop, paper, proved, solved_until
from schedfolio import InputError
from schedfolio.plugin import Bid
from schedfolio.race.pool import POOL


def test_a_bound_from_one_method_meets_a_schedule_from_another():
    optimum = int(proved(shop := job_shop(6, 6)))

    class Knows(faulty.Faulty):
        def run(self, context):
            context.offer_bound(optimum)

    result = schedfolio.solve(shop, methods=[Knows(), "search"], time_limit=30)
    assert (result.status, result.method) == ("optimal", "search")
    assert {run.method: run.status for run in result.runs} == {"knows": "unknown", "search": "feasible"}


def test_a_method_sees_the_others_schedules():
    class Listens(faulty.Faulty):
        def run(self, context):
            while context.best is None and not context.should_stop():
                time.sleep(0.01)
            raise RuntimeError(f"saw {context.best.objective > 0}")

    def has_failed(result):
        return any(run.error for run in result.runs)

    result = solved_until(has_failed, job_shop(15, 15), methods=[Listens(), "search"])
    assert "saw True" in result.runs[0].error


def test_no_more_methods_run_at_once_than_there_are_cores():
    class Spins(faulty.Faulty):
        def bid(self, instance):
            return Bid(5)

        def run(self, context):
            while not context.should_stop():
                pass

    schedfolio.close_workers()
    awake = []

    def count(result):
        workers = [p for p in psutil.Process().children() if "schedfolio.race.worker" in p.cmdline()]
        awake.append((len(workers), sum(worker.status() != psutil.STATUS_STOPPED for worker in workers)))
        return sum(started == 3 for started, _ in awake) > 15

    result = solved_until(count, job_shop(3, 3), methods=[Spins()] * 3, cores=1)
    with_all = sorted(running for started, running in awake if started == 3)
    assert with_all[len(with_all) // 2] == 1
    assert all(run.seconds > 0 for run in result.runs)


def test_spare_cores_go_to_the_method_that_can_use_them():
    class Threads(faulty.Faulty):
        spreads = "threads"

        def run(self, context):
            raise RuntimeError(f"{context.threads} threads")

    assert "3 threads" in schedfolio.solve(job_shop(3, 3), methods=[Threads(), "bounds"], cores=4).runs[0].error


@pytest.mark.parametrize("how", ["stop", "ctrl-c"])
def test_stopping_returns_the_best_so_far(how):
    stop = threading.Event()

    def watch(result):
        if result.rows and how == "ctrl-c":
            raise KeyboardInterrupt
        if result.rows:
            stop.set()

    assert schedfolio.solve(job_shop(20, 20), time_limit=600, on_progress=watch, stop=stop).status == "feasible"


def test_several_threads_may_solve_at_once():
    shops = [job_shop(5, 4, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(schedfolio.solve, shops))
    assert [(result.status, result.objective) for result in results] == [("optimal", proved(shop)) for shop in shops]


def test_200_solves_leak_nothing():
    shop, process = schedfolio.read(TWO_ORDERS), psutil.Process()

    def usage(solves):
        assert {schedfolio.solve(shop).objective for _ in range(solves)} == {6.5}
        in_use = sum(worker.memory_info().rss for worker in process.children())
        assert len(process.children()) <= 8
        assert in_use < 1.5 * 2**30
        schedfolio.close_workers()
        gc.collect()
        return len(process.children()), process.num_fds(), threading.active_count(), process.memory_info().rss

    *before, memory_before = usage(10)
    *after, memory_after = usage(200)
    assert all(later <= earlier for earlier, later in zip(before, after)), (before, after)
    assert memory_after - memory_before < 20 * 2**20


def test_closing_leaves_nothing_of_workers_that_were_busy_or_killed():
    schedfolio.close_workers()
    process, threads = psutil.Process(), set(threading.enumerate())
    children = set(process.children())
    busy, killed = POOL.take("hangs"), POOL.take("hangs")
    for worker in (busy, killed):
        worker.child.suspend()
        worker.run("hangs", b"", lambda message: None)
    killed.kill()
    busy.child.resume = lambda: None
    POOL.give_back(busy)
    POOL.give_back(killed)
    schedfolio.close_workers()
    assert set(threading.enumerate()) <= threads
    assert set(process.children()) <= children


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"import schedfolio as s\nprint(s.solve(s.read({str(TWO_ORDERS)!r})).objective)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "6.5\n"


def objective_of(path):
    return schedfolio.solve(schedfolio.read(path)).objective


def test_a_daemon_process_may_solve():
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(objective_of, [TWO_ORDERS]) == 6.5


@pytest.mark.parametrize(
    "problem", [job_shop(15, 15), paper("hoist-12"), paper("single-5-1")], ids=lambda problem: problem.name
)
def test_a_deterministic_run_repeats_on_any_load_and_any_cores(problem):
    def run(cores):
        result = schedfolio.solve(problem, deterministic=True, work_limit=0.1, seed=3, cores=cores, time_limit=600)
        return result.rows, result.bound, result.method, result.warnings

    with ThreadPoolExecutor(3) as threads:
        crowded = list(threads.map(run, [1, 2, 4]))
    assert crowded == [run(2)] * 3
    assert crowded[0][0]


def test_another_seed_gives_another_search():
    runs = {
        schedfolio.solve(job_shop(15, 15), methods=["search"], deterministic=True, work_limit=0.02, seed=seed).rows
        for seed in (1, 2)
    }
    assert len(runs) == 2


def test_a_deterministic_run_that_the_clock_cuts_short_says_so():
    result = schedfolio.solve(job_shop(20, 20), deterministic=True, work_limit=1000, time_limit=1.5)
    assert "may not repeat" in result.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit": 0}, "time_limit must be above 0"),
        ({"cores": 0}, "cores must be a whole number"),
        ({"work_limit": 1}, "needs a deterministic run"),
        ({"deterministic": True, "methods": ["family-milp"]}, "not repeatable"),
        ({"memory_limit": 2**20, "methods": ["cpsat"]}, "it would need about"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        schedfolio.solve(paper("family-7"), **arguments)


class Relay(faulty.Faulty):
    """The last copy claims a bound that only the first knows, once it has come to it through the one between."""

    def bid(self, instance):
        return Bid(1, copies=3)

    def run(self, context):
        if context.copy == 0:
            return context.tell(7)
        while not (context.should_stop() or (bound := context.heard.get(context.copy - 1))):
            time.sleep(0.01)
        return context.tell(bound + 1) if context.copy == 1 else context.offer_bound(bound)


def test_the_copies_of_a_method_hear_each_other():
    result = schedfolio.solve(job_shop(6, 6), methods=[Relay()], cores=3, time_limit=120)
    assert (result.bound, result.warnings) == (8, ())
