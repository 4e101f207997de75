"""The types of a problem's fields, and the decorator that makes a validated, immutable part of them.

A type carries its `Kind`, from which the columns of tables follow. A `Waivable` marks a rule that `explain` weighs.
"""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import MISSING, fields
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, dataclass_transform, get_args, get_origin

from pydantic import ConfigDict, PlainValidator
from pydantic.dataclasses import dataclass

from schedfolio.base import limits
from schedfolio.base.errors import InputError, Place, brief, unknown
from schedfolio.base.exact import plain

T = TypeVar("T")
FORMAT_VERSION = 1
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def part(cls: type[T]) -> type[T]:
    config = ConfigDict(extra="forbid", populate_by_name=True, defer_build=True)
    return dataclass(cls, frozen=True, slots=True, kw_only=True, config=config)  # type: ignore[return-value]


class Kind(NamedTuple):
    """How a value is written in a cell. `names` says what a name refers to, and `several` that there may be a list."""

    form: Literal["text", "number", "duration", "time", "date", "clock", "flag", "step", "any"]
    names: str | None = None
    several: bool = False


class Waivable(NamedTuple):
    """A rule that a planner could give up, by leaving the field at its default.

    `words` may use `{owner}` and `{value}`. With `each`, every item of a list is a rule of its own.
    """

    rule: str
    words: str
    each: bool = False


class Column(NamedTuple):
    """A field of a part. `kind` is None where it holds other parts."""

    name: str
    kind: Kind | None
    default: Any
    waivable: Waivable | None

    @property
    def key(self) -> str:
        """Its name in files."""
        return self.name.rstrip("_")

    @property
    def required(self) -> bool:
        return self.default is MISSING


@cache
def columns(cls: Any) -> tuple[Column, ...]:
    return tuple(Column(f.name, _mark(f.type, Kind), f.default, _mark(f.type, Waivable)) for f in fields(cls))


def _mark(annotation: Any, wanted: type[T]) -> T | None:
    if get_origin(annotation) is tuple:
        return None
    found = (item if isinstance(item, wanted) else _mark(item, wanted) for item in reversed(get_args(annotation)))
    return next((item for item in found if item is not None), None)


def number(value: object) -> Decimal:
    """A float stands for its shortest decimal form, so 0.1 is one tenth."""
    if type(value) is int and abs(value) <= limits.MAGNITUDE:
        return Decimal(value)
    try:
        if isinstance(value, bool) or not isinstance(value, Decimal | numbers.Real | str):
            raise InvalidOperation
        exact = Decimal(value if isinstance(value, int | Decimal) else str(value))
    except InvalidOperation:
        raise ValueError(f"must be a number, not {brief(value)}") from None
    if not exact.is_finite():
        raise ValueError(f"must be a finite number, not {exact}")
    if exact.copy_abs() > limits.MAGNITUDE:
        raise ValueError(f"{exact:.3g} is too large: numbers go up to {limits.MAGNITUDE:.0e}, or ticks would overflow")
    if not exact:
        return Decimal(0)
    if exact.adjusted() < -limits.DECIMAL_PLACES or len(plain(exact).partition(".")[2]) > limits.DECIMAL_PLACES:
        raise ValueError(f"{brief(exact)} has more than {limits.DECIMAL_PLACES} decimal places: ticks would overflow")
    return exact


def amount(value: object) -> Decimal:
    exact = number(value)
    if exact < 0:
        raise ValueError(f"must not be negative, but is {plain(exact)}")
    return exact


def positive(value: object) -> Decimal:
    if (exact := number(value)) <= 0:
        raise ValueError(f"must be above 0, but is {plain(exact)}")
    return exact


def whole(least: int, most: int = limits.COUNT) -> Callable[[object], int]:
    def validate(value: object) -> int:
        exact = number(value)
        if exact != int(exact) or not least <= exact <= most:
            raise ValueError(f"must be a whole number from {least} to {most}, not {plain(exact)}")
        return int(exact)

    return validate


