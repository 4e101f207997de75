"""The tables and their columns, which follow from the model's fields, and how names are written in cells."""

from typing import Any, NamedTuple

from schedfolio.model import parts
from schedfolio.model.calendar import Shift
from schedfolio.model.fields import Kind, columns
from schedfolio.model.plan import PlanJob

ERROR_VALUES = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")
TEXT, NUMBER, DURATION, TIME, STEP = Kind("text"), Kind("number"), Kind("duration"), Kind("time"), Kind("step")
Kinds = dict[str, Kind]


class Layout(NamedTuple):
    """A header needs the `required` columns. `extras` are read, as exports have them, but never written."""

    name: str
    required: tuple[str, ...]
    columns: Kinds
    extras: Kinds

    @property
    def readable(self) -> Kinds:
        return self.extras | self.columns


def layout(name: str, required: str, own: Kinds, extras: Kinds | None = None) -> Layout:
    return Layout(name, tuple(required.split()), own, extras or {})


def kinds_of(part: Any, **renamed: str) -> Kinds:
    """The columns for a part's own fields. Those that hold other parts have tables of their own."""
    return {renamed.get(column.key, column.key): column.kind for column in columns(part) if column.kind}


STEP_NAMES = {"number": "step", "name": "operation", "family": "step_family"}
STEP_COLUMNS, OPTION_COLUMNS = kinds_of(parts.Step, **STEP_NAMES), kinds_of(parts.Option)
ORDER_COLUMNS = kinds_of(parts.Job, name="job")
ORDER_EXTRAS = {"priority": TEXT, "status": TEXT, "done": NUMBER}
PROGRESS_EXTRAS = {"operation_status": TEXT, "left": DURATION, "actual_start": TIME, "actual_end": TIME}
_TIME_EXTRAS = {"wait_after": DURATION, "move_after": DURATION, "rate": DURATION, "base_quantity": NUMBER}
_TIME_EXTRAS |= {f"{column}_unit": TEXT for column in ("duration", "setup", "wait_after", "move_after")}
_OWNER = {"machine": TEXT, "crew": TEXT}
_PLACE = {"product": TEXT, "step": STEP}
_PAIR = {"from": TEXT, "to": TEXT}
_HOURS = kinds_of(Shift)

SETTINGS = layout("settings", "setting value", {"setting": TEXT, "value": Kind("any")})
PRECEDENCES = layout("precedences", "job after", {"job": TEXT, "after": TEXT})
ORDERS = layout("orders", "job", ORDER_COLUMNS, ORDER_EXTRAS)
ROUTINGS = layout(
    "routings",
    "machine",
    {"product": TEXT, "family": TEXT, "step": NUMBER} | OPTION_COLUMNS | STEP_COLUMNS,
    ORDER_COLUMNS | ORDER_EXTRAS | PROGRESS_EXTRAS | _TIME_EXTRAS | {"crew": Kind("text", "crew", several=True)},
)
SHIFTS = layout("shifts", "days start end", {"machine": TEXT} | _HOURS | _OWNER)
SHOP_TABLES = [
    ORDERS,
    ROUTINGS,
    layout("machines", "machine", kinds_of(parts.Machine, name="machine")),
    SHIFTS,
    layout("holidays", "date", {"date": Kind("date")} | _OWNER),
    layout("downtime", "from to", {"machine": TEXT, "from": TIME, "to": TIME} | _OWNER),
    layout("changeovers", "machine from to", kinds_of(parts.Changeover)),
    layout("crews", "crew", kinds_of(parts.Crew, name="crew")),
    layout("crew_uses", "product step crew", _PLACE | kinds_of(parts.CrewUse) | {"option": NUMBER}),
    layout("materials", "material", kinds_of(parts.Material, name="material")),
    layout("deliveries", "material time amount", {"material": TEXT, "time": TIME, "amount": NUMBER}),
    layout(
        "material_uses",
        "product material",
        _PLACE | {"material": TEXT} | dict.fromkeys(("uses", "makes", "option"), NUMBER),
    ),
    layout("forbidden_paths", "from to", _PAIR),
    layout("pins", "job step", kinds_of(parts.Pin)),
    layout("progress", "job step", kinds_of(parts.Progress)),
    layout("objectives", "rank", {"rank": NUMBER} | kinds_of(parts.Objective)),
    PRECEDENCES,
]
PLAN_TABLES = [
    layout("orders", "job due", kinds_of(PlanJob, name="job")),
    layout("durations", "job machine duration", {"job": TEXT, "machine": NUMBER, "duration": NUMBER}),
    PRECEDENCES,
]

# Each setting's kind, and its place in the problem. Those with no place steer the reading.
Settings = dict[str, tuple[Kind, tuple[str, ...]]]
COMMON_SETTINGS: Settings = {
    "kind": (TEXT, ("kind",)),
    "version": (NUMBER, ("version",)),
    "name": (TEXT, ("name",)),
    **dict.fromkeys(("date_order", "decimal_mark"), (TEXT, ())),
    **dict.fromkeys(("times_are_numbers", "exact_names", "exact_values"), (Kind("flag"), ())),
}
SHOP_SETTINGS: Settings = COMMON_SETTINGS | {
    **{f"minimise_{term}": (NUMBER, ("objective", term)) for term in parts.TERMS},
    "start": (Kind("date"), ("calendar", "start")),
    "time_unit": (TEXT, ("calendar", "unit")),
    "calendar_days": (NUMBER, ("calendar", "days")),
    "now": (TIME, ("now",)),
    "resolution": (DURATION, ("resolution",)),
    "most_urgent_priority": (TEXT, ()),
    "steps_pause": (Kind("flag"), ()),
    **{f"hoist_{key}": (NUMBER, ("hoist", key)) for key in kinds_of(parts.Hoist)},
}
PLAN_SETTINGS: Settings = COMMON_SETTINGS | {key: (NUMBER, (key,)) for key in ("machines", "periods", "period_length")}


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
