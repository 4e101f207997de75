"""Rows under named columns."""

import re
from typing import Any, NamedTuple


class Table(NamedTuple):
    """A row may lack columns."""

    columns: list[str]
    rows: list[dict[str, Any]]


def joined(names: Any) -> str:
    """Several names in one cell. A separator within a name gets a backslash."""
    return "; ".join(re.sub(r"[\\;,]|^\s|\s$", r"\\\g<0>", name) for name in names)


def separated(cell: str) -> list[str]:
    names = (re.sub(r"(?<!\\)\s+$", "", name.lstrip()) for name in re.findall(r"(?:\\.|[^;,])+", cell))
    return [re.sub(r"\\(.)", r"\1", name) for name in names if name]
