"""A planner's own words for sheets and columns, in a small TOML file."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from schedfolio.base.errors import InputError, blaming, unknown
from schedfolio.files.tables.headers import IGNORE, understood
from schedfolio.files.tables.layout import PLAN_TABLES, SETTINGS, SHOP_TABLES
from schedfolio.files.tables.vocabulary import key_of
from schedfolio.files.text import read_text

_LAYOUTS = [SETTINGS, *SHOP_TABLES, *PLAN_TABLES]


@dataclass(frozen=True)
class WordMap:
    """`sheets` and `columns` are by key. `settings` stand in for, or add to, the table of that name."""

    label: str = ""
    sheets: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)


def read_mapping(path: Path | None) -> WordMap:
    if path is None:
        return WordMap()
    with blaming(path):
        try:
            data = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        for name, entries in data.items():
            if name not in ("sheets", "columns", "settings") or not isinstance(entries, dict):
                raise InputError(unknown("section", name, ("sheets", "columns", "settings")))
        tables = [IGNORE, *(layout.name for layout in _LAYOUTS)]
        for word, means in data.get("sheets", {}).items():
            if means not in tables:
                raise InputError(unknown("table", means, tables), ("sheets", word))
        for word, means in data.get("columns", {}).items():
            if means != IGNORE and not any(understood([means], layout, {})[0].column for layout in _LAYOUTS):
                known = {column for layout in _LAYOUTS for column in layout.readable}
                raise InputError(unknown("column", means, known), ("columns", word))
    sheets, columns = (
        {key_of(word): means for word, means in data.get(key, {}).items()} for key in ("sheets", "columns")
    )
    return WordMap(str(path), sheets, columns, data.get("settings", {}))


def drafted(sheets: Iterable[tuple[str, str | None]], columns: Iterable[tuple[str, str | None]]) -> str:
    """A mapping that says how each word was understood. None stands for one that was not."""

    def lines(pairs: Iterable[tuple[str, str | None]]) -> list[str]:
        meanings: dict[str, set[str | None]] = {}
        for word, means in pairs:
            meanings.setdefault(word, set()).add(means)
        found = []
        for word, (means, *others) in meanings.items():
            entry = f"{json.dumps(word, ensure_ascii=False)} = {json.dumps(means or IGNORE)}"
            found.append(f"# {entry}  (it means different things in different sheets)" if others else entry)
        return found

    return "\n".join(
        [
            (
                "# Your words on the left, and what they mean on the right. "
                '"ignore" passes over a sheet or a column quietly.'
            ),
            "[sheets]",
            *lines(sheets),
            "",
            '# A time may name its unit: "duration (h)", "duration (min per piece)", "rate (pieces per hour)".',
            "[columns]",
            *lines(columns),
            "",
            "[settings]",
            '# start = "2027-03-01 06:00"',
            "# minimise_tardiness = 1",
            "",
        ]
    )
