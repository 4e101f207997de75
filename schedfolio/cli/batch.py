"""`schedfolio batch`."""

import hashlib
import pickle
import sys
import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from schedfolio import files
from schedfolio.base.atomic import replacing, require_writable
from schedfolio.base.errors import InputError
from schedfolio.base.table import Table
from schedfolio.cli import EXIT_BAD_INPUT, EXIT_BY_STATUS, EXIT_NO_SCHEDULE, display
from schedfolio.cli.commands import reading_settings
from schedfolio.cli.solve import race_settings, stop_on_signals
from schedfolio.files.tables.layout import unprotect
from schedfolio.files.tables.targets import write_csv
from schedfolio.model.data import Problem
from schedfolio.planning import solving
from schedfolio.plugin.registry import installed
from schedfolio.result.result import Result

_COLUMNS = ["file", "status", "objective", "bound", "gap", "method", "seconds", "error", "result", "fingerprint"]
Outcomes = Iterator[tuple[str, Result | Exception]]


def _fingerprint(name: str, arguments: Namespace) -> str:
    """Of the file's content and of the settings, so that a change to either has it solved again."""
    settings = (
        race_settings(arguments)
        | {
            key: value
            for key, value in reading_settings(arguments).items()
            if value or key not in ("mapping", "strict")
        }
        | {"time_limit": arguments.time_limit, "results": arguments.results}
    )
    digest, path = hashlib.sha256(repr(settings).encode()), Path(name)
    for part in (sorted(path.iterdir()) if path.is_dir() else [path]) + [Path(arguments.mapping or "")]:
        if part.is_file():
            with part.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
    return "x" + digest.hexdigest()[:16]  # the letter keeps a spreadsheet from taking it for a number


def _earlier_rows(table: Path) -> dict[str, dict[str, Any]]:
    if not table.exists() or not table.stat().st_size:
        return {}
    try:
        frame = pl.read_csv(table.read_bytes(), infer_schema=False)
    except pl.exceptions.PolarsError:
        frame = pl.DataFrame()
    if frame.columns != _COLUMNS:
        raise InputError("exists, and is not a table that `batch` wrote; choose another name")
    rows = [{key: value and unprotect(value) for key, value in row.items()} for row in frame.to_dicts()]
    return {row["file"]: row for row in rows}


def _read_all(names: list[str], arguments: Namespace) -> Iterator[tuple[str, Problem | InputError]]:
    for name in names:
        try:
            yield name, files.read(name, **reading_settings(arguments))
        except InputError as error:
            yield name, error


def _solve_here(names: list[str], arguments: Namespace, stop: threading.Event) -> Outcomes:
    for name, problem in _read_all(names, arguments):
        try:
            if isinstance(problem, InputError):
                raise problem
            result = solving.solve(problem, time_limit=arguments.time_limit, stop=stop, **race_settings(arguments))
        except InputError as error:
            yield name, error
            continue
        if stop.is_set():  # cut short, so it is to be solved again
            return
        yield name, result


def _solve_on_cluster(names: list[str], arguments: Namespace, stop: threading.Event) -> Outcomes:
    """Files are read here, so the workers need no shared disk. Dask runs a lost worker's file again elsewhere."""
    from schedfolio.race.cluster import connected

    settings = race_settings(arguments) | {"time_limit": arguments.time_limit, "cores": arguments.cores or 1}
    with connected(arguments.cluster) as client:
        running = {}
        for name, problem in _read_all(names, arguments):
            if isinstance(problem, InputError):
                yield name, problem
            else:
                running[name] = client.submit(_solve_pickled, pickle.dumps(problem), settings, pure=False)
        while running and not stop.wait(0.1):
            for name in [name for name, future in running.items() if future.done()]:
                try:
                    yield name, pickle.loads(running.pop(name).result())
                except Exception as error:
                    yield name, error


def _solve_pickled(problem: bytes, settings: dict[str, Any]) -> bytes:
    """As bytes, which Dask passes on without looking inside."""
    from distributed import get_worker

    from schedfolio.race.cluster import node_memory_limit

    share = node_memory_limit() / get_worker().state.nthreads
    return pickle.dumps(
        solving.solve(pickle.loads(problem), **settings | {"memory_limit": settings["memory_limit"] or share})
    )


def _row(name: str, outcome: Result | Exception, result_path: Path | None) -> dict[str, Any]:
    if isinstance(outcome, Exception):
        return {"file": name, "status": "error", "error": str(outcome) or type(outcome).__name__}
    if result_path:
        files.write(outcome, result_path)
    figures = {
        "objective": outcome.exact_objective,
        "bound": outcome.exact_bound,
        "gap": outcome.gap,
        "seconds": outcome.seconds,
    }
    return {
        "file": name,
        "status": outcome.status,
        "method": outcome.method,
        "result": result_path and str(result_path),
    } | figures


def batch(arguments: Namespace) -> int:
    table, names = Path(arguments.output), list(dict.fromkeys(arguments.files))
    for method in arguments.method or ():
        installed().choose(method)
    with files.blaming(table):
        if table.suffix.lower() != ".csv":
            raise InputError("the table must be a .csv file")
        require_writable(table, inputs=names)
        rows = _earlier_rows(table)
    if arguments.results:
        with files.blaming(arguments.results):
            Path(arguments.results).mkdir(parents=True, exist_ok=True)
    prints = {}
    for name in names:
        with files.blaming(name):
            prints[name] = _fingerprint(name, arguments)
    left = [
        name
        for name in names
        if name not in rows or rows[name]["status"] == "error" or rows[name]["fingerprint"] != prints[name]
    ]
    print(f"{len(names) - len(left)} of {len(names)} files are done already", file=sys.stderr)
    with stop_on_signals() as stop:
        for name, outcome in (_solve_on_cluster if arguments.cluster else _solve_here)(left.copy(), arguments, stop):
            # Files in different folders may share a name, so a digest of the path tells their results apart.
            result_name = f"{Path(name).stem}.{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}.json"
            result_path = Path(arguments.results, result_name) if arguments.results else None
            rows[name] = _row(name, outcome, result_path) | {"fingerprint": prints[name]}
            left.remove(name)
            with files.blaming(table), replacing(table) as draft:
                write_csv(Table(_COLUMNS, list(rows.values())), draft)
            detail = rows[name].get("error") or display.figure(rows[name]["objective"])
            print(f"{name}: {rows[name]['status']}, {detail}", file=sys.stderr)
    counts = Counter("not done" if name in left else rows[name]["status"] for name in names)
    print(f"{table}: " + ", ".join(f"{count} {status}" for status, count in counts.items()), file=arguments.out)
    return (
        EXIT_BAD_INPUT if "error" in counts else max(EXIT_BY_STATUS.get(status, EXIT_NO_SCHEDULE) for status in counts)
    )
