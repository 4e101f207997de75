"""Tables as HTML."""

from datetime import date
from decimal import Decimal
from html import escape
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.base.table import Table
from schedfolio.result.words import date_words


def _cell(column: str, value: Any) -> str:
    if column == "utilisation":
        return f'<td class="number"><meter value="{value:.3f}"></meter> {value:.0%}</td>'
    if isinstance(value, Decimal | int | float):
        return f'<td class="number">{plain(Decimal(str(value)))}</td>'
    if isinstance(value, date):
        return f"<td>{date_words(value)}</td>"
    style = {"order": ' class="order"', "why": ' class="prose"', "error": ' class="prose"'}.get(column, "")
    return f"<td{style}>{escape(str(value or ''))}</td>"


def table_html(table: Table, otherwise: str = "None.", most: int = 500) -> str:
    if not table.rows:
        return f"<p>{otherwise}</p>"
    head = "".join(f"<th>{escape(column)}</th>" for column in table.columns)
    body = "".join(f"<tr>{''.join(_cell(c, row.get(c)) for c in table.columns)}</tr>" for row in table.rows[:most])
    more = f"<p>The first {most} of {len(table.rows):,} rows.</p>" if len(table.rows) > most else ""
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{more}'
