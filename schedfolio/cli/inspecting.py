"""`schedfolio inspect`."""

from argparse import Namespace
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from schedfolio import files
from schedfolio.base.errors import InputError, collecting_notes
from schedfolio.cli.commands import read_problem
from schedfolio.cli.display import figure, table
from schedfolio.files import json_format
from schedfolio.files.tables import bound_together, sources
from schedfolio.files.tables.assemble import assemble
from schedfolio.files.tables.mapping import drafted
from schedfolio.model.data import Problem, to_data
from schedfolio.model.shop import Shop
from schedfolio.planning.workload import last_due, workloads
from schedfolio.plugin.formats import ReadOptions
from schedfolio.result.words import when


def inspect(arguments: Namespace) -> int:
    """What was understood is shown even if the reading then fails, as that is when it is needed."""
    sheets = _sheets(arguments)
    if sheets and not arguments.json:
        print("\n\n".join(map(_sheet_words, sheets)) + "\n", file=arguments.out, flush=True)
    if arguments.draft_mapping:
        _draft(sheets, arguments.draft_mapping)
    elif not arguments.json and any(not sheet["table"] or None in sheet["columns"].values() for sheet in sheets):
        print(
            "To say what an ignored word means, add --draft-mapping words.toml and edit that file.\n",
            file=arguments.out,
        )
    problem = read_problem(arguments)
    loads = workloads(problem) if isinstance(problem, Shop) else []
    if arguments.json:
        data = {"sheets": sheets, "counts": _counts(problem), "machines": [load._asdict() for load in loads]}
        arguments.out.write(json_format.dumps(data | {"warnings": list(problem.reading_notes)}))
        return 0
    print(", ".join(f"{name}: {figure(count)}" for name, count in _counts(problem).items()), file=arguments.out)
    if isinstance(problem, Shop):
        print(f"{_goal_words(problem)}\n\n{_load_words(problem, loads)}", file=arguments.out)
    return 0


def _sheets(arguments: Namespace) -> list[dict[str, Any]]:
    paths = list(map(Path, arguments.files))
    if not all(
        path.is_dir() or path.suffix.lower() in sources.TEXT_EXTENSIONS + sources.WORKBOOK_EXTENSIONS for path in paths
    ):
        return []
    settings = {name: getattr(arguments, name) for name in ("encoding", "date_order", "decimal_mark")}
    options = ReadOptions(**settings, mapping=arguments.mapping and Path(arguments.mapping))
    with collecting_notes():
        with files.blaming(paths[0] if len(paths) == 1 else ""):
            binder = bound_together(paths, options)
        with suppress(InputError):
            assemble(binder, options)
        found = []
        for page in binder.pages:
            sheet = next((sheet for sheet in binder.sheets if sheet.page is page), None)
            headers = [*sheet.headers.values(), *sheet.ignored] if sheet else binder.likely_headers(page)
            columns = {h.text: h.column and h.column + f" ({h.measure})" * bool(str(h.measure)) for h in headers}
            read = {"table": sheet.layout.name, "rows": len(sheet.rows)} if sheet else {"table": None, "rows": 0}
            found += [{"name": page.name, "label": page.label, **read, "columns": columns}] * bool(columns)
    return found


def _sheet_words(sheet: dict[str, Any]) -> str:
    head = (
        f"{sheet['label']}: {sheet['rows']:,} rows of {sheet['table']}"
        if sheet["table"]
        else f"{sheet['label']}: not read"
    )
    if sheet["table"] and all(text == means for text, means in sheet["columns"].items()):
        return f"{head}\n  {', '.join(sheet['columns'])}"
    return f"{head}\n{table([('  ' + text, '→', means or 'ignored') for text, means in sheet['columns'].items()])}"


def _draft(sheets: list[dict[str, Any]], target: str) -> None:
    if not sheets:
        raise InputError("a mapping is for workbooks and CSV files")
    named = [(sheet["name"], sheet["table"]) for sheet in sheets if sheet["table"] or len(sheets) > 1]
    with files.blaming(target), open(target, "x", encoding="utf-8") as file:
        file.write(drafted(named, (pair for sheet in sheets for pair in sheet["columns"].items())))
    print(f"Wrote {target}. Edit it, and then pass --mapping {target}")


def _counts(problem: Problem) -> dict[str, Any]:
    if not isinstance(problem, Shop):
        return {"orders": len(problem.jobs), "machines": problem.machines, "periods": problem.periods}
    steps = {product.name: len(product.steps) for product in problem.products}
    counts = {
        "orders": len(problem.jobs),
        "pieces": sum(job.quantity for job in problem.jobs),
        "lots": sum(job.lot_count for job in problem.jobs),
        "operations": sum(job.lot_count * steps[job.product] for job in problem.jobs),
    }
    parts = ("products", "machines", "crews", "materials", "changeovers", "pins", "progress")
    return counts | {name: len(getattr(problem, name)) for name in parts if getattr(problem, name)}


def _goal_words(shop: Shop) -> str:
    ranks = (
        " + ".join(f"{figure(w)} × " * (w != 1) + term for term, w in rank.weights().items()) for rank in shop.ranks
    )
    calendar = (
        shop.calendar and f" Times are {shop.calendar.unit}s from {to_data(shop.calendar.start).replace('T', ' ')}."
    )
    return f"The goal is the least {', then '.join(ranks) or 'of nothing'}.{calendar or ''}"


def _load_words(shop: Shop, loads: list[Any]) -> str:
    def hours(length: Decimal | None) -> str:
        if length is None or shop.calendar is None:
            return figure(length and round(length, 1))
        return f"{(shop.calendar.moment(length) - shop.calendar.start).total_seconds() / 3600:,.1f} h"

    until = last_due(shop)
    rows = [
        (
            load.machine,
            hours(load.own),
            hours(load.shared),
            hours(load.open),
            f"{load.shared / load.open:.0%}" if load.open else "-",
        )
        for load in loads
    ]
    head = ("machine", "only here", "with shared work", f"open until {when(shop, until)}" if until else "open", "load")
    return table([head, *rows])
