"""Real dates and weekly shifts."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal, Inexact
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import PlainValidator

from schedfolio.base import limits
from schedfolio.base.errors import InputError, brief
from schedfolio.base.exact import EXACT, plain, quotient
from schedfolio.model.fields import ZERO, Day, Headcount, Kind, Waivable, day_or_moment, part, whole

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNITS = {unit: timedelta(**{unit + "s": 1}) for unit in ("second", "minute", "hour", "day")}
_MICROSECOND = timedelta(microseconds=1)
Span = tuple[Decimal, Decimal]


def _weekday(word: str) -> int:
    word = word.strip().casefold()
    for index, full in enumerate(WEEKDAYS):
        if len(word) >= 2 and full.startswith(word):
            return index
    raise ValueError(f"unknown weekday {brief(word)}; write mon, tue, wed, thu, fri, sat or sun")


def _weekdays(value: object) -> tuple[str, ...]:
    words = re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", value.strip())) if isinstance(value, str) else value
    if not isinstance(words, list | tuple) or not words or not all(isinstance(word, str) for word in words):
        raise ValueError('must be weekdays, such as "mon-fri" or ["sat", "sun"]')
    days: set[int] = set()
    for word in words:
        first, _, last = word.partition("-")
        begin, end = _weekday(first), _weekday(last or first)
        days.update((begin + step) % 7 for step in range((end - begin) % 7 + 1))
    return tuple(WEEKDAYS[index][:3] for index in sorted(days))


def _clock(value: object) -> time:
    if isinstance(value, time) and not value.tzinfo:
        return value
    found = re.fullmatch(r"([01]?\d|2[0-3]|24(?=[:0]+$)):([0-5]\d)(?::([0-5]\d))?", str(value))
    if not found:
        raise ValueError(f"must be a time of day such as 06:00 or 22:30, not {brief(value)}")
    return time(int(found[1]) % 24, int(found[2]), int(found[3] or 0))


def _as_moment(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime.combine(value, time())


@part
class Shift:
    """Working hours on some weekdays. One that does not end after it starts runs into the next day."""

    days: Annotated[tuple[str, ...], PlainValidator(_weekdays), Kind("text")]
    start: Annotated[time, PlainValidator(_clock), Kind("clock")]
    end: Annotated[time, PlainValidator(_clock), Kind("clock")]
    size: Headcount | None = None  # of a crew, during this shift


Shifts = Annotated[tuple[Shift, ...], Waivable("shifts", "{owner} works only in its shifts")]
Holidays = Annotated[tuple[Day, ...], Waivable("holiday", "{owner} is closed on {value}", each=True)]


@part
class Calendar:
    """Ties time 0 to a date. Every job completes within `days` days of it."""

    start: Annotated[datetime, PlainValidator(lambda value: _as_moment(day_or_moment(value)))]
    unit: Literal["second", "minute", "hour", "day"] = "minute"
    days: Annotated[int, PlainValidator(whole(1, limits.CALENDAR_DAYS))] = 366
    holidays: Holidays = ()

    def __post_init__(self) -> None:
        if not 1900 <= self.start.year <= 9000:
            raise InputError(f"the year must lie between 1900 and 9000, not {self.start.year}", ("start",))

    @property
    def length(self) -> Decimal:
        return self.time(self.start + timedelta(days=self.days))

    def time(self, moment: date, end_of_day: bool = False) -> Decimal:
        """Time units from the start. A date without a time means the day's beginning, or its end."""
        elapsed = _as_moment(moment) - self.start
        if end_of_day and not isinstance(moment, datetime):
            elapsed += _UNITS["day"]
        try:
            return quotient(elapsed // _MICROSECOND, _UNITS[self.unit] // _MICROSECOND)
        except Inexact:
            raise InputError(
                f"{moment} is no exact decimal number of {self.unit}s after the calendar's start; use a finer time unit"
            ) from None

    def moment(self, at: Decimal) -> datetime:
        """The date of a time, to the microsecond."""
        try:
            return self.start + int(EXACT.multiply(at, _UNITS[self.unit] // _MICROSECOND)) * _MICROSECOND
        except OverflowError:
            raise InputError(f"{plain(at)} {self.unit}s from the calendar's start is beyond any date") from None

    @property
    def unrolled(self) -> Decimal:
        """Shifts are known until then, which is more than a week past the calendar's end."""
        return self.time(self.start + timedelta(days=self.days + 10))

    def runs(self, shift: Shift, holidays: Iterable[date]) -> list[Span]:
        """Each time that a shift is worked. These holidays, and the calendar's, cancel the one that begins on them."""
        free, found = {*holidays, *self.holidays}, []
        for day in (self.start.date() + timedelta(days=count) for count in range(-1, self.days + 8)):
            if WEEKDAYS[day.weekday()][:3] in shift.days and day not in free:
                last_day = day + timedelta(days=shift.end <= shift.start)
                begin, end = datetime.combine(day, shift.start), datetime.combine(last_day, shift.end)
                found.append((self.time(begin), self.time(end)))
        return found

    def whole_days(self, days: Iterable[date]) -> list[Span]:
        return merged((self.time(day), self.time(day, end_of_day=True)) for day in days)

    def breaks(self, shifts: Sequence[Shift], holidays: Sequence[date]) -> list[Span]:
        """When a machine with these shifts and holidays is closed."""
        return list(_breaks(self, tuple(shifts), tuple(holidays)))


@lru_cache(maxsize=64)  # most machines share their shifts
def _breaks(calendar: Calendar, shifts: tuple[Shift, ...], holidays: tuple[date, ...]) -> list[Span]:
    if not shifts:
        return calendar.whole_days([*holidays, *calendar.holidays])
    worked = merged(span for shift in shifts for span in calendar.runs(shift, holidays))
    edges = [ZERO, *(edge for span in worked for edge in span), calendar.unrolled]
    return merged(zip(edges[::2], edges[1::2]))


def merged(spans: Iterable[Span]) -> list[Span]:
    """The union of spans from time 0 on, in order, with none empty or touching."""
    union: list[Span] = []
    for begin, end in sorted((max(begin, ZERO), end) for begin, end in spans):
        if union and begin <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        elif begin < end:
            union.append((begin, end))
    return union
