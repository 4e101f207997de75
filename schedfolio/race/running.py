"""One machine's race, from a problem to a result."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple

from schedfolio.checker import Checker
from schedfolio.instance.arrays import Schedule, ShopInstance, ShopSchedule
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows, to_rows
from schedfolio.instance.repairing import repaired
from schedfolio.model.data import Problem
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.plugin.registry import Registry, installed
from schedfolio.race.board import Board, Record
from schedfolio.race.lineup import line_up
from schedfolio.race.race import Race
from schedfolio.race.request import Request
from schedfolio.result.result import Result

_PROGRESS_SECONDS = 0.1
_FIRST_RANKS_SHARE = 0.8  # of the time, unless they are proved sooner


class Caller(NamedTuple):
    """`link` gives the function that trades news with other machines, and says whether more may come."""

    link: Callable[[Board, Request], AbstractContextManager[Callable[[], bool]]]
    stop: threading.Event
    registry: Registry | None = None
    on_progress: Callable[[Result], object] | None = None


def run_race(problem: Problem, request: Request, caller: Caller) -> Result:
    """Ranks that are too many to fold into one number get further races, in which the earlier ones must hold."""
    began = time.monotonic()
    board, outdated = open_board(problem, request, began)
    count = len(board.instance.ranks) + len(request.settled) if isinstance(board.instance, ShopInstance) else 1
    if not isinstance(problem, Shop) or count >= len(problem.ranks) or request.on_node:
        return _race(board, outdated, request, caller)

    def without_proof(result: Result) -> Result:
        return replace(result, status="feasible") if result.status == "optimal" else result

    report = caller.on_progress
    early = caller._replace(on_progress=report and (lambda result: report(without_proof(result))))
    first = _race(board, outdated, replace(request, time_limit=request.time_limit * _FIRST_RANKS_SHARE), early)
    left = began + request.time_limit - time.monotonic()
    if first.rows is None or left <= 0 or caller.stop.is_set():
        return without_proof(first)
    rest = replace(
        request,
        time_limit=left,
        start=first.rows,
        settled=(*request.settled, *board.values[len(request.settled) : count]),
    )
    later = run_race(problem, rest, caller._replace(on_progress=None))
    return replace(
        first if later.status == "optimal" else without_proof(first),
        exact_objective=later.exact_objectives[0],
        exact_objectives=later.exact_objectives,
        rows=later.rows,
        rejected=later.rejected,
        seconds=round(time.monotonic() - began, 3),
        warnings=tuple(dict.fromkeys(first.warnings + later.warnings)),
    )


def _race(board: Board, outdated: Schedule | None, request: Request, caller: Caller) -> Result:
    registry = caller.registry or installed()
    board.warnings += registry.warnings
    entries = line_up(registry, board.instance, request, board.warnings)
    if not entries:
        board.warnings.append("no method applies to this problem; `schedfolio methods FILE` says why")
    reported = -math.inf
    with caller.link(board, request) as exchange:

        def watch() -> bool:
            nonlocal reported
            if caller.on_progress and time.monotonic() >= reported + _PROGRESS_SECONDS:
                reported = time.monotonic()
                caller.on_progress(board.result())
            return exchange()

        Race(board, entries, request, outdated).run(watch, caller.stop)
    return board.result()


def open_board(problem: Problem, request: Request, began: float) -> tuple[Board, Schedule | None]:
    """A board that holds the start if it is valid.

    If not it holds a repair, if there is one, and the start comes back.
    """
    start = request.start
    operations = [row for row in start or () if isinstance(row, Operation)]
    verdict = None if start is None else Checker(problem)(start)
    valid = verdict is not None and verdict.ok
    times = {time for row in operations for time in (row.start, row.end, row.leave)} if valid else set()
    times |= {request.tick} if request.tick else set()
    instance = compile_problem(problem, times, request.settled, request.calm)
    board = Board(problem, instance, began, {(row.key, row.machine): row.units for row in operations})
    board.ceilings, board.calm = request.settled, request.calm
    given = Record("start", exact=False, trusted=True)
    if not problem.jobs:
        empty = from_rows(instance, ())
        board.submit(given, empty, to_rows(instance, empty))
    if start is None or verdict is None:
        return board, None
    outdated = from_rows(instance, start)
    if valid:
        board.submit(given, outdated, start)
        return board, None
    cause = min(verdict.violations, key=lambda violation: violation.rule == "duration")  # a breakdown shows as both
    board.warnings.append(f"the start needed repair: {cause}")
    if (
        isinstance(instance, ShopInstance)
        and isinstance(outdated, ShopSchedule)
        and problem.jobs
        and (mended := repaired(instance, outdated))
    ):
        board.submit(Record("repair", exact=False, trusted=True), mended)
    return board, outdated
