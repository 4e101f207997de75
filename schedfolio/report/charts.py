"""The charts of a result, as Vega-Lite specifications."""

from schedfolio.base.table import Table
from schedfolio.model.plan import Plan
from schedfolio.model.rows import Operation
from schedfolio.report.gantt import COLOURS, Gantt, Spec
from schedfolio.result.result import Result
from schedfolio.result.tables import operations

WIDTH = 1100
_STYLE = {
    "config": {"font": "Liberation Sans, Arial, sans-serif", "view": {"stroke": "#ccc"}, "axis": {"labelLimit": 220}}
}


def schedule_chart(result: Result, jobs: Table, bottleneck: list[Operation]) -> Spec:
    problem = result.problem
    if isinstance(problem, Plan):
        return _loads(problem, jobs) | _STYLE
    late = {row["job"] for row in jobs.rows if row["tardiness"]}
    return Gantt(problem, operations(result), late, bottleneck).spec(WIDTH) | _STYLE


def _loads(plan: Plan, jobs: Table) -> Spec:
    """A column for each machine in each period, stacked from its jobs."""
    loads: dict[tuple[int, int], float] = {}
    values = []
    for row in sorted(jobs.rows, key=lambda row: -row["duration"]):
        slot, duration = (row["period"], row["machine"]), float(row["duration"])
        left = row["period"] - 0.45 + 0.9 * (row["machine"] - 1) / plan.machines
        timing = "late" if row["period"] > row["due"] else "early" if row["period"] < row["due"] else "on time"
        box = {
            "x": left,
            "x2": left + 0.9 / plan.machines,
            "y": loads.get(slot, 0),
            "y2": loads.get(slot, 0) + duration,
        }
        values.append(row | box | {"timing": timing, "duration": duration, "cost": float(row["cost"])})
        loads[slot] = box["y2"]
    last = max((period for period, _ in loads), default=1)
    colours = {
        "domain": ["on time", "early", "late"],
        "range": [COLOURS["processing"], COLOURS["changeover"], COLOURS["processing, late order"]],
    }
    boxes = {
        "data": {"values": values},
        "params": [{"name": "zoom", "select": {"type": "interval", "encodings": ["x"]}, "bind": "scales"}],
        "mark": {"type": "rect", "clip": True, "stroke": "white", "strokeWidth": 0.5, "aria": False},
        "encoding": {
            "x": {
                "field": "x",
                "type": "quantitative",
                "title": "period (one column for each machine)",
                "scale": {"domain": [0.5, last + 0.5], "nice": False},
                "axis": {"tickMinStep": 1, "format": "d", "grid": False},
            },
            "x2": {"field": "x2"},
            "y": {"field": "y", "type": "quantitative", "title": "load"},
            "y2": {"field": "y2"},
            "color": {
                "field": "timing",
                "type": "nominal",
                "scale": colours,
                "legend": {"orient": "top", "title": None},
            },
            "tooltip": [{"field": name} for name in ("job", "period", "machine", "duration", "due", "cost")],
        },
    }
    capacity = {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "strokeDash": [4, 3]},
        "encoding": {"y": {"datum": float(plan.period_length)}},
    }
    return {"layer": [boxes, capacity], "width": WIDTH, "height": 360}


def race_chart(result: Result) -> Spec:
    history = [*result.history, *(milestone._replace(seconds=result.seconds) for milestone in result.history[-1:])]
    values = [
        {"seconds": milestone.seconds, "line": line, "value": value, "leader": milestone.method}
        for milestone in history
        for line, value in (("best schedule", milestone.objective), ("bound", milestone.bound))
        if value is not None
    ]
    colours = {"domain": ["best schedule", "bound"], "range": [COLOURS["processing"], COLOURS["setup"]]}
    return _STYLE | {
        "data": {"values": values},
        "width": WIDTH,
        "height": 220,
        "mark": {"type": "line", "interpolate": "step-after", "point": {"size": 15}},
        "encoding": {
            "x": {"field": "seconds", "type": "quantitative"},
            "y": {"field": "value", "type": "quantitative", "title": "objective", "scale": {"zero": False}},
            "color": {"field": "line", "type": "nominal", "scale": colours, "legend": {"orient": "top", "title": None}},
            "tooltip": [{"field": name} for name in ("seconds", "line", "value", "leader")],
        },
    }
