"""The short commands."""

import json
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from schedfolio import files
from schedfolio.base.atomic import replacing
from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.cli import EXIT_BY_STATUS, EXIT_FAILED_CHECK, display, warn
from schedfolio.files import json_format, result_json
from schedfolio.model.data import Problem
from schedfolio.planning import solving
from schedfolio.planning.replan import freeze
from schedfolio.plugin.registry import installed


def reading_settings(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("encoding", "date_order", "decimal_mark", "mapping", "strict")}


def read_problem(arguments: Namespace) -> Problem:
    return files.read(arguments.files, **reading_settings(arguments))


def source(arguments: Namespace) -> str:
    """What errors call the problem."""
    return " + ".join(arguments.files)


def check(arguments: Namespace) -> int:
    problem = read_problem(arguments)
    with files.blaming(arguments.result):
        rows = result_json.rows_from_data(data := files.saved_data(arguments.result))
        verdict = solving.check(problem, rows, now=arguments.now)
        if not verdict.ok and arguments.now is None and data.get("now") and (problem.kind == "shop"):
            warn(f"the result was planned at {data['now']}, so what it has before then is taken as fact")
            verdict = solving.check(problem, rows, now=data["now"])
    faults = [str(violation) for violation in verdict.violations] or result_json.false_claims(data, verdict)
    if faults or verdict.objective is None:
        print("\n".join(faults), file=arguments.out)
        return EXIT_FAILED_CHECK
    print(plain(verdict.objective), file=arguments.out)
    return 0


def methods(arguments: Namespace) -> int:
    problem = read_problem(arguments) if arguments.files else None
    with files.blaming(source(arguments)):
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
    from schedfolio.files.starter import write_starter
    from schedfolio.files.templates import template

    target = Path(arguments.target)
    if target.is_file() or (target.is_dir() and any(target.iterdir())):
        raise InputError("exists already; choose another name, or remove it first", source=arguments.target)
    if arguments.kind == "shop" and target.suffix.lower() == ".xlsx" and not arguments.all:
        with files.blaming(target), replacing(target) as draft:
            write_starter(draft)
    else:
        files.write(template(arguments.kind), target)
    print(f"Wrote {target}. Edit it, then run: schedfolio solve {target} -o report.html", file=arguments.out)
    return 0


def explain(arguments: Namespace) -> int:
    from schedfolio.planning import explaining

    problem = read_problem(arguments)
    start = files.read_schedule(arguments.start) if arguments.start else ()
    with files.blaming(source(arguments)):
        if arguments.now is not None:
            problem = freeze(problem, start, arguments.now)
        left = max(arguments.began + arguments.time_limit - time.monotonic(), 1e-3)
        explanation = explaining.explain(problem, time_limit=left, cores=arguments.cores)
    arguments.out.write(json_format.dumps(explanation.to_data()) if arguments.json else f"{explanation}\n")
    return EXIT_BY_STATUS[explanation.status]
