"""The rows of a schedule, by name and in exact decimals, as results hold them and the checker reads them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, Self

Key = tuple[str, int, int]  # of an operation


class _Fields(NamedTuple):
    job: str
    step: int
    machine: str
    units: tuple[int, ...]
    start: Decimal
    end: Decimal
    leave: Decimal


class Operation(_Fields):
    """One step of one lot. `step`, `units`, `lot` and `option` count from 1.

    It unpacks into its first seven fields. `lot`, `option` and `crews` are had by name only. `option` may be None where
    the machine tells it, and `crews` where there is no choice.
    """

    lot: int = 1
    option: int | None = None
    crews: tuple[str, ...] | None = None

    def __new__(
        cls, *fields: Any, lot: int = 1, option: int | None = None, crews: Sequence[str] | None = None, **named: Any
    ) -> Self:
        row = tuple.__new__(cls, fields) if len(fields) == 7 and not named else super().__new__(cls, *fields, **named)
        if lot != 1:
            row.lot = lot
        if option is not None:
            row.option = option
        if crews is not None:
            row.crews = tuple(crews)
        return row

    @property
    def key(self) -> Key:
        """The job, the lot and the step."""
        return self.job, self.lot, self.step

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and (not isinstance(other, Operation) or vars(self) == vars(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return f"Operation({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


class Assignment(NamedTuple):
    """`period` and `machine` count from 1."""

    job: str
    period: int
    machine: int


class Change(NamedTuple):
    """An operation whose machine or start has changed."""

    job: str
    lot: int
    step: int


class DatedRows(tuple[Operation, ...]):
    """Rows from a file that has dates too. `dates` has those of each row, by field. The numbers may be missing."""

    dates: Sequence[dict[str, datetime]] = ()
    numberless: bool = False


Rows = tuple[Operation, ...] | tuple[Assignment, ...]
