"""Finds which table each sheet holds, wherever its header stands, and accounts for all that is not read."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from schedfolio.base.errors import InputError, brief, listed, note
from schedfolio.files.tables.headers import IGNORE, Header, understood
from schedfolio.files.tables.layout import (
    ORDER_COLUMNS,
    ORDER_EXTRAS,
    ORDERS,
    PROGRESS_EXTRAS,
    ROUTINGS,
    SHIFTS,
    Layout,
)
from schedfolio.files.tables.mapping import WordMap
from schedfolio.files.tables.sources import HEADER_WITHIN, Grid, Page
from schedfolio.files.tables.vocabulary import key_of, meaning, ranks

_TIMED = {"duration", "unit_duration", "rate"}
_OF_ORDERS = set(ORDER_COLUMNS | ORDER_EXTRAS | PROGRESS_EXTRAS) - {"product", "after"}
_AS_ABOVE = {
    "routings": ("job", "product"),
    "crew_uses": ("product",),
    "material_uses": ("product",),
    "changeovers": ("machine",),
}


class Sheet(NamedTuple):
    """`rows` pairs each row's number with its cells by column. `ignored` are the headers of other filled columns."""

    page: Page
    layout: Layout
    headers: dict[str, Header]
    ignored: list[Header]
    rows: list[tuple[int, dict[str, Any]]]
    separator: str | None

    @property
    def label(self) -> str:
        return self.page.label


def _lacking(headers: Iterable[Header], layout: Layout) -> list[str]:
    named = {header.column for header in headers}
    lacking = [column for column in layout.required if column not in named]
    if layout is ROUTINGS:
        lacking += ["product"] * (not named & {"product", "job"}) + ["duration"] * (not named & _TIMED)
    return lacking + ["machine"] * (layout.name == "downtime" and not named & {"machine", "crew"})


def _header_of(grid: Grid, layout: Layout, mapping: WordMap) -> tuple[int, list[Header]]:
    def score(found: tuple[int, list[Header]]) -> tuple[int, int]:
        return -len(_lacking(found[1], layout)), sum(header.column is not None for header in found[1])

    tops = (number for number, _ in zip(grid.rows, range(HEADER_WITHIN)))
    best = None
    for top in tops:
        found = top, understood(grid.rows[top], layout, mapping.columns)
        best = found if best is None or score(found) > score(best) else best
        if score(best) >= (0, 4):
            break
    assert best
    return best


def read_sheet(page: Page, grid: Grid, layout: Layout, mapping: WordMap) -> Sheet:
    if not grid.rows:
        if layout.name in ("orders", "routings"):
            raise InputError("is empty, and has not even a header", source=page.label)
        return Sheet(page, layout, {}, [], [], None)
    top, headers = _header_of(grid, layout, mapping)
    where = f"{page.label}, row {top}"
    if lacking := _lacking(headers, layout):
        given = listed((brief(h.text) for h in headers if h.text and not h.column), 8)
        remedy = (
            f"; if one of {given} means it, say so in a mapping, which `schedfolio inspect` drafts" if given else ""
        )
        raise InputError(f"the header of the {layout.name} lacks the column {', '.join(lacking)}{remedy}", source=where)
    for header in headers:
        if header.column and sum(key_of(other.text) == key_of(header.text) for other in headers) > 1 and header.is_own:
            raise InputError(f"the column {header.column} stands twice", source=where)
    width = max(index for index, header in enumerate(headers) if header.text) + 1
    body = {
        n: row for n, row in grid.rows.items() if n > top and row != grid.rows[top]
    }  # a printed list repeats its header
    for number, row in body.items():
        if grid.separator and any(cell is not None for cell in row[width:]):
            cause = f"has more cells than the header; put quotes around a value that holds {grid.separator!r}"
            raise InputError(cause, source=f"{page.label}, row {number}")
    filled = [any(row[index] is not None for row in body.values()) for index in range(len(headers))]
    if layout is ROUTINGS:
        headers = _settle_routings(headers, list(body.values()), filled)
    if layout in (ORDERS, ROUTINGS):
        headers = _settle_quantity(headers, filled)
    if guesses := [f"{h.text!r} as {h.column}" for h, used in zip(headers, filled) if used and h.column and h.is_guess]:
        note(f"{page.label}: read {listed(guesses, 40)}; a mapping can say otherwise")
    ignored = [
        header if header.text else Header(f"column {index + 1}, which has no name")
        for index, header in enumerate(headers)
        if filled[index] and not header.column
    ]
    rows = _rows(body, headers, layout, page.label)
    if hidden := [number for number, _ in rows if number in grid.hidden]:
        note(f"{page.label}: hidden rows are read like the others: {listed(hidden)}")
    return Sheet(
        page,
        layout,
        {h.column: h for h, used in zip(headers, filled) if h.column and used},
        ignored,
        rows,
        grid.separator,
    )


