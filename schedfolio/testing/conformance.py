"""Holds a method against a trusted oracle on many small problems."""

import math
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable

from schedfolio.checker import Checker
from schedfolio.instance.arrays import NONE, Instance, PlanInstance, ints
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import objective_value, to_rows
from schedfolio.model.data import Problem
from schedfolio.model.parts import Pin
from schedfolio.model.shop import Shop
from schedfolio.plugin.methods import Method
from schedfolio.plugin.models import Cut
from schedfolio.plugin.registry import installed, objection
from schedfolio.testing import strategies
from schedfolio.testing.trial import Trial, run_method

_MOST_CUTS, _MOST_POINTS = 30, 200  # that are examined on one problem, and for one cut
_COPIES = 6  # of each job, in the problem on which the method is told to stop


class ConformanceError(AssertionError):
    pass


@dataclass
class Summary:
    """On how many problems the method ran, found a schedule, found an optimal one, and proved the outcome."""

    problems: int = 0
    scheduled: int = 0
    optimal: int = 0
    proved: int = 0
    cuts: int = 0


def check_method(
    method: str | Method[Any],
    *,
    problems: st.SearchStrategy[Problem] | None = None,
    examples: int = 50,
    seconds: float | None = None,
    grace: float = 10,
) -> Summary:
    """Raises `ConformanceError`, with the smallest problem that Hypothesis can find, if the method misbehaves.

    A method that never offers a schedule, a bound or a verdict fails too.

    Args:
        method: An object, or an installed name with its options.
        problems: By default any mix of the features that it declares.
        examples: How many problems to draw.
        seconds: Its time for each: by default 10 if it is exact, and else 0.2.
        grace: It must return within so many seconds of being told to stop.
    """
    chosen, options = installed().choose(method)
    summary, applicable, offers = Summary(), list[Problem](), list[bool]()

    @settings(max_examples=examples, deadline=None, suppress_health_check=list(HealthCheck), report_multiple_bugs=False)
    @given(
        strategies.problems(chosen.features) if problems is None else problems,
        st.sampled_from([None, "poor", None, "optimal"]),
    )
    def examine(problem: Problem, head_start: str | None) -> None:
        instance = compile_problem(problem)
        assume(problem.jobs and objection(chosen, options, instance, math.inf) is None)
        oracle = _oracle(instance)
        given_schedule = {"poor": oracle.schedules[:1], "optimal": oracle.schedules[-1:]}.get(head_start or "", [])
        trial = run_method(
            method,
            instance,
            seconds=seconds or (10 if chosen.exact else 0.2),
            grace=grace,
            best=given_schedule[0] if given_schedule and chosen.exact else None,
            enough=-1 if chosen.exact else oracle.objective,
        )
        _require_sound(problem, instance, trial, oracle.objective, chosen.exact)
        applicable.append(problem)
        if (offered := bool(trial.schedules or trial.claimed)) or (oracle.schedules and trial.best is None):
            offers.append(offered)
        summary.problems += 1
        summary.scheduled += trial.objective < math.inf or oracle.objective == math.inf
        summary.optimal += trial.objective == oracle.objective
        summary.proved += chosen.exact and trial.claimed >= trial.objective
        summary.cuts += len(trial.cuts)

    try:
        examine()
    except Unsatisfiable:
        raise ConformanceError(f"{chosen.name} declined every problem; pass `problems` of its structure") from None
    if offers and not any(offers):
        raise ConformanceError(f"{chosen.name} offered no schedule and no bound on any of {summary.problems} problems")
    for problem in sorted(applicable, key=lambda problem: -len(problem.jobs))[:3]:
        instance = compile_problem(larger := _enlarged(problem))
        if objection(chosen, options, instance, math.inf) is None:
            _require_valid(larger, instance, run_method(method, instance, seconds=600, grace=grace, stop_after=0.1))
    return summary


def _oracle(instance: Instance) -> Trial:
    """The built-in CP-SAT model, which the project's own tests hold against brute force."""
    trial = run_method("cpsat", instance, seconds=60)
    assume(trial.claimed >= trial.objective)
    return trial


def _require_valid(problem: Problem, instance: Instance, trial: Trial) -> None:
    if not trial.returned:
        raise ConformanceError("the method did not return when it was told to stop")
    check = Checker(problem)
    for found in trial.schedules:
        verdict = check(to_rows(instance, found.schedule))
        if not verdict.ok:
            raise ConformanceError(f"a schedule breaks a rule: {verdict.violations[0]}")
        if verdict.objective != objective_value(instance, found.objective):
            raise ConformanceError(f"the checker finds the objective {verdict.objective}, and the evaluator does not")


