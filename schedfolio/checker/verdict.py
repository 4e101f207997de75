"""What the checker says."""

from dataclasses import dataclass, field
from decimal import Decimal


@dataclass(frozen=True)
class Violation:
    """A broken rule. `job`, `lot`, `step` and `machine` say where, as far as they apply.

    `step` counts from 1, and `step_label` is what people call it.
    """

    rule: str
    message: str
    job: str | None = None
    step: int | None = None
    machine: str | None = None
    lot: int | None = None
    step_label: str | None = None

    def __str__(self) -> str:
        places = (
            ("job", self.job),
            ("lot", self.lot),
            ("step", self.step_label or self.step),
            ("machine", self.machine),
        )
        where = ", ".join(f"{what} {value}" for what, value in places if value is not None)
        return f"{where + ': ' if where else ''}{self.message} [{self.rule}]"


@dataclass(frozen=True)
class Verdict:
    """`objective` is None unless the schedule is valid. `terms` and `costs` are its unweighted parts.

    `objectives` has the value of each rank, and `rejected` the jobs that were left out.
    """

    violations: tuple[Violation, ...]
    objective: Decimal | None = None
    terms: dict[str, Decimal] = field(default_factory=dict)
    costs: dict[str, Decimal] = field(default_factory=dict)
    objectives: tuple[Decimal, ...] = ()
    rejected: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.violations
