"""The Gantt chart of a shop, as a Vega-Lite specification."""

from collections import defaultdict
from datetime import UTC
from decimal import Decimal
from itertools import pairwise
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.model.fields import ZERO
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.result.tables import closed_within, options_of

Spec = dict[str, Any]
COLOURS = {
    "processing": "#4c78a8",
    "processing, late order": "#d1495b",
    "setup": "#f2b134",
    "cleanup": "#b79a20",
    "blocked": "#9d6bb5",
    "changeover": "#2a9d8f",
    "paused": "#c9d8e8",
    "closed": "#e4e4e4",
}
_MOST_LABELS = 3000
_MOST_IDLE_LANES = 20  # of one pool


class Gantt:
    def __init__(self, shop: Shop, rows: list[Operation], late: set[str], bottleneck: list[Operation]) -> None:
        self.shop, self.rows, self.late, self.bottleneck = shop, rows, late, set(bottleneck)
        self.options = options_of(shop, rows)
        self.units = {machine.name: machine.units for machine in shop.machines}
        self.products = {job.name: job.product for job in shop.jobs}
        self.last = max((row.leave + option.cleanup for row, option in zip(rows, self.options)), default=ZERO)
        self.closed = {m.name: closed_within(shop.closed(m), ZERO, self.last) for m in shop.machines}

    def _x(self, time: Decimal) -> float:
        return (
            self.shop.calendar.moment(time).replace(tzinfo=UTC).timestamp() * 1000
            if self.shop.calendar
            else float(time)
        )

    def when(self, time: Decimal) -> str:
        return f"{self.shop.calendar.moment(time):%a %Y-%m-%d %H:%M}" if self.shop.calendar else plain(time)

    def _lane(self, machine: str, unit: int) -> str:
        return machine if self.units[machine] == 1 else f"{machine} #{unit}"

    def _bar(self, lane: str, kind: str, begin: Decimal, end: Decimal, row: Operation | None = None) -> Spec:
        bar = {
            "unit": lane,
            "kind": kind,
            "x": self._x(begin),
            "x2": self._x(end),
            "from": self.when(begin),
            "to": self.when(end),
        }
        if row:
            critical = row in self.bottleneck and kind.startswith("processing")
            bar |= {"job": row.job, "product": self.products[row.job], "step": row.step, "critical": critical}
        return bar

    def _bars(self) -> list[Spec]:
        families = {product.name: product.family_name for product in self.shop.products}
        changeovers = {(row.machine, row.from_, row.to): row.time for row in self.shop.changeovers}
        bars, holds = [], defaultdict(list)
        for row, option in zip(self.rows, self.options):
            begin, end = row.start - option.setup, row.leave + option.cleanup
            working = "processing, late order" if row.job in self.late else "processing"
            edges = [
                row.start,
                *(edge for span in closed_within(self.closed[row.machine], row.start, row.end) for edge in span),
                row.end,
            ]
            parts = [("paused" if index % 2 else working, *span) for index, span in enumerate(pairwise(edges))]
            parts += [("setup", begin, row.start), ("blocked", row.end, row.leave), ("cleanup", row.leave, end)]
            bars += [
                self._bar(self._lane(row.machine, unit), *part, row)
                for unit in row.units
                for part in parts
                if part[2] > part[1]
            ]
            if end > begin:
                holds[row.machine].append((begin, families[self.products[row.job]], row))
        for machine, held in holds.items():
            for (_, before, _), (begin, family, row) in pairwise(sorted(held)):
                if time := changeovers.get((machine, before, family)):
                    bars.append(self._bar(machine, "changeover", begin - time, begin, row))
        return bars

    def _lanes(self) -> list[tuple[str, str]]:
        used: dict[str, set[int]] = defaultdict(set)
        for row in self.rows:
            used[row.machine].update(row.units)
        shown = {
            name: sorted(used[name].union(range(1, min(units, _MOST_IDLE_LANES) + 1)))
            for name, units in self.units.items()
        }
        return [(name, self._lane(name, unit)) for name, units in shown.items() for unit in units]

    def _time_axis(self, field: str = "x") -> Spec:
        scale = {"domain": [self._x(ZERO), self._x(self.last or Decimal(1))], "nice": False}
        if self.shop.calendar:
            axis = {
                "labelExpr": "[utcFormat(datum.value, '%a %d %b'), utcFormat(datum.value, '%H:%M')]",
                "tickCount": 12,
            }
            return {"field": field, "type": "temporal", "title": None, "scale": scale | {"type": "utc"}, "axis": axis}
        return {"field": field, "type": "quantitative", "title": "time", "scale": scale}

    def spec(self, width: int) -> Spec:
        lanes, bars = self._lanes(), self._bars()
        closed = [self._bar(lane, "closed", *span) for machine, lane in lanes for span in self.closed[machine]]
        kinds = [kind for kind in COLOURS if kind in {bar["kind"] for bar in bars + closed}]
        scale = {"domain": kinds, "range": [COLOURS[kind] for kind in kinds]}
        colour = {"field": "kind", "type": "nominal", "scale": scale, "legend": {"orient": "top", "title": None}}
        y = {
            "field": "unit",
            "type": "nominal",
            "title": None,
            "scale": {"domain": [lane for _, lane in lanes], "paddingInner": 0.2},
        }
        place = {"x": self._time_axis(), "x2": {"field": "x2"}, "y": y}
        tooltip = [{"field": name} for name in ("job", "product", "step", "unit", "kind", "from", "to")]
        layers: list[Spec] = [
            {
                "data": {"values": closed},
                "mark": {"type": "bar", "clip": True, "aria": False},
                "encoding": place | {"color": colour},
            },
            {
                "data": {"values": bars},
                "params": [
                    {"name": "zoom", "select": {"type": "interval", "encodings": ["x"]}, "bind": "scales"},
                    {
                        "name": "hover",
                        "select": {"type": "point", "fields": ["job"], "on": "pointerover", "clear": "pointerout"},
                    },
                ],
                "mark": {"type": "bar", "clip": True, "aria": False, "stroke": "white", "strokeWidth": 0.5},
                "encoding": place
                | {
                    "color": colour,
                    "tooltip": tooltip,
                    "opacity": {"condition": {"param": "hover", "value": 1}, "value": 0.35},
                },
            },
            {
                "data": {"values": [bar for bar in bars if bar.get("critical")]},
                "mark": {
                    "type": "bar",
                    "clip": True,
                    "aria": False,
                    "filled": False,
                    "stroke": "#111",
                    "strokeWidth": 1.2,
                },
                "encoding": place | {"tooltip": tooltip},
            },
        ]
        if len(self.rows) <= _MOST_LABELS:
            room = {"expr": "max(scale('x', datum.x2) - scale('x', datum.x) - 3, 1)"}
            label = {
                "type": "text",
                "align": "left",
                "dx": 3,
                "color": "white",
                "fontSize": 10,
                "clip": True,
                "aria": False,
            }
            layers.append(
                {
                    "data": {"values": [bar for bar in bars if bar["kind"].startswith("processing")]},
                    # A label shows once its bar is wide enough, so more appear on zooming in.
                    "mark": label | {"opacity": {"expr": f"{room['expr']} > 6 * length(datum.job) ? 1 : 0"}},
                    "encoding": {"x": place["x"], "y": y, "text": {"field": "job"}, "tooltip": tooltip},
                }
            )
        chart = {"layer": layers, "width": width, "height": max(len(lanes), 1) * (30 if len(lanes) <= 15 else 18)}
        if not self.shop.hoist:
            return chart
        return {"vconcat": [chart, self._hoist(width)], "resolve": {"scale": {"x": "shared", "color": "independent"}}}

    def _hoist(self, width: int) -> Spec:
        shop, hoist = self.shop, self.shop.hoist
        assert hoist
        positions = {machine.name: machine.position or ZERO for machine in shop.machines}
        transfers = {product.name: product.steps[0].transfer for product in shop.products}
        rows = {(row.job, row.step): row for row in self.rows}
        legs, free, place = [], ZERO, hoist.parked_at
        for row in sorted(self.rows, key=lambda row: row.start):
            before = rows.get((row.job, row.step - 1))
            pickup = before.leave if before else row.start - transfers[self.products[row.job]]
            origin = positions[before.machine] if before else hoist.input_position
            sets_off = pickup - hoist.travel_time * abs(origin - place)
            legs += [("empty", "", free, place, sets_off, place), ("empty", "", sets_off, place, pickup, origin)]
            legs.append(("loaded", row.job, pickup, origin, row.start, positions[row.machine]))
            free, place = row.start, positions[row.machine]
        values = [
            {"hoist": k, "job": job, "x": self._x(a), "y": float(p), "x2": self._x(b), "y2": float(q)}
            for k, job, a, p, b, q in legs
        ]
        scale = {"domain": ["loaded", "empty"], "range": ["#222", "#bbb"]}
        return {
            "data": {"values": values},
            "width": width,
            "height": 200,
            "mark": {"type": "rule", "clip": True, "strokeWidth": 1.5, "aria": False},
            "encoding": {
                "x": self._time_axis(),
                "x2": {"field": "x2"},
                "y": {"field": "y", "type": "quantitative", "title": "hoist position"},
                "y2": {"field": "y2"},
                "color": {"field": "hoist", "type": "nominal", "scale": scale, "legend": {"orient": "top"}},
                "tooltip": [{"field": "hoist"}, {"field": "job"}],
            },
        }
