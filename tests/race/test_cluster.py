"""A real Dask scheduler and workers, on loopback."""

import os
import signal
import subprocess
import sys
import threading
import time

import polars as pl
import pytest
from distributed import Client, LocalCluster

import schedfolio
from helpers import EXAMPLES, TWO_ORDERS, command, job_shop


@pytest.fixture(scope="module")
def client():
    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_race_spreads_and_survives_the_loss_of_a_worker(client):
    shop, pids, stop, killed = job_shop(25, 20), client.run(os.getpid), threading.Event(), []

    def watch(result):
        heard = {run.worker for run in result.runs if run.worker and run.seconds > 0.5}
        if heard == set(pids) and not killed:
            killed.append(min(pids))
            os.kill(pids[killed[0]], signal.SIGKILL)
        if result.warnings and any(run.worker and run.objective for run in result.runs):
            stop.set()

    result = schedfolio.solve(
        shop, cluster=client, cores=1, methods=["search"], time_limit=90, on_progress=watch, stop=stop
    )
    assert stop.is_set()
    assert schedfolio.check(shop, result).objective == result.objective
    assert f"without cluster worker {killed[0]}" in result.warnings[0]


def test_the_nodes_hear_the_best_schedule_and_their_proof_comes_back(client):
    from schedfolio.plugin import Feature, Strategy

    caller = os.getpid()

    class Split(Strategy):
        """Finds schedules only at the caller, and proves only on the cluster, and only once it has heard of one."""

        name, features, exact = "split", ~Feature(0), True

        def run(self, context):
            registry = schedfolio.Registry()
            if os.getppid() == caller:
                registry.methods["batch-search"].run(context)
                return
            while (context.best is None or context.best.objective > 13) and not context.should_stop():
                time.sleep(0.01)
            context.offer_bound(13)

    client.wait_for_workers(1)
    result = schedfolio.solve(schedfolio.read(TWO_ORDERS), cluster=client, cores=1, methods=[Split()], time_limit=40)
    assert (result.status, result.objective) == ("optimal", 6.5)
    assert {bool(run.worker) for run in result.runs if run.bound == 6.5} == {True}


def test_a_race_leaves_nothing_on_the_scheduler(client):
    def leftovers(dask_scheduler):
        return [*dask_scheduler.extensions["queues"].queues, *dask_scheduler.extensions["variables"].variables]

    schedfolio.solve(job_shop(15, 15), cluster=client, cores=1, time_limit=2)
    for _ in range(600):
        if client.run_on_scheduler(leftovers):
            time.sleep(0.1)
    assert client.run_on_scheduler(leftovers) == []


def test_the_commands_take_an_address(client, tmp_path):
    address, table = client.scheduler.address, tmp_path / "table.csv"
    assert "optimal: objective 6.5" in command("solve", TWO_ORDERS, "--cluster", address).stdout
    assert (
        command("batch", TWO_ORDERS, EXAMPLES / "papers/family-7.json", "-o", table, "--cluster", address).returncode
        == 0
    )
    assert sorted(pl.read_csv(table)["objective"]) == [6.5, 11.75]


def test_without_the_extra_the_flag_says_what_to_install():
    script = "import sys; sys.modules['distributed'] = None; from schedfolio.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", TWO_ORDERS, "--cluster", "tcp://127.0.0.1:1"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, 'pip install ".[dask]"' in done.stderr) == (2, True)
