"""The charts of a result, as plots."""

from collections import defaultdict

from schedfolio.model.fields import ZERO
from schedfolio.model.plan import Plan
from schedfolio.report.scene import COLOURS, WORKING, Scene
from schedfolio.report.svg import Plot, Ticks, date_ticks, number_ticks
from schedfolio.result.outcome import Outcome
from schedfolio.result.review import Review
from schedfolio.result.tables import plan_jobs

_LETTER = 6.3  # pixels


def schedule_plots(result: Outcome, review: Review | None) -> list[Plot]:
    if isinstance(result.problem, Plan):
        return [_periods(result.problem, result)]
    scene = Scene(review or Review(result))
    return [_gantt(scene), *hoist_plots(scene)]


def _time_ticks(scene: Scene) -> Ticks:
    calendar = scene.review.shop.calendar
    return date_ticks(calendar, scene.first, scene.last) if calendar else number_ticks(scene.first, scene.last)


def _margin(scene: Scene) -> float:
    return max(60, 14 + _LETTER * min(max((len(lane.label) for lane in scene.lanes), default=0), 32))


def _gantt(scene: Scene) -> Plot:
    count, path = max(len(scene.lanes), 1), set(scene.bottleneck_path())
    plot = Plot((scene.first, scene.last), (count, 0), count * (28 if count <= 15 else 17), _margin(scene))
    kinds = {bar.kind for bar in scene.bars}
    for index, lane in enumerate(scene.lanes):
        for kind, spans in (("closed", scene.closed), ("breakdown", scene.breakdowns)):
            for span in spans[lane.owner]:
                plot.box(span, (index, index + 1), COLOURS[kind])
                kinds.add(kind)
    plot.axes(_time_ticks(scene), [(index + 0.5, lane.label[:32]) for index, lane in enumerate(scene.lanes)])
    for bar in scene.bars:
        top, width = bar.lane + 0.1 + 0.8 * bar.layer / bar.layers, plot.x(bar.end) - plot.x(bar.begin)
        stroke = "#111" if bar.op in path and bar.kind in WORKING else "white" if width > 3 else "none"
        plot.box((bar.begin, bar.end), (top, top + 0.8 / bar.layers), COLOURS[bar.kind], stroke)
        if bar.kind in WORKING and bar.layers == 1 and width > 4 + _LETTER * len(label := scene.label(bar.op)):
            plot.text(plot.x(bar.begin) + 3, plot.y(bar.lane + 0.5) + 4, label, colour="white")
    if 0 < (now := float(scene.layout.now)) < scene.last:
        plot.line([(now, 0), (now, count)], "#111")
    plot.legend({kind: colour for kind, colour in COLOURS.items() if kind in kinds})
    return plot


def hoist_plots(scene: Scene) -> list[Plot]:
    """The path of the hoist, if there is one."""
    layout, hoist = scene.layout, scene.review.shop.hoist
    if hoist is None:
        return []
    positions = {name: machine.position or ZERO for name, machine in layout.machines.items()}
    places = [float(place) for place in (*positions.values(), hoist.input_position, hoist.parked_at)]
    plot = Plot((scene.first, scene.last), (min(places), max(places)), 180, _margin(scene))
    plot.axes(_time_ticks(scene), number_ticks(min(places), max(places), 6))
    colours, free, place = {"hoist, loaded": "#222", "hoist, empty": "#bbb"}, ZERO, hoist.parked_at
    for op in sorted(layout.ops, key=lambda op: op.row.start):
        lift = op.before[0].row.leave if op.before else op.row.start - op.step.transfer
        origin = positions[op.before[0].row.machine] if op.before else hoist.input_position
        empty = [(free, place), (lift - hoist.travel_time * abs(origin - place), place), (lift, origin)]
        free, place = op.row.start, positions[op.row.machine]
        for colour, points in zip(colours.values(), ([(lift, origin), (free, place)], empty)):
            plot.line(((float(time), float(position)) for time, position in points), colour)
    plot.legend(colours)
    return [plot]


def _periods(plan: Plan, result: Outcome) -> Plot:
    """A column for each machine in each period, stacked from its jobs."""
    rows, length = plan_jobs(plan, result).rows, float(plan.period_length) or 1
    last = max((row["period"] for row in rows), default=1)
    plot, loads = Plot((0.5, last + 0.5), (0, length), 340), defaultdict[tuple[int, int], float](float)
    plot.axes(number_ticks(1, last, 20, 1), number_ticks(0, length), "period (one column for each machine)")
    colours = {"on time": COLOURS["processing"], "early": COLOURS["changeover"], "late": COLOURS["late order"]}
    for row in sorted(rows, key=lambda row: -row["duration"]):
        slot, left = (row["period"], row["machine"]), row["period"] - 0.45 + 0.9 * (row["machine"] - 1) / plan.machines
        timing = "late" if row["period"] > row["due"] else "early" if row["period"] < row["due"] else "on time"
        below, loads[slot] = loads[slot], loads[slot] + float(row["duration"])
        tip = f"{row['job']}: period {row['period']}, machine {row['machine']}, due {row['due']}"
        plot.box((left, left + 0.9 / plan.machines), (below, loads[slot]), colours[timing], "white", tip)
    plot.legend(colours)
    return plot


def race_plot(result: Outcome) -> Plot:
    lines = {
        "best schedule": [(step.seconds, step.objective) for step in result.history if step.objective is not None],
        "bound": [(step.seconds, step.bound) for step in result.history],
    }
    values = [value for points in lines.values() for _, value in points] or [0]
    colours = {"best schedule": COLOURS["processing"], "bound": COLOURS["setup"]}
    plot = Plot((0, result.seconds), (min(values), max(values)), 180)
    plot.axes(number_ticks(0, result.seconds), number_ticks(min(values), max(values), 5), "seconds")
    for name, points in lines.items():
        ends = [seconds for seconds, _ in points[1:]] + [result.seconds]
        plot.line(
            (corner for (begin, value), end in zip(points, ends) for corner in ((begin, value), (end, value))),
            colours[name],
        )
    plot.legend(colours)
    return plot
