"""Results in words, for a terminal."""

import shutil
import sys
from collections.abc import Sequence
from decimal import Decimal

from schedfolio.base.exact import plain
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.result.result import Result

_MOST_ROWS = 30


def figure(value: Decimal | float | None) -> str:
    return "-" if value is None else plain(Decimal(str(value)))


def table(rows: Sequence[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def show_progress(result: Result | None) -> None:
    """Redraws one line on a terminal. None clears it."""
    if not sys.stderr.isatty():
        return
    line = ""
    if result:
        gap = "-" if result.gap is None else f"{result.gap:.2%}"
        line = f"{result.seconds:5.1f} s  best {figure(result.exact_objective)}  bound {figure(result.exact_bound)}"
        line += f"  gap {gap}  leader {result.method or '-'}"
    print(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", end="", file=sys.stderr, flush=True)


def summary(result: Result) -> str:
    objective, bound, gap = figure(result.exact_objective), figure(result.exact_bound), result.gap or 0
    headline = {
        "optimal": f"optimal: objective {objective}, found by {result.method}",
        "feasible": f"feasible: objective {objective}, bound {bound}, gap {gap:.2%}, found by {result.method}",
        "infeasible": f"infeasible: no schedule exists, as proved by {result.method}",
        "unknown": f"unknown: no schedule was found, and none was ruled out; bound {bound}",
    }[result.status]
    parts = [f"{headline} ({result.seconds:.1f} s)"]
    if result.rows:
        parts.append(_schedule(result))
    if result.runs:
        runs = [(r.method, r.status, figure(r.objective), figure(r.bound), f"{r.seconds:.1f}") for r in result.runs]
        parts.append(table([("method", "status", "objective", "bound", "seconds"), *runs]))
    return "\n\n".join(parts)


def _schedule(result: Result) -> str:
    rows = result.rows or ()
    if len(rows) > _MOST_ROWS:
        return f"The schedule has {len(rows):,} rows. Save it with -o, such as -o report.html or -o schedule.xlsx."
    if not isinstance(result.problem, Shop):
        return table([("job", "period", "machine"), *sorted(rows, key=lambda row: row[1:])])
    calendar = result.problem.calendar

    def when(time: Decimal) -> str:
        return f"{calendar.moment(time):%a %Y-%m-%d %H:%M}" if calendar else plain(time)

    operations = sorted((row for row in rows if isinstance(row, Operation)), key=lambda row: row.start)
    lines = [
        (*row[:3], ",".join(map(str, row.units)), when(row.start), when(row.end), when(row.leave)) for row in operations
    ]
    return table([Operation._fields, *lines])
