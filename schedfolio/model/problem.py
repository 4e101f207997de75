"""What both kinds of problem can do."""

import dataclasses
from collections.abc import Sized
from importlib import import_module
from typing import Any, Self

from schedfolio.model.validated import validated


class ProblemMethods:
    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, and validated as a whole.

        Args:
            **changes: Top-level fields, as parts or as the plain data of the file format.
        """
        return validated(type(self), self._values() | changes)

    def _values(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def summary(self) -> str:
        """One line: the name, and how many there are of each kind of part."""
        values = {
            key: value for key, value in self._values().items() if key not in ("version", "reading_notes", "objective")
        }
        counts = {key: len(v) if isinstance(v, Sized) else v for key, v in values.items() if isinstance(v, tuple | int)}
        listed = "".join(f", {key}: {count}" for key, count in counts.items() if count or key == "jobs")
        return f"<{type(self).__name__} {values['name'][:60]!r}{listed}>"

    def _repr_html_(self) -> str:
        """Notebooks look for this name here, but drawing belongs to a higher layer."""
        return import_module("schedfolio.report.notebook").problem_html(self)
