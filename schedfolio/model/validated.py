"""Builds any part from plain data, with errors that name the place and the cause."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError

from schedfolio.base.errors import InputError, Place, brief, unknown

T = TypeVar("T")
_EXPECTED = {"tuple_type": "a list", "dataclass_type": "an object", "bool_type": "true or false"}
_EXPECTED["bool_parsing"] = _EXPECTED["bool_type"]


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
