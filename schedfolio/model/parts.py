"""The parts of a shop. docs/model.md states the rules."""

from dataclasses import fields, replace
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from schedfolio.base.errors import InputError
from schedfolio.base.exact import EXACT, plain
from schedfolio.model.calendar import Holidays, Shifts
from schedfolio.model.fields import (
    ONE,
    ZERO,
    Amount,
    Count,
    CrewName,
    DueTime,
    Duration,
    EarlierJobs,
    FamilyName,
    Flag,
    Headcount,
    Kind,
    MachineName,
    Name,
    Number,
    Positive,
    StepNumber,
    Time,
    Waivable,
    name_or_names,
    part,
)

_NOT_GIVEN = Decimal("NaN")
Downtime = Annotated[
    tuple[tuple[Time, Time], ...], Waivable("downtime", "{owner} is down from {value[0]} to {value[1]}", each=True)
]


@part
class Machine:
    """With a `max_load` it is an oven, which treats several operations at once."""

    name: Name
    units: Count = 1
    fixed_cost: Amount = ZERO
    position: Number | None = None
    downtime: Downtime = ()
    shifts: Shifts = ()
    holidays: Holidays = ()
    max_load: Amount | None = None
    initial_family: Annotated[Name | None, Waivable("initial_family", "{owner} is set up for {value} at first")] = None


@part
class Crew:
    """People, or tools. A named person is a crew of size 1."""

    name: Name
    size: Headcount
    shifts: Shifts = ()
    holidays: Holidays = ()
    downtime: Downtime = ()

    @property
    def always_there(self) -> bool:
        return not (self.shifts or self.holidays or self.downtime)


@part
class Material:
    """`deliveries` are pairs of time and amount."""

    name: Name
    stock: Amount = ZERO
    deliveries: tuple[tuple[Time, Amount], ...] = ()


@part
class MaterialUse:
    """An entry of `uses` or of `makes`. The `amount` is for each piece."""

    material: Annotated[Name, Kind("text", "material")]
    amount: Amount = ONE


@part
class CrewUse:
    """`crew` may list several, of which one serves. With `through` it is kept until that step leaves."""

    crew: Annotated[str | tuple[str, ...], PlainValidator(name_or_names), Kind("text", "crew", several=True)]
    amount: Headcount = 1
    offset: Duration = ZERO
    length: Duration | None = None
    through: StepNumber | None = None

    def __post_init__(self) -> None:
        if self.length is not None and self.through is not None:
            raise InputError("`through` and `length` do not combine: each says when the entry ends", ("through",))

    @property
    def crews(self) -> tuple[str, ...]:
        return (self.crew,) if isinstance(self.crew, str) else self.crew

    @property
    def attends(self) -> bool:
        """Whether it lasts until the operation's end, so that a pausable step pauses while the crew is away."""
        return self.length is None and self.through is None


@part
class Option:
    """One way to run a step. `unit_duration`, `unit_cost` and `load` are for each piece."""

    machine: MachineName
    duration: Duration = _NOT_GIVEN
    min_duration: Duration | None = None
    speedup_cost: Amount = ZERO
    cost: Amount = ZERO
    units: Count = 1
    setup: Duration = ZERO
    cleanup: Duration = ZERO
    unit_duration: Duration = ZERO
    unit_cost: Amount = ZERO
    load: Amount = ONE
    crew: tuple[CrewUse, ...] = ()
    uses: tuple[MaterialUse, ...] = ()
    makes: tuple[MaterialUse, ...] = ()

    def __post_init__(self) -> None:
        if self.duration is _NOT_GIVEN:
            if self.unit_duration is ZERO:  # the default itself, where a 0 that was given is another object
                raise InputError("is missing", ("duration",))
            object.__setattr__(self, "duration", ZERO)
        if self.min_duration is not None and self.min_duration > self.duration:
            cause = f"min_duration {plain(self.min_duration)} is above duration {plain(self.duration)}"
            raise InputError(cause, ("min_duration",))

    @property
    def shortest(self) -> Decimal:
        return self.duration if self.min_duration is None else self.min_duration


@part
class Step:
    """`after` counts steps from 1, and None means the step before. `number` and `name` are what people call it."""

    options: tuple[Option, ...]
    blocking: Flag = False
    max_wait: Annotated[Duration | None, Waivable("max_wait", "after {owner} a job may wait at most {value}")] = None
    transfer: Duration = ZERO
    max_transfer: Duration | None = None
    crew: tuple[CrewUse, ...] = ()
    pausable: Flag = False
    number: Number | None = None
    name: Name | None = None
    after: Annotated[tuple[Count, ...] | None, Kind("step", several=True)] = None
    transfer_batch: Positive | None = None
    family: FamilyName | None = None
    uses: tuple[MaterialUse, ...] = ()
    makes: tuple[MaterialUse, ...] = ()

    def __post_init__(self) -> None:
        if not self.options:
            raise InputError("a step needs at least one option", ("options",))
        if self.max_transfer is not None and self.max_transfer < self.transfer:
            cause = f"max_transfer {plain(self.max_transfer)} is below transfer {plain(self.transfer)}"
            raise InputError(cause, ("max_transfer",))

    @property
    def slowest_transfer(self) -> Decimal:
        return self.transfer if self.max_transfer is None else self.max_transfer

    def label(self, position: int) -> str:
        """As people know the step at this position from 1, such as "20 deburr"."""
        number = str(position) if self.number is None else plain(self.number)
        return f"{number} {self.name}" if self.name else number