def _require_sound(problem: Problem, instance: Instance, trial: Trial, optimum: float, exact: bool) -> None:
    _require_valid(problem, instance, trial)
    if trial.objective < optimum:
        raise ConformanceError("a checked schedule beats the oracle's proof, which is a fault in schedfolio itself")
    if not exact:
        return
    if trial.claimed > optimum:
        said = (
            "infeasibility"
            if trial.claimed == math.inf
            else f"a bound of {objective_value(instance, int(trial.claimed))}"
        )
        raise ConformanceError(f"it claims {said}, but the optimum is {objective_value(instance, int(optimum))}")
    for cut in trial.cuts[:_MOST_CUTS]:
        if removed := _removed_by(cut, problem, instance):
            raise ConformanceError(f"the cut {dict(cut.weights)} <= {cut.limit} removes the feasible choices {removed}")


def _removed_by(cut: Cut, problem: Problem, instance: Instance) -> list[Any] | None:
    """Choices that violate the cut and that some feasible schedule makes."""
    plan = isinstance(instance, PlanInstance)
    alternatives: dict[int, list[Any]] = {}
    for choice in cut.weights:
        alternatives.setdefault(
            choice[0] if isinstance(instance, PlanInstance) else instance.option_op[choice], []
        ).append(choice)
    if not plan and min(cut.weights.values(), default=0) < 0:  # then leaving a choice out matters too
        alternatives = {op: list(instance.options(op)) for op in alternatives}  # type: ignore[union-attr]
    free = [None] if plan or min(cut.weights.values(), default=0) >= 0 else []
    points = (
        [c for c in point if c is not None] for point in product(*(choices + free for choices in alternatives.values()))
    )
    violating = (point for point in points if sum(cut.weights.get(choice, 0) for choice in point) > cut.limit)
    return next(
        (point for point in islice(violating, _MOST_POINTS) if _can_choose(point, cut, problem, instance)), None
    )


def _can_choose(point: list[Any], cut: Cut, problem: Problem, instance: Instance) -> bool:
    if isinstance(instance, PlanInstance):
        return _can_place(point, cut, instance)
    assert isinstance(problem, Shop)
    pins = {(pin.job, pin.lot, pin.step): pin for pin in problem.pins}
    for option in point:
        op = instance.option_op[option]
        job, lot, number = instance.op_job[op], instance.op_lot[op], int(instance.option_number[option])
        key = (
            instance.job_names[job],
            int(lot - instance.job_first_lot[job]) + 1,
            int(op - instance.lot_first_op[lot]) + 1,
        )
        pins[key] = replace(
            pins.get(key, Pin(job=key[0], lot=key[1], step=key[2])),
            machine=instance.machine_names[instance.option_machine[option]],
            option=None if number == NONE else number,
        )
    return bool(
        run_method("cpsat", compile_problem(replace(problem, pins=tuple(pins.values()))), enough=math.inf).schedules
    )


def _can_place(point: list[tuple[int, int]], cut: Cut, plan: PlanInstance) -> bool:
    """Through CP-SAT: only a job's cost differs between periods, so the wanted periods are made the only free ones."""
    wanted = dict(point)
    jobs, periods = ints(list(wanted)), ints(list(wanted.values()))
    due, rate = plan.job_due.copy(), np.zeros(plan.job_count, np.int64)
    due[jobs], rate[jobs] = periods, 1
    trial = run_method("cpsat", replace(plan, job_due=due, job_earliness_rate=rate, job_lateness_rate=rate), enough=0)
    if trial.objective > 0:
        return False
    return sum(cut.weights.get(choice, 0) for choice in enumerate(trial.schedules[-1].schedule[0].tolist())) > cut.limit


def _enlarged(problem: Problem) -> Problem:
    """Many copies of each job, without the rules that would make that plainly infeasible."""
    jobs: list[Any] = []
    originals: tuple[Any, ...] = problem.jobs
    for copy, job in product(range(_COPIES), originals):
        changes: dict[str, Any] = {"name": f"{job.name}/{copy}", "after": ()}
        if isinstance(problem, Shop):
            changes["deadline"] = None
        jobs.append(replace(job, **changes))
    if isinstance(problem, Shop):
        plenty = tuple(replace(material, stock=material.stock + 10**4) for material in problem.materials)
        return replace(problem, jobs=tuple(jobs), pins=(), materials=plenty)
    return replace(problem, jobs=tuple(jobs), periods=problem.periods * _COPIES)
