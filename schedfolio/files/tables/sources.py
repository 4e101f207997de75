"""Finds a table's cells in a workbook or a CSV file, wherever its header stands."""

import io
import re
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from schedfolio.base.errors import InputError, InputWarning, brief
from schedfolio.files.tables.layout import Layout, key_of, trimmed
from schedfolio.files.text import read_bytes, read_text, require_size

_HEADER_WITHIN = 50  # rows
_MOST_COLUMNS = 500


class Unusable(NamedTuple):
    """A cell that has no value, for this reason."""

    reason: str


class Sheet(NamedTuple):
    """`rows` pairs each row's number with its cells by column: trimmed text, or a workbook's typed values."""

    label: str
    rows: list[tuple[int, dict[str, Any]]]
    separator: str | None


class Source(ABC):
    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)

    @abstractmethod
    def _grid(self, name: str, layout: Layout) -> tuple[Sequence[Sequence[Any]], str | None]:
        """The cells, and the separator if they come from text."""

    @abstractmethod
    def label(self, name: str) -> str: ...

    def key(self, name: str) -> str:
        return key_of(name)

    def find(self, layout: Layout) -> Sheet | None:
        found = [name for name in self.names if self.key(name) == key_of(layout.name)]
        if len(found) > 1:
            raise InputError(
                f"both {self.label(found[0])} and {self.label(found[1])} hold the {layout.name}; remove one"
            )
        return self.read(found[0], layout) if found else None

    def read(self, name: str, layout: Layout) -> Sheet:
        try:
            grid, separator = self._grid(name, layout)
            return Sheet(self.label(name), _rows(grid, layout, self.label(name), separator), separator)
        except InputError as error:
            raise error.within(self.label(name)) from None

    def warn_of_near_misses(self, layouts: Iterable[Layout]) -> None:
        known = {key_of(layout.name): layout.name for layout in layouts}
        for name in self.names:
            _warn_if_near(self.key(name), known, map(self.key, self.names), f"{self.label(name)} is ignored")


def _warn_if_near(key: str, known: dict[str, str], present: Iterable[str], ignored: str) -> None:
    """What is extra is ignored, but a misspelling must not pass in silence."""
    absent = set(known) - set(present)
    near = get_close_matches(key, absent, 1, 0.75) or [
        other for other in absent if len(other) > 2 and key.startswith(other)
    ]
    if key not in known and near:
        warnings.warn(f"{ignored}; if it means {known[near[0]]!r}, name it so", InputWarning, stacklevel=2)


def _header(row: Sequence[Any], layout: Layout) -> list[str | None]:
    """The column that each cell names. A unit in brackets is passed over, and `name` stands for the first column."""
    known = {key_of(column): column for column in layout.columns}
    keys = [key_of(re.sub(r"[(\[].*[)\]]", "", cell)) if isinstance(cell, str) else "" for cell in row]
    if (first := next(iter(layout.required))) in ("job", "machine", "crew") and first not in keys:
        known["name"] = first
    return [known.get(key) for key in keys]


def _header_score(row: Sequence[Any], layout: Layout) -> tuple[int, int]:
    named = set(_header(row, layout)) - {None}
    return len(named & set(layout.required)), len(named)


def _rows(
    grid: Sequence[Sequence[Any]], layout: Layout, label: str, separator: str | None
) -> list[tuple[int, dict[str, Any]]]:
    grid = [[(trimmed(cell) or None) if isinstance(cell, str) else cell for cell in row] for row in grid]
    if not any(cell is not None for row in grid for cell in row):
        if layout.name in ("orders", "routings"):
            raise InputError("is empty, and has not even a header")
        return []
    scores = [_header_score(row, layout) for row in grid[:_HEADER_WITHIN]]
    top = scores.index(max(scores))
    header = _header(grid[top], layout)
    if missing := [column for column in layout.required if column not in header]:
        cause = f"the header needs the columns {', '.join(layout.required)}, and lacks {', '.join(missing)}"
        raise InputError(cause, source=f"row {top + 1}")
    known = {key_of(column): column for column in layout.columns}
    for cell, column in zip(grid[top], header):
        if column is not None and header.count(column) > 1:
            raise InputError(f"the column {column} stands twice", source=f"row {top + 1}")
        if column is None and isinstance(cell, str):
            _warn_if_near(
                key_of(cell), known, (key_of(c) for c in header if c), f"{label}: the column {brief(cell)} is ignored"
            )
    width = max(index for index, cell in enumerate(grid[top]) if cell is not None) + 1
    rows = []
    for number, row in enumerate(grid[top + 1 :], top + 2):
        if separator and any(cell is not None for cell in row[width:]):
            cause = f"has more cells than the header; put quotes around a value that holds {separator!r}"
            raise InputError(cause, source=f"row {number}")
        cells = {column: cell for column, cell in zip(header, row) if column and cell is not None}
        if cells and list(row[:width]) != list(grid[top][:width]):  # a printed list repeats its header
            rows.append((number, cells))
    return rows


