"""What several test modules use."""

import csv
import json
import math
import random
import subprocess
import sys
import threading
from decimal import Decimal
from pathlib import Path

from hypothesis import settings

import schedfolio
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.testing import run_method

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
TWO_ORDERS = EXAMPLES / "two-orders.json"
with (EXAMPLES / "papers" / "optima.csv").open() as _file:
    OPTIMA = {row["problem"]: Decimal(row["optimum"]) for row in csv.DictReader(_file)}
COMMAND = [sys.executable, "-m", "schedfolio"]


def examples(factor):
    """A multiple of the Hypothesis profile's number of examples."""
    return max(int(settings.default.max_examples * factor), 5)


def paper(name):
    return schedfolio.read(EXAMPLES / "papers" / f"{name}.json")


def two_orders(**changes):
    return json.loads(TWO_ORDERS.read_text()) | changes


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def job_shop(jobs, machines, seed=0):
    """With 15 jobs and machines or more, nothing proves one within a test's time."""
    draw, shop = random.Random(seed), schedfolio.ShopBuilder("job shop")
    names = [shop.machine(f"M{machine}") for machine in range(machines)]
    for job in range(jobs):
        route = [(machine, draw.randint(1, 99)) for machine in draw.sample(names, machines)]
        shop.job(f"J{job}", shop.product(f"P{job}", *route))
    return shop.build()


def checked(problem, instance, trial):
    """The objective of a trial's best schedule, after the checker has passed every one. None if it has none."""
    for found in trial.schedules:
        verdict = schedfolio.check(problem, to_rows(instance, found.schedule))
        assert verdict.violations == ()
        assert verdict.objective == objective_value(instance, found.objective)
    return None if trial.objective == math.inf else objective_value(instance, trial.objective)


def proved(problem, method="cpsat", seconds=60):
    """The optimum that a method proves by itself, or None if it proves that there is no schedule."""
    instance = schedfolio.compile_problem(problem)
    trial = run_method(method, instance, seconds=seconds)
    assert trial.claimed == trial.objective, f"{method} ended with bound {trial.claimed} and best {trial.objective}"
    return checked(problem, instance, trial)


def proved_ranks(problem):
    """The value of each rank in the optimum that `cpsat` proves, or None."""
    instance = schedfolio.compile_problem(problem)
    trial = run_method("cpsat", instance, seconds=60)
    assert trial.claimed == trial.objective
    checked(problem, instance, trial)
    return (
        schedfolio.check(problem, to_rows(instance, trial.schedules[-1].schedule)).objectives
        if trial.schedules
        else None
    )


def solved(problem, **options):
    """As `solve`, but a method that fails is a failure, even if the race recovers."""
    result = schedfolio.solve(problem, **options)
    assert [run.error for run in result.runs if run.status == "failed"] == []
    return result


def solved_until(condition, problem, **options):
    """Races until the result so far meets the condition, however slow the machine is."""
    stop = threading.Event()
    return schedfolio.solve(problem, stop=stop, on_progress=lambda result: condition(result) and stop.set(), **options)


def searched(problem, work=0.05, **options):
    """A result that does not depend on the clock."""
    return solved(problem, methods=["search"], deterministic=True, work_limit=work, time_limit=600, **options)


def reached(problem, method, target, seconds=30):
    """The best objective of a method that may stop once it reaches the target."""
    instance = schedfolio.compile_problem(problem)
    enough = target / objective_value(instance, 1)
    return checked(problem, instance, run_method(method, instance, seconds=seconds, enough=enough))
