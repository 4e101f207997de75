"""The tables, their columns, and how names are written in cells."""

import re
import unicodedata
from typing import Any, Literal, NamedTuple

ERROR_VALUES = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")
Kind = Literal["text", "number", "time", "date", "clock", "flag", "any"]


class Layout(NamedTuple):
    name: str
    required: dict[str, Kind]
    optional: dict[str, Kind]

    @property
    def columns(self) -> dict[str, Kind]:
        return self.required | self.optional


def _columns(words: str) -> dict[str, Any]:
    return {name: kind or "text" for name, _, kind in (word.partition(":") for word in words.split())}


def layout(name: str, required: str, optional: str = "") -> Layout:
    """Columns are written `name:kind`; the kind is text unless given."""
    return Layout(name, _columns(required), _columns(optional))


STEP_COLUMNS = "blocking:flag max_wait:number transfer:number max_transfer:number pausable:flag"
OPTION_COLUMNS = "min_duration:number speedup_cost:number cost:number units:number setup:number cleanup:number"
SETTINGS = layout("settings", "setting value:any")
PRECEDENCES = layout("precedences", "job after")
SHOP_TABLES = [
    layout("orders", "job product", "release:time due:time deadline:time weight:number after"),
    layout("routings", "product step:number machine duration:number", f"family {OPTION_COLUMNS} {STEP_COLUMNS}"),
    layout("machines", "machine", "units:number fixed_cost:number position:number"),
    layout("shifts", "days start:clock end:clock", "machine"),
    layout("holidays", "date:date", "machine"),
    layout("downtime", "machine from:time to:time"),
    layout("changeovers", "machine from to", "time:number cost:number"),
    layout("crews", "crew size:number"),
    layout("crew_uses", "product step:number crew", "amount:number offset:number length:number"),
    layout("forbidden_paths", "from to"),
    layout("pins", "job step:number", "machine start:time end:time leave:time"),
    PRECEDENCES,
]
PLAN_TABLES = [
    layout(
        "orders", "job due:number", "duration:number release:number earliness_cost:number lateness_cost:number after"
    ),
    layout("durations", "job machine:number duration:number"),
    PRECEDENCES,
]

_TERMS = ("cost", "makespan", "tardiness", "earliness", "late_jobs", "flow_time")
# Each setting's kind, and its place in the problem. Those with no place steer the reading.
COMMON_SETTINGS: dict[str, tuple[Kind, tuple[str, ...]]] = {
    "kind": ("text", ("kind",)),
    "version": ("number", ("version",)),
    "name": ("text", ("name",)),
    "date_order": ("text", ()),
    "decimal_mark": ("text", ()),
    "times_are_numbers": ("flag", ()),
    "exact_names": ("flag", ()),
}
SHOP_SETTINGS = COMMON_SETTINGS | {
    **{f"minimise_{term}": ("number", ("objective", term)) for term in _TERMS},
    "start": ("date", ("calendar", "start")),
    "time_unit": ("text", ("calendar", "unit")),
    "calendar_days": ("number", ("calendar", "days")),
    "now": ("time", ("now",)),
    **{f"hoist_{key}": ("number", ("hoist", key)) for key in ("travel_time", "input_position", "start_position")},
}
PLAN_SETTINGS = COMMON_SETTINGS | {key: ("number", (key,)) for key in ("machines", "periods", "period_length")}

SYNONYMS = {
    "jobs": "orders",
    "order": "job",
    "duedate": "due",
    "releasedate": "release",
    **{f"minimize{term.replace('_', '')}": f"minimise{term.replace('_', '')}" for term in _TERMS},
}


def key_of(label: str) -> str:
    """What counts in the name of a table, column or setting: not its case, spacing or punctuation."""
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label)).casefold()
    return SYNONYMS.get(key, key)


def trimmed(text: str) -> str:
    return text.strip().strip("\u200b\u200e\u200f\ufeff").strip()


def _needs_quotes(name: str) -> bool:
    # The workbook writer takes text that begins with <r> for its own markup.
    marked = name.startswith(("'", "<r>")) or name.endswith("'") or name in ERROR_VALUES
    return marked or name != trimmed(name)


def protect(name: str, against_formulas: bool) -> str:
    """A name as a cell holds it. Apostrophes keep its outer spaces, and keep a spreadsheet from running it."""
    if _needs_quotes(name):
        return f"'{name}'"
    return f"'{name}" if against_formulas and name.startswith(("=", "+", "-", "@")) else name


def unprotect(cell: str) -> str:
    if len(cell) > 2 and cell[0] == cell[-1] == "'" and _needs_quotes(cell[1:-1]):
        return cell[1:-1]
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