class CsvFiles(Source):
    def __init__(self, paths: Iterable[Path], encoding: str | None) -> None:
        self._paths = {p.name: p for p in paths if p.suffix.lower() in (".csv", ".tsv") and not p.name.startswith(".")}
        self._encoding = encoding
        super().__init__(self._paths)

    def label(self, name: str) -> str:
        return name

    def key(self, name: str) -> str:
        return key_of(Path(name).stem)

    def _grid(self, name: str, layout: Layout) -> tuple[Sequence[Sequence[Any]], str | None]:
        text = read_text(self._paths[name], self._encoding)
        lines = text.split("\n")
        top = lines[:_HEADER_WITHIN]
        separator = max(",;\t|", key=lambda mark: max(_header_score(line.split(mark), layout) for line in top))
        width = max(line.count(separator) for line in lines) + 2
        if width > _MOST_COLUMNS:
            raise InputError(f"a row has more than {_MOST_COLUMNS} cells")
        # polars takes its width from the first line, so it gets one that is wide enough for every row.
        content = separator.join(map(str, range(width))) + "\n" + _strictly_quoted(text, separator)
        try:
            return pl.read_csv(io.BytesIO(content.encode()), separator=separator, infer_schema=False).rows(), separator
        except pl.exceptions.PolarsError as error:
            raise InputError(f"cannot be read as CSV: {str(error).splitlines()[0]}") from None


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


class Workbook(Source):
    """Reads through openpyxl, which keeps what polars' readers drop: number formats, merged cells and formulas."""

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
        super().__init__(sheet.title for sheet in self._values.worksheets)

    def label(self, name: str) -> str:
        return f"sheet {name}"

    def _grid(self, name: str, layout: Layout) -> tuple[Sequence[Sequence[Any]], str | None]:
        sheet = self._values[name]
        # `iter_rows` would make a cell of every position up to the last one that has a style.
        values = ((place, self._value(name, cell)) for place, cell in sheet._cells.items())  # type: ignore[attr-defined]
        cells = {place: value for place, value in values if value is not None and place[1] <= _MOST_COLUMNS}
        for merged in sheet.merged_cells.ranges:
            if (top := (merged.min_row, merged.min_col)) in cells:
                cells |= {(row, merged.min_col): cells[top] for row in range(merged.min_row, merged.max_row + 1)}
        width = max((column for _, column in cells), default=0)
        grid: list[Any] = [()] * max((row for row, _ in cells), default=0)
        for (row, column), value in cells.items():
            grid[row - 1] = grid[row - 1] or [None] * width
            grid[row - 1][column - 1] = value
        return grid, None

    def _value(self, name: str, cell: Any) -> Any:
        value = cell.value
        if value is None:
            if self._formulas and cell.data_type == "n" and self._formulas[name][cell.coordinate].data_type == "f":
                return Unusable("holds a formula that was never calculated; open the workbook and save it again")
            return None
        if isinstance(value, datetime):
            dated = value.time() == time() and "h" not in re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format).lower()
            return value.date() if dated else value
        if isinstance(value, bool) or not isinstance(value, int | float):
            return value
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")  # the digits that a spreadsheet keeps
        padded = re.fullmatch("00+", cell.number_format) and number.is_finite() and number == int(number) >= 0
        return str(int(number)).zfill(len(cell.number_format)) if padded else number
