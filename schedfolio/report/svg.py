"""Draws the charts that do not move."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from html import escape
from math import ceil, floor, log10

from schedfolio.model.calendar import Calendar

WIDTH = 1200
Ticks = list[tuple[float, str]]
_MINUTES = (1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10080, 20160, 40320, 131040, 524160)


def number_ticks(low: float, high: float, count: int = 10, least: float = 0) -> Ticks:
    rough = max((high - low) / count, least) or 1
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** floor(log10(rough))) >= rough)
    return [(k * step, f"{k * step:,.10g}") for k in range(ceil(low / step), floor(high / step) + 1)]


def date_ticks(calendar: Calendar, low: float, high: float) -> Ticks:
    begin, end = calendar.moment(Decimal(low)), calendar.moment(Decimal(high))
    step = timedelta(minutes=next((m for m in _MINUTES if timedelta(minutes=m) * 9 >= end - begin), _MINUTES[-1]))
    monday, unit = datetime(1900, 1, 1), calendar.moment(Decimal(1)) - calendar.start
    moments = (monday + k * step for k in range(ceil((begin - monday) / step), (end - monday) // step + 1))
    return [((at - calendar.start) / unit, f"{at:%a %d %b}" + f" {at:%H:%M}" * (step.days == 0)) for at in moments]


class Plot:
    """An area with two linear scales, under a legend. `y` runs from the bottom to the top."""

    def __init__(self, x: tuple[float, float], y: tuple[float, float], height: float, left: float = 80) -> None:
        self._x, self._y, self._left, self._top, self._inner = x, y, left, 28, height
        self.height = self._top + height + 40
        self._parts: list[str] = []

    def x(self, value: float) -> float:
        return self._left + (value - self._x[0]) / (self._x[1] - self._x[0] or 1) * (WIDTH - 40 - self._left)

    def y(self, value: float) -> float:
        return self._top + (self._y[1] - value) / (self._y[1] - self._y[0] or 1) * self._inner

    def box(
        self, x: tuple[float, float], y: tuple[float, float], fill: str, stroke: str = "none", tip: str = ""
    ) -> None:
        (left, right), (top, bottom) = map(self.x, x), sorted(map(self.y, y))
        size = f'x="{left:.1f}" y="{top:.1f}" width="{max(right - left, 0.3):.1f}" height="{bottom - top:.1f}"'
        title = f"<title>{_text(tip)}</title>" if tip else ""
        self._parts.append(f'<rect {size} fill="{fill}" stroke="{stroke}" stroke-width=".7">{title}</rect>')

    def line(self, points: Iterable[tuple[float, float]], colour: str, width: float = 1.5) -> None:
        path = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        self._parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>')

    def text(self, left: float, top: float, words: str, anchor: str = "start", colour: str = "#222") -> None:
        self._parts.append(text(left, top, words, f'text-anchor="{anchor}" fill="{colour}"'))

    def axes(self, across: Ticks, up: Ticks, title: str = "") -> None:
        for value, label in across:
            self.line([(value, self._y[0]), (value, self._y[1])], "#ddd", 0.6)
            self.text(self.x(value), self._top + self._inner + 15, label, "middle")
        for value, label in up:
            self.text(self._left - 6, self.y(value) + 4, label, "end")
        self.text(WIDTH / 2, self.height - 6, title, "middle")
        self.box(self._x, self._y, "none", "#bbb")

    def legend(self, colours: Mapping[str, str]) -> None:
        left = self._left
        for label, colour in colours.items():
            self._parts.append(f'<rect x="{left}" y="8" width="11" height="11" fill="{colour}"/>')
            self.text(left + 15, 18, label)
            left += 35 + 6 * len(label)

    def __str__(self) -> str:
        return "".join(self._parts)


def _text(words: str) -> str:
    return escape(re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", words))  # XML cannot hold these


def text(left: float, top: float, words: str, style: str = "") -> str:
    return f'<text x="{left:.1f}" y="{top:.1f}" {style}>{_text(words)}</text>'


def document(plots: Iterable[Plot], title: str = "", lines: Iterable[str] = ()) -> str:
    """The plots one below the other."""
    parts, top = [text(12, 24, title, 'font-size="17" font-weight="bold"')], 32.0 * bool(title)
    for line in lines:
        parts.append(text(12, (top := top + 17) - 4, line, 'font-size="12"'))
    for plot in plots:
        parts.append(f'<g transform="translate(0 {top})">{plot}</g>')
        top += plot.height
    size = f'width="{WIDTH}" height="{top:.0f}" viewBox="0 0 {WIDTH} {top:.0f}" style="max-width:100%;height:auto"'
    font = 'font-family="Liberation Sans, Arial, sans-serif" font-size="11"'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>{paper}{"".join(parts)}</svg>'
