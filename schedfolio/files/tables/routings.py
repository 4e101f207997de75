"""Products from the rows of the routings, which has one row for each option."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from itertools import groupby
from typing import Any

from schedfolio.base.errors import brief, note
from schedfolio.base.exact import plain
from schedfolio.base.table import separated
from schedfolio.files.tables.layout import STEP_COLUMNS, STEP_NAMES
from schedfolio.files.tables.records import Record, loose
from schedfolio.files.tables.vocabulary import meaning

_FIELDS = {column: field for field, column in STEP_NAMES.items()}


class Routing:
    """One product's steps, each as its rows. Rows with one number are alternatives, unless their operations differ."""

    def __init__(self, product: str, rows: list[Record]) -> None:
        self.product, self.rows = product, rows
        if not any("step" in row for row in rows):
            if len(rows) > 1:
                note("as no column numbers the steps, each row is a step, and they run in the order of the rows")
            for number, row in enumerate(rows, 1):
                row["step"] = Decimal(number)
        self.steps: list[list[Record]] = []
        for _, same in groupby(sorted(rows, key=lambda row: row.need("step")), key=lambda row: row["step"]):
            named: dict[str | None, list[Record]] = defaultdict(list)
            for row in (together := list(same)):
                named[row.get("operation")].append(row)
            if len(named.keys() - {None}) > 1 and None in named:
                raise named[None][0].error(
                    "operation", "is empty, but other rows of this step name different operations"
                )
            self.steps += named.values() if len(named.keys() - {None}) > 1 else [together]
        self.values = [agreed(rows, STEP_COLUMNS) for rows in self.steps]

    def position(self, word: str, row: Record, column: str) -> int:
        """From 1, of the step that a cell names by its number, its operation, or both."""
        for spelling in (lambda n, name: f"{n} {name}", lambda n, name: n, lambda n, name: name):
            fitting = [
                position
                for position, values in enumerate(self.values, 1)
                if loose(spelling(plain(values["step"]), values.get("operation", ""))) == loose(word.removesuffix(".0"))
            ]
            if len(fitting) == 1:
                return fitting[0]
            if fitting:
                raise row.error(
                    column, f"product {self.product!r} has several steps {word}; give the number and the operation"
                )
        raise row.error(column, f"product {self.product!r} has no step {word} in the routings")

    def fields(self) -> list[dict[str, Any]]:
        """Each step's own fields. It follows all the steps of the number before, unless it says otherwise."""
        numbers, found = [values["step"] for values in self.values], []
        counted = numbers == list(range(1, len(numbers) + 1))
        for index, (values, rows) in enumerate(zip(self.values, self.steps)):
            step = {_FIELDS.get(key, key): value for key, value in values.items() if key != "step" or not counted}
            chain, previous = [index] * bool(index), max((n for n in numbers if n < numbers[index]), default=None)
            if "after" in step:
                words = [] if meaning("words", step["after"]) == "none" else separated(step["after"])
                step["after"] = [self.position(word, rows[0], "after") for word in words]
            elif (before := [k for k, number in enumerate(numbers, 1) if number == previous]) != chain:
                step["after"] = before
                note(
                    "operations that share a step's number and differ in name "
                    "run side by side; alternatives share a name"
                )
            for earlier in step.get("after", chain):
                pause = max(row.get("wait_after", 0) + row.get("move_after", 0) for row in self.steps[earlier - 1])
                if pause:
                    step["transfer"] = max(step.get("transfer", 0), values.get("transfer", 0) + pause)
            found.append(step)
        if any(row.get("wait_after") or row.get("move_after") for row in self.steps[-1]):
            note("a wait or a move after an order's last step is ignored")
        return found


def agreed(rows: list[Record], columns: Iterable[str]) -> dict[str, Any]:
    """Values that several rows share. One row may give a value for all."""
    values: dict[str, Any] = {}
    for row in rows:
        for column in (column for column in columns if column in row):
            if values.setdefault(column, row[column]) != row[column]:
                cause = f"is {brief(row[column])} here, but {brief(values[column])} in an earlier row that shares it"
                raise row.error(column, cause)
    return values
