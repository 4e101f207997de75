"""`schedfolio solve`."""

import gc
import shlex
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from schedfolio import files
from schedfolio.base.atomic import require_writable
from schedfolio.base.errors import InputError
from schedfolio.cli import EXIT_BY_STATUS, display, warn
from schedfolio.cli.commands import read_problem, source
from schedfolio.model.data import Problem
from schedfolio.model.shop import Shop
from schedfolio.planning import solving
from schedfolio.plugin.registry import installed
from schedfolio.result.result import Result


def race_settings(arguments: Namespace) -> dict[str, Any]:
    names = ("cores", "seed", "memory_limit", "deterministic", "work_limit")
    return {name: getattr(arguments, name) for name in names} | {"methods": arguments.method}


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM end the race, and the command then finishes as usual."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Checkpoints:
    """Keeps the output files up to date during the race, so that even a kill leaves a recent schedule."""

    def __init__(self, paths: list[str], writing_seconds: float, ends: float) -> None:
        self._paths, self._cost, self._last_chance = paths, writing_seconds, ends - 2 * writing_seconds
        self._written: object = None
        self._due = time.monotonic() + 2 * writing_seconds
        self._thread: threading.Thread | None = None

    def offer(self, result: Result) -> None:
        busy = self._thread is not None and self._thread.is_alive()
        fresh = self._paths and result.rows is not None and result.exact_objective != self._written
        if fresh and not busy and self._due <= time.monotonic() < self._last_chance:
            self._written, self._due = result.exact_objective, time.monotonic() + max(0.5, 10 * self._cost)
            self._thread = threading.Thread(target=self._write, args=(result,))
            self._thread.start()

    def _write(self, result: Result) -> None:
        for path in self._paths:
            with suppress(InputError):  # the final write reports it
                files.write(result, path)

    def wait(self) -> None:
        if self._thread:
            self._thread.join()


def _row_count(problem: Problem) -> int:
    if not isinstance(problem, Shop):
        return len(problem.jobs)
    steps = {product.name: len(product.steps) for product in problem.products}
    return sum(steps[job.product] * job.lot_count for job in problem.jobs)


def solve(arguments: Namespace) -> int:
    formats = []
    for path in arguments.output:
        with files.blaming(path):
            formats.append(files.format_for(Path(path), "write_result"))
            require_writable(Path(path), inputs=arguments.files)
    problem = read_problem(arguments)
    start = files.read_schedule(arguments.start) if arguments.start else None
    gc.freeze()
    gc.set_threshold(10**6)
    rows = _row_count(problem)
    writing = sum(format_.writing_seconds(rows) for format_ in formats)
    ends = arguments.began + installed().waited + arguments.time_limit
    summing_up = min(rows * 5e-5, rows * 5e-6 + arguments.time_limit * 0.08)
    exiting = min(arguments.time_limit * 0.04, 0.35)
    reserve = min(writing + summing_up + exiting, arguments.time_limit * 0.7)
    checkpoints = _Checkpoints(arguments.output, writing, ends)

    def on_progress(result: Result) -> None:
        display.show_progress(result)
        checkpoints.offer(result)

    with stop_on_signals() as stop:
        try:
            result = solving.solve(
                problem,
                time_limit=max(ends - reserve - time.monotonic(), 1e-3),
                start=start,
                now=arguments.now,
                keep=arguments.keep,
                move_cost=arguments.move_cost,
                cluster=arguments.cluster,
                on_progress=on_progress,
                stop=stop,
                **race_settings(arguments),
            )
        except InputError as error:
            raise error.within(source(arguments)) from None
        finally:
            display.show_progress(None)
            checkpoints.wait()
        return _deliver(result, arguments)


def _deliver(result: Result, arguments: Namespace) -> int:
    for message in result.warnings:
        warn(message)
    failures = []
    for path in arguments.output:
        if result.rows is None and arguments.start and Path(path).resolve() == Path(arguments.start).resolve():
            warn(f"{path} was left as it is, as there is no schedule to replace its own")
            continue
        try:
            files.write(result, path)
        except InputError as error:
            failures.append(error)
    if arguments.json or failures:  # what could not be saved is printed, so that it is not lost
        arguments.out.write(files.to_json(result))
    else:
        print(display.summary(result, arguments.output), file=arguments.out)
    if failures:
        raise failures[0]
    if result.status == "infeasible":
        flags = [
            word
            for name in ("start", "now", "mapping")
            if (value := getattr(arguments, name))
            for word in (f"--{name}", value)
        ]
        hint = f"To learn why, run: {shlex.join(['schedfolio', 'explain', *arguments.files, *flags])}"
        print(hint, file=sys.stderr if arguments.json else arguments.out)
    return EXIT_BY_STATUS[result.status]
