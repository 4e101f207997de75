"""The short commands."""

import json
import math
import time
from argparse import Namespace
from decimal import Decimal
from pathlib import Path
from typing import Any

from schedfolio import files
from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.cli import EXIT_BY_STATUS, EXIT_FAILED_CHECK, display, warn
from schedfolio.files import json_format
from schedfolio.model.data import Problem
from schedfolio.planning import solving
from schedfolio.planning.replan import freeze
from schedfolio.plugin.registry import installed


def reading_settings(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("encoding", "date_order", "decimal_mark")}


def read_problem(arguments: Namespace) -> Problem:
    return files.read(arguments.file, **reading_settings(arguments))


def check(arguments: Namespace) -> int:
    problem = read_problem(arguments)
    rows, stated = files.read_claimed_schedule(arguments.result)
    verdict = solving.check(problem, rows)
    faults = [str(violation) for violation in verdict.violations]
    if verdict.objective is not None and isinstance(stated, int | Decimal):
        agrees = math.isclose(Decimal(stated), verdict.objective, rel_tol=1e-12, abs_tol=1e-6)  # it may be a float
        if not agrees:
            faults.append(f"the result states an objective of {stated}, but it is {plain(verdict.objective)}")
    if faults or verdict.objective is None:
        print("\n".join(faults), file=arguments.out)
        return EXIT_FAILED_CHECK
    print(plain(verdict.objective), file=arguments.out)
    return 0


def methods(arguments: Namespace) -> int:
    problem = read_problem(arguments) if arguments.file else None
    with files.blaming(arguments.file or ""):
        listed = solving.methods(problem)
    for message in installed().warnings:
        warn(message)
    if arguments.json:
        print(json.dumps(listed, indent=1, default=str), file=arguments.out)
        return 0
    if problem is not None:
        rows = [(m["name"], "yes" if m["applies"] else "no", m.get("reason", m["summary"])) for m in listed]
        print(display.table([("method", "applies", ""), *rows]), file=arguments.out)
        return 0
    lines = []
    for method in listed:
        lines.append((method["name"], method["summary"]))
        for name, option in method["options"].items():
            choices = "|".join(map(str, option.get("choices", ["..."])))
            lines.append(("", f"  {name}={choices} ({option['default']})"))
    print(display.table(lines), file=arguments.out)
    return 0


def convert(arguments: Namespace) -> int:
    files.write(read_problem(arguments), arguments.target)
    return 0


def init(arguments: Namespace) -> int:
    from schedfolio.files.templates import template

    target = Path(arguments.target)
    if target.is_file() or (target.is_dir() and any(target.iterdir())):
        raise InputError("exists already; choose another name, or remove it first", source=arguments.target)
    files.write(template(arguments.kind), target)
    print(f"Wrote {target}. Edit it, then run: schedfolio solve {target} -o report.html", file=arguments.out)
    return 0


def explain(arguments: Namespace) -> int:
    from schedfolio.planning import explaining

    problem = read_problem(arguments)
    start = files.read_schedule(arguments.start) if arguments.start else ()
    with files.blaming(arguments.file):
        if arguments.now is not None:
            problem = freeze(problem, start, arguments.now)
        left = max(arguments.began + arguments.time_limit - time.monotonic(), 1e-3)
        explanation = explaining.explain(problem, time_limit=left, cores=arguments.cores)
    arguments.out.write(json_format.dumps(explanation.to_data()) if arguments.json else f"{explanation}\n")
    return EXIT_BY_STATUS[explanation.status]