@part
class Product:
    """A routing. Changeovers go by its `family`, or else by its name."""

    name: Name
    family: FamilyName | None = None
    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        if not self.steps:
            raise InputError("a product needs at least one step", ("steps",))

    @property
    def family_name(self) -> str:
        return self.family or self.name

    def links(self) -> list[tuple[int, ...]]:
        """For each step, the indices from 0 of the steps that it directly follows."""
        return [
            ((index - 1,) if index else ()) if step.after is None else tuple(number - 1 for number in step.after)
            for index, step in enumerate(self.steps)
        ]


@part
class Job:
    """An order for `quantity` pieces, made in lots of `lot_size`. With a `reject_cost` it may be left out."""

    name: Name
    product: Annotated[Name, Kind("text", "product")]
    release: Annotated[Time, Waivable("release", "{owner} cannot begin before {value}")] = ZERO
    due: DueTime | None = None
    deadline: Annotated[Time | None, Waivable("deadline", "{owner} must be complete by {value}")] = None
    weight: Amount = ONE
    after: EarlierJobs = ()
    quantity: Positive = ONE
    lot_size: Positive | None = None
    reject_cost: Amount | None = None

    @property
    def lot_count(self) -> int:
        if self.lot_size is None:
            return 1
        full, rest = EXACT.divmod(self.quantity, self.lot_size)
        return int(full) + bool(rest)

    def lots(self) -> list[Decimal]:
        """The pieces in each lot. All are full but the last."""
        if self.lot_size is None:
            return [self.quantity]
        return [self.lot_size] * (self.lot_count - 1) + [EXACT.remainder(self.quantity, self.lot_size) or self.lot_size]


@part
class Changeover:
    """A `worked` one needs the machine open, and one person of its `crew`, if it has one."""

    machine: MachineName
    from_: Annotated[FamilyName, Field(alias="from")]
    to: FamilyName
    time: Duration = ZERO
    cost: Amount = ZERO
    worked: Flag = False
    crew: CrewName | None = None
    forbidden: Annotated[Flag, Waivable("forbidden_sequence", "{owner} is forbidden")] = False

    @property
    def is_worked(self) -> bool:
        return self.worked or self.crew is not None


@part
class Hoist:
    """`travel_time` is for each unit of distance, when empty. Jobs enter at `input_position`."""

    travel_time: Duration
    input_position: Number = ZERO
    start_position: Number | None = None

    @property
    def parked_at(self) -> Decimal:
        return self.input_position if self.start_position is None else self.start_position


@part
class Pin:
    """Fixes the machine, the times, the option or the crews of one operation. Numbers count from 1."""

    job: Annotated[Name, Kind("text", "job")]
    step: StepNumber
    machine: MachineName | None = None
    start: DueTime | None = None
    end: DueTime | None = None
    leave: DueTime | None = None
    lot: Count = 1
    option: Count | None = None
    crews: Annotated[tuple[Name, ...] | None, Kind("text", "crew", several=True)] = None
    recorded: Flag = False  # a fact, which is judged only from `now` on: finished if it has an end, and else running
    left: Annotated[Positive, Kind("duration")] | None = None  # its work from `now` on; interrupted unless recorded

    def __post_init__(self) -> None:
        if self.recorded and (self.machine is None or self.start is None or (self.end is None) == (self.left is None)):
            raise InputError(
                "a recorded pin needs its machine, its start, and either its end or the work `left`", ("recorded",)
            )

    @property
    def resumes(self) -> bool:
        return self.left is not None and not self.recorded

    def rest_of(self, step: Step) -> Step:
        """What remains of an interrupted step: a new setup and the work that is left. It has had its materials."""
        rest: dict[str, Any] = {"duration": self.left, "min_duration": None, "unit_duration": ZERO, "uses": ()}
        return replace(step, options=tuple(replace(option, **rest) for option in step.options), uses=())

    def allows(self, step: Step, number: int) -> bool:
        """Whether the step's option of this number, from 1, keeps the pin."""
        option = step.options[number - 1]
        if self.machine not in (None, option.machine) or self.option not in (None, number):
            return False
        entries = step.crew + option.crew
        return self.crews is None or (
            len(self.crews) == len(entries) and all(crew in use.crews for crew, use in zip(self.crews, entries))
        )


@part
class Progress:
    """What has really happened to an operation. It is finished if it has an `end`, or all its pieces are `done`."""

    job: Annotated[Name, Kind("text", "job")]
    step: StepNumber
    lot: Count = 1
    status: Annotated[Literal["finished", "running", "waiting"] | None, Kind("text")] = None
    machine: MachineName | None = None
    start: Time | None = None
    end: Time | None = None
    done: Amount | None = None
    left: Duration | None = None

    def __post_init__(self) -> None:
        if self.status in ("running", "waiting") and self.end is not None:
            raise InputError(f"a step that is {self.status} has no end yet", ("end",))
        if self.status == "waiting" and (self.start is not None or self.done):
            raise InputError("a step that is waiting has not started", ("status",))


@part
class Objective:
    """The weights of the terms whose sum is minimised."""

    cost: Amount = ZERO
    makespan: Amount = ZERO
    tardiness: Amount = ZERO
    earliness: Amount = ZERO
    late_jobs: Amount = ZERO
    flow_time: Amount = ZERO
    max_tardiness: Amount = ZERO
    changeover_time: Amount = ZERO
    rejection: Amount = ZERO

    def weights(self) -> dict[str, Decimal]:
        """The terms that count."""
        return {term: getattr(self, term) for term in TERMS if getattr(self, term)}


TERMS = tuple(field.name for field in fields(Objective))
