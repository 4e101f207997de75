"""Problems and results as JSON, with exact decimals."""

import json
from collections import Counter
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from schedfolio.base import limits
from schedfolio.base.errors import InputError, Place, brief
from schedfolio.base.exact import plain
from schedfolio.files.text import read_text
from schedfolio.model import fields
from schedfolio.model.data import Problem, from_data, require_version, to_data
from schedfolio.model.rows import Assignment, Operation, Rows
from schedfolio.model.shop import Shop
from schedfolio.plugin.formats import ReadOptions
from schedfolio.result.result import Result

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def load(path: Path, encoding: str | None = None) -> Any:
    return parse(read_text(path, encoding))


def parse(text: str) -> Any:
    if _depth(text) > limits.NESTING:
        raise InputError(f"lists and objects are nested deeper than the limit of {limits.NESTING}")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.lower()}" if text.strip() else "the file is empty"
        raise InputError(cause, source=f"line {error.lineno}, column {error.colno}") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError("a number has too many digits") from None


def _depth(text: str) -> int:
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    outside = np.cumsum(marks == ord('"'), dtype=np.uint8) % 2 == 0
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    return int(np.cumsum(steps * outside, dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {brief(key)} stands twice in the object that begins with {brief(dict(pairs[:1]))}")
    return found


def dumps(data: Mapping[str, Any]) -> str:
    """One line for each entry of a top-level list."""

    def section(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join("  " + _inline(item) for item in value) + "\n ]"
        return _inline(value)

    return "{\n" + ",\n".join(f" {_inline(key)}: {section(value)}" for key, value in data.items()) + "\n}\n"


def _inline(value: Any) -> str:
    kind = type(value)
    if kind is Decimal:
        return plain(value)
    if kind is int:
        return str(value)
    if kind is str:
        return json.encoder.encode_basestring_ascii(value)
    if kind is dict:
        return "{" + ", ".join([f'"{key}": {_inline(item)}' for key, item in value.items()]) + "}"
    if kind in (list, tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(str(value) if kind is float and not np.isfinite(value) else value, default=str)


def read_problem(path: Path, options: ReadOptions) -> Problem:
    return from_data(load(path, options.encoding))


def write_problem(problem: Problem, path: Path) -> None:
    path.write_text(dumps(to_data(problem)), encoding="utf-8")


def result_data(result: Result) -> dict[str, Any]:
    problem = result.problem
    rows = [row._asdict() for row in result.rows or ()]
    if isinstance(problem, Shop) and problem.calendar:
        for row in rows:
            row |= {f"{key}_date": to_data(problem.calendar.moment(row[key])) for key in ("start", "end", "leave")}
    required = ("objective", "bound")
    return {
        "version": fields.FORMAT_VERSION,
        "status": result.status,
        "objective": result.exact_objective,
        "bound": result.exact_bound,
        "gap": result.gap,
        "method": result.method,
        "seconds": result.seconds,
        "operations" if isinstance(problem, Shop) else "assignments": rows,
        "runs": [
            {k: v for k, v in run._asdict().items() if v not in (None, {}) or k in required} for run in result.runs
        ],
        "history": [milestone._asdict() for milestone in result.history],
        "warnings": list(result.warnings),
    }


def write_result(result: Result, path: Path) -> None:
    path.write_text(dumps(result_data(result)), encoding="utf-8")


def _units(value: object) -> tuple[int, ...]:
    if not isinstance(value, list):
        raise ValueError(f"must be a list of unit numbers, not {brief(value)}")
    return tuple(map(_index, value))


_index = fields.whole(-limits.MAGNITUDE, limits.MAGNITUDE)  # what is out of range is for the checker to say
_ROW_FIELDS: dict[str, tuple[Any, list[Callable[[object], Any]]]] = {
    "operations": (Operation, [fields.text, _index, fields.text, _units, *[fields.number] * 3]),
    "assignments": (Assignment, [fields.text, _index, _index]),
}


def rows_from_data(data: object) -> Rows:
    """Other keys are ignored, so that results may come from other programs."""
    key = next((key for key in _ROW_FIELDS if isinstance(data, dict) and isinstance(data.get(key), list)), None)
    if not isinstance(data, dict) or key is None:
        raise InputError("a result must be an object with a list of `operations` or of `assignments`")
    require_version(data)
    if not data[key] and data.get("status") in ("infeasible", "unknown"):
        raise InputError(f"the result has no schedule: its status is {data['status']}")
    cls, readers = _ROW_FIELDS[key]
    return tuple(
        cls(*(_field(row, (key, index, name), reader) for name, reader in zip(cls._fields, readers)))
        for index, row in enumerate(data[key])
    )


def _field(row: object, place: Place, reader: Callable[[object], Any]) -> Any:
    if not isinstance(row, dict) or place[-1] not in row:
        raise InputError("is missing", place)
    try:
        return reader(row[place[-1]])
    except ValueError as error:
        raise InputError(str(error), place) from None
