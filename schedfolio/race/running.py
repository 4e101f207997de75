"""One machine's race, from a problem to a result."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

from schedfolio.checker import Checker
from schedfolio.instance.arrays import Schedule
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.naming import from_rows, to_rows
from schedfolio.model.data import Problem
from schedfolio.model.rows import Operation, Rows
from schedfolio.plugin.registry import Registry, installed
from schedfolio.race.board import Board, Record
from schedfolio.race.lineup import line_up
from schedfolio.race.race import Race
from schedfolio.race.request import Request
from schedfolio.result.result import Result

_PROGRESS_SECONDS = 0.1


class Caller(NamedTuple):
    """`link` gives the function that trades news with other machines, and says whether more may come."""

    link: Callable[[Board], AbstractContextManager[Callable[[], bool]]]
    stop: threading.Event
    registry: Registry | None = None
    on_progress: Callable[[Result], object] | None = None


def run_race(problem: Problem, request: Request, caller: Caller) -> Result:
    began, registry = time.monotonic(), caller.registry or installed()
    board, outdated = _open_board(problem, request.start, began)
    board.warnings += registry.warnings
    entries = line_up(registry, board.instance, request, board.warnings)
    if not entries:
        board.warnings.append("no method applies to this problem; `schedfolio methods FILE` says why")
    reported = -math.inf
    with caller.link(board) as exchange:

        def watch() -> bool:
            nonlocal reported
            if caller.on_progress and time.monotonic() >= reported + _PROGRESS_SECONDS:
                reported = time.monotonic()
                caller.on_progress(board.result())
            return exchange()

        Race(board, entries, request, outdated).run(watch, caller.stop)
    return board.result()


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
