"""`solve`, `check` and `methods`."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from decimal import Decimal
from typing import Any

import psutil

from schedfolio.checker import Checker
from schedfolio.checker.verdict import Verdict
from schedfolio.errors import InputError
from schedfolio.instance.arrays import Schedule
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows, to_rows
from schedfolio.model.data import Problem
from schedfolio.model.rows import Assignment, Operation, Rows
from schedfolio.plugin.methods import Formulation, Method
from schedfolio.plugin.options import describe_options
from schedfolio.plugin.registry import Registry, installed, objection
from schedfolio.race.board import Board, Record
from schedfolio.race.lineup import Settings, line_up
from schedfolio.race.race import Race
from schedfolio.replan import freeze
from schedfolio.result import Result

DEFAULT_WORK_LIMIT = 5.0
_PROGRESS_SECONDS = 0.1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_memory_limit() -> int:
    return psutil.virtual_memory().total // 2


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
    time_limit = min(float(time_limit), 1e9)
    shared: dict[str, Any] = {"seed": int(seed), "named": named, "start": rows, "memory_limit": memory_limit}

    def link(board: Board) -> AbstractContextManager[Callable[[], bool]]:
        if cluster is None:
            return nullcontext(bool)
        from schedfolio.cluster import spread

        return spread(cluster, board, shared | {"searches_only": not named}, began + time_limit)

    return run_race(
        problem,
        link,
        time_limit=time_limit - (time.monotonic() - began),
        cores=cores or available_cores(),
        work_limit=(work_limit or DEFAULT_WORK_LIMIT) if deterministic else None,
        registry=registry,
        on_progress=on_progress,
        stop=stop or threading.Event(),
        **shared,
    )


def run_race(
    problem: Problem,
    link: Callable[[Board], AbstractContextManager[Callable[[], bool]]],
    *,
    time_limit: float,
    cores: int,
    seed: int,
    named: Sequence[str | Method[Any]] | None,
    start: Rows | None,
    memory_limit: float | None,
    stop: threading.Event,
    work_limit: float | None = None,
    searches_only: bool = False,
    registry: Registry | None = None,
    on_progress: Callable[[Result], object] | None = None,
) -> Result:
    """One machine's race. `link` gives the function that trades news with others, and says whether more may come."""
    began, registry = time.monotonic(), registry or installed()
    board, outdated = _open_board(problem, start, began)
    settings = Settings(
        began + time_limit, cores, seed, memory_limit or default_memory_limit(), work_limit, outdated, stop
    )
    board.warnings += registry.warnings
    entries = line_up(registry, named, board.instance, settings, board.warnings, searches_only)
    if not entries:
        board.warnings.append("no method applies to this problem; `schedfolio methods FILE` says why")
    reported = -math.inf
    with link(board) as exchange:

        def watch() -> bool:
            nonlocal reported
            if on_progress and time.monotonic() >= reported + _PROGRESS_SECONDS:
                reported = time.monotonic()
                on_progress(board.result())
            return exchange()

        Race(board, entries, settings).run(watch)
    return board.result()


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Shop or a Plan, not {type(problem).__name__}; `read` makes one from a file")


def _rows(schedule: Result | Sequence[Operation | Assignment] | None) -> Any:
    if isinstance(schedule, Result):
        if schedule.rows is None:
            raise InputError(f"the result has no schedule: its status is {schedule.status}")
        return schedule.rows
    return None if schedule is None else tuple(schedule)


def _open_board(problem: Problem, start: Rows | None, began: float) -> tuple[Board, Schedule | None]:
    """A board that holds `start` if it is valid. If not, `start` comes back for the methods to repair."""
    operations = [row for row in start or () if isinstance(row, Operation)]
    verdict = None if start is None else Checker(problem)(start)
    valid = verdict is not None and verdict.ok
    instance = compile_problem(
        problem, {t for row in operations for t in (row.start, row.end, row.leave)} if valid else ()
    )
    board = Board(problem, instance, began, {(row.job, row.step, row.machine): row.units for row in operations})
    given = Record("start", exact=False, trusted=True)
    if not problem.jobs:
        empty = from_rows(instance, ())
        board.submit(given, empty, to_rows(instance, empty))
    if start is None or verdict is None:
        return board, None
    if valid:
        board.submit(given, from_rows(instance, start), start)
        return board, None
    board.warnings.append(f"the start needed repair: {verdict.violations[0]}")
    return board, from_rows(instance, start)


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
