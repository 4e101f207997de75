"""Writes schedfolio/model/keywords.py from the model's fields. Run it after changing one; a test says when."""

from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from schedfolio.model import calendar, parts, plan

TARGET = Path(__file__).parent.parent / "schedfolio" / "model" / "keywords.py"
POSITIONAL = {
    parts.Machine: "name",
    parts.Crew: "name size",
    parts.Material: "name",
    parts.Option: "machine duration",
    parts.Step: "options",
    parts.Job: "name product",
    parts.Changeover: "machine from_ to time cost",
    parts.Hoist: "travel_time",
    parts.Pin: "job step",
    calendar.Calendar: "start unit",
    plan.PlanJob: "name due duration",
}
HEAD = '''"""The keywords of the builders, for editors and type checkers. scripts/keywords.py writes this file."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypedDict

from schedfolio.model.calendar import Shift
from schedfolio.model.parts import CrewUse, MaterialUse

Num = int | float | str | Decimal
When = Num | date
'''
SIMPLE = {Decimal: "Num", date: "date | str", NoneType: "None", int: "int", str: "str", bool: "bool"}


def accepted(hint: Any) -> str:
    """What validation turns into this type."""
    arguments = [argument for argument in get_args(hint) if argument is not ...]
    if is_dataclass(hint):
        return f"{hint.__name__} | Mapping[str, Any]"
    either = (
        " | ".join(dict.fromkeys(map(accepted, arguments)))
        .replace("Num | date | str", "When")
        .replace("When | Num", "When")
    )
    return f"Sequence[{either}]" if get_origin(hint) is tuple else either or SIMPLE[hint]


def text() -> str:
    lines = [HEAD]
    for part, positional in POSITIONAL.items():
        hints = get_type_hints(part)
        lines.append(f"\nclass {part.__name__}Fields(TypedDict, total=False):")
        lines += [f"    {f.name}: {accepted(hints[f.name])}" for f in fields(part) if f.name not in positional.split()]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    TARGET.write_text(text())
