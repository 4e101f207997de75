"""Typed rows that remember where they stood, and names that are matched as people write them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import InputError, brief, listed, note, unknown
from schedfolio.base.exact import plain
from schedfolio.files.tables.cells import CellReader, date_of_number, date_order_in, marks_in
from schedfolio.files.tables.durations import as_decimal, length_of
from schedfolio.files.tables.headers import Measure
from schedfolio.files.tables.sheets import Sheet
from schedfolio.files.tables.vocabulary import meaning


@dataclass(frozen=True)
class Customs:
    """How to read values. `dates_near` is the calendar's start, if a number may be a date that has lost its format."""

    date_order: str | None = None
    decimal_mark: str | None = None
    unit: str = "minute"
    dates_near: date | None = None
    exact_values: bool = False
    midnight_is_meant: bool = False


class Record(dict[str, Any]):
    """A row's values by column. Empty cells are absent."""

    def __init__(self, where: str, headers: dict[str, str] | None = None) -> None:
        self.where, self.headers = where, headers or {}

    def at(self, column: str) -> str:
        """With the column as the sheet calls it."""
        return f"{self.where}, column {self.headers.get(column, column)}"

    def error(self, column: str, cause: str) -> InputError:
        return InputError(cause, source=self.at(column))

    def need(self, column: str) -> Any:
        if column not in self:
            raise self.error(column, "is empty")
        return self[column]

    def having(self, values: dict[str, Any]) -> "Record":
        """Other values from the same place."""
        record = Record(self.where, self.headers)
        record.update(values)
        return record


def reader_for(sheet: Sheet, customs: Customs) -> CellReader:
    """Only a table's own cells count as evidence, as tables may come from different programs."""
    typed = {column for column, kind in sheet.layout.readable.items() if kind.form not in ("text", "step", "flag")}
    texts = {cell for _, row in sheet.rows for column, cell in row.items() if column in typed and isinstance(cell, str)}
    marks = marks_in(re.sub(r"(?<=\d) ?[a-zA-Z]+$", "", text) for text in texts if not text.isdecimal())
    mark = customs.decimal_mark or ("".join(marks) if len(marks) == 1 else None)
    return CellReader(mark, sheet.separator if len(marks) < 2 else None, customs.date_order or date_order_in(texts))


def records(sheet: Sheet, customs: Customs, required: Iterable[str] | None = None) -> list[Record]:
    reader, texts = reader_for(sheet, customs), {column: header.text for column, header in sheet.headers.items()}
    found = [Record(f"{sheet.label}, row {number}", texts) for number, _ in sheet.rows]
    kinds = sheet.layout.readable
    for column in sorted(sheet.headers, key=lambda column: kinds[column].form == "duration"):  # which need the others
        _Column(sheet, column, reader, customs).read_into(found)
    for record in found:
        for column in sheet.layout.required if required is None else required:
            record.need(column)
    return found


class _Column:
    def __init__(self, sheet: Sheet, column: str, reader: CellReader, customs: Customs) -> None:
        self.sheet, self.column, self.reader, self.customs = sheet, column, reader, customs
        self.header, self.form = sheet.headers[column], sheet.layout.readable[column].form
        self.rounded: dict[Decimal, list[int]] = defaultdict(list)

    def read_into(self, found: list[Record]) -> None:
        """A column that goes by another name, and of which nothing can be read, was taken for what it is not."""
        errors, read = [], []
        for (number, cells), record in zip(self.sheet.rows, found):
            if (cell := cells.get(self.column)) is None or (cell in ("-", "0", 0) and self._dash_is_empty(cell)):
                continue
            try:
                if self.form == "duration":
                    self._duration(cell, number, record)
                else:
                    record[self.column] = self.reader.read(cell, self.form)
                read.append(record)
            except ValueError as error:
                errors.append(record.error(self.column, str(error)))
        essential = self.header.is_own or self.column in (*self.sheet.layout.required, "due", "quantity")
        if errors and (read or essential or self.form == "duration"):
            raise errors[0]
        if errors:
            note(f"{self._place} is ignored: it was taken for {self.column}, but {errors[0].cause}")
        for step, numbers in self.rounded.items():
            note(
                f"{self._place}, row {listed(numbers)}: rounded up to a multiple of {plain(step)} {self.customs.unit}s"
            )
        if self.form == "time" and read:
            self._settle_dates(read)

    def _dash_is_empty(self, cell: Any) -> bool:
        """Exports write 0 where a batch or a base quantity does not apply."""
        return (
            self.column in ("transfer_batch", "lot_size", "base_quantity")
            if cell != "-"
            else self.form not in ("text", "step", "any")
        )

    @property
    def _place(self) -> str:
        return f"{self.sheet.label}, column {self.header.text}"

    def _duration(self, cell: Any, number: int, record: Record) -> None:
        column, measure, unit = self.column, self.header.measure, self.customs.unit
        if column == "rate":
            column, measure = "unit_duration", Measure(measure.unit or "hour", None, is_rate=True)
            note(f"{self._place} is read as {measure}")
        if word := record.get(f"{column.removeprefix('unit_')}_unit"):
            if not meaning("units", word):
                raise ValueError(f"its unit {brief(word)} is none of seconds, minutes, hours and days")
            measure = measure._replace(unit=meaning("units", word))
        if column in ("duration", "unit_duration") and "base_quantity" in record and not measure.pieces:
            column, measure = "unit_duration", measure._replace(pieces=record["base_quantity"])
        length = length_of(cell, measure, unit, self.reader)
        value, step = as_decimal(length, unit, column == "unit_duration", self.customs.exact_values)
        record[column] = record.get(column, 0) + value
        if step:
            self.rounded[step].append(number)

    def _settle_dates(self, read: list[Record]) -> None:
        column, near = self.column, self.customs.dates_near
        numbers = [record for record in read if isinstance(record[column], Decimal) and record[column]] if near else []
        dates = [date_of_number(record[column], near) for record in numbers]
        if dates and all(dates):
            if serial := next(
                (f"{plain(r[column])} as {d}" for r, d in zip(numbers, dates) if r[column] < 10**5), None
            ):
                note(
                    f"{self._place}: numbers are read as dates, such as {serial}; "
                    "if they are none, set times_are_numbers to yes"
                )
            for record, day in zip(numbers, dates):
                record[column] = day
        for record, day in zip(numbers, dates) if not all(dates) else ():
            if day and near and abs(day.year - near.year) <= 1:
                remedy = "format it as a date, or set times_are_numbers to yes"
                raise record.error(column, f"{record[column]} could be a date that has lost its format; {remedy}")
        midnights = [r for r in read if isinstance(r[column], datetime) and r[column].time() == time()]
        if midnights and column in ("due", "deadline") and not self.customs.exact_values:
            if self.customs.midnight_is_meant:
                note(f"{self._place}: 00:00 is read as the beginning of that day; for its end, give the date alone")
                return
            note(f"{self._place}: a date at 00:00 is read as the end of that day")
            for record in midnights:
                record[column] = record[column].date()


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
