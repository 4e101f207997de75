"""The contract of a file format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from schedfolio.model.data import Problem
    from schedfolio.result.result import Result


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves ambiguous."""

    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    mapping: Path | None = None  # a planner's own words for sheets and columns


@dataclass(frozen=True, kw_only=True)
class Format:
    """What can be done with files of some extensions. The extension ``""`` stands for a folder.

    Readers raise `InputError` on bad input. Writers get a temporary path, which then replaces the real one.
    `writing_seconds` estimates `write_result` from the number of rows, so that a command can keep its time limit.
    """

    name: str
    extensions: tuple[str, ...]
    read_problem: Callable[[Path, ReadOptions], Problem] | None = None
    write_problem: Callable[[Problem, Path], None] | None = None
    write_result: Callable[[Result, Path], None] | None = None
    writing_seconds: Callable[[int], float] = lambda rows: rows * 1e-5
    contract: int = 1
