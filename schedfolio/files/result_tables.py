"""Results as CSV or as a workbook."""

from pathlib import Path
from typing import Any

from schedfolio.base.errors import InputError
from schedfolio.base.table import Table, separated
from schedfolio.files.tables import sources, targets
from schedfolio.files.tables.layout import NUMBER, TEXT, layout
from schedfolio.files.tables.mapping import WordMap
from schedfolio.files.tables.records import Customs, records
from schedfolio.files.tables.sheets import read_sheet
from schedfolio.files.tables.vocabulary import key_of
from schedfolio.model.fields import Kind
from schedfolio.model.shop import Shop
from schedfolio.result.result import Result
from schedfolio.result.review import Review
from schedfolio.result.tables import schedule_table, tables, worklists

_TIMES = ("start", "end", "leave")
_LAYOUTS = [
    layout(
        "operations",
        "job step machine units",
        dict.fromkeys(("job", "machine", "units", "crews", "operation"), TEXT)
        | dict.fromkeys(("step", "lot", "option", *_TIMES), NUMBER)
        | {f"{key}_date": Kind("date") for key in _TIMES},
    ),
    layout("assignments", "job period machine", {"job": TEXT, "period": NUMBER, "machine": NUMBER}),
]
_OWN_WORDS = WordMap(columns={key_of(column): column for kind in _LAYOUTS for column in kind.columns})


def write_csv(result: Result, path: Path) -> None:
    targets.write_csv(schedule_table(result), path)


def write_workbook(result: Result, path: Path) -> None:
    figures = {"status": result.status, "objective": result.exact_objective, "bound": result.exact_bound}
    summary = figures | {"gap": result.gap, "method": result.method, "seconds": result.seconds}
    review = Review(result) if isinstance(result.problem, Shop) else None
    sheets = tables(result, review) | {"summary": Table(list(summary), [summary])}
    if result.warnings:
        sheets["warnings"] = Table(["warning"], [{"warning": text[:30000]} for text in result.warnings])
    if review:
        sheets["worklists"] = worklists(review)
    targets.write_workbook(
        sheets, path, lambda name, sheet: _paginate(sheet, sheets[name]) if name == "worklists" else None
    )


def _paginate(sheet: Any, lists: Table) -> None:
    """A4, with a new page for each machine and day. A sheet holds 1,023 page breaks."""
    sheet.set_paper(9)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for columns in (("machine", "day"), ("machine",)):
        keys = [[row.get(column) for column in columns] for row in lists.rows]
        if len(breaks := [index + 1 for index in range(1, len(keys)) if keys[index] != keys[index - 1]]) <= 1023:
            sheet.set_h_pagebreaks(breaks)
            return


def read_data(path: Path) -> dict[str, Any]:
    pages, errors = sources.pages(path, None), []
    for kind in _LAYOUTS:
        for page in (page for page in pages if len(pages) == 1 or key_of(page.name) == kind.name):
            try:
                sheet = read_sheet(page, page.grid(), kind, _OWN_WORDS)
            except InputError as error:
                errors.append(error)
                continue
            rows = records(sheet, Customs(exact_values=True))
            for row in rows:
                row |= {
                    key: split(row[key]) for key, split in (("units", str.split), ("crews", separated)) if key in row
                }
            return {kind.name: list(map(dict, rows))}
    raise errors[0] if errors else InputError("there is no sheet named operations or assignments")
