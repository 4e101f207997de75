"""Reads and writes problems and results, in the format that the extension names."""

from pathlib import Path
from typing import Literal

from schedfolio.base.atomic import replacing
from schedfolio.base.errors import InputError, PathLike, blaming
from schedfolio.files import json_format
from schedfolio.model.data import Problem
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
    path: PathLike,
    *,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal_mark: Literal[".", ","] | None = None,
    registry: Registry | None = None,
) -> Problem:
    """Reads a problem from JSON, a workbook, a folder of CSV files or a benchmark text. Raises `InputError`."""
    with blaming(path):
        reader = format_for(Path(path), "read_problem", registry).read_problem
        assert reader
        return reader(Path(path), ReadOptions(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark))


def write(item: Problem | Result, path: PathLike, *, registry: Registry | None = None) -> None:
    """Writes a problem or a result. A reader sees the old file or the new one, and never a part."""
    job = "write_result" if isinstance(item, Result) else "write_problem"
    with blaming(path):
        writer = getattr(format_for(Path(path), job, registry), job)
        with replacing(Path(path)) as draft:
            writer(item, draft)


def read_schedule(path: PathLike) -> Rows:
    """The rows of a result in JSON, CSV or xlsx, for `check` or as a `start`."""
    return read_claimed_schedule(path)[0]


def read_claimed_schedule(path: PathLike) -> tuple[Rows, object]:
    """The rows, and the objective that the file states, if any."""
    with blaming(path):
        if Path(path).suffix.lower() in (".csv", ".xlsx"):
            from schedfolio.files.result_tables import read_rows

            return read_rows(Path(path)), None
        data = json_format.load(Path(path))
        return json_format.rows_from_data(data), data.get("objective")
