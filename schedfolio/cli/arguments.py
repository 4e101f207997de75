"""The commands and their flags."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from schedfolio import __version__


def _positive(text: str) -> float:
    try:
        if 0 < (value := float(text)) < float("inf"):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"must be a number above 0, not {text!r}")


def _cores(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise ArgumentTypeError(f"must be a whole number from 1 to 1024, not {text!r}")
    return int(text)


def _size(text: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) *(?:([kmgt])i?b?)?", text.lower())
    if not found or not float(found[1]):
        raise ArgumentTypeError(f"must be a size such as 500M or 2G, not {text!r}")
    return float(found[1]) * 1024 ** (1 + "kmgt".index(found[2] or "m"))


def _reading_flags(command: ArgumentParser) -> None:
    group = command.add_argument_group("when a file is ambiguous")
    group.add_argument("--encoding", help="of text files without a byte-order mark, such as cp1250")
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="how to read 03/04/2027")
    group.add_argument("--decimal-mark", choices=[".", ","], metavar="MARK", help="how to read 1,250: . or ,")
    group.add_argument("--mapping", metavar="TOML", help="your own words for sheets and columns; `inspect` drafts one")
    group.add_argument("--strict", action="store_true", help="make any guess or omission an error")


def _budget_flags(command: ArgumentParser, of: str) -> None:
    command.add_argument("--time-limit", type=_positive, default=60.0, metavar="S", help=f"seconds for {of} (60)")
    command.add_argument("--cores", type=_cores, metavar="N", help="cores that all methods share (all)")


def _race_flags(command: ArgumentParser, of: str) -> None:
    _budget_flags(command, of)
    add = command.add_argument
    add("--seed", type=int, default=0, metavar="N")
    add("--method", action="append", metavar="M", help="name or name:option=value,...; repeat to race several")
    add(
        "--memory-limit",
        type=_size,
        metavar="SIZE",
        help="for all methods, such as 2G; a bare number is MB (half the RAM)",
    )
    add("--deterministic", action="store_true", help="the same schedule for the same seed, on any load")
    add("--work-limit", type=_positive, metavar="W", help="with --deterministic: each method's work, about seconds (5)")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler on a trusted network")


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="schedfolio",
        description="Schedules production: a checked schedule, with an honest gap.",
        epilog="Exit status: 0 a schedule or a passed check, 1 a failed check, 2 bad input, "
        "3 infeasible, 4 no schedule in time.",
    )
    top.add_argument("--version", action="version", version=f"schedfolio {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, parent: Any = commands, reads: bool = True) -> ArgumentParser:
        added = parent.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(handler=handler)
        added.add_argument("--verbose", action="store_true", help="log each step, and show what methods print")
        if reads:
            _reading_flags(added)
        return added

    def json_flag(added: ArgumentParser) -> None:
        added.add_argument("--json", action="store_true", help="print JSON, and nothing else, on standard output")

    def problem(added: ArgumentParser, count: str = "+", name: str = "FILE") -> None:
        added.add_argument("files", metavar=name, nargs=count, help="the problem; several tables or workbooks combine")

    def now_flag(added: ArgumentParser) -> None:
        added.add_argument(
            "--now", metavar="T", help="a time or date: what began before it is fact, and nothing else begins before it"
        )

    solve = command("solve", "solve.solve", "find the best schedule in the time given")
    problem(solve)
    _race_flags(solve, "the whole command")
    solve.add_argument("--start", metavar="RESULT", help="begin from an earlier schedule")
    now_flag(solve)
    solve.add_argument("--keep", action="store_true", help="with --start: only repair it, and fit new work in")
    solve.add_argument("--move-cost", metavar="C", help="with --start: what each change of machine or start costs")
    solve.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help=".json, .csv, .xlsx, .html, .svg or .png; may be repeated",
    )
    json_flag(solve)

    check = command("check", "commands.check", "print a schedule's objective, or every rule that it breaks")
    problem(check)
    check.add_argument("result", metavar="RESULT")
    now_flag(check)

    inspect = command("inspect", "inspecting.inspect", "show how a file was understood, without solving")
    problem(inspect)
    inspect.add_argument("--draft-mapping", metavar="TOML", help="write a mapping to edit, for --mapping")
    json_flag(inspect)

    compare = command("compare", "replanning.compare", "show what differs between two schedules")
    problem(compare)
    compare.add_argument("before", metavar="A")
    compare.add_argument("after", metavar="B")
    json_flag(compare)

    promise = command("promise", "replanning.promise", "say when a new order could be complete")
    problem(promise)
    promise.add_argument("--start", required=True, metavar="RESULT", help="the schedule that stands")
    promise.add_argument("--product", required=True, metavar="P")
    promise.add_argument("--quantity", default="1", metavar="Q")
    promise.add_argument("--lot-size", metavar="N", help="split the order into lots")
    now_flag(promise)
    json_flag(promise)

    methods = command("methods", "commands.methods", "list the methods, and whether they apply to a problem")
    problem(methods, "*")
    json_flag(methods)

    convert = command("convert", "commands.convert", "rewrite a problem in another format")
    problem(convert, name="IN")
    convert.add_argument("target", metavar="OUT", help=".json, .xlsx, .txt, .fjs, or a folder for CSV files")

    init = command("init", "commands.init", "write a filled-in template", reads=False)
    init.add_argument("target", metavar="OUT", nargs="?", default="shop.xlsx", help="as for convert (shop.xlsx)")
    init.add_argument("--kind", choices=["shop", "plan"], default="shop")
    init.add_argument("--all", action="store_true", help="every sheet and column, and not just the usual ones")

    explain = command("explain", "commands.explain", "say why a problem has no schedule")
    problem(explain)
    _budget_flags(explain, "the whole command")
    explain.add_argument("--start", metavar="RESULT", help="with --now, as for solve")
    now_flag(explain)
    json_flag(explain)

    batch = command("batch", "batch.batch", "solve many files into one table, resuming where it stopped")
    batch.add_argument("files", metavar="FILE", nargs="+")
    batch.add_argument("-o", "--output", required=True, metavar="TABLE", help="a .csv file")
    batch.add_argument("--results", metavar="FOLDER", help="keep each file's result there, as JSON")
    _race_flags(batch, "each file")

    policy = commands.add_parser("policy", help="answer after a disruption on a one-machine family problem")
    actions = policy.add_subparsers(dest="action", required=True, metavar="ACTION")
    build = command("build", "policy.build", "compute a problem's policy and save it", actions)
    problem(build)
    build.add_argument("-o", "--output", required=True, metavar="POLICY")
    build.add_argument("--memory-limit", type=_size, metavar="SIZE")
    ask = command("ask", "policy.ask", "the best next job from any state", actions, reads=False)
    ask.add_argument("policy", metavar="POLICY")
    ask.add_argument("--done", action="append", default=[], metavar="FAMILY=COUNT", help="may be repeated")
    ask.add_argument("--last", metavar="FAMILY", help="the family that the machine is set up for (none)")
    ask.add_argument("--now", default="0", metavar="T", help="when the machine is free (0)")
    json_flag(ask)
    return top
