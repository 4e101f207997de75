"""Problems to and from plain data: the dicts and lists of the JSON format."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import InputError, brief
from schedfolio.model.fields import FORMAT_VERSION
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop
from schedfolio.model.validated import validated

Problem = Shop | Plan
KINDS: dict[str, type[Shop] | type[Plan]] = {"shop": Shop, "plan": Plan}


def from_data(data: object) -> Problem:
    """Validates data that has the shape of a problem file.

    Args:
        data: Dicts and lists, as `json.load` gives them.
    """
    if not isinstance(data, Mapping):
        raise InputError(f"a problem must be an object with a `kind`, not {brief(data)}")
    kind = data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f'must be "shop" or "plan", {"not " + brief(kind) if kind else "but is missing"}', ("kind",))
    require_version(data)
    return validated(Shop, data) if kind == "shop" else validated(Plan, data)


def require_version(data: Mapping[str, Any]) -> None:
    version = data.get("version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        cause = f"this release reads format version {FORMAT_VERSION}, not {brief(version)}; a newer release may"
        raise InputError(cause, ("version",))


def to_data(value: Any, *, decimals: bool = True) -> Any:
    """A problem, or a part of one, as plain data. Defaults are left out.

    Args:
        value: A problem or a part.
        decimals: Whether numbers stay `Decimal`. If not they are `int` and `float`, which `json.dumps` takes.
    """
    if isinstance(value, tuple):
        return [to_data(item, decimals=decimals) for item in value]
    if isinstance(value, Decimal) and not decimals:
        return int(value) if value == int(value) else float(value)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, date):
        return value.isoformat()
    if not is_dataclass(value):
        return value
    return {
        field.name.rstrip("_"): to_data(getattr(value, field.name), decimals=decimals)
        for field in fields(value)
        if (field.compare and getattr(value, field.name) != field.default) or field.name in ("kind", "version")
    }
