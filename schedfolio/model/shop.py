"""A shop problem: when and where each step of each job runs. docs/model.md states the rules."""

from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.model.calendar import Calendar, Shift, Span, merged
from schedfolio.model.fields import (
    ONE,
    ZERO,
    Amount,
    Count,
    Day,
    DueTime,
    Headcount,
    Name,
    Number,
    Text,
    Time,
    part,
    require_unique,
)
from schedfolio.model.validation import validate_shop


@part
class Machine:
    name: Name
    units: Count = 1
    fixed_cost: Amount = ZERO
    position: Number | None = None
    downtime: tuple[tuple[Time, Time], ...] = ()
    shifts: tuple[Shift, ...] = ()
    holidays: tuple[Day, ...] = ()


@part
class Crew:
    name: Name
    size: Headcount


@part
class Option:
    """One way to run a step."""

    machine: Name
    duration: Amount
    min_duration: Amount | None = None
    speedup_cost: Amount = ZERO
    cost: Amount = ZERO
    units: Count = 1
    setup: Amount = ZERO
    cleanup: Amount = ZERO

    def __post_init__(self) -> None:
        if self.min_duration is not None and self.min_duration > self.duration:
            cause = f"min_duration {plain(self.min_duration)} is above duration {plain(self.duration)}"
            raise InputError(cause, ("min_duration",))

    @property
    def shortest(self) -> Decimal:
        return self.duration if self.min_duration is None else self.min_duration


@part
class CrewUse:
    crew: Name
    amount: Headcount = 1
    offset: Amount = ZERO
    length: Amount | None = None


@part
class Step:
    options: tuple[Option, ...]
    blocking: bool = False
    max_wait: Amount | None = None
    transfer: Amount = ZERO
    max_transfer: Amount | None = None
    crew: tuple[CrewUse, ...] = ()
    pausable: bool = False

    def __post_init__(self) -> None:
        if not self.options:
            raise InputError("a step needs at least one option", ("options",))
        if len(self.options) > 1:
            require_unique((option.machine for option in self.options), "machine", ("options",), ("machine",))
        if self.max_transfer is not None and self.max_transfer < self.transfer:
            cause = f"max_transfer {plain(self.max_transfer)} is below transfer {plain(self.transfer)}"
            raise InputError(cause, ("max_transfer",))

    @property
    def slowest_transfer(self) -> Decimal:
        return self.transfer if self.max_transfer is None else self.max_transfer


@part
class Product:
    name: Name
    family: Name | None = None
    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        if not self.steps:
            raise InputError("a product needs at least one step", ("steps",))

    @property
    def family_name(self) -> str:
        return self.family or self.name


@part
class Job:
    name: Name
    product: Name
    release: Time = ZERO
    due: DueTime | None = None
    deadline: Time | None = None
    weight: Amount = ONE
    after: tuple[Name, ...] = ()


@part
class Changeover:
    machine: Name
    from_: Annotated[Name, Field(alias="from")]
    to: Name
    time: Amount = ZERO
    cost: Amount = ZERO


@part
class Hoist:
    travel_time: Amount
    input_position: Number = ZERO
    start_position: Number | None = None

    @property
    def parked_at(self) -> Decimal:
        return self.input_position if self.start_position is None else self.start_position


@part
class Pin:
    """Fixes the machine or the times of one operation. `step` counts from 1."""

    job: Name
    step: Count
    machine: Name | None = None
    start: Time | None = None
    end: Time | None = None
    leave: Time | None = None


@part
class Objective:
    """The weights of the terms whose sum is minimised."""

    cost: Amount = ZERO
    makespan: Amount = ZERO
    tardiness: Amount = ZERO
    earliness: Amount = ZERO
    late_jobs: Amount = ZERO
    flow_time: Amount = ZERO

    def weights(self) -> dict[str, Decimal]:
        """The terms that count."""
        return {field.name: getattr(self, field.name) for field in fields(self) if getattr(self, field.name)}


@part
class Shop:
    kind: Literal["shop"] = "shop"
    version: Literal[1] = 1
    name: Text = ""
    objective: Objective
    calendar: Calendar | None = None
    now: Time = ZERO
    machines: tuple[Machine, ...]
    crews: tuple[Crew, ...] = ()
    products: tuple[Product, ...]
    jobs: tuple[Job, ...]
    changeovers: tuple[Changeover, ...] = ()
    forbidden_paths: tuple[tuple[Name, Name], ...] = ()
    hoist: Hoist | None = None
    pins: tuple[Pin, ...] = ()

    def __post_init__(self) -> None:
        validate_shop(self)

    def time(self, value: Decimal | date, end_of_day: bool = False) -> Decimal:
        """A time field in time units, whether it was given as a number or as a date."""
        if isinstance(value, Decimal):
            return value
        if self.calendar is None:
            raise InputError(f"{value} is a date, but the problem has no calendar that says when time 0 is")
        return self.calendar.time(value, end_of_day)

    def release(self, job: Job) -> Decimal:
        """An order released before the calendar's start is there at time 0."""
        return max(self.time(job.release), ZERO)

    def due(self, job: Job) -> Decimal | None:
        return None if job.due is None else self.time(job.due, end_of_day=True)

    def deadline(self, job: Job) -> Decimal | None:
        return None if job.deadline is None else self.time(job.deadline, end_of_day=True)

    def closed(self, machine: Machine) -> list[Span]:
        """When a machine cannot work: its downtime, its holidays and the time outside its shifts."""
        spans = [(self.time(begin), self.time(end, end_of_day=True)) for begin, end in machine.downtime]
        return merged(spans + (self.calendar.breaks(machine.shifts, machine.holidays) if self.calendar else []))
