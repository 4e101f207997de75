"""The answer to a problem."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from schedfolio.result.outcome import Outcome

if TYPE_CHECKING:
    import polars


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Outcome):
    """A checked schedule, if one was found, and what is proved about it."""

    def frames(self) -> dict[str, polars.DataFrame]:
        """The result as tables: `operations` or `assignments`, `jobs`, `machines`, `terms`, `runs` and `history`.

        A shop with crews also has `crews`, and a result with a start has `changes`.
        """
        from schedfolio.result.frames import frame
        from schedfolio.result.tables import tables

        return {name: frame(table) for name, table in tables(self).items()}

    @property
    def operations(self) -> polars.DataFrame:
        """A shop's schedule as a table."""
        return self._schedule_frame("operations", "shop")

    @property
    def assignments(self) -> polars.DataFrame:
        """A plan's schedule as a table."""
        return self._schedule_frame("assignments", "plan")

    def _schedule_frame(self, name: str, kind: str) -> polars.DataFrame:
        from schedfolio.result.frames import frame
        from schedfolio.result.tables import schedule_table

        if self.problem.kind != kind:
            raise AttributeError(f"the result of a {self.problem.kind} has no {name}")
        return frame(schedule_table(self))

    def _repr_html_(self) -> str:
        """Notebooks look for this name here, but drawing belongs to a higher layer."""
        return import_module("schedfolio.report.notebook").result_html(self)
