"""Reads and writes problems and results, in the format that the extension names."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any, Literal

from schedfolio.base.atomic import replacing
from schedfolio.base.errors import InputError, InputWarning, PathLike, blaming, collecting_notes
from schedfolio.base.garbage import uncollected
from schedfolio.files import json_format, result_json
from schedfolio.model.data import Problem, to_data
from schedfolio.model.rows import Rows
from schedfolio.plugin.formats import Format, ReadOptions
from schedfolio.plugin.registry import Registry, installed
from schedfolio.result.result import Result


def format_for(path: Path, job: str, registry: Registry | None = None) -> Format:
    """The format that can do `job` on this path: `read_problem`, `write_problem` or `write_result`."""
    able = [format_ for format_ in (registry or installed()).formats if getattr(format_, job)]
    extension = "" if path.is_dir() else path.suffix.lower()
    if job == "read_problem" and not path.is_dir():
        path.stat()
        if not extension or not any(extension in format_.extensions for format_ in able):
            extension = ".txt"  # benchmark files go by many names
    for format_ in able:
        if extension in format_.extensions:
            return format_
    known = ", ".join(extension or "a folder" for format_ in able for extension in format_.extensions)
    raise InputError(f"cannot write a {job.removeprefix('write_')} as {extension or 'a folder'}; use one of: {known}")


def read(
    path: PathLike | Sequence[PathLike],
    *,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal_mark: Literal[".", ","] | None = None,
    registry: Registry | None = None,
    mapping: PathLike | None = None,
    strict: bool = False,
) -> Problem:
    """Reads a problem from JSON, a workbook, CSV files or a benchmark text.

    Whatever is assumed or ignored gives an `InputWarning`, and is among the warnings of the problem's results.

    Args:
        path: A file or a folder of CSV files; or several workbooks, CSV files and folders, whose tables combine.
        encoding: Of text files without a byte-order mark.
        date_order: How to read 03/04/2027, where a table does not tell.
        decimal_mark: How to read 1,250, where a table does not tell.
        registry: Its formats are used in place of the installed ones.
        mapping: A TOML file with your own words for sheets and columns.
        strict: Makes any guess or omission an error.

    Raises:
        InputError: It names the place and the cause.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    options = ReadOptions(
        encoding=encoding, date_order=date_order, decimal_mark=decimal_mark, mapping=Path(mapping) if mapping else None
    )
    if not paths:
        raise InputError("there is no file to read")
    if len(paths) > 1:
        from schedfolio.files.tables import read_several

        return _accounted(lambda: read_several(list(map(Path, paths)), options), strict)
    with blaming(paths[0]):
        reader = format_for(Path(paths[0]), "read_problem", registry).read_problem
        assert reader
        return _accounted(lambda: reader(Path(paths[0]), options), strict)


def from_frames(frames: Mapping[str, Any] | Any, *, mapping: PathLike | None = None, strict: bool = False) -> Problem:
    """Makes a problem of polars or pandas frames, which are read as the sheets of a workbook are.

    Args:
        frames: Frames by the names of their tables, or one frame with a row for each operation of each order.
        mapping: As for `read`.
        strict: As for `read`.
    """
    from schedfolio.files.tables.frames import read_frames

    return _accounted(lambda: read_frames(frames, ReadOptions(mapping=Path(mapping) if mapping else None)), strict)


def to_frames(problem: Problem) -> dict[str, Any]:
    """A problem's tables as polars frames, from which `from_frames` makes the same problem.

    Args:
        problem: A shop or a plan.
    """
    from schedfolio.files.tables.frames import written_frames

    return written_frames(problem)


def _accounted(reading: Callable[[], Problem], strict: bool) -> Problem:
    with collecting_notes() as notes, uncollected():
        problem = reading()
    if notes and strict:
        raise InputError("a strict reading allows no guess or omission:" + "".join(f"\n  {note}" for note in notes))
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    if notes:
        object.__setattr__(problem := copy(problem), "reading_notes", tuple(notes))  # `replace` would validate it again
    return problem


def write(item: Problem | Result, path: PathLike, *, registry: Registry | None = None) -> None:
    """Writes a problem or a result. A reader sees the old file or the new one, and never a part.

    Args:
        item: A problem or a result.
        path: Its extension picks the format.
        registry: Its formats are used in place of the installed ones.
    """
    job = "write_result" if isinstance(item, Result) else "write_problem"
    with blaming(path):
        writer = getattr(format_for(Path(path), job, registry), job)
        with replacing(Path(path)) as draft:
            writer(item, draft)


def to_json(item: Problem | Result) -> str:
    """The text of a JSON file, with exact decimals.

    Args:
        item: A problem or a result.
    """
    return json_format.dumps(result_json.result_data(item) if isinstance(item, Result) else to_data(item))


def read_schedule(path: PathLike) -> Rows:
    """The rows of a saved result, for `check` or as a `start`.

    Args:
        path: A result in JSON, CSV or a workbook.
    """
    with blaming(path), uncollected():
        return result_json.rows_from_data(saved_data(path))


def read_result(path: PathLike, problem: Problem) -> Result:
    """A saved result, with its schedule checked again. Its status and its bound are those that the file states.

    Args:
        path: A result in JSON, CSV or a workbook. Only JSON keeps the bound and the runs.
        problem: The one that was solved.

    Raises:
        InputError: The schedule breaks a rule of this problem.
    """
    with blaming(path):
        return result_json.result_from_data(saved_data(path), problem)


def saved_data(path: PathLike) -> Any:
    """A saved result in any format, in the shape of the JSON one."""
    if Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        from schedfolio.files.result_tables import read_data

        return read_data(Path(path))
    return json_format.load(Path(path))
