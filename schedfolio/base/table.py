"""Rows under named columns."""

from typing import Any, NamedTuple


class Table(NamedTuple):
    """A row may lack columns."""

    columns: list[str]
    rows: list[dict[str, Any]]