def _settle_routings(headers: list[Header], body: list[Sequence[Any]], filled: list[bool]) -> list[Header]:
    """An operation may be a number or a name. What describes an order means nothing where no row names one."""
    place = {header.column: index for index, header in enumerate(headers) if filled[index]}

    def numbered(column: str) -> bool:
        cells = [str(row[place[column]]) for row in body if row[place[column]] is not None]
        return 2 * sum(cell.replace(".", "").replace(",", "").isdecimal() for cell in cells) > len(cells)

    changes: dict[str | None, str | None] = {} if "job" in place else dict.fromkeys(_OF_ORDERS)
    if "step" in place and "operation" not in place and not headers[place["step"]].is_own and not numbered("step"):
        changes |= {"step": "operation", "operation": None}
    elif "operation" in place and "step" not in place and numbered("operation"):
        changes |= {"operation": "step", "step": None}
    return [header._replace(column=changes.get(header.column, header.column)) for header in headers]


def _settle_quantity(headers: list[Header], filled: list[bool]) -> list[Header]:
    """Where orders have no other quantity, their lot size or their "units" is it."""
    named = {header.column for header, used in zip(headers, filled) if used}
    if "job" not in named or "quantity" in named:
        return headers
    for index, header in enumerate(headers):
        unclaimed = header.column is None and not header.is_waved and key_of(header.text) == "units"
        is_meant = header.is_told or header.text == header.column
        if filled[index] and not is_meant and (header.column in ("lot_size", "units") or unclaimed):
            return [*headers[:index], header._replace(column="quantity", is_guess=True), *headers[index + 1 :]]
    return headers


def _rows(
    body: dict[int, Sequence[Any]], headers: list[Header], layout: Layout, label: str
) -> list[tuple[int, dict[str, Any]]]:
    named = {header.column for header in headers}
    repeated = [column for column in _AS_ABOVE.get(layout.name, ()) if column in named]
    identity = {*layout.required, *named & {"job", "product"}} if layout in (ORDERS, ROUTINGS) else set(layout.required)
    rows, totals, repeats, above = [], [], [], dict[str, Any]()
    for number, row in body.items():
        cells = {header.column: cell for header, cell in zip(headers, row) if header.column and cell is not None}
        first = next(cell for cell in row if cell is not None)
        if _says_total(first) and (not identity <= set(cells) or (layout is ORDERS and identity == {"job"})):
            totals.append(number)
        elif cells:
            if repeated and not cells.keys() & repeated and above:
                cells |= above
                repeats.append(number)
            above = {column: cells[column] for column in repeated if column in cells}
            rows.append((number, cells))
    if totals:
        note(f"{label}: totals are skipped, in row {listed(totals)}")
    if repeats:
        note(f"{label}: an empty {' and '.join(repeated)} is read as the one above, in row {listed(repeats)}")
    return rows


def _says_total(cell: Any) -> bool:
    words = cell.split() if isinstance(cell, str) else []
    return any(meaning("words", part) == "total" for part in (" ".join(words), *words[:1], *words[-1:]))


