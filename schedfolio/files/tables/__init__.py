"""Problems as flat tables: the sheets of a workbook, or a folder of CSV files. docs/tables.md lists them."""

from pathlib import Path

from schedfolio.base.errors import InputError
from schedfolio.files.tables import sources, targets
from schedfolio.files.tables.assemble import assemble
from schedfolio.files.tables.flatten import flatten
from schedfolio.model.data import Problem
from schedfolio.plugin.formats import ReadOptions


def read_workbook(path: Path, options: ReadOptions) -> Problem:
    return assemble(sources.Workbook(path), options)


def read_folder(path: Path, options: ReadOptions) -> Problem:
    return assemble(sources.CsvFiles(sorted(path.iterdir()), options.encoding), options)


def refuse_lone_csv(path: Path, options: ReadOptions) -> Problem:
    raise InputError(f"a problem is several tables; name their folder, {path.parent}, instead of one CSV file")


def write_workbook(problem: Problem, path: Path) -> None:
    targets.write_workbook(flatten(problem), path)


def write_folder(problem: Problem, path: Path) -> None:
    """Empty tables are written too, so that none is left over from an earlier problem."""
    path.mkdir()
    for name, table in flatten(problem).items():
        targets.write_csv(table, path / f"{name}.csv")
