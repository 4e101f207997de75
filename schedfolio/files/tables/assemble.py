"""Builds a problem from its tables, and traces each error back to its cell."""

import re
from collections import defaultdict
from datetime import date, time
from typing import Any

from schedfolio.base.errors import InputError, Place, note
from schedfolio.base.table import separated
from schedfolio.files.tables import exports, slips
from schedfolio.files.tables.layout import (
    OPTION_COLUMNS,
    PLAN_TABLES,
    SETTINGS,
    SHOP_TABLES,
    STEP_NAMES,
)
from schedfolio.files.tables.records import Names, Record, loose, records
from schedfolio.files.tables.routings import Routing, agreed
from schedfolio.files.tables.settings import Settings
from schedfolio.files.tables.sheets import Binder
from schedfolio.files.tables.vocabulary import meaning, status_of
from schedfolio.model.data import Problem, from_data
from schedfolio.model.shop import Shop
from schedfolio.plugin.formats import ReadOptions

_PAIR_COLUMNS = ("from", "to")


def assemble(binder: Binder, options: ReadOptions) -> Problem:
    binder.take_by_name([SETTINGS])
    settings = Settings(binder, options)
    layouts = PLAN_TABLES if settings.kind == "plan" else SHOP_TABLES
    binder.take_by_name(layouts)
    if settings.kind == "shop":
        binder.take_by_header()
        if not binder.of("routings"):
            raise binder.unmatched()
    if not binder.of("orders") and not any("job" in sheet.headers for sheet in binder.of("routings")):
        raise InputError("there is no table named orders, and no column of orders; `schedfolio init` writes a template")
    binder.account([SETTINGS, *layouts])
    customs = settings.customs(binder.sheets)
    rows = {
        table.name: [row for sheet in binder.of(table.name) for row in records(sheet, customs)] for table in layouts
    }
    assembly = _Assembly(settings, rows) if settings.kind == "plan" else _ShopAssembly(settings, rows, binder)
    return assembly.problem()


class _Assembly:
    """Of a plan; and what a shop's shares with it."""

    def __init__(self, settings: Settings, rows: exports.Rows) -> None:
        self.settings, self.rows, self.data = settings, rows, settings.data
        self.origins = settings.origins  # the row behind each part, and the column if it is not the field's name
        self.gone: set[str] = set()  # orders that are left out

    def problem(self) -> Problem:
        self._gather()
        try:
            return from_data(self.data)
        except InputError as error:
            raise self._traced(error) from None

    def _gather(self) -> None:
        jobs = self._jobs()
        index_of = {job["name"]: index for index, job in enumerate(self.data["jobs"])}
        for row in sorted(self.rows["durations"], key=lambda row: row["machine"]):
            index = index_of[jobs.of(row, "job")]
            durations = self.data["jobs"][index].setdefault("durations", [])
            if row["machine"] != len(durations) + 1:
                raise row.error(
                    "machine", f"each machine needs one row, and the next for this job is {len(durations) + 1}"
                )
            self._add(durations, ("jobs", index, "durations"), row, row["duration"], "duration")

    def _traced(self, error: InputError) -> InputError:
        for length in range(len(error.place), 0, -1):
            if origin := self.origins.get(error.place[:length]):
                (record, column), rest = origin, error.place[length:]
                if rest and rest[0] != "name":
                    column = (
                        _PAIR_COLUMNS[rest[0] % 2] if isinstance(rest[0], int) else STEP_NAMES.get(rest[0], rest[0])
                    )
                return InputError(error.cause, source=record.at(column) if column else record.where)
        name = next((name for name, (_, place) in self.settings.known.items() if place and place == error.place), None)
        return InputError(f"the setting {name} {error.cause}") if name else error

    def _add(self, items: list[Any], place: Place, record: Record, item: Any, column: str | None = None) -> Any:
        self.origins[(*place, len(items))] = record, column
        items.append(item)
        return item

    def _list(self, key: str, record: Record, item: Any, column: str | None = None) -> Any:
        return self._add(self.data.setdefault(key, []), (key,), record, item, column)

    def _define(self, key: str, column: str, rows: list[Record], **defaults: Any) -> Names:
        for row in rows:
            self._list(key, row, defaults | {"name" if k == column else k: value for k, value in row.items()}, column)
        return Names(column, (row[column] for row in rows))

    def _jobs(self) -> Names:
        self.data["jobs"] = []
        self._define("jobs", "job", self.rows["orders"])
        jobs = Names("job", [*(row["job"] for row in self.rows["orders"]), *self.gone])
        pairs = [(row, jobs.of(row, "job"), jobs.of(row, "after")) for row in self.rows["precedences"]]
        by_name = {job["name"]: job for job in self.data["jobs"]}
        for row, job in zip(self.rows["orders"], self.data["jobs"]):
            names = self._several(row, "after", jobs) if job.pop("after", None) else []
            job["after"] = [name for name in names if name not in self.gone]
        for _, later, earlier in pairs:
            if not {later, earlier} & self.gone:
                by_name[later]["after"].append(earlier)
        return jobs

    @staticmethod
    def _several(row: Record, column: str, names: Names) -> list[str]:
        return [
            names.of(row, column, name)
            for name in ([row[column]] if names.match(row[column]) else separated(row[column]))
        ]


