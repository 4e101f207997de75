"""Problems as flat tables: the sheets of workbooks, and CSV files. docs/tables.md lists them."""

from collections.abc import Sequence
from pathlib import Path

from schedfolio.base.errors import InputError, blaming
from schedfolio.files.tables import sources, targets
from schedfolio.files.tables.assemble import assemble
from schedfolio.files.tables.flatten import flatten
from schedfolio.files.tables.mapping import read_mapping
from schedfolio.files.tables.sheets import Binder
from schedfolio.model.data import Problem
from schedfolio.plugin.formats import ReadOptions


def bound_together(paths: Sequence[Path], options: ReadOptions) -> Binder:
    """The pages of all these workbooks, CSV files and folders."""
    if len(paths) == 1:
        return Binder(sources.pages(paths[0], options.encoding), read_mapping(options.mapping))
    pages = []
    for path in paths:
        with blaming(path):
            path.stat()
            if not path.is_dir() and path.suffix.lower() not in sources.TEXT_EXTENSIONS + sources.WORKBOOK_EXTENSIONS:
                raise InputError(
                    "only workbooks, CSV files and folders of them combine; `schedfolio convert` makes one"
                )
            pages += sources.pages(path, options.encoding, f"{path.name}, ")
    return Binder(pages, read_mapping(options.mapping))


def read_tables(path: Path, options: ReadOptions) -> Problem:
    siblings = [path.with_name(f"{name}.csv") for name in ("orders", "routings")]
    if path in siblings and all(sibling.exists() for sibling in siblings):
        raise InputError(f"this is one of several tables; name their folder, {path.parent}, instead")
    return assemble(bound_together([path], options), options)


def read_several(paths: Sequence[Path], options: ReadOptions) -> Problem:
    return assemble(bound_together(paths, options), options)


def write_workbook(problem: Problem, path: Path) -> None:
    targets.write_workbook(flatten(problem), path)


def write_folder(problem: Problem, path: Path) -> None:
    """Empty tables are written too, so that none is left over from an earlier problem."""
    path.mkdir()
    for name, table in flatten(problem).items():
        targets.write_csv(table, path / f"{name}.csv")
