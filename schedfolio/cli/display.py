"""Results in words, for a terminal."""

import shutil
import sys
from collections.abc import Sequence
from decimal import Decimal

from schedfolio.base.exact import plain
from schedfolio.model.rows import Assignment
from schedfolio.model.shop import Shop
from schedfolio.report.summary import sentences
from schedfolio.result.result import Result
from schedfolio.result.review import Review
from schedfolio.result.words import when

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


def summary(result: Result, saved: Sequence[str] = ()) -> str:
    review = Review(result) if isinstance(result.problem, Shop) else None
    parts = ["\n".join(sentences(result, review))]
    if result.rows and len(result.rows) <= _MOST_ROWS:
        parts.append(
            _schedule(review) if review else table([Assignment._fields, *sorted(result.rows, key=lambda row: row[1:])])
        )
    if saved:
        parts.append(f"Saved as {', '.join(saved)}.")
    elif result.rows and len(result.rows) > _MOST_ROWS:
        parts.append(
            f"The schedule has {len(result.rows):,} rows. Save it with -o, such as -o report.html or -o schedule.xlsx."
        )
    figures = f"objective {figure(result.exact_objective)}, bound {figure(result.exact_bound)}"
    race = f"{result.status}: {figures}{f', by {result.method}' if result.method else ''} ({result.seconds:.1f} s)"
    runs = [(r.method, r.status, figure(r.objective), figure(r.bound), f"{r.seconds:.1f}") for r in result.runs]
    parts.append(race + f"\n{table([('method', 'status', 'objective', 'bound', 'seconds'), *runs])}" * bool(runs))
    return "\n\n".join(parts)


def _schedule(review: Review) -> str:
    """A column that tells nothing is left out."""
    shop, ops = review.shop, sorted(review.layout.ops, key=lambda op: op.row.start)
    columns = {
        "job": [op.row.job for op in ops],
        "lot": [op.row.lot if op.job.lot_size else "" for op in ops],
        "step": [op.label for op in ops],
        "machine": [op.row.machine for op in ops],
        "units": [",".join(map(str, op.row.units)) * (review.layout.machines[op.row.machine].units > 1) for op in ops],
        "start": [when(shop, op.row.start) for op in ops],
        "end": [when(shop, op.row.end) for op in ops],
        "leave": [when(shop, op.row.leave) * (op.row.leave != op.row.end) for op in ops],
        "who": [", ".join(crew for _, crew in op.crews) for op in ops],
    }
    return table(list(zip(*([name, *cells] for name, cells in columns.items() if any(cells)))))  # type: ignore[arg-type,misc]
