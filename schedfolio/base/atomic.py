"""Writes that happen whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from schedfolio.base.errors import InputError


def _scratch_beside(target: Path) -> Path:
    if not target.parent.is_dir():
        raise InputError(f"the folder {target.parent} does not exist")
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError("is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError("is read-only")
    return Path(tempfile.mkdtemp(prefix=".schedfolio-", dir=target.parent))


def require_writable(path: Path, inputs: Iterable[str] = ()) -> None:
    """Refuses a path that cannot be written, or that would overwrite one of the `inputs`."""
    for source in (Path(name).resolve() for name in inputs):
        if path.resolve() == source or (path.resolve().parent == source and path.suffix.lower() == ".csv"):
            raise InputError("would overwrite the problem, or land among its tables")
    if path.is_dir():
        raise InputError("is a folder")
    scratch = _scratch_beside(path.resolve())
    try:
        (scratch / path.name).touch()
    finally:
        shutil.rmtree(scratch)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, whose file then replaces `path`.

    If a folder is written there and `path` exists, its files replace those of the same name, and others stay.
    """
    target = path.resolve()
    scratch = _scratch_beside(target)
    try:
        draft = scratch / path.resolve().with_suffix(path.suffix).name
        yield draft
        merging = draft.is_dir() and target.is_dir()
        for source, destination in [(f, target / f.name) for f in draft.iterdir()] if merging else [(draft, target)]:
            if source.is_file():
                with source.open("rb") as written:
                    os.fsync(written.fileno())
            if destination.is_file():
                shutil.copymode(destination, source)
            source.replace(destination)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
