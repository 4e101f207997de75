"""The settings of a problem in tables, and what a planner would choose where they are missing."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import Place, brief, note, unknown
from schedfolio.files.tables.cells import CellReader
from schedfolio.files.tables.durations import as_decimal, length_of
from schedfolio.files.tables.headers import Measure
from schedfolio.files.tables.layout import PLAN_SETTINGS, SHOP_SETTINGS
from schedfolio.files.tables.records import Customs, Record, reader_for, records
from schedfolio.files.tables.sheets import Binder, Sheet
from schedfolio.files.tables.vocabulary import key_of, meaning
from schedfolio.plugin.formats import ReadOptions


class Settings:
    """`data` is their part of the problem, and `origins` the row behind each value."""

    def __init__(self, binder: Binder, options: ReadOptions) -> None:
        self._given = self._rows(binder, Customs(options.date_order, options.decimal_mark))
        mark = self.word("decimalmark", "point", "comma", ".", ",")
        self._customs = Customs(
            options.date_order or self.word("dateorder", "dmy", "mdy"),
            options.decimal_mark or {"point": ".", "comma": ","}.get(mark or "", mark),
        )
        self.kind = self.word("kind", "shop", "plan") or ("plan" if "periods" in self._given else "shop")
        self.known = PLAN_SETTINGS if self.kind == "plan" else SHOP_SETTINGS
        self.data: dict[str, Any] = {}
        self.origins: dict[Place, tuple[Record, str | None]] = {}
        self.flags: set[str] = set()
        by_key = {key_of(name): setting for name, setting in self.known.items()}
        for key, (row, sheet) in sorted(self._given.items(), key=lambda item: item[0] == "resolution"):
            if key not in by_key:
                raise row.error("setting", unknown("setting", row["setting"], self.known))
            reader = reader_for(sheet, self._customs) if sheet else CellReader(".", None, self._customs.date_order)
            try:
                self._set(key, by_key[key][1], self._value(row["value"], by_key[key][0].form, reader), row)
            except ValueError as error:
                raise row.error("value", str(error)) from None
        self.data["kind"] = self.kind

    @staticmethod
    def _rows(binder: Binder, customs: Customs) -> dict[str, tuple[Record, Sheet | None]]:
        """A mapping's settings overrule the tables'."""
        given: dict[str, tuple[Record, Sheet | None]] = {}
        for sheet in binder.of("settings"):
            for row in (row for row in records(sheet, customs, required=["setting"]) if "value" in row):
                first, its_sheet = given.setdefault(key_of(row["setting"]), (row, sheet))
                if first is not row and (its_sheet is sheet or str(first["value"]) != str(row["value"])):
                    raise row.error("setting", f"{row['setting']} is set twice, here and in {first.where}")
        for name, value in binder.mapping.settings.items():
            cell = Decimal(str(value)) if type(value) in (int, float) else value
            given[key_of(name)] = (
                Record(binder.mapping.label, {"value": name}).having({"setting": name, "value": cell}),
                None,
            )
        return given

    def _value(self, cell: Any, form: str, reader: CellReader) -> Any:
        if form != "duration":
            return reader.read(cell, form)
        unit = meaning("units", self.data.get("calendar", {}).get("unit", "")) or "minute"
        return as_decimal(length_of(cell, Measure(), unit, reader), unit, False, keep=True)[0]

    def _set(self, key: str, place: tuple[str, ...], value: Any, row: Record) -> None:
        if place:
            parent = self.data.setdefault(place[0], {}) if len(place) > 1 else self.data
            parent[place[-1]] = meaning("units", value) or value if key == "timeunit" else value
            self.origins[place] = row, "value"
        elif value is True:
            self.flags.add(key)

    def word(self, key: str, *choices: str) -> str | None:
        if key not in self._given:
            return None
        row = self._given[key][0]
        if str(row["value"]).lower() not in choices:
            raise row.error("value", f"must be {' or '.join(map(repr, choices))}, not {brief(row['value'])}")
        return str(row["value"]).lower()

    def customs(self, sheets: list[Sheet]) -> Customs:
        """Without a calendar, numbers are in the one unit that the headers name, if they name just one."""
        calendar = self.data.get("calendar", {})
        named = {header.measure.unit for sheet in sheets for header in sheet.headers.values()} - {None}
        unit = calendar.get("unit") or (named.pop() if len(named) == 1 and self._given and not calendar else None)
        start = calendar.get("start") or (date.today() if calendar or not self._given else None)
        self._unit = meaning("units", unit or "") or "minute"
        return replace(
            self._customs,
            unit=self._unit,
            dates_near=None if "timesarenumbers" in self.flags or self.kind == "plan" else start,
            exact_values="exactvalues" in self.flags,
            midnight_is_meant="version" in self._given,
        )

    def complete(self, data: dict[str, Any], dated: bool) -> None:
        """Adds the objective and the calendar to a shop's data, if it lacks them, and says so."""
        chosen = []
        if "objective" not in data:
            due = any("due" in job for job in data["jobs"])
            first = {"tardiness" if due else "makespan": 1} | (
                {"rejection": 1} if any("reject_cost" in j for j in data["jobs"]) else {}
            )
            data["objective"] = [first, {"makespan": 1}] if due else first
            chosen.append(f"the goal is the least {'tardiness, and then the least ' * due}makespan")
        if "start" not in data.get("calendar", {}) and (dated or "calendar" in data or not self._given):
            if "unit" not in data.setdefault("calendar", {}):
                chosen.append(f"times without a unit are {self._unit}s")
            data["calendar"] = {"start": date.today(), "unit": self._unit} | data["calendar"]
            chosen.append(f"the plan starts today, {date.today()} at 00:00")
        if chosen:
            note(f"as no setting says otherwise, {'; '.join(chosen)}")