def text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {brief(value)}")
    if not value.isprintable() and re.search("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", value):
        raise ValueError(f"{brief(value)} holds a control character")
    return value


def name(value: object) -> str:
    if not text(value).strip():
        raise ValueError("must not be empty")
    return text(value)


def name_or_names(value: object) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return name(value)
    names = tuple(map(name, value))
    if not names or len(set(names)) < len(names):
        raise ValueError("must be a name, or a list of different names")
    return names if len(names) > 1 else names[0]


def day_or_moment(value: object) -> date:
    if isinstance(value, str) and _ISO_DATE.match(value):
        try:
            value = date.fromisoformat(value) if len(value) == 10 else datetime.fromisoformat(value)
        except ValueError as error:
            raise ValueError(f"{brief(value)} is not a date: {error}") from None
    if not isinstance(value, date):
        raise ValueError(f"must be a date such as 2027-03-04 or 2027-03-04T06:00, not {brief(value)}")
    if isinstance(value, datetime) and value.tzinfo:
        raise ValueError(f"{value} has a time zone; give the time on the shop's own clock, without one")
    return value


def day(value: object) -> date:
    found = day_or_moment(value)
    if isinstance(found, datetime):
        raise ValueError(f"must be a date without a time, not {found}")
    return found


def moment(otherwise: Callable[[object], Decimal]) -> Callable[[object], Decimal | date]:
    def validate(value: object) -> Decimal | date:
        dated = isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.match(value))
        return day_or_moment(value) if dated else otherwise(value)

    return validate


ZERO, ONE = Decimal(0), Decimal(1)
Number = Annotated[Decimal, PlainValidator(number), Kind("number")]
Amount = Annotated[Decimal, PlainValidator(amount), Kind("number")]
Positive = Annotated[Decimal, PlainValidator(positive), Kind("number")]
Duration = Annotated[Amount, Kind("duration")]
Count = Annotated[int, PlainValidator(whole(1)), Kind("number")]
Headcount = Annotated[int, PlainValidator(whole(0)), Kind("number")]
StepNumber = Annotated[Count, Kind("step")]
Flag = Annotated[bool, Kind("flag")]
Text = Annotated[str, PlainValidator(text), Kind("text")]
Name = Annotated[str, PlainValidator(name), Kind("text")]
MachineName = Annotated[Name, Kind("text", "machine")]
CrewName = Annotated[Name, Kind("text", "crew")]
FamilyName = Annotated[Name, Kind("text", "family")]
Day = Annotated[date, PlainValidator(day), Kind("date")]
Time = Annotated[Decimal | date, PlainValidator(moment(amount)), Kind("time")]
DueTime = Annotated[Decimal | date, PlainValidator(moment(number)), Kind("time")]
EarlierJobs = Annotated[
    tuple[Name, ...], Kind("text", "job", several=True), Waivable("after", "{owner} comes after job {value}", each=True)
]


def require_unique(keys: Iterable[object], what: str, place: Place, field: Place = ("name",)) -> None:
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            raise InputError(f"duplicate {what} {brief(key)}", (*place, index, *field))
        seen.add(key)


def require_known(key: str, known: Mapping[str, Any], what: str, place: Place) -> None:
    if key not in known:
        raise InputError(unknown(what, key, known), place)


def require_orderable(jobs: Sequence[Any]) -> None:
    """Job names are unique, and `after` names known jobs without a cycle."""
    require_unique((job.name for job in jobs), "job name", ("jobs",))
    index_of = {job.name: index for index, job in enumerate(jobs)}
    for index, job in enumerate(jobs):
        for earlier in job.after:
            require_known(earlier, index_of, "job", ("jobs", index, "after"))
    try:
        TopologicalSorter({job.name: job.after for job in jobs if job.after}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        shown = " → ".join(cycle[:12]) + (" → ..." if len(cycle) > 12 else "")
        raise InputError(f"a cycle in `after`: {shown}", ("jobs", index_of[cycle[0]], "after")) from None
