"""What the checker says."""

from dataclasses import dataclass, field
from decimal import Decimal


@dataclass(frozen=True)
class Violation:
    """A broken rule. `job`, `step` and `machine` say where, as far as they apply."""

    rule: str
    message: str
    job: str | None = None
    step: int | None = None
    machine: str | None = None

    def __str__(self) -> str:
        places = (("job", self.job), ("step", self.step), ("machine", self.machine))
        where = ", ".join(f"{what} {value}" for what, value in places if value is not None)
        return f"{where + ': ' if where else ''}{self.message} [{self.rule}]"


@dataclass(frozen=True)
class Verdict:
    """`objective` is None unless the schedule is valid. `terms` and `costs` are its unweighted parts."""

    violations: tuple[Violation, ...]
    objective: Decimal | None = None
    terms: dict[str, Decimal] = field(default_factory=dict)
    costs: dict[str, Decimal] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.violations
