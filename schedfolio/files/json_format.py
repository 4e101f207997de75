"""JSON with exact decimals, and problems in it."""

import json
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from schedfolio.base import limits
from schedfolio.base.errors import InputError, brief
from schedfolio.base.exact import plain
from schedfolio.files.text import read_text
from schedfolio.model.data import Problem, from_data, to_data
from schedfolio.plugin.formats import ReadOptions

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
        return (
            "{"
            + ", ".join(
                [f"{json.encoder.encode_basestring_ascii(key)}: {_inline(item)}" for key, item in value.items()]
            )
            + "}"
        )
    if kind in (list, tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(str(value) if kind is float and not np.isfinite(value) else value, default=str)


def read_problem(path: Path, options: ReadOptions) -> Problem:
    return from_data(load(path, options.encoding))


def write_problem(problem: Problem, path: Path) -> None:
    path.write_text(dumps(to_data(problem)), encoding="utf-8")
