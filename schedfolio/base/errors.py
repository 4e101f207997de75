"""The error for anything that a user can put right."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

Place = tuple[str | int, ...]
PathLike = str | os.PathLike[str]


class InputError(ValueError):
    """Bad input or usage.

    `place` is the path to the offending value within a problem, such as ``("jobs", 3, "due")``. `source` names the
    file, and for tables the sheet, row and column too.
    """

    def __init__(self, cause: str, place: Place = (), source: str = "") -> None:
        super().__init__(cause, place, source)
        self.cause, self.place, self.source = cause, place, source

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.place).lstrip(".")
        return ": ".join(part for part in (self.source, path, self.cause) if part)

    def within(self, source: str) -> "InputError":
        """The same error, known to come from `source`."""
        inner = self.source
        if inner.partition(", ")[0] == os.path.basename(source):  # a lone CSV file is also the name of its table
            inner = inner.partition(", ")[2]
        return InputError(self.cause, self.place, f"{source}, {inner}" if inner else source)


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Makes every input or system error name the file."""
    try:
        yield
    except InputError as error:
        raise error.within(os.fspath(path)) from None
    except OSError as error:
        raise InputError((error.strerror or str(error)).lower(), source=os.fspath(path)) from None


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Words for a name that is not known, with the nearest one that is."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(str(name)[:200].casefold(), by_folded, n=1, cutoff=0.5)
    return f"unknown {what} {brief(name)}" + (f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else "")


def beyond_memory(needed: float, limit: float) -> str:
    return f"would need about {needed / 2**20:,.0f} MB of memory, and the limit is {limit / 2**20:,.0f} MB"


def brief(value: object) -> str:
    """A value as a message shows it."""
    text = repr(value) if isinstance(value, str) else "null" if value is None else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


class InputWarning(UserWarning):
    """Input was read, but on an assumption that the user should know of."""


_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(message: str) -> None:
    """Tells the user of something that a reader assumed or ignored."""
    if (notes := _NOTES.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in notes:
        notes.append(message)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    token = _NOTES.set(notes := list[str]())
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def listed(items: Iterable[object], most: int = 5) -> str:
    """A few items in words, and how many more there are."""
    shown = list(map(str, items))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
