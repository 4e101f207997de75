"""What the cells of a header mean: a column, and perhaps a unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

from schedfolio.files.tables.layout import Layout
from schedfolio.files.tables.vocabulary import key_of, meaning, ranks, section

IGNORE = "ignore"
_GUESSED = ("job", "product", "quantity", "due", "step", "machine", "setup", "duration", "unit_duration")
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")


class Measure(NamedTuple):
    """The unit that a header or a cell names. `pieces` is for how many a time is; `is_rate` turns it round."""

    unit: str | None = None
    pieces: Decimal | None = None
    is_rate: bool = False
    is_for_lot: bool = False

    def __str__(self) -> str:
        if self.is_rate:
            return f"pieces per {self.unit or 'hour'}"
        each = "" if self.pieces is None else "per piece" if self.pieces == 1 else f"per {self.pieces} pieces"
        return " ".join(filter(None, [self.unit and f"{self.unit}s", each]))


class Header(NamedTuple):
    """`column` is None if it means nothing here. `is_own` if it is the column's own name, or the planner's mapping."""

    text: str
    column: str | None = None
    measure: Measure = Measure()
    is_own: bool = False
    is_waved: bool = False  # the mapping says to ignore it
    is_told: bool = False  # the mapping says what it means
    is_guess: bool = False  # only some of its words are known


@lru_cache(maxsize=4096)
def split_measure(text: str) -> tuple[str, Measure]:
    """The words of a header without those that name a unit, and that unit."""
    words = re.findall(r"[^\W\d_]+|\d+|/", text)
    roles = [
        "per" if word == "/" else "unit" if meaning("units", word) else meaning("words", word) or "" for word in words
    ]
    roles = ["count" if word.isdecimal() else role for word, role in zip(words, roles)]
    code = "".join(
        {"per": "/", "unit": "t", "piece": "p", "count": "n", "lot": "l", "within": "i"}.get(r, ".") for r in roles
    )
    found = re.search(r"p/?t$|/t$", code) or re.search(r"i?t?/(?:n?p|n|l)(?:i?t)?$|i?t?/$|i?t$|^t(?=\.)", code)
    if not found:
        return text, Measure()
    span = range(*found.span())
    unit = next((meaning("units", words[index]) for index in span if code[index] == "t"), None)
    count = next((Decimal(words[index]) for index in span if code[index] == "n"), Decimal(1))
    is_rate, for_lot = bool(re.fullmatch(r"p?/?t", found[0])) and len(found[0]) > 1, "l" in found[0]
    pieces = count if ("/" in found[0] or is_rate) and not for_lot and count else None
    return " ".join(words[: found.start()] + words[found.end() :]), Measure(unit, pieces, is_rate, for_lot)


def _spellings(text: str) -> list[tuple[str, Measure]]:
    """From the whole text down to its core. "Work Orders/Work Center" also stands for its last part."""
    text = text.translate(str.maketrans("（）［］／", "()[]/"))
    text = re.sub(r"(?i)^std\b(?=\W+\w)", "standard", text)  # only at the end is it the German for hours
    bare = _BRACKETS.sub("", text)
    inner = next(
        (m for part in _BRACKETS.findall(text) if not (split := split_measure(part))[0].strip() and any(m := split[1])),
        Measure(),
    )
    forms = [(text, Measure())] * (not any(inner)) + [(bare, inner), split_measure(text)]
    base, own = split_measure(bare)
    forms.append((base, Measure(*(a or b for a, b in zip(own, inner)))))  # type: ignore[arg-type]
    forms += [(bare.rpartition("/")[2], inner)] if "/" in bare and not any(own) else []
    return [(key_of(words), measure) for words, measure in forms]


def _program_words(texts: Sequence[str]) -> dict[str, str]:
    keys = set(map(key_of, texts))
    known = (program for program in section("programs").values() if keys & set(map(key_of, program["signs"])))
    return {key_of(word): means for program in known for word, means in program["columns"].items()}


def understood(row: Sequence[Any], layout: Layout, mapping: Mapping[str, str]) -> list[Header]:
    """Each column goes to the header that fits it best, and a header that loses may still mean another."""
    texts = [cell if isinstance(cell, str) else "" if cell is None else str(cell) for cell in row]
    special = _program_words(texts) if layout.name in ("orders", "routings") else {}
    headers, bids, kinds = [Header(text) for text in texts], [], layout.readable
    for index, text in enumerate(texts):
        told = mapping.get(key_of(text))
        means = told or next(
            (special[key] for key, _ in _spellings(text) if key in special and not any(split_measure(text)[1])), None
        )
        if means == IGNORE:
            headers[index] = Header(text, is_waved=bool(told))
            continue
        for depth, (key, measure) in enumerate(_spellings(means or text) if text else ()):
            for column, rank in _columns_for(key, measure, layout):
                if not measure.unit or kinds[column].form == "duration" or depth == 1:
                    order = (not told, rank if not means or told else 0.5 + (column == "machine") * 99, depth)
                    is_own = bool(told) or (rank == 0 and not means)
                    bids.append((order, index, Header(text, column, measure, is_own, is_told=bool(told))))
        if text and not means and layout.name in ("orders", "routings") and not any(bid[1] == index for bid in bids):
            bids += [((True, 200 + rank, 0), index, guess) for rank, guess in _guesses(text, layout)]
    taken = set[str | None]()
    for _, index, header in sorted(bids):
        if header.column not in taken and headers[index].column is None:
            headers[index] = header
            taken.add(header.column)
    return headers


def _guesses(text: str, layout: Layout) -> Iterator[tuple[int, Header]]:
    """What a header means without one or two words that only qualify it, as in "Planned qty ordered"."""
    words = text.split()
    fillers = [index for index, word in enumerate(words) if meaning("qualifiers", word)][:4]
    for dropped in (*combinations(fillers, 1), *combinations(fillers, 2)):
        for key, measure in _spellings(" ".join(word for index, word in enumerate(words) if index not in dropped)):
            for column, rank in _columns_for(key, measure, layout) if key else ():
                if column in _GUESSED and (not measure.unit or layout.readable[column].form == "duration"):
                    yield rank + 100 * len(dropped), Header(text, column, measure, is_guess=True)


def _columns_for(key: str, measure: Measure, layout: Layout) -> list[tuple[str, int]]:
    """A time for each piece is a `unit_duration`, whatever else its header calls it."""
    kinds = layout.readable
    found = [(column, rank) for column in kinds if (rank := ranks("columns", column).get(key)) is not None]
    if key == "name" and layout.required[0] in ("job", "machine", "crew", "material") and layout.name != "routings":
        found.append((layout.required[0], 99))
    if "unit_duration" not in kinds:
        return found
    found = [(column, rank) for column, rank in found if column != "units" or not rank]  # its synonyms count machines
    if not key and (measure.unit or measure.pieces):
        found.append(("duration", 50))
    if measure.pieces:
        timed = ("duration", "unit_duration", "rate", *["quantity"] * measure.is_rate)
        return [
            ("unit_duration" if c in timed else "unit_cost", rank)
            for c, rank in found
            if c in (*timed, "cost", "unit_cost")
        ]
    return found


def is_a_column(cell: str) -> bool:
    return any(key and (meaning("columns", key) or key in ("period", "rank", "name")) for key, _ in _spellings(cell))
