"""`solve`, `check` and `methods`."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import InputError
from schedfolio.base.host import available_cores, default_memory_limit
from schedfolio.checker import Checker
from schedfolio.checker.verdict import Verdict
from schedfolio.instance.compiler import compile_problem
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, Operation
from schedfolio.planning.replan import freeze
from schedfolio.plugin.methods import Formulation, Method
from schedfolio.plugin.options import describe_options
from schedfolio.plugin.registry import Registry, installed, objection
from schedfolio.race.board import Board
from schedfolio.race.request import Request
from schedfolio.race.running import Caller, run_race
from schedfolio.result.result import Result

DEFAULT_WORK_LIMIT = 5.0


def solve(
    problem: Problem,
    *,
    time_limit: float = 60,
    cores: int | None = None,
    seed: int = 0,
    methods: Sequence[str | Method[Any]] | None = None,
    start: Result | Sequence[Operation | Assignment] | None = None,
    now: Decimal | float | date | str | None = None,
    memory_limit: float | None = None,
    deterministic: bool = False,
    work_limit: float | None = None,
    cluster: Any = None,
    registry: Registry | None = None,
    on_progress: Callable[[Result], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Races the methods that fit, or just `methods`, and returns the best checked schedule. See docs/python.md.

    Ctrl-C, or setting `stop`, ends the race early with what it has. Bad arguments raise `InputError`.
    """
    began = time.monotonic()
    _require_problem(problem)
    for name, value in (("time_limit", time_limit), ("memory_limit", memory_limit), ("work_limit", work_limit)):
        if value is not None and not value > 0:
            raise InputError(f"{name} must be above 0, not {value}")
    if cores is not None and (not isinstance(cores, int) or not 1 <= cores <= 1024):
        raise InputError(f"cores must be a whole number from 1 to 1024, not {cores}")
    if work_limit is not None and not deterministic:
        raise InputError("a work limit needs a deterministic run")
    if deterministic and cluster is not None:
        raise InputError("a run on a cluster cannot be deterministic")
    named, rows = [methods] if isinstance(methods, str) else methods, _rows(start)
    if now is not None:
        problem = freeze(problem, rows or (), now)
    request = Request(
        time_limit=min(float(time_limit), 1e9) - (time.monotonic() - began),
        cores=cores or available_cores(),
        seed=int(seed),
        named=named,
        start=rows,
        memory_limit=memory_limit,
        work_limit=(work_limit or DEFAULT_WORK_LIMIT) if deterministic else None,
    )

    def link(board: Board) -> AbstractContextManager[Callable[[], bool]]:
        if cluster is None:
            return nullcontext(bool)
        from schedfolio.race.cluster import spread

        return spread(cluster, board, request)

    return run_race(problem, request, Caller(link, stop or threading.Event(), registry, on_progress))


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Shop or a Plan, not {type(problem).__name__}; `read` makes one from a file")


def _rows(schedule: Result | Sequence[Operation | Assignment] | None) -> Any:
    if isinstance(schedule, Result):
        if schedule.rows is None:
            raise InputError(f"the result has no schedule: its status is {schedule.status}")
        return schedule.rows
    return None if schedule is None else tuple(schedule)


def check(problem: Problem, schedule: Result | Sequence[Operation | Assignment]) -> Verdict:
    """The objective of a schedule, or every rule that it breaks."""
    _require_problem(problem)
    return Checker(problem)(_rows(schedule))


def methods(problem: Problem | None = None, *, registry: Registry | None = None) -> list[dict[str, Any]]:
    """Describes each method. Given a problem, it adds `applies`, and where that is false the `reason`."""
    instance = None if problem is None else compile_problem(problem)
    listed = []
    for method in (registry or installed()).methods.values():
        row = {
            "name": method.name,
            "type": "formulation" if isinstance(method, Formulation) else "strategy",
            "summary": method.summary,
            "exact": method.exact,
            "repeatable": method.repeatable,
            "features": [str(feature.name).lower() for feature in method.features],
            "options": describe_options(method),
        }
        if instance is not None:
            reason = objection(method, method.Options(), instance, default_memory_limit())
            row |= {"applies": reason is None} | ({"reason": reason} if reason else {})
        listed.append(row)
    return listed
