"""A plan problem: in which period, and on which machine, each job runs."""

from dataclasses import field
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import PlainValidator

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.model.fields import (
    ONE,
    ZERO,
    Amount,
    Count,
    EarlierJobs,
    Kind,
    Name,
    Text,
    Waivable,
    part,
    require_orderable,
    whole,
)
from schedfolio.model.problem import ProblemMethods


@part
class PlanJob:
    """Has one `duration`, or `durations` with one for each machine. It runs in a later period than those in `after`."""

    name: Name
    due: Annotated[int, PlainValidator(whole(-limits.COUNT)), Kind("number")]
    duration: Amount | None = None
    durations: tuple[Amount, ...] = ()
    release: Annotated[Count, Waivable("release", "{owner} cannot run before period {value}")] = 1
    earliness_cost: Amount = ZERO
    lateness_cost: Amount = ONE
    after: EarlierJobs = ()

    def __post_init__(self) -> None:
        if self.duration is None and not self.durations:
            raise InputError("is missing", ("duration",))
        if self.duration is not None and self.durations:
            raise InputError("give either `duration` or `durations`, not both", ("durations",))

    def duration_on(self, machine: int) -> Decimal:
        """Machines count from 1."""
        return self.durations[machine - 1] if self.duration is None else self.duration


@part
class Plan(ProblemMethods):
    """Jobs for periods of one length, on equal machines. It is immutable."""

    kind: Literal["plan"] = "plan"
    version: Literal[1] = 1
    name: Text = ""
    machines: Count
    period_length: Amount
    periods: Count
    jobs: tuple[PlanJob, ...]
    reading_notes: tuple[str, ...] = field(default=(), compare=False)  # what a reader assumed or ignored

    def __repr__(self) -> str:
        return self.summary()

    def __post_init__(self) -> None:
        if self.machines * self.periods > limits.PLAN_SLOTS:
            raise InputError(f"machines times periods must not exceed {limits.PLAN_SLOTS:,}", ("periods",))
        if len(self.jobs) > limits.OPERATIONS or len(self.jobs) * self.machines > limits.OPTIONS:
            cause = f"the limits are {limits.OPERATIONS:,} jobs, and {limits.OPTIONS:,} for jobs times machines"
            raise InputError(cause, ("jobs",))
        require_orderable(self.jobs)
        for index, job in enumerate(self.jobs):
            if job.durations and len(job.durations) != self.machines:
                cause = f"needs one duration for each of the {self.machines} machines, not {len(job.durations)}"
                raise InputError(cause, ("jobs", index, "durations"))
