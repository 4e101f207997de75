"""Looks words up in vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@lru_cache(maxsize=4096)
def key_of(label: str) -> str:
    """What counts in a name: not its case, accents, spacing or punctuation."""
    letters = unicodedata.normalize("NFKD", label.replace("º", "").replace("#", "no")).casefold()
    return re.sub(r"[\W_]", "", letters).replace("minimize", "minimise")


@cache
def section(name: str) -> dict[str, Any]:
    return _everything()[name]


@cache
def _everything() -> dict[str, Any]:
    return tomllib.loads(files("schedfolio.files.tables").joinpath("vocabulary.toml").read_text(encoding="utf-8"))


@cache
def ranks(name: str, entry: str) -> dict[str, int]:
    """The keys of an entry's words, each with its place in the list. The entry's own name has place 0."""
    words = list(enumerate([entry, *section(name).get(entry, ())]))
    return {
        key_of(form) or form: rank
        for rank, word in reversed(words)
        for form in (word, word.lower().translate(_UMLAUTS))
    }


@cache
def _meanings(name: str) -> dict[str, str]:
    return {key: entry for entry in reversed(section(name)) for key in ranks(name, entry)}


def meaning(name: str, word: str) -> str | None:
    """The entry of a section that lists the word."""
    return _meanings(name).get(key_of(word) or word)


def status_of(text: str) -> str | None:
    """Of several codes, as SAP lists them, the most advanced counts."""
    found = {meaning("statuses", word) for word in text.split()} if text.isupper() else set()
    return meaning("statuses", text) or next((status for status in section("statuses") if status in found), None)
