"""Reads cells as people type them. What could mean two things is an error that says how to settle it."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import brief
from schedfolio.base.exact import plain
from schedfolio.files.tables.layout import ERROR_VALUES, unprotect
from schedfolio.files.tables.sources import Unusable
from schedfolio.files.tables.vocabulary import meaning
from schedfolio.model import fields

_CLOCK = (
    r"(?P<hour>\d\d?)(?:(?::| ?h ?)(?P<minute>\d\d)| ?h|(?= ?(?:[ap]\.?m|uhr)))"
    r"(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,6}))?)? ?(?P<half>[ap])?(?:\.?m\.?|uhr|h)?"
)
_DATE_FORMS = [
    re.compile(rf"(?:[^\W\d]{{2,10}}\.?,? (?=.*\d{{4}}))??{form}(?:(?:t|,? +(?:à |um )?){_CLOCK})?")
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)[-/](?P<two>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        (
            r"(?P<day>\d\d?)(?:er|st|nd|rd|th)?[-./ ]+(?:de )?(?P<name>[^\W\d]{3,10})[-./, "
            r"]+(?:del? )?(?P<year>\d{4}|\d\d)"
        ),
        r"(?P<name>[^\W\d]{3,10})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_OTHER_MARK = {".": ",", ",": "."}
_EXCEL_EPOCH = date(1899, 12, 30)


def _plain_text(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'").lower().lstrip("'")


def _date_parts(cell: str) -> dict[str, str] | None:
    found = next((found for form in _DATE_FORMS if (found := form.fullmatch(_plain_text(cell)))), None)
    return found and {key: value for key, value in found.groupdict().items() if value}


def _readings(cell: str) -> dict[str, Decimal]:
    """The number that the text stands for, under each decimal mark with which it is one."""
    text, found = _plain_text(cell), {}
    for mark, other in _OTHER_MARK.items():
        grouping = f"[{other} ']"
        if re.fullmatch(
            rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}({grouping}\d{{3}})+)([{mark}]\d*)?(e[-+]?\d{{1,4}})?", text
        ):
            found[mark] = Decimal(re.sub(grouping, "", text).replace(mark, "."))
    return found


def date_order_in(cells: Iterable[Any]) -> str | None:
    """The order of day and month, if some dates prove one and none the other."""
    dates = [parts for cell in cells if isinstance(cell, str) and (parts := _date_parts(cell)) and "one" in parts]
    proved = {order for parts in dates for order, day in (("dmy", "one"), ("mdy", "two")) if int(parts[day]) > 12}
    return proved.pop() if len(proved) == 1 else None


def marks_in(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some numbers prove."""
    return {next(iter(found)) for cell in cells if isinstance(cell, str) and len(found := _readings(cell)) == 1}


def date_of_number(number: Decimal, around: date | None = None) -> date | None:
    """The date, in this century and within five years of `around`, that a number stands for: as 20270304, or as a
    spreadsheet counts days.
    """
    found: date | None = None
    if 1 <= number < 10**5:
        found = datetime.combine(_EXCEL_EPOCH, time()) + timedelta(minutes=round(number * 1440))
        found = found.date() if number == int(number) else found
    elif number == int(number) and 10**7 <= number < 10**8:
        with suppress(ValueError):
            found = date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    return found if found and 2000 <= found.year < 2100 and abs(found.year - (around or found).year) <= 5 else None


