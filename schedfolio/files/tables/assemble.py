"""Builds a problem from its tables, and traces each error back to its cell."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import InputError, InputWarning, Place, brief, unknown
from schedfolio.files.tables.cells import looks_like_serial_date
from schedfolio.files.tables.layout import (
    OPTION_COLUMNS,
    PLAN_SETTINGS,
    PLAN_TABLES,
    SETTINGS,
    SHOP_SETTINGS,
    SHOP_TABLES,
    STEP_COLUMNS,
    key_of,
    layout,
)
from schedfolio.files.tables.records import Names, Record, loose, reader_for, records
from schedfolio.files.tables.sources import Source
from schedfolio.model.data import Problem, from_data
from schedfolio.model.shop import Shop
from schedfolio.plugin.formats import ReadOptions

_STEP_FIELDS, _OPTION_FIELDS = (list(layout("", columns).required) for columns in (STEP_COLUMNS, OPTION_COLUMNS))
_PAIR_COLUMNS = ("from", "to")


def assemble(source: Source, options: ReadOptions) -> Problem:
    return _Assembly(source, options).problem()


class _Assembly:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.data: dict[str, Any] = {}
        self.origins: dict[
            Place, tuple[Record, str | None]
        ] = {}  # the row, and the column if it is not the field's name
        self.flags: set[str] = set()
        options = self._settings(source, options)
        self.layouts = PLAN_TABLES if self.data["kind"] == "plan" else SHOP_TABLES
        source.warn_of_near_misses([SETTINGS, *self.layouts])
        sheets = {table.name: source.find(table) for table in self.layouts}
        for name in ("orders", "routings"):
            if name in sheets and sheets[name] is None:
                raise InputError(f"there is no table named {name}; `schedfolio init` writes a template")
        self.has_machines = sheets.get("machines") is not None
        self.rows = {table.name: records(sheets[table.name], table, options) for table in self.layouts}

    def _settings(self, source: Source, options: ReadOptions) -> ReadOptions:
        sheet = source.find(SETTINGS)
        if sheet is None:
            raise InputError("there is no table named settings; `schedfolio init` writes a template")
        given: dict[str, Record] = {}
        for row in records(sheet, SETTINGS, options, required=["setting"]):
            if "value" in row and given.setdefault(key_of(row["setting"]), row) is not row:
                raise row.error("setting", f"{row['setting']} is set twice")

        def word(key: str, *choices: str) -> Any:
            if key in given and str(given[key]["value"]).lower() not in choices:
                raise given[key].error(
                    "value", f"must be {' or '.join(map(repr, choices))}, not {brief(given[key]['value'])}"
                )
            return str(given[key]["value"]).lower() if key in given else None

        mark: Any = {"point": ".", "comma": ",", ".": ".", ",": ","}.get(
            word("decimalmark", "point", "comma", ".", ",")
        )
        options = replace(
            options,
            date_order=options.date_order or word("dateorder", "dmy", "mdy"),
            decimal_mark=options.decimal_mark or mark,
        )
        kind = word("kind", "shop", "plan") or ("plan" if "periods" in given else "shop")
        known, reader = PLAN_SETTINGS if kind == "plan" else SHOP_SETTINGS, reader_for(sheet, SETTINGS, options)
        by_key = {key_of(name): setting for name, setting in known.items()}
        for key, row in given.items():
            if key not in by_key:
                raise row.error("setting", unknown("setting", row["setting"], known))
            try:
                value = reader.read(row["value"], by_key[key][0])
            except ValueError as error:
                raise row.error("value", str(error)) from None
            if place := by_key[key][1]:
                parent = self.data.setdefault(place[0], {}) if len(place) > 1 else self.data
                parent[place[-1]] = value.lower().removesuffix("s") if key == "timeunit" else value
                self.origins[place] = row, "value"
            elif value is True:
                self.flags.add(key)
        self.data["kind"] = kind
        self.setting_names: dict[Place, str] = {place: name for name, (_, place) in known.items()}
        self.setting_names["objective",] = "minimise_makespan, or another minimise_ setting,"
        self.settings_label = sheet.label
        return options

    def problem(self) -> Problem:
        if self.data["kind"] == "plan":
            self._jobs(products=None)
            self._durations()
        else:
            self._shop()
        try:
            problem = from_data(self.data)
        except InputError as error:
            raise self._traced(error) from None
        if isinstance(problem, Shop) and problem.calendar and "timesarenumbers" not in self.flags:
            self._refuse_serial_dates(problem.calendar.start.date(), problem.calendar.days)
        return problem

    def _traced(self, error: InputError) -> InputError:
        for length in range(len(error.place), 0, -1):
            if origin := self.origins.get(error.place[:length]):
                (record, column), rest = origin, error.place[length:]
                if rest and rest[0] != "name":
                    column = _PAIR_COLUMNS[rest[0] % 2] if isinstance(rest[0], int) else rest[0]
                return InputError(error.cause, source=record.at(column) if column else record.where)
        if error.place in self.setting_names:
            return InputError(
                f"the setting {self.setting_names[error.place]} {error.cause}", source=self.settings_label
            )
        return error

    def _refuse_serial_dates(self, first: Any, days: int) -> None:
        for table in self.layouts:
            for record in self.rows[table.name]:
                for column, value in record.items():
                    if (
                        table.columns[column] == "time"
                        and isinstance(value, Decimal)
                        and looks_like_serial_date(value, first, days)
                    ):
                        remedy = "format it as a date, or set times_are_numbers to yes"
                        raise record.error(column, f"{value} could be a date that has lost its format; {remedy}")

    def _add(self, items: list[Any], place: Place, record: Record, item: Any, column: str | None = None) -> Any:
        self.origins[(*place, len(items))] = record, column
        items.append(item)
        return item

    def _list(self, key: str, record: Record, item: Any, column: str | None = None) -> Any:
        return self._add(self.data.setdefault(key, []), (key,), record, item, column)

    @staticmethod
    def _named(record: Record, column: str) -> dict[str, Any]:
        return {"name" if key == column else key: value for key, value in record.items()}

    def _spellings(self, what: str, names: list[str]) -> list[str]:
        """The distinct names in a column that defines them. Spellings that differ only in case or spacing are one."""
        first: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (known := first.setdefault(name if "exactnames" in self.flags else loose(name), name)) != name:
                message = f"{what} {name!r} is taken to be {known!r}; to keep them apart, set exact_names to yes"
                warnings.warn(message, InputWarning, stacklevel=2)
        return list(first.values())

    def _shop(self) -> None:
        rows = self.rows
        self.data |= {"machines": [], "products": []}
        first_uses = {row["machine"]: row for row in reversed(rows["routings"])}
        for row in rows["machines"] if self.has_machines else ():
            self._list("machines", row, self._named(row, "machine"), "machine")
        for name in (
            () if self.has_machines else self._spellings("machine", [row["machine"] for row in rows["routings"]])
        ):
            self._list("machines", first_uses[name], {"name": name}, "machine")
        machines = Names("machine", (machine["name"] for machine in self.data["machines"]))
        for row in rows["crews"]:
            self._list("crews", row, self._named(row, "crew"), "crew")
        products, steps = self._products(machines)
        jobs = self._jobs(products)
        self._calendars(machines)
        families = Names("family", (product.get("family", product["name"]) for product in self.data["products"]))
        for row in rows["changeovers"]:
            self._list(
                "changeovers",
                row,
                row | {"machine": machines.of(row, "machine")} | {c: families.of(row, c) for c in _PAIR_COLUMNS},
            )
        for row in rows["forbidden_paths"]:
            self._list("forbidden_paths", row, [machines.of(row, column) for column in _PAIR_COLUMNS])
        crews = Names("crew", (row["crew"] for row in rows["crews"]))
        for row in rows["crew_uses"]:
            index, position = _step(steps, products.of(row, "product"), row)
            use = {key: value for key, value in row.items() if key not in ("product", "step")} | {
                "crew": crews.of(row, "crew")
            }
            uses = self.data["products"][index]["steps"][position].setdefault("crew", [])
            self._add(uses, ("products", index, "steps", position, "crew"), row, use)
        product_of = {job["name"]: job["product"] for job in self.data["jobs"]}
        for row in rows["pins"]:
            pin = row | {"job": jobs.of(row, "job"), "step": _step(steps, product_of[jobs.of(row, "job")], row)[1] + 1}
            self._list("pins", row, pin | ({"machine": machines.of(row, "machine")} if "machine" in row else {}))

    def _products(self, machines: Names) -> tuple[Names, dict[tuple[str, Decimal], tuple[int, int]]]:
        """One row for each option. Steps run in the order of their numbers, which need not be 1, 2, 3."""
        routings = self.rows["routings"]
        products = Names("product", self._spellings("product", [row["product"] for row in routings]))
        families = Names("family", self._spellings("family", [row["family"] for row in routings if "family" in row]))
        grouped: dict[str, dict[Decimal, list[Record]]] = {name: {} for name in products.exact}
        for row in routings:
            if "family" in row:
                row["family"] = families.of(row, "family")
            grouped[products.of(row, "product")].setdefault(row["step"], []).append(row)
        places = {}
        for index, (name, by_step) in enumerate(grouped.items()):
            every = [row for rows in by_step.values() for row in rows]
            product = self._list(
                "products", every[0], {"name": name, "steps": []} | _agreed(every, ["family"]), "product"
            )
            for position, (number, rows) in enumerate(sorted(by_step.items())):
                places[name, number], here = (index, position), ("products", index, "steps")
                step = self._add(product["steps"], here, rows[0], {"options": []} | _agreed(rows, _STEP_FIELDS))
                for row in rows:
                    option = {key: row[key] for key in ("duration", *_OPTION_FIELDS) if key in row}
                    self._add(
                        step["options"],
                        (*here, position, "options"),
                        row,
                        option | {"machine": machines.of(row, "machine")},
                    )
        return products, places

    def _jobs(self, products: Names | None) -> Names:
        jobs = Names("job", (row["job"] for row in self.rows["orders"]))
        self.data["jobs"] = []
        for row in self.rows["orders"]:
            job = self._list("jobs", row, self._named(row, "job"), "job")
            if products:
                job["product"] = products.of(row, "product")
            if "after" in row:
                names = [row["after"]] if jobs.match(row["after"]) else re.split("[;,]", row["after"])
                job["after"] = [jobs.of(row, "after", name.strip()) for name in names if name.strip()]
        by_name = {job["name"]: job for job in self.data["jobs"]}
        for row in self.rows["precedences"]:
            by_name[jobs.of(row, "job")].setdefault("after", []).append(jobs.of(row, "after"))
        return jobs

    def _durations(self) -> None:
        jobs = Names("job", (job["name"] for job in self.data["jobs"]))
        index_of = {job["name"]: index for index, job in enumerate(self.data["jobs"])}
        for row in sorted(self.rows["durations"], key=lambda row: row["machine"]):
            index = index_of[jobs.of(row, "job")]
            durations = self.data["jobs"][index].setdefault("durations", [])
            if row["machine"] != len(durations) + 1:
                raise row.error(
                    "machine", f"each machine needs one row, and the next for this job is {len(durations) + 1}"
                )
            self._add(durations, ("jobs", index, "durations"), row, row["duration"], "duration")

    def _calendars(self, machines: Names) -> None:
        """A shift or a holiday that names no machine is for all of them."""
        index_of = {machine["name"]: index for index, machine in enumerate(self.data["machines"])}

        def attach(row: Record, key: str, item: Any, column: str | None = None) -> None:
            for index in [index_of[machines.of(row, "machine")]] if "machine" in row else index_of.values():
                self._add(self.data["machines"][index].setdefault(key, []), ("machines", index, key), row, item, column)

        for row in self.rows["shifts"]:
            attach(row, "shifts", {key: row[key] for key in ("days", "start", "end")})
        for row in self.rows["downtime"]:
            attach(row, "downtime", [row["from"], row["to"]])
        for row in self.rows["holidays"]:
            day = row["date"].date() if str(row["date"]).endswith(" 00:00:00") else row["date"]
            if "machine" in row or "calendar" not in self.data:
                attach(row, "holidays", day, "date")
            else:
                self._add(self.data["calendar"].setdefault("holidays", []), ("calendar", "holidays"), row, day, "date")


def _agreed(rows: list[Record], columns: Iterable[str]) -> dict[str, Any]:
    """Values that several rows share. One row may give a value for all."""
    values: dict[str, Any] = {}
    for row in rows:
        for column in (column for column in columns if column in row):
            if values.setdefault(column, row[column]) != row[column]:
                raise row.error(
                    column,
                    f"is {brief(row[column])} here, but {brief(values[column])} in an earlier row that shares it",
                )
    return values


def _step(steps: dict[tuple[str, Decimal], tuple[int, int]], product: str, row: Record) -> tuple[int, int]:
    if (product, row["step"]) not in steps:
        raise row.error("step", f"product {product!r} has no step {row['step']} in the routings")
    return steps[product, row["step"]]
