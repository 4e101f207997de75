"""The keywords of the builders, for editors and type checkers. scripts/keywords.py writes this file."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypedDict

from schedfolio.model.calendar import Shift
from schedfolio.model.parts import CrewUse, MaterialUse

Num = int | float | str | Decimal
When = Num | date


class MachineFields(TypedDict, total=False):
    units: int
    fixed_cost: Num
    position: Num | None
    downtime: Sequence[Sequence[When]]
    shifts: Sequence[Shift | Mapping[str, Any]]
    holidays: Sequence[date | str]
    max_load: Num | None
    initial_family: str | None


class CrewFields(TypedDict, total=False):
    shifts: Sequence[Shift | Mapping[str, Any]]
    holidays: Sequence[date | str]
    downtime: Sequence[Sequence[When]]


class MaterialFields(TypedDict, total=False):
    stock: Num
    deliveries: Sequence[Sequence[When]]


class OptionFields(TypedDict, total=False):
    min_duration: Num | None
    speedup_cost: Num
    cost: Num
    units: int
    setup: Num
    cleanup: Num
    unit_duration: Num
    unit_cost: Num
    load: Num
    crew: Sequence[CrewUse | Mapping[str, Any]]
    uses: Sequence[MaterialUse | Mapping[str, Any]]
    makes: Sequence[MaterialUse | Mapping[str, Any]]


class StepFields(TypedDict, total=False):
    blocking: bool
    max_wait: Num | None
    transfer: Num
    max_transfer: Num | None
    crew: Sequence[CrewUse | Mapping[str, Any]]
    pausable: bool
    number: Num | None
    name: str | None
    after: Sequence[int] | None
    transfer_batch: Num | None
    family: str | None
    uses: Sequence[MaterialUse | Mapping[str, Any]]
    makes: Sequence[MaterialUse | Mapping[str, Any]]


class JobFields(TypedDict, total=False):
    release: When
    due: When | None
    deadline: When | None
    weight: Num
    after: Sequence[str]
    quantity: Num
    lot_size: Num | None
    reject_cost: Num | None


class ChangeoverFields(TypedDict, total=False):
    worked: bool
    crew: str | None
    forbidden: bool


class HoistFields(TypedDict, total=False):
    input_position: Num
    start_position: Num | None


class PinFields(TypedDict, total=False):
    machine: str | None
    start: When | None
    end: When | None
    leave: When | None
    lot: int
    option: int | None
    crews: Sequence[str] | None
    recorded: bool
    left: Num | None


class CalendarFields(TypedDict, total=False):
    days: int
    holidays: Sequence[date | str]


class PlanJobFields(TypedDict, total=False):
    durations: Sequence[Num]
    release: int
    earliness_cost: Num
    lateness_cost: Num
    after: Sequence[str]
