"""An earlier schedule that a new one should stay close to."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from schedfolio.model.rows import Change, Operation


def changes(earlier: Sequence[Operation], later: Sequence[Operation]) -> tuple[Change, ...]:
    """The operations of both schedules whose machine or start differs."""
    now = {row.key: row for row in later}
    moved = (
        row for row in earlier if (new := now.get(row.key)) and (new.machine, new.start) != (row.machine, row.start)
    )
    return tuple(Change(*row.key) for row in moved)


class Calm(NamedTuple):
    """Each operation that moves adds `cost` to the first rank. Without a cost, their number is a last rank."""

    rows: tuple[Operation, ...]
    cost: Decimal | None = None

    def weighed(self, goals: list[dict[str, Decimal]]) -> list[dict[str, Decimal]]:
        if self.cost is None:
            return [*goals, {"moves": Decimal(1)}]
        return [goals[0] | {"moves": self.cost}, *goals[1:]]

    def valued(self, values: Sequence[Decimal], rows: Sequence[Operation]) -> tuple[Decimal, ...]:
        """The value of each rank, with the moves."""
        count = len(changes(self.rows, rows))
        return (*values, Decimal(count)) if self.cost is None else (values[0] + self.cost * count, *values[1:])