class Binder:
    """The pages of all the files. Each is taken for a table by its name, or else by its header."""

    def __init__(self, pages: list[Page], mapping: WordMap) -> None:
        self.pages, self.mapping = pages, mapping
        self.sheets: list[Sheet] = []
        self._grids: dict[Page, Grid] = {}

    def _grid(self, page: Page) -> Grid:
        if page not in self._grids:
            try:
                self._grids[page] = page.grid()
            except InputError as error:
                raise error.within(page.label) from None
        return self._grids[page]

    def _fits(self, page: Page, layout: Layout) -> bool:
        try:
            grid = self._grid(page)
        except InputError:
            if len(self.pages) == 1:
                raise
            return False
        return bool(grid.rows) and not _lacking(_header_of(grid, layout, self.mapping)[1], layout)

    def _take(self, page: Page, layout: Layout) -> None:
        self.sheets.append(read_sheet(page, self._grid(page), layout, self.mapping))

    def left(self) -> list[Page]:
        taken = {sheet.page for sheet in self.sheets}
        return [
            page for page in self.pages if page not in taken and self.mapping.sheets.get(key_of(page.name)) != IGNORE
        ]

    def of(self, name: str) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.layout.name == name]

    def take_by_name(self, layouts: Sequence[Layout]) -> None:
        """A table's own name binds.

        Another name for it counts only if the header fits, and no page has the own name.
        """
        keys = {page: key_of(self.mapping.sheets.get(key_of(page.name), page.name)) for page in self.left()}
        for own in (True, False):
            for page in self.left():
                for layout in layouts:
                    rank = ranks("tables", layout.name).get(keys[page])
                    if rank is not None and (rank == 0) == own:
                        flat = (
                            layout is ORDERS
                            and self._fits(page, ROUTINGS)
                            and not any("routing" in k for k in keys.values())
                        )
                        if flat or own or self._fits(page, layout):
                            self._take(page, ROUTINGS if flat else layout)
                            break

    def take_by_header(self) -> None:
        """An export is seldom named for what it holds."""
        for layout in (ROUTINGS, SHIFTS, ORDERS):
            present = self.of(layout.name)
            lists_orders = bool(self.of("orders")) or any("job" in sheet.headers for sheet in self.of("routings"))
            for page in self.left():
                if not self._fits(page, layout):
                    continue
                columns = {header.column for header in _header_of(self._grid(page), layout, self.mapping)[1]}
                if layout is ORDERS:
                    is_missing = bool(self.of("routings")) and not self.of("orders")
                    wanted = is_missing and len(columns & {"product", "due", "quantity"}) > lists_orders
                else:
                    wanted = not present or (
                        layout is ROUTINGS and "job" in columns and not any(s.rows for s in self.of("orders"))
                    )
                if wanted:
                    self._take(page, layout)

    def account(self, layouts: Sequence[Layout]) -> None:
        """One note for each sheet with columns that are not read, and one for the sheets that are not."""
        for sheet in self.sheets:
            absent = [column for column in sheet.layout.columns if column not in sheet.headers]
            if texts := [_with_hint(header.text, absent) for header in sheet.ignored if not header.is_waved]:
                note(f"{sheet.label}: ignored column{'s' * (len(texts) > 1)} {listed(texts, 40)}")
        absent = [layout.name for layout in layouts if not self.of(layout.name)]
        if labels := [page.label + _hint(page.name, absent) for page in self.left() if not self._is_blank(page)]:
            note(f"ignored: {listed(labels, 40)}")

    def _is_blank(self, page: Page) -> bool:
        try:
            return not self._grid(page).rows
        except InputError:
            return False

    def likely_headers(self, page: Page) -> list[Header]:
        """Of a page that is not read: what its header would mean among routings."""
        try:
            grid = self._grid(page)
        except InputError:
            return []
        return [header for header in _header_of(grid, ROUTINGS, self.mapping)[1] if header.text] if grid.rows else []

    def unmatched(self) -> InputError:
        """Why no page holds the routings: what the likeliest one lacks."""
        known = {page: sum(bool(header.column) for header in self.likely_headers(page)) for page in self.left()}
        if known and (len(known) == 1 or max(known.values()) >= 3):
            self._take(max(known, key=known.__getitem__), ROUTINGS)
        return InputError(
            "there is no table named routings, and none with machines and durations; "
            "`schedfolio init` writes a template"
        )


def _with_hint(text: str, absent: list[str]) -> str:
    return brief(text) + _hint(text, absent)


def _hint(text: str, absent: list[str]) -> str:
    near = get_close_matches(key_of(text), {key_of(name): name for name in absent}, 1, 0.75)
    return f" (is it {next(name for name in absent if key_of(name) == near[0])}?)" if near else ""