class _ShopAssembly(_Assembly):
    def __init__(self, settings: Settings, rows: exports.Rows, binder: Binder) -> None:
        super().__init__(settings, rows)
        self.binder = binder
        self.routings: dict[str, tuple[int, Routing]] = {}

    def problem(self) -> Problem:
        shop = super().problem()
        assert isinstance(shop, Shop)
        for slip in (
            *(() if "exactnames" in self.settings.flags else slips.slips_in_names(shop)),
            *slips.slips_in_hours(shop),
        ):
            note(slip)
        self._doubt_durations(shop)
        return shop

    def _doubt_durations(self, shop: Shop) -> None:
        """Beside quantities, a time that does not say whether it is for each piece could be either."""
        for sheet in self.binder.of("routings") if any(job.quantity != 1 for job in shop.jobs) else ():
            header = sheet.headers.get("duration")
            told = sheet.headers.keys() & {"unit_duration", "rate", "base_quantity"}
            if header and not told and not header.measure.is_for_lot and not (header.is_own and "version" in self.data):
                note(
                    f"{sheet.label}: {header.text!r} is read as the time for "
                    "the whole lot; else add 'per piece' to its name"
                )

    def _gather(self) -> None:
        rows = self.rows
        self.items = exports.split_orders(rows)
        self.gone = exports.leave_out_finished(rows)
        exports.weigh_priorities(rows["orders"], self.settings.word("mosturgentpriority", "highest", "lowest"))
        self.data |= {"machines": [], "products": []}
        self.machines = self._define("machines", "machine", rows["machines"] or self._implied("machine", "routings"))
        self.crews = self._define("crews", "crew", rows["crews"] or self._implied("crew", "routings"), size=1)
        self.materials = self._define("materials", "material", rows["materials"])
        self.products = self._products()
        for row in rows["orders"]:
            row["product"] = self.products.of(row, "product", row.need("product"))
        self.jobs = self._jobs()
        self._needs()
        self._hours()
        self._links()
        self._operations()
        self._objectives()
        dated = any(
            isinstance(value, date | time) for table in rows.values() for row in table for value in row.values()
        )
        self.settings.complete(self.data, dated or isinstance(self.data.get("now"), date))
        for row in (row for row in rows["holidays"] if not row.keys() & {"machine", "crew"}):
            self._add(
                self.data["calendar"].setdefault("holidays", []), ("calendar", "holidays"), row, _day(row), "date"
            )

    def _spellings(self, what: str, names: list[str]) -> list[str]:
        """The distinct names in a column that defines them. Spellings that differ only in case or spacing are one."""
        first: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (known := first.setdefault(name if "exactnames" in self.settings.flags else loose(name), name)) != name:
                note(f"{what} {name!r} is taken to be {known!r}; to keep them apart, set exact_names to yes")
        return list(first.values())

    def _implied(self, column: str, table: str) -> list[Record]:
        """Without a table of their own, those that the routings name."""
        cells = [(row, row[column]) for row in self.rows[table] if column in row]
        uses = [(row, name) for row, cell in cells for name in (separated(cell) if column == "crew" else [cell])]
        if uses and column == "crew":
            note("as there is no table of crews, each that the routings name is one person")
        first = {name: row for row, name in reversed(uses)}
        return [first[name].having({column: name}) for name in self._spellings(column, [name for _, name in uses])]

    def _products(self) -> Names:
        rows = self.rows["routings"]
        products = Names("product", self._spellings("product", [row["product"] for row in rows]))
        named = [(row, column) for row in rows for column in ("family", "step_family") if column in row]
        families = Names("family", self._spellings("family", [row[column] for row, column in named]))
        for row, column in named:
            row[column] = families.of(row, column)
        grouped: dict[str, list[Record]] = defaultdict(list)
        for row in rows:
            grouped[products.of(row, "product")].append(row)
        for index, (name, own) in enumerate(grouped.items()):
            self.routings[name] = index, (routing := Routing(name, own))
            product = self._list("products", own[0], {"name": name, "steps": []} | agreed(own, ["family"]), "product")
            for position, (fields, options) in enumerate(zip(routing.fields(), routing.steps)):
                usual: dict[str, Any] = {"options": []} | (
                    {"pausable": True} if "stepspause" in self.settings.flags else {}
                )
                step = self._add(product["steps"], ("products", index, "steps"), options[0], usual | fields)
                for row in options:
                    self._add(
                        step["options"], ("products", index, "steps", position, "options"), row, self._option(row)
                    )
        return products

    def _option(self, row: Record) -> dict[str, Any]:
        if "unit_duration" not in row:
            row.need("duration" if "duration" in row.headers or "unit_duration" not in row.headers else "unit_duration")
        option = {key: row[key] for key in OPTION_COLUMNS if key in row} | {"machine": self.machines.of(row, "machine")}
        return option | ({"crew": [{"crew": self._several(row, "crew", self.crews)}]} if "crew" in row else {})

    def _needs(self) -> None:
        """An entry for an item holds for every product that its orders have made of it."""
        made_of: dict[str, list[str]] = defaultdict(list)
        for product in self.routings:
            for name in {product, self.items.get(product, product)}:
                made_of[name].append(product)
        names = Names("product", made_of)
        for row in (*self.rows["crew_uses"], *self.rows["material_uses"]):
            for index, routing in (self.routings[product] for product in made_of[names.of(row, "product")]):
                position = routing.position(row["step"], row, "step") - 1 if "step" in row else 0
                owner, place = self.data["products"][index]["steps"][position], ("products", index, "steps", position)
                if "option" in row:
                    if row["option"] not in range(1, len(owner["options"]) + 1):
                        raise row.error("option", f"must be from 1 to {len(owner['options'])}, the rows of this step")
                    owner, place = owner["options"][int(row["option"]) - 1], (*place, "options", int(row["option"]) - 1)  # type: ignore[assignment]
                for key, entry in self._entries(row, routing):
                    self._add(owner.setdefault(key, []), (*place, key), row, entry)

    def _entries(self, row: Record, routing: Routing) -> list[tuple[str, dict[str, Any]]]:
        if "material" in row:
            amounts = {key: row[key] for key in ("uses", "makes") if key in row} or {"uses": 1}
            return [(key, {"material": self.materials.of(row, "material"), "amount": n}) for key, n in amounts.items()]
        use = {key: value for key, value in row.items() if key not in ("product", "step", "option")}
        through = {"through": routing.position(row["through"], row, "through")} if "through" in row else {}
        return [("crew", use | {"crew": self._several(row, "crew", self.crews)} | through)]

    def _hours(self) -> None:
        """A shift or a holiday that names neither a machine nor a crew is for all machines."""
        index_of = {
            key: {item["name"]: i for i, item in enumerate(self.data.get(key, ()))} for key in ("machines", "crews")
        }

        def attach(row: Record, field: str, item: Any, column: str | None = None) -> None:
            owners = [
                (f"{c}s", [names.of(row, c)])
                for c, names in (("machine", self.machines), ("crew", self.crews))
                if c in row
            ]
            for key, names in owners or [("machines", list(index_of["machines"]))]:
                for index in map(index_of[key].__getitem__, names):
                    self._add(self.data[key][index].setdefault(field, []), (key, index, field), row, item, column)

        for row in self.rows["shifts"]:
            days = re.sub(r"([^\W\d]+)\.?", lambda word: meaning("weekdays", word[1]) or word[1], row["days"])
            attach(row, "shifts", {key: row[key] for key in ("start", "end", "size") if key in row} | {"days": days})
        for row in self.rows["downtime"]:
            row.need("crew" if "crew" in row else "machine")
            attach(row, "downtime", [row["from"], row["to"]])
        for row in (row for row in self.rows["holidays"] if row.keys() & {"machine", "crew"}):
            attach(row, "holidays", _day(row), "date")

    def _links(self) -> None:
        data = self.data
        named = [product.get("family", product["name"]) for product in data["products"]]
        named += [step["family"] for product in data["products"] for step in product["steps"] if "family" in step]
        for machine in (machine for machine in data["machines"] if "initial_family" in machine):
            machine["initial_family"] = (
                Names("family", named).match(machine["initial_family"]) or machine["initial_family"]
            )
            named.append(machine["initial_family"])
        families = Names("family", named)
        for row in self.rows["changeovers"]:
            names = {"machine": self.machines.of(row, "machine")} | {c: families.of(row, c) for c in _PAIR_COLUMNS}
            self._list(
                "changeovers", row, row | names | ({"crew": self.crews.of(row, "crew")} if "crew" in row else {})
            )
        for row in self.rows["forbidden_paths"]:
            self._list("forbidden_paths", row, [self.machines.of(row, column) for column in _PAIR_COLUMNS])
        index_of = {material["name"]: index for index, material in enumerate(data.get("materials", ()))}
        for row in self.rows["deliveries"]:
            index = index_of[self.materials.of(row, "material")]
            deliveries = data["materials"][index].setdefault("deliveries", [])
            self._add(deliveries, ("materials", index, "deliveries"), row.having(row), [row["time"], row["amount"]])
            self.origins["materials", index, "deliveries", len(deliveries) - 1, 0] = row, "time"
            self.origins["materials", index, "deliveries", len(deliveries) - 1, 1] = row, "amount"

    def _operations(self) -> None:
        """The pins and the progress."""
        product_of = {job["name"]: job["product"] for job in self.data["jobs"]}
        for key in ("pins", "progress"):
            for row in self.rows[key]:
                if (job := self.jobs.of(row, "job")) in self.gone:
                    continue
                entry = row | {"job": job, "step": self.routings[product_of[job]][1].position(row["step"], row, "step")}
                entry |= {"machine": self.machines.of(row, "machine")} if "machine" in row else {}
                entry |= {"crews": self._several(row, "crews", self.crews)} if "crews" in row else {}
                entry |= {"status": status_of(row["status"]) or row["status"]} if "status" in row else {}
                self._list(key, row, entry)

    def _objectives(self) -> None:
        rows = sorted(self.rows["objectives"], key=lambda row: row["rank"])
        if rows and "objective" in self.data:
            raise rows[0].error("rank", "the settings have an objective too; keep it in one place")
        for before, row in zip([None, *rows], rows):
            if before and before["rank"] == row["rank"]:
                raise row.error("rank", "stands twice; give all the weights of a rank in one row")
            self._list("objective", row, {key: value for key, value in row.items() if key != "rank"})


def _day(row: Record) -> Any:
    return row["date"].date() if str(row["date"]).endswith(" 00:00:00") else row["date"]
