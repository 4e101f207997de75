"""Whatever a plugin does, the race returns the best checked result and names the culprit."""

import json
import pickle
import signal
import subprocess
import time

import faulty
import psutil
import pytest
from ortools.sat.python import cp_model

import schedfolio
from helpers import COMMAND, TWO_ORDERS, command, job_shop, solved_until
from schedfolio.plugin import Context, hookimpl
from schedfolio.testing import Trial

HARD = job_shop(20, 20)


@pytest.mark.parametrize(
    ("method", "error"),
    [
        (faulty.Raises(), "raised KeyError: 'oops' (faulty.py"),
        (faulty.Exits(), "crashed: exit status 7"),
        (faulty.Segfaults(), "crashed: Segmentation fault"),
        (faulty.Hangs(), "hung"),
        (faulty.Eats(), "the memory limit is 600 MB"),
        (faulty.Overlaps(), "returned a "),
        (faulty.Garbles(), "must have 400 entries"),
        (faulty.FalseBound(), "is discredited: it claimed a bound of 1000000"),
        (faulty.FalseInfeasible(), "is discredited: it claimed infeasibility"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_fault_costs_only_the_culprit_its_place(method, error):
    def has_happened(result):
        runs = [run for run in result.runs if run.method == method.name]
        return result.rows and any(run.error or (error == "hung" and run.seconds > 2) for run in runs)

    result = solved_until(has_happened, HARD, methods=[method, "search"], cores=2, memory_limit=600 * 2**20)
    run = next(run for run in result.runs if run.method == method.name)
    assert (result.status, result.method, result.bound) == ("feasible", "search", 0)
    assert schedfolio.check(HARD, result).objective == result.objective
    assert (run.status, run.bound) == ("failed", None)
    assert error in run.error
    assert result.warnings == (f"method {method.name} {run.error}",)


def test_a_liar_that_speaks_first_on_a_single_core_is_still_refuted():
    result = schedfolio.solve(schedfolio.read(TWO_ORDERS), methods=[faulty.FalseInfeasible(), "cpsat"], cores=1)
    assert (result.status, result.objective) == ("optimal", 6.5)


def test_the_claims_of_a_method_that_is_not_exact_do_not_count():
    class Guess(faulty.FalseInfeasible):
        exact = False

    assert schedfolio.solve(HARD, methods=[Guess()]).status == "unknown"


def test_a_flood_and_a_chatty_import_leave_the_output_clean(tmp_path):
    done = command(
        "solve",
        TWO_ORDERS,
        "--json",
        "--method",
        "floods",
        "--method",
        "cpsat",
        env=faulty.install(tmp_path, faulty.PLUGIN),
    )
    assert json.loads(done.stdout)["objective"] == 6.5
    assert done.stderr == "hello from a chatty plugin\n"


@pytest.mark.parametrize("source", ["raise ImportError('no licence')", "import sys; sys.exit('no licence')"])
def test_a_plugin_that_fails_to_load_is_reported_and_skipped(tmp_path, source):
    done = command("solve", TWO_ORDERS, "--json", env=faulty.install(tmp_path, source))
    assert (done.returncode, json.loads(done.stdout)["objective"]) == (0, 6.5)
    assert "plugin stranger (stranger) was skipped" in done.stderr
    assert "no licence" in done.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [("import time; time.sleep(600)", "its import hung"), ("import ctypes; ctypes.string_at(0)", "Segmentation fault")],
)
def test_a_plugin_that_hangs_or_crashes_on_import_costs_only_its_place(tmp_path, source, cause):
    done = command("solve", TWO_ORDERS, "--json", env=faulty.install(tmp_path, source))
    assert (done.returncode, json.loads(done.stdout)["objective"], cause in done.stderr) == (0, 6.5, True)


def test_verbose_shows_what_a_method_prints_and_its_whole_traceback(caplog):
    class Chatty(faulty.Raises):
        def run(self, context):
            print("a word from the worker")
            super().run(context)

    with caplog.at_level("DEBUG", "schedfolio"):
        schedfolio.solve(HARD, methods=[Chatty()])
        wait_for(lambda: "chatty: a word from the worker" in caplog.text)
    assert caplog.text.count(", in run") == 2


def test_a_registry_takes_method_objects_and_says_what_it_cannot_use():
    registry = schedfolio.Registry([faulty.Sleeps(), faulty.Raises])
    assert "sleeps" in registry.methods
    assert "plugin Raises was skipped: TypeError: expected an instance" in registry.warnings[0]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda context: context.solve(cp_model.CpModel()), "expected CpSatModel.* not a bare CpModel"),
        (lambda context: context.offer([[0], [0.5], [1], [1]]), "`start` must hold integers, not float64"),
        (lambda context: context.offer(None), "expected a schedule with the arrays option, start"),
        (lambda context: context.instance.job_due.fill(0), "read-only"),
        (lambda context: context.instance.op_job.fill(0), "read-only"),
    ],
)
def test_a_misuse_says_what_was_expected(act, message):
    instance = pickle.loads(pickle.dumps(schedfolio.compile_problem(HARD)))
    with pytest.raises((TypeError, ValueError), match=message):
        act(Context(instance, None, Trial(None, 0), ends=time.monotonic() + 600))


def test_another_contract_version_gets_a_clear_message():
    class Future(faulty.Sleeps):
        contract = 2

    class Plugin:
        @hookimpl
        def schedfolio_strategies(self):
            return [Future()]

    registry = schedfolio.Registry([Plugin()])
    assert "future" not in registry.methods
    assert "written for plugin contract 2, and this schedfolio offers contract 1" in registry.warnings[0]


def wait_for(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def alive(processes):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if running(process)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_signal_leaves_the_best_schedule_and_no_worker(tmp_path, number):
    schedfolio.write(HARD, problem := tmp_path / "p.json")
    output, methods = tmp_path / "out.json", ["--method", "hangs", "--method", "search", "--method", "cpsat"]
    arguments = [*COMMAND, "solve", problem, "--time-limit", "600", "--cores", "2", "-o", output, *methods]
    with subprocess.Popen(
        arguments, env=faulty.install(tmp_path, faulty.PLUGIN), stdout=subprocess.PIPE, text=True
    ) as process:
        wait_for(output.exists)
        workers = wait_for(lambda: len(found := psutil.Process(process.pid).children()) >= 3 and found)
        process.send_signal(number)
        printed = process.communicate(timeout=60)[0]
    wait_for(lambda: not alive(workers))
    assert schedfolio.check(HARD, schedfolio.read_schedule(output)).ok
    assert (process.returncode, "feasible: " in printed) == ((-9, False) if number == signal.SIGKILL else (0, True))
