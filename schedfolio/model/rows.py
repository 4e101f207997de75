"""The rows of a schedule, by name and in exact decimals, as results hold them and the checker reads them."""

from decimal import Decimal
from typing import NamedTuple


class Operation(NamedTuple):
    """`step` and `units` count from 1."""

    job: str
    step: int
    machine: str
    units: tuple[int, ...]
    start: Decimal
    end: Decimal
    leave: Decimal


class Assignment(NamedTuple):
    """`period` and `machine` count from 1."""

    job: str
    period: int
    machine: int


Rows = tuple[Operation, ...] | tuple[Assignment, ...]
