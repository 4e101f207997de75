"""Reads ``name:option=value,option=value`` into a method's typed options."""

import math
from dataclasses import fields
from typing import Any, Literal, get_args, get_origin, get_type_hints

from schedfolio.base.errors import InputError, unknown
from schedfolio.plugin.methods import Method

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse_options(method: Method[Any], text: str) -> Any:
    types = get_type_hints(method.Options)
    values: dict[str, Any] = {}
    for pair in filter(None, map(str.strip, text.split(","))):
        key, equals, value = map(str.strip, pair.partition("="))
        key = key.replace("-", "_")
        if key not in types:
            takes = f"it takes {', '.join(types)}" if types else "it takes none"
            raise InputError(f"{unknown('option', key, types)} ({takes})", source=f"method {method.name}")
        try:
            if not equals or key in values:
                raise ValueError("needs exactly one value, as option=value")
            values[key] = _typed(value, types[key])
        except ValueError as error:
            raise InputError(f"option {key} {error}", source=f"method {method.name}") from None
    try:
        return method.Options(**values)
    except ValueError as error:
        raise InputError(str(error), source=f"method {method.name}") from None


def _typed(text: str, kind: Any) -> Any:
    choices = {str(x): x for x in get_args(kind)} if get_origin(kind) is Literal else _TRUTH if kind is bool else None
    if choices is not None:
        if text.lower() not in map(str.lower, choices):
            raise ValueError(f"must be one of {', '.join(choices)}, not {text!r}")
        return next(value for word, value in choices.items() if word.lower() == text.lower())
    try:
        value = kind(text)
    except ValueError:
        raise ValueError(f"must be {'a whole number' if kind is int else 'a number'}, not {text!r}") from None
    if kind is float and math.isnan(value):
        raise ValueError("must be a number, not nan")
    return value


def describe_options(method: Method[Any]) -> dict[str, dict[str, Any]]:
    types = get_type_hints(method.Options)
    return {
        field.name: {"default": field.default}
        | ({"choices": list(get_args(types[field.name]))} if get_origin(types[field.name]) is Literal else {})
        for field in fields(method.Options)
    }
