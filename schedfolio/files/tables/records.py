"""Typed rows that remember where they stood, and names that are matched as people write them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from schedfolio.base.errors import InputError, unknown
from schedfolio.files.tables.cells import CellReader, date_order_in, marks_in
from schedfolio.files.tables.layout import Layout
from schedfolio.files.tables.sources import Sheet
from schedfolio.plugin.formats import ReadOptions


class Record(dict[str, Any]):
    """A row's values by column. Empty cells are absent."""

    def __init__(self, where: str) -> None:
        self.where = where

    def at(self, column: str) -> str:
        return f"{self.where}, column {column}"

    def error(self, column: str, cause: str) -> InputError:
        return InputError(cause, source=self.at(column))


def _cells(sheet: Sheet, layout: Layout) -> Iterator[Any]:
    typed = {column for column, kind in layout.columns.items() if kind in ("number", "time", "date", "any")}
    return (cell for _, row in sheet.rows for column, cell in row.items() if column in typed)


def reader_for(sheet: Sheet, layout: Layout, options: ReadOptions) -> CellReader:
    """Only a table's own cells count as evidence, as tables may come from different programs."""
    cells = {cell for cell in _cells(sheet, layout) if isinstance(cell, str) and not cell.isdecimal()}
    marks = marks_in(cells)
    mark = options.decimal_mark or ("".join(marks) if len(marks) == 1 else None)
    return CellReader(mark, sheet.separator if len(marks) < 2 else None, options.date_order or date_order_in(cells))


def records(
    sheet: Sheet | None, layout: Layout, options: ReadOptions, required: Iterable[str] | None = None
) -> list[Record]:
    if sheet is None:
        return []
    reader, kinds, found = reader_for(sheet, layout, options), layout.columns, []
    for number, cells in sheet.rows:
        record = Record(f"{sheet.label}, row {number}")
        for column in layout.required if required is None else required:
            if column not in cells:
                raise record.error(column, "is empty")
        for column, cell in cells.items():
            try:
                record[column] = reader.read(cell, kinds[column])
            except ValueError as error:
                raise record.error(column, str(error)) from None
        found.append(record)
    return found


def loose(name: str) -> str:
    """A name without its letter case, spacing, and the leading zeros that spreadsheets drop from numbers."""
    folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return folded.lstrip("0") if folded.isdecimal() else folded


class Names:
    """Looks a name up exactly, and else loosely if just one fits."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self.what, self.exact = what, dict.fromkeys(names)
        self._loose: dict[str, list[str]] = defaultdict(list)
        for name in self.exact:
            self._loose[loose(name)].append(name)

    def match(self, name: str) -> str | None:
        fitting = [name] if name in self.exact else self._loose.get(loose(name), [])
        return fitting[0] if len(fitting) == 1 else None

    def of(self, record: Record, column: str, name: str | None = None) -> str:
        name = record[column] if name is None else name
        if (found := self.match(name)) is None:
            raise record.error(column, unknown(self.what, name, self.exact))
        return found
