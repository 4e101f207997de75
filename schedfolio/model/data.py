"""Problems to and from plain data: the dicts and lists of the JSON format."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime, time
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError

from schedfolio.base.errors import InputError, Place, brief, unknown
from schedfolio.model.fields import FORMAT_VERSION
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop

T = TypeVar("T")
Problem = Shop | Plan
KINDS: dict[str, type[Shop] | type[Plan]] = {"shop": Shop, "plan": Plan}
_EXPECTED = {"tuple_type": "a list", "dataclass_type": "an object", "bool_type": "true or false"}
_EXPECTED["bool_parsing"] = _EXPECTED["bool_type"]


def from_data(data: object) -> Problem:
    """Validates data that has the shape of a problem file."""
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


def validated(cls: type[T], data: object, place: Place = ()) -> T:
    """Builds a part from data, and turns pydantic's list of errors into one message."""
    try:
        return _adapter(cls).validate_python(data)  # type: ignore[arg-type]
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key also shows as a missing one, and the misspelling says more.
    error = next((e for e in errors if e["type"] == "unexpected_keyword_argument"), errors[0])
    where, kind = error["loc"], error["type"]
    inner = error.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        raise InputError(inner.cause, (*place, *where, *inner.place))
    if kind == "unexpected_keyword_argument":
        cause = unknown("key", where[-1], _keys_at(cls, where[:-1]))
    elif kind in _EXPECTED:
        cause = f"must be {_EXPECTED[kind]}, not {brief(error['input'])}"
    else:
        cause = "is missing" if kind == "missing" else str(inner or error["msg"])
    raise InputError(cause, (*place, *where))


@cache
def _adapter(cls: type) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


def _keys_at(cls: Any, place: Place) -> list[str]:
    for key in place:
        if isinstance(key, str):
            cls = next(field.type for field in fields(cls) if field.name == key)
            while not is_dataclass(cls):
                cls = get_args(cls)[0]
    return [field.name.rstrip("_") for field in fields(cls)]


def to_data(value: Any) -> Any:
    """A problem, or a part of one, as plain data. Defaults are left out, and numbers stay `Decimal`."""
    if isinstance(value, tuple):
        return [to_data(item) for item in value]
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, date):
        return value.isoformat()
    if not is_dataclass(value):
        return value
    return {
        field.name.rstrip("_"): to_data(item)
        for field in fields(value)
        if (item := getattr(value, field.name)) != field.default or field.name in ("kind", "version")
    }
