"""Results as CSV or as a workbook."""

from pathlib import Path

from schedfolio.base.errors import InputError
from schedfolio.base.table import Table
from schedfolio.files.json_format import rows_from_data
from schedfolio.files.tables import sources, targets
from schedfolio.files.tables.layout import layout
from schedfolio.files.tables.records import records
from schedfolio.model.rows import Rows
from schedfolio.plugin.formats import ReadOptions
from schedfolio.result.result import Result
from schedfolio.result.tables import schedule_table, tables

_LAYOUTS = [
    layout("operations", "job step:number machine units start:number end:number leave:number"),
    layout("assignments", "job period:number machine:number"),
]


def write_csv(result: Result, path: Path) -> None:
    targets.write_csv(schedule_table(result), path)


def write_workbook(result: Result, path: Path) -> None:
    figures = {"status": result.status, "objective": result.exact_objective, "bound": result.exact_bound}
    summary = figures | {"gap": result.gap, "method": result.method, "seconds": result.seconds}
    targets.write_workbook(tables(result) | {"summary": Table(list(summary), [summary])}, path)


def read_rows(path: Path) -> Rows:
    errors = []
    source = sources.Workbook(path) if path.suffix.lower() == ".xlsx" else sources.CsvFiles([path], None)
    for kind in _LAYOUTS:
        try:
            sheet = source.find(kind) if isinstance(source, sources.Workbook) else source.read(path.name, kind)
        except InputError as error:
            errors.append(error)
            continue
        if sheet:
            rows = records(sheet, kind, ReadOptions())
            return rows_from_data({kind.name: [row | {"units": row.get("units", "").split()} for row in rows]})
    raise errors[0] if errors else InputError("there is no sheet named operations or assignments")
