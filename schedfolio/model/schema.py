"""The JSON Schema of problem files, which follows from the model's fields."""

from dataclasses import MISSING, fields, is_dataclass
from datetime import date, datetime, time
from decimal import Decimal
from inspect import getdoc
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from schedfolio.model.calendar import Shift
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop

Schema = dict[str, Any]
_DATE = {"type": "string", "pattern": r"^\d{4}-\d\d-\d\d"}
_SIMPLE: dict[Any, Schema] = {
    Decimal: {"type": "number"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    str: {"type": "string"},
    NoneType: {"type": "null"},
    time: {"type": "string", "pattern": r"^\d\d?:\d\d"},
    date: _DATE,
    datetime: _DATE,
}


def json_schema() -> Schema:
    """The shape of a problem file, for editors and other languages. Reading checks more, such as that names exist."""
    definitions: Schema = {}
    kinds = [_schema(kind, definitions) for kind in (Shop, Plan)]
    definitions[Shift.__name__]["properties"]["days"]["type"] = ["string", "array"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "oneOf": kinds, "$defs": definitions}


def _schema(hint: Any, definitions: Schema) -> Schema:
    origin, arguments = get_origin(hint), get_args(hint)
    if is_dataclass(hint) and isinstance(hint, type):
        if hint.__name__ not in definitions:
            definitions[hint.__name__] = _part(hint, definitions)
        return {"$ref": f"#/$defs/{hint.__name__}"}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is tuple and arguments[-1] is ...:
        return {"type": "array", "items": _schema(arguments[0], definitions)}
    inner = [_schema(argument, definitions) for argument in arguments]
    if origin is tuple:
        return {"type": "array", "prefixItems": inner, "minItems": len(inner), "maxItems": len(inner)}
    return {"anyOf": inner} if inner else dict(_SIMPLE[hint])


def _part(part: type, definitions: Schema) -> Schema:
    hints, own = get_type_hints(part), [field for field in fields(part) if field.compare]
    return {
        "type": "object",
        "description": getdoc(part) or part.__name__,
        "properties": {field.name.rstrip("_"): _schema(hints[field.name], definitions) for field in own},
        "required": [field.name.rstrip("_") for field in own if field.default is MISSING or field.name == "kind"],
        "additionalProperties": False,
    }
