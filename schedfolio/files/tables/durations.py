"""Lengths of time in any unit, converted exactly where that can be done."""

import math
import re
from datetime import datetime, time, timedelta
from decimal import Decimal, Inexact
from fractions import Fraction
from typing import Any

from schedfolio.base.errors import brief
from schedfolio.base.exact import quotient
from schedfolio.files.tables.cells import CellReader
from schedfolio.files.tables.headers import Measure
from schedfolio.files.tables.vocabulary import SECONDS, meaning

_PLACES = {"second": 2, "minute": 2, "hour": 4, "day": 5}  # to which a time is rounded up; for each piece, two more
_MOST_PLACES = 9  # a number with more is taken for the outcome of a division


def length_of(cell: Any, measure: Measure, unit: str, reader: CellReader) -> Fraction:
    """In the problem's `unit`. A unit in the cell overrules that of the header."""
    if (seconds := _seconds(cell, measure, reader)) is not None:
        length = seconds / SECONDS[unit]
    else:
        number = Fraction(reader.read(cell, "number"))
        if measure.is_rate and number <= 0:
            raise ValueError(f"must be above 0, as it is in {measure}")
        length = (1 / number if measure.is_rate else number) * SECONDS[measure.unit or unit] / SECONDS[unit]
    return length / Fraction(measure.pieces or 1)


def _seconds(cell: Any, measure: Measure, reader: CellReader) -> Fraction | None:
    """Of a cell that says its own unit. 1:30 is an hour and a half, unless the header speaks of minutes."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # how a workbook holds 24 hours and more
        cell -= datetime(1899, 12, 31)
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return Fraction(round(cell / timedelta(milliseconds=1)), 1000)
    if not isinstance(cell, str) or cell.isdecimal():
        return None
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?h)?", cell):
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
        return Fraction(seconds, 60 if clock[3] is None and measure.unit in ("minute", "second") else 1)
    text = re.sub(r"(?<=\d)( ?h ?[0-5]\d)$", r"\1 min", cell, flags=re.IGNORECASE)
    pieces = re.findall(r"(\d[\d.,]*) *([^\W\d]+)\.?,? *", text)
    if not pieces or not re.fullmatch(r"(?:\d[\d.,]* *[^\W\d]+\.?,? *)+", text):
        return None
    if not all(meaning("units", word) for _, word in pieces):
        raise ValueError(f"must be a number or a time such as 1.5 h, 90 min or 1:30, not {brief(cell)}")
    return sum((Fraction(reader.read(n, "number")) * SECONDS[meaning("units", w) or ""] for n, w in pieces), Fraction())


def as_decimal(length: Fraction, unit: str, for_each_piece: bool, keep: bool) -> tuple[Decimal, Decimal | None]:
    """The length, and the step to which it was rounded up, if it was. With `keep`, only what has no end is."""
    try:
        exact = quotient(length.numerator, length.denominator)
        if keep or (length * 10**_MOST_PLACES).denominator == 1:
            return exact, None
    except Inexact:
        pass
    if (near := round(length, _MOST_PLACES - 3)) and abs(length - near) < max(Fraction(1), length) / 10**11:
        return quotient(near.numerator, near.denominator), None  # a float's noise, as in 20 minutes given in hours
    scale = 10 ** (_PLACES[unit] + 2 * for_each_piece)
    return quotient(math.ceil(length * scale), scale), quotient(1, scale)
