"""The workbook that `schedfolio init` writes: the few sheets that most plants need, with notes and drop-down lists."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from schedfolio.base.table import Table
from schedfolio.files.tables.targets import write_workbook

_NOTES = {
    "orders": {
        "job": "The order's number or name.",
        "product": "What is made. It needs rows in the routings.",
        "quantity": "How many pieces.",
        "due": "A date means the end of that day.",
        "release": "No work on it begins before then. Leave it empty if it may begin at once.",
        "weight": "An order of weight 2 counts twice when it is late. Empty means 1.",
    },
    "routings": {
        "product": "One row for each step of a product.",
        "step": "Steps run in the order of their numbers. Two rows with one number and name are alternatives.",
        "operation": "The step's name.",
        "machine": "Where it runs.",
        "setup": "Minutes before the work, once for each order.",
        "duration": "Minutes of work, whatever the quantity.",
        "unit_duration": "Minutes of work for each piece.",
        "pausable": "yes if the work may stop at the end of a shift, and go on in the next.",
    },
    "machines": {
        "machine": "A machine, a workplace or a group of equal ones.",
        "units": "How many equal ones there are.",
    },
    "shifts": {
        "machine": "Leave it empty for a shift of all machines.",
        "days": "Such as mon-fri, or sat.",
        "start": "Such as 07:00.",
        "end": "One that is not after the start lies on the next day.",
    },
    "settings": {
        "setting": "`schedfolio init --all` writes every sheet and column that there is.",
        "value": "Keep the start current.",
    },
}
_MACHINES, _YES_NO = "=machines!$A$2:$A$500", ["yes", "no"]
_CHOICES = {
    "orders": {"product": "=routings!$A$2:$A$5000"},
    "routings": {"machine": _MACHINES, "pausable": _YES_NO},
    "shifts": {"machine": _MACHINES, "days": ["mon-fri", "mon-sat", "mon-sun", "sat", "sun"]},
}


def _rows(monday: date) -> dict[str, list[tuple[Any, ...]]]:
    orders = [("door", 12, 1), ("shelf", 40, 1), ("door", 8, 2), ("shelf", 25, 3), ("door", 20, 4)]
    return {
        "orders": [
            (f"WO-{k}", product, pieces, monday + timedelta(day)) for k, (product, pieces, day) in enumerate(orders, 1)
        ],
        "routings": [
            ("door", 10, "cut", "saw", 15, 0, 6, True),
            ("door", 20, "shape", "router", 20, 0, 10, True),
            ("door", 20, "shape", "bench", 0, 0, 25, True),
            ("door", 30, "paint", "booth", 10, 45, 4, False),
            ("shelf", 10, "cut", "saw", 15, 0, 2, True),
            ("shelf", 20, "sand", "bench", 0, 0, 5, True),
            ("shelf", 30, "paint", "booth", 10, 45, 1, False),
        ],
        "machines": [("saw", 1), ("router", 1), ("bench", 2), ("booth", 1)],
        "shifts": [(None, "mon-fri", "07:00", "15:30")],
        "settings": [
            ("name", "Joinery"),
            ("start", datetime(monday.year, monday.month, monday.day, 7)),
            ("time_unit", "minute"),
            ("minimise_tardiness", 1),
        ],
    }


def write_starter(path: Path) -> None:
    """Its plan starts next Monday."""
    rows = _rows(date.today() + timedelta(7 - date.today().weekday()))
    tables = {name: Table(list(notes), [dict(zip(notes, row)) for row in rows[name]]) for name, notes in _NOTES.items()}
    write_workbook(tables, path, _annotate)


def _annotate(name: str, sheet: Any) -> None:
    for index, (column, words) in enumerate(_NOTES[name].items()):
        sheet.write_comment(0, index, words, {"x_scale": 2})
        if choices := _CHOICES.get(name, {}).get(column):  # type: ignore[attr-defined]
            sheet.data_validation(
                1, index, 5000, index, {"validate": "list", "source": choices, "error_type": "warning"}
            )
