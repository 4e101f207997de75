"""`solve`, `check` and `methods`."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import InputError
from schedfolio.base.host import available_cores, default_memory_limit
from schedfolio.checker import Checker
from schedfolio.checker.verdict import Verdict, Violation
from schedfolio.instance.compiler import compile_problem
from schedfolio.model.data import Problem
from schedfolio.model.fields import amount
from schedfolio.model.shop import Shop
from schedfolio.planning.calming import replan
from schedfolio.planning.dating import Schedule, dated
from schedfolio.planning.refining import refined
from schedfolio.planning.replan import freeze, with_progress
from schedfolio.plugin.methods import Formulation, Method
from schedfolio.plugin.options import describe_options
from schedfolio.plugin.registry import Registry, installed, objection
from schedfolio.race.board import Board
from schedfolio.race.request import Request
from schedfolio.race.running import Caller, run_race
from schedfolio.result.result import Result

DEFAULT_WORK_LIMIT = 5.0
_log = logging.getLogger("schedfolio")


def solve(
    problem: Problem,
    *,
    time_limit: float = 60,
    cores: int | None = None,
    seed: int = 0,
    methods: Sequence[str | Method[Any]] | None = None,
    start: Schedule | None = None,
    now: Decimal | float | date | str | None = None,
    memory_limit: float | None = None,
    deterministic: bool = False,
    work_limit: float | None = None,
    cluster: Any = None,
    registry: Registry | None = None,
    on_progress: Callable[[Result], object] | None = None,
    stop: threading.Event | None = None,
    keep: bool = False,
    move_cost: Decimal | float | None = None,
) -> Result:
    """Races the methods that fit, and returns the best checked schedule.

    Args:
        problem: A shop or a plan.
        time_limit: Seconds for the whole call.
        cores: What all methods share. By default all that the process may use.
        seed: For the methods' random choices.
        methods: Only these race: names, ``"name:option=value"``, or method objects. An empty list gets a warning, and
            races all that fit.
        start: An earlier result, or its rows. If it is valid, the answer is no worse. If not, it is repaired.
        now: A time or date. What began before it is fact, and nothing else begins before it.
        memory_limit: Bytes for all methods together. By default half of what the process may use.
        deterministic: The same schedule for the same seed, on any load.
        work_limit: In a deterministic run, each method's work, in about seconds. By default 5.
        cluster: A Dask client, or the address of a scheduler on a trusted network.
        registry: The plugins to choose from. By default the installed ones.
        on_progress: Hears the result so far, about ten times a second.
        stop: Setting it ends the race early with what it has, as Ctrl-C does.
        keep: Only repairs `start`, and fits new work in.
        move_cost: What each operation of `start` costs if its machine or its start changes.

    Raises:
        InputError: For a bad argument, or a named method that does not apply.
    """
    registry = registry or installed()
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
    if (keep or move_cost is not None) and (start is None or not isinstance(problem, Shop)):
        raise InputError("`keep` and `move_cost` are for a shop, and need a `start` to stay close to")
    try:
        cost = None if move_cost is None else amount(move_cost)
    except ValueError as error:
        raise InputError(f"move_cost {error}") from None
    named = [methods] if isinstance(methods, str) else methods
    rows, disagreement = (None, None) if start is None else dated(problem, start)
    problem = with_progress(problem) if now is None else freeze(problem, rows or (), now)
    notes = (*problem.reading_notes, *([f"{disagreement}; the dates count"] if disagreement else []))
    if named is not None and not len(named):
        notes += ("`methods` is empty, so all the methods that fit took part",)
    request = Request(
        time_limit=min(float(time_limit), 1e9) - (time.monotonic() - began),
        cores=cores or available_cores(),
        seed=int(seed),
        named=named,
        start=rows,
        memory_limit=memory_limit,
        work_limit=(work_limit or DEFAULT_WORK_LIMIT) if deterministic else None,
    )

    def link(board: Board, request: Request) -> AbstractContextManager[Callable[[], bool]]:
        if cluster is None:
            return nullcontext(bool)
        from schedfolio.race.cluster import spread

        return spread(cluster, board, request)

    _log.info("solving %r on %d cores", problem, request.cores)
    caller = Caller(link, stop or threading.Event(), registry, on_progress)
    if isinstance(problem, Shop) and rows is not None:
        result = replan(problem, request, caller, keep, cost)
    else:
        result = run_race(problem, request, caller)
        if isinstance(problem, Shop) and cluster is None:
            result = refined(problem, result, request, caller)
    _log.info("%s after %.1f s: objective %s, bound %s", result.status, result.seconds, result.objective, result.bound)
    return replace(result, warnings=notes + result.warnings)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Shop or a Plan, not {type(problem).__name__}; `read` makes one from a file")


def check(problem: Problem, schedule: Schedule, *, now: Decimal | float | date | str | None = None) -> Verdict:
    """The objective of a schedule, or every rule that it breaks.

    Args:
        problem: A shop or a plan.
        schedule: A result, or rows. A job that may be left out is taken to be so if it has no rows.
        now: With it, what the schedule has before then is taken to have happened, as in `solve`.
    """
    _require_problem(problem)
    rows, disagreement = dated(problem, schedule)
    verdict = Checker(with_progress(problem) if now is None else freeze(problem, rows, now))(rows)
    return Verdict((Violation("dates", disagreement), *verdict.violations)) if disagreement else verdict


def methods(problem: Problem | None = None, *, registry: Registry | None = None) -> list[dict[str, Any]]:
    """Describes each method. Given a problem, it adds `applies`, and where that is false the `reason`.

    Args:
        problem: A shop or a plan.
        registry: The plugins to list. By default the installed ones.
    """
    instance = None if problem is None else compile_problem(with_progress(problem))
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
