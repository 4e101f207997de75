"""The HTML report: one file that needs no network."""

import json
from datetime import datetime
from decimal import Decimal
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.base.table import Table
from schedfolio.model.shop import Shop
from schedfolio.report import library
from schedfolio.report.charts import race_chart, schedule_chart
from schedfolio.result.result import Result
from schedfolio.result.tables import bottleneck, schedule_table, tables

_MOST_ROWS = 500


def headline(result: Result) -> str:
    if result.exact_objective is None or result.exact_bound is None:
        return (
            "Infeasible: no schedule exists."
            if result.status == "infeasible"
            else "No schedule was found in the time given."
        )
    if result.status == "optimal":
        return f"Optimal: the objective is {plain(result.exact_objective)}, and no schedule is better."
    figures = f"the objective is {plain(result.exact_objective)}, and none is below {plain(result.exact_bound)}"
    return f"Feasible: {figures} (gap {result.gap:.1%})."


def _cell(column: str, value: Any) -> str:
    if column == "utilisation":
        return f'<td class="number"><meter value="{value:.3f}"></meter> {value:.0%}</td>'
    if isinstance(value, Decimal | int | float):
        return f'<td class="number">{plain(Decimal(str(value)))}</td>'
    return (
        f"<td>{value:%a %Y-%m-%d %H:%M}</td>" if isinstance(value, datetime) else f"<td>{escape(str(value or ''))}</td>"
    )


def _table(table: Table, otherwise: str = "None.") -> str:
    """Where a time stands as a date too, only the date is shown."""
    if not table.rows:
        return f"<p>{otherwise}</p>"
    columns = [column for column in table.columns if f"{column}_date" not in table.columns]
    head = "".join(f"<th>{column.removesuffix('_date')}</th>" for column in columns)
    body = "".join(f"<tr>{''.join(_cell(c, row.get(c)) for c in columns)}</tr>" for row in table.rows[:_MOST_ROWS])
    more = f"<p>The first {_MOST_ROWS} of {len(table.rows):,} rows.</p>" if len(table.rows) > _MOST_ROWS else ""
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{more}'


def write_html(result: Result, path: Path) -> None:
    problem, found = result.problem, tables(result)
    late = sorted((row for row in found["jobs"].rows if row["tardiness"]), key=lambda row: -row["tardiness"])
    sections = {
        "Late orders": _table(
            found["jobs"]._replace(rows=late), "No order is late." if result.rows else "There is no schedule."
        ),
        "Cost breakdown": _table(found["terms"]),
        "Utilisation": _table(found["machines"]),
    }
    chain, hint = [], "Hover for details. Scroll to zoom, drag to pan, and double-click to reset."
    if isinstance(problem, Shop):
        chain, schedule = bottleneck(problem, result), schedule_table(result)
        rows = {(row["job"], row["step"]): row for row in schedule.rows}
        columns = [column for column in schedule.columns if not column.startswith(("leave", "units"))]
        sections["Bottleneck path"] = _table(Table(columns, [rows[row.job, row.step] for row in chain]))
        hint += " The bottleneck path, which holds up the latest order, is outlined."
        hint += f" Durations are in {problem.calendar.unit}s." if problem.calendar else ""
    specs = {"schedule": schedule_chart(result, found["jobs"], chain), "race": race_chart(result)}
    page = Template(files("schedfolio.report").joinpath("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(problem.name or "Schedule"),
        headline=headline(result),
        warnings="".join(f'<p class="warning">{escape(warning)}</p>' for warning in result.warnings),
        hint=hint,
        sections="".join(f"<section><h2>{title}</h2>{content}</section>" for title, content in sections.items()),
        runs=_table(found["runs"]),
        library=library.script(),
        specs=json.dumps(specs).replace("<", r"\u003c"),
    )
    path.write_text(page, encoding="utf-8")
