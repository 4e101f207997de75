"""The one place that turns a file's bytes into text."""

import codecs
import re
from pathlib import Path

from schedfolio.base import limits
from schedfolio.base.errors import InputError, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_size(size: int, what: str = "the file") -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"{what} is larger than the limit of {limits.FILE_BYTES // 2**20} MB")


def read_bytes(path: Path) -> bytes:
    require_size(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(path.stat().st_size or limits.FILE_BYTES + 1)  # a pipe has no size
    require_size(len(content))
    return content


def read_text(path: Path, encoding: str | None = None) -> str:
    """Lines end in a line feed. A byte-order mark overrules `encoding`."""
    content = read_bytes(path)
    known = next((name for mark, name in _MARKS if content.startswith(mark)), None) or encoding or _by_zeros(content)
    try:
        text = content.decode(known) if known else _utf8_or_windows(content, path)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = (
            f"is not text in {known or 'UTF-8 or Windows-1252'}; save it as UTF-8, or name its encoding with --encoding"
        )
        raise InputError(cause, source=f"line {line}") from None
    if "\0" in text:
        raise InputError("is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _by_zeros(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero halves of its ASCII characters."""
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    return None if max(even, odd) * 4 <= len(content[:400]) else "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_windows(content: bytes, path: Path) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        text = content.decode("cp1252")
        # Western text has its accents one or two at a time. More in a row is another script, or damaged UTF-8.
        if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content):
            raise
        sample = text[max(error.start - 10, 0) : error.start + 10]
    message = f"{path} is not UTF-8 and was read as Windows-1252; "
    message += f"if {sample!r} looks wrong, name its encoding with --encoding"
    note(message)
    return text
