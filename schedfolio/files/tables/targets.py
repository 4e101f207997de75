"""Writes tables through polars, with nothing rounded and no name turned into a formula."""

from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.base.table import Table
from schedfolio.files.tables.layout import protect
from schedfolio.model.data import to_data

_MOST_SHEET_ROWS, _MOST_CELL_CHARACTERS = 1_048_575, 32_767


def _as_text(value: Any, against_formulas: bool) -> str | None:
    if value is None or isinstance(value, str):
        return value and protect(value, against_formulas)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date | time):
        return to_data(value).replace("T", " ")
    return plain(value) if isinstance(value, Decimal) else str(value)


def write_csv(table: Table, path: Path) -> None:
    """With a byte-order mark if it holds more than ASCII, which is how spreadsheets recognise UTF-8."""
    columns = {column: [_as_text(row.get(column), True) for row in table.rows] for column in table.columns}
    text = pl.DataFrame(columns, schema=dict.fromkeys(table.columns, pl.String)).write_csv()
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def _sheet_column(name: str, values: list[Any]) -> pl.Series:
    """Typed if a spreadsheet can hold every value exactly, and else text."""
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if (
        kinds
        and kinds <= {Decimal, int, float}
        and all(isinstance(v, float) or Decimal(f"{float(v):.15g}") == v for v in present)
    ):
        return pl.Series(name, [None if value is None else float(value) for value in values], pl.Float64)
    if kinds in ({date}, {datetime}) and all(v.year > 1900 and not getattr(v, "microsecond", 0) for v in present):
        return pl.Series(name, values)
    texts = [_as_text(value, False) for value in values]
    if any(len(text) > _MOST_CELL_CHARACTERS for text in texts if text):
        raise InputError(f"a value in column {name} is longer than a cell can hold")
    # As text, 1.125 could be read as a thousand and more. A fourth decimal place rules that out.
    exact = [f"{t}0" if isinstance(v, Decimal) and t and t[-4:-3] == "." else t for v, t in zip(values, texts)]
    return pl.Series(name, exact, pl.String)


def typed_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame([_sheet_column(column, [row.get(column) for row in table.rows]) for column in table.columns])


def write_workbook(tables: Mapping[str, Table], path: Path, finish: Callable[[str, Any], object] | None = None) -> None:
    """`finish` is given each table's name and its XlsxWriter sheet."""
    import xlsxwriter

    formats: Any = {pl.Float64: "General", pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm"}
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        for name, table in tables.items():
            if len(table.rows) > _MOST_SHEET_ROWS:
                raise InputError(f"the {name} have {len(table.rows):,} rows, more than a sheet can hold; use CSV")
            sheet = workbook.add_worksheet(name)
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            frame = typed_frame(table)
            widths: Any = {
                s.name: 7 * min(max([len(s.name) + 3, *(len(str(v)) for v in s.head(200))]), 60) + 12 for s in frame
            }
            frame.write_excel(
                workbook,
                sheet,
                dtype_formats=formats,
                column_widths=widths,
                freeze_panes="A2",
                table_style="Table Style Light 1",
            )
            if finish:
                finish(name, sheet)
