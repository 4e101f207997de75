"""The cells of workbooks and of CSV files, as they are."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from schedfolio.base.errors import InputError, brief
from schedfolio.files.tables.headers import is_a_column
from schedfolio.files.tables.layout import trimmed
from schedfolio.files.text import read_bytes, read_text, require_size

HEADER_WITHIN = 50  # rows
TEXT_EXTENSIONS, WORKBOOK_EXTENSIONS = (".csv", ".tsv"), (".xlsx", ".xlsm", ".xls", ".ods")
_MOST_COLUMNS = 500


class Unusable(NamedTuple):
    """A cell that has no value, for this reason."""

    reason: str


class Grid(NamedTuple):
    """Rows that are not empty, by their numbers. Cells are trimmed text, a workbook's typed values, or None."""

    rows: dict[int, Sequence[Any]]
    separator: str | None = None
    hidden: frozenset[int] = frozenset()


class Page(NamedTuple):
    """A sheet or a CSV file, which is read only when it is asked for."""

    name: str
    label: str
    grid: Callable[[], Grid]


def pages(path: Path, encoding: str | None, prefix: str = "") -> list[Page]:
    """Of a workbook, a CSV file, or a folder of CSV files. `prefix` goes before the label of a sheet."""
    if path.is_dir() or path.suffix.lower() not in WORKBOOK_EXTENSIONS:
        inside = (
            [p for p in sorted(path.glob("[!.]*")) if p.suffix.lower() in TEXT_EXTENSIONS] if path.is_dir() else [path]
        )
        return [Page(file.stem, file.name, partial(_csv, file, encoding)) for file in inside]
    sheets = _other_sheets(path) if path.suffix.lower() in (".xls", ".ods") else _Workbook(path).sheets()
    return [Page(name, f"{prefix}sheet {name}", grid) for name, grid in sheets]


def kept_rows(rows: Any, first: int = 1) -> dict[int, Sequence[Any]]:
    cleaned = ([(trimmed(cell) or None) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return {number: row for number, row in enumerate(cleaned, first) if any(cell is not None for cell in row)}


def _csv(path: Path, encoding: str | None) -> Grid:
    text = read_text(path, encoding)
    lines = text.split("\n")

    def fit(mark: str) -> tuple[int, int]:
        return max((sum(map(is_a_column, line[:5000].split(mark))), line.count(mark)) for line in lines[:HEADER_WITHIN])

    separator = max(",;\t|", key=fit)
    width = max(line.count(separator) for line in lines) + 2
    if width > _MOST_COLUMNS:
        raise InputError(f"a row has more than {_MOST_COLUMNS} cells")
    # polars takes its width from the first line, so it gets one that is wide enough for every row.
    content = separator.join(map(str, range(width))) + "\n" + _strictly_quoted(text, separator)
    try:
        frame = pl.read_csv(io.BytesIO(content.encode()), separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"cannot be read as CSV: {str(error).splitlines()[0]}") from None
    return Grid(kept_rows(frame.rows()), separator)


def _strictly_quoted(text: str, separator: str) -> str:
    """Mends what spreadsheets forgive and polars does not: spaces around quotes, and an inch mark in a bare cell."""
    if '"' not in text:
        return text
    mark = re.escape(separator)

    def requote(found: re.Match[str]) -> str:
        if found[1]:
            return found[1]
        if found[0].lstrip().startswith('"'):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"the quotes in {brief(found[0])} do not close at the end of the cell", source=f"line {line}"
            )
        return '"' + found[0].replace('"', '""') + '"' if '"' in found[0] else found[0]

    return re.sub(rf'[ \xa0]*+("(?:[^"]++|"")*+")[ \xa0]*+(?={mark}|\n|\Z)|[^{mark}\n]+', requote, text)


def _digits(value: Any) -> Any:
    """A number with the digits that a spreadsheet keeps."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    return Decimal(value if isinstance(value, int) else f"{value:.15g}")


def _grid_of(cells: dict[tuple[int, int], Any], merges: Any, hidden: frozenset[int] = frozenset()) -> Grid:
    """From the cells that hold something, by row and column from 1.

    A merge is its first and last row, and its column.
    """
    for first, last, column in merges:
        if (first, column) in cells:
            cells |= {(row, column): cells[first, column] for row in range(first, last + 1)}
    width = min(max((column for _, column in cells), default=0), _MOST_COLUMNS)
    rows: dict[int, list[Any]] = {}
    for (row, column), value in sorted(cells.items(), key=lambda cell: cell[0]):
        if column <= width:
            rows.setdefault(row, [None] * width)[column - 1] = value
    kept = {number: cleaned for number, row in rows.items() for cleaned in kept_rows([row]).values()}
    return Grid(kept, None, hidden.intersection(kept))


class _Workbook:
    """Reads through openpyxl, which keeps what other readers drop: number formats, hidden rows and formulas."""

    def __init__(self, path: Path) -> None:
        import openpyxl

        content = read_bytes(path)
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
                require_size(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
                warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
                self._values = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
                sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
                computed = any(re.search(rb"<(\w+:)?f[ >/]", sheet) for sheet in sheets)
                self._formulas = openpyxl.load_workbook(io.BytesIO(content)) if computed else None
        except InputError:
            raise
        except Exception as error:  # the parsers below raise all sorts
            raise InputError(f"is not an .xlsx workbook, or is damaged or protected by a password ({error})") from None

    def sheets(self) -> Iterator[tuple[str, Callable[[], Grid]]]:
        return ((sheet.title, partial(self._grid, sheet)) for sheet in self._values.worksheets)

    def _grid(self, sheet: Any) -> Grid:
        # `iter_rows` would make a cell of every position up to the last one that has a style.
        values = ((place, self._value(sheet.title, cell)) for place, cell in sheet._cells.items())
        merges = ((merged.min_row, merged.max_row, merged.min_col) for merged in sheet.merged_cells.ranges)
        hidden = frozenset(number for number, row in sheet.row_dimensions.items() if row.hidden)
        return _grid_of({place: value for place, value in values if value is not None}, merges, hidden)

    def _value(self, name: str, cell: Any) -> Any:
        value = cell.value
        if value is None:
            if self._formulas and cell.data_type == "n" and self._formulas[name][cell.coordinate].data_type == "f":
                return Unusable("holds a formula that was never calculated; open the workbook and save it again")
            return None
        if isinstance(value, datetime):
            dated = value.time() == time() and "h" not in re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format).lower()
            return value.date() if dated else value
        number = _digits(value)
        padded = isinstance(number, Decimal) and re.fullmatch("00+", cell.number_format) and number.is_finite()
        return str(int(number)).zfill(len(cell.number_format)) if padded and number == int(number) >= 0 else number


def _other_sheets(path: Path) -> Iterator[tuple[str, Callable[[], Grid]]]:
    """.xls and .ods, through calamine. It does not tell which rows are hidden, so all are read."""
    from python_calamine import CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path)))
        sheets = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"is not an {path.suffix} workbook, or is damaged or protected by a password ({error})"
        ) from None

    def grid(sheet: Any) -> Grid:
        top, left = sheet.start or (0, 0)
        rows = enumerate(sheet.to_python(), top + 1)
        cells = {(r, c): _digits(value) for r, row in rows for c, value in enumerate(row, left + 1) if value != ""}
        merges = ((first + 1, last + 1, column + 1) for (first, column), (last, _) in sheet.merged_cell_ranges or ())
        return _grid_of(cells, merges)

    return ((sheet.name, partial(grid, sheet)) for sheet in sheets)
