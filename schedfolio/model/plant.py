"""The fields of a shop, and what its dates and shifts come to in time units."""

from collections import Counter
from dataclasses import field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import PlainValidator

from schedfolio.base.errors import InputError
from schedfolio.base.exact import EXACT
from schedfolio.model.calendar import Calendar, Span, merged
from schedfolio.model.fields import ZERO, Kind, Name, Positive, Text, Time, Waivable, part
from schedfolio.model.parts import Changeover, Crew, Hoist, Job, Machine, Material, Objective, Pin, Product, Progress
from schedfolio.model.validated import validated

FOREVER = Decimal("1e40")  # later than any time that a file can state


def _ranks(value: object) -> Objective | tuple[Objective, ...]:
    if not isinstance(value, list | tuple):
        return validated(Objective, value)
    if not value:
        raise ValueError("a list of ranks must not be empty")
    ranks = tuple(validated(Objective, rank, (index,)) for index, rank in enumerate(value))
    return ranks if len(ranks) > 1 else ranks[0]


@part
class Plant:
    """A shop whose parts have not yet been held against each other."""

    kind: Literal["shop"] = "shop"
    version: Literal[1] = 1
    name: Text = ""
    objective: Annotated[Objective | tuple[Objective, ...], PlainValidator(_ranks)]
    calendar: Calendar | None = None
    now: Annotated[Time, Waivable("now", "nothing new begins before {value}")] = ZERO
    resolution: Annotated[Positive, Kind("duration")] | None = None
    machines: tuple[Machine, ...]
    crews: tuple[Crew, ...] = ()
    materials: tuple[Material, ...] = ()
    products: tuple[Product, ...]
    jobs: tuple[Job, ...]
    changeovers: tuple[Changeover, ...] = ()
    forbidden_paths: Annotated[
        tuple[tuple[Name, Name], ...],
        Waivable("forbidden_path", "no job goes from {value[0]} to {value[1]}", each=True),
    ] = ()
    hoist: Hoist | None = None
    pins: tuple[Pin, ...] = ()
    progress: tuple[Progress, ...] = ()
    reading_notes: tuple[str, ...] = field(default=(), compare=False)  # what a reader assumed or ignored

    @property
    def ranks(self) -> tuple[Objective, ...]:
        """The objectives, the most important first."""
        return self.objective if isinstance(self.objective, tuple) else (self.objective,)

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

    def rounded(self, length: Decimal, down: bool = False) -> Decimal:
        """Up to a multiple of the resolution, if there is one."""
        if self.resolution is None or not (rest := EXACT.remainder(length, self.resolution)):
            return length
        return EXACT.subtract(length if down else EXACT.add(length, self.resolution), rest)

    def optional_jobs(self) -> set[str]:
        """Those that may be left out: with a `reject_cost`, no pin, and no job after them that must run."""
        optional = {job.name for job in self.jobs if job.reject_cost is not None} - {pin.job for pin in self.pins}
        earlier = {job.name: job.after for job in self.jobs}
        needed = [job.name for job in self.jobs if job.name not in optional] if optional else []
        while needed:
            more = optional.intersection(earlier[needed.pop()])
            optional -= more
            needed += more
        return optional

    def _downtime(self, owner: Machine | Crew) -> list[Span]:
        return [(self.time(begin), self.time(end, end_of_day=True)) for begin, end in owner.downtime]

    def closed(self, machine: Machine) -> list[Span]:
        """When a machine cannot work: its downtime, its holidays and the time outside its shifts."""
        breaks = self.calendar.breaks(machine.shifts, machine.holidays) if self.calendar else []
        return merged(self._downtime(machine) + breaks) if machine.downtime else breaks

    def duty(self, crew: Crew) -> list[tuple[Decimal, int]]:
        """How many people are on duty, from each time at which that changes. The first time is 0."""
        away, present = self._downtime(crew), [(ZERO, FOREVER, crew.size)]
        if self.calendar and crew.shifts:
            sized = ((shift, crew.size if shift.size is None else shift.size) for shift in crew.shifts)
            present = [(*run, size) for shift, size in sized for run in self.calendar.runs(shift, crew.holidays)]
        elif self.calendar:
            away += self.calendar.whole_days(crew.holidays)
        arriving, leaving_for = Counter({ZERO: 0}), Counter[Decimal]()
        for changes, spans in ((arriving, present), (leaving_for, [(*span, 1) for span in away])):
            for begin, end, size in spans:
                changes[max(begin, ZERO)] += size
                changes[max(end, ZERO)] -= size
        levels: list[tuple[Decimal, int]] = []
        there = absences = 0
        for time in sorted({*arriving, *leaving_for} - {FOREVER}):
            there, absences = there + arriving[time], absences + leaving_for[time]
            if not levels or levels[-1][1] != (0 if absences else there):
                levels.append((time, 0 if absences else there))
        return levels

    def off_duty(self, crew: Crew) -> list[Span]:
        """When nobody of a crew is there. The last span may last until `FOREVER`."""
        levels = [*self.duty(crew), (FOREVER, 0)]
        return [(begin, end) for (begin, size), (end, _) in pairwise(levels) if not size]