class CellReader:
    """For one table. `mark` is its decimal mark where that is known; `separator` hints at it otherwise."""

    def __init__(self, mark: str | None, separator: str | None, date_order: str | None) -> None:
        self.mark, self.separator, self.date_order = mark, separator, date_order

    def read(self, cell: Any, kind: str) -> Any:
        """Raises `ValueError` with the cause."""
        if isinstance(cell, Unusable):
            raise ValueError(cell.reason)
        if cell in ERROR_VALUES:
            raise ValueError(f"holds the spreadsheet error {cell}")
        return cell if kind == "any" else getattr(self, f"_{kind}")(cell)

    def _text(self, cell: Any) -> str:
        if isinstance(cell, date | time | timedelta):
            raise ValueError(
                f"must be a name, but the spreadsheet has made the date or time {cell} of it; format it as text"
            )
        return (
            unprotect(cell)
            if isinstance(cell, str)
            else plain(cell)
            if isinstance(cell, Decimal)
            else str(cell).upper()
        )

    def _step(self, cell: Any) -> str:
        return self._text(cell)

    def _flag(self, cell: Any) -> bool:
        if (word := meaning("words", str(cell)) if str(cell).isalnum() else None) not in ("yes", "no"):
            raise ValueError(f"must be yes or no, not {brief(cell)}")
        return word == "yes"

    def _number(self, cell: Any) -> Decimal:
        if not isinstance(cell, str) or cell.isdecimal():
            return fields.number(cell)
        found = _readings(cell)
        if len(set(found.values())) == 1:
            return fields.number(next(iter(found.values())))
        if not found:
            raise ValueError(f"must be a number, not {brief(cell)}")
        usual = {",": ".", ";": ","}.get(self.separator or "")
        mark = self.mark or (usual if usual and usual in cell else None)
        if mark is None:
            raise ValueError(
                f"{cell} could be {' or '.join(map(plain, found.values()))}; "
                "say which is the decimal mark, with --decimal-mark or the setting decimal_mark"
            )
        return fields.number(found[mark])

    def _time(self, cell: Any) -> Decimal | date:
        if isinstance(cell, date) or (isinstance(cell, str) and _date_parts(cell)):
            return self._date(cell)
        if not isinstance(cell, Decimal) and not (isinstance(cell, str) and _readings(cell)):
            raise ValueError(
                f"must be a number, or a date such as 2027-03-04 06:00 with no time zone, not {brief(cell)}"
            )
        return self._number(cell)

    def _date(self, cell: Any) -> date:
        if isinstance(cell, date):
            return cell
        parts = _date_parts(cell) if isinstance(cell, str) else None
        if re.fullmatch(r"\d{5}|\d{8}", str(cell)) and (counted := date_of_number(Decimal(cell))):
            return counted
        if parts is None:
            raise ValueError(
                f"must be a date such as 2027-03-04 or 2027-03-04 06:00, with no time zone, not {brief(cell)}"
            )
        if "one" in parts:
            one, two = int(parts["one"]), int(parts["two"])
            order = self.date_order or ("dmy" if one > 12 or one == two else "mdy" if two > 12 else None)
            if order is None:
                raise ValueError(
                    f"{cell} could have the day or the month first; write it year first, as in 2027-03-04, "
                    "or give dmy or mdy with --date-order or the setting date_order"
                )
            parts["day"], parts["month"] = (
                (parts["one"], parts["two"]) if order == "dmy" else (parts["two"], parts["one"])
            )
        if "name" in parts:
            parts["month"] = meaning("months", parts["name"]) or "0"
        try:
            day = date(int(parts["year"]) + 2000 * (len(parts["year"]) == 2), int(parts["month"]), int(parts["day"]))
            return datetime.combine(day, time()) + _since_midnight(parts) if "hour" in parts else day
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{brief(cell)} is not a date: {error}") from None

    def _clock(self, cell: Any) -> time:
        if isinstance(cell, time):
            return cell
        if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1):
            return (datetime.min + cell).time()
        if isinstance(cell, datetime) and cell.year <= 1900:  # how a workbook holds 24:00
            return cell.time()
        if not isinstance(cell, str) or not (found := re.fullmatch(_CLOCK, _plain_text(cell))):
            raise ValueError(f"must be a time of day such as 06:00, not {brief(cell)}")
        return (
            datetime.min + _since_midnight({key: value for key, value in found.groupdict().items() if value})
        ).time()


def _since_midnight(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (int(parts.get(key, 0)) for key in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or ("half" in parts and hour > 12):
        raise ValueError(f"there is no time of day {hour}:{minute:02}")
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    return timedelta(
        hours=hour, minutes=minute, seconds=second, microseconds=int(parts.get("fraction", "0").ljust(6, "0"))
    )
