"""What a caller asks of one machine's race."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from schedfolio.base.host import default_memory_limit
from schedfolio.instance.calm import Calm
from schedfolio.model.rows import Rows
from schedfolio.plugin.methods import Method


@dataclass(frozen=True, kw_only=True)
class Request:
    """It can be pickled, so a cluster's nodes get it too."""

    time_limit: float
    cores: int
    seed: int = 0
    named: Sequence[str | Method[Any]] | None = None
    start: Rows | None = None
    memory_limit: float | None = None
    work_limit: float | None = None  # given exactly in a deterministic run
    on_node: bool = False  # of a cluster, which runs the searches once more
    settled: tuple[Decimal, ...] = ()  # the values of the first ranks, if earlier races have dealt with them
    calm: Calm | None = None
    tick: Decimal | None = None  # a finer one than the problem needs

    @property
    def memory(self) -> float:
        return self.memory_limit or default_memory_limit()
