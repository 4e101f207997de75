"""The data from which the report's scripts draw a shop's schedule."""

from datetime import UTC
from decimal import Decimal
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.model.fields import ZERO
from schedfolio.report.scene import COLOURS, Scene
from schedfolio.result.words import due_words, how_long


def payload(scene: Scene, path: list[int]) -> dict[str, Any]:
    """Times are in the problem's unit. `epoch` and `unit` turn them into milliseconds, which are shown as UTC."""
    review, layout, shop = scene.review, scene.layout, scene.review.shop
    calendar, kinds = shop.calendar, {kind: index for index, kind in enumerate(COLOURS)}
    orders = {order.job.name: index for index, order in enumerate(review.orders)}
    owners = {name: index for index, name in enumerate(layout.machines)}
    moved = {op for _, op in review.moves}
    levels = [[[0.0, machine.units]] for machine in shop.machines]
    levels += [
        [[float(at), size] for at, size in layout.hours.duty[crew.name] if at <= review.last] for crew in shop.crews
    ]
    return {
        "epoch": calendar and calendar.start.replace(tzinfo=UTC).timestamp() * 1000,
        "unit": calendar and (calendar.moment(Decimal(1)) - calendar.start).total_seconds() * 1000,
        "first": scene.first,
        "last": scene.last,
        "now": float(layout.now),
        "kinds": list(COLOURS.items()),
        "owners": [
            {"name": owner.name, "isCrew": index >= len(owners), "closed": closed, "breakdowns": down, "levels": level}  # type: ignore[attr-defined]
            for index, (owner, closed, down, level) in enumerate(
                zip((*shop.machines, *shop.crews), scene.closed, scene.breakdowns, levels)
            )
        ],
        "lanes": [lane._asdict() for lane in scene.lanes],
        "orders": [
            {
                "name": order.job.name,
                "product": order.job.product,
                "quantity": plain(order.job.quantity),
                "due": None if order.due is None else float(order.due),
                "dueWords": due_words(shop, order.job),
                "lateBy": how_long(shop, order.tardiness) if order.tardiness else "",
                "why": review.why(order),
            }
            for order in review.orders
        ],
        "ops": [
            (
                orders[op.row.job],
                op.row.lot if op.job.lot_size else 0,
                op.label,
                owners[op.row.machine],
                float(op.row.start),
                float(op.row.end),
                float(op.pieces),
                ", ".join([crew for _, crew in op.crews]),
                int(op in moved),
            )
            for op in layout.ops
        ],
        "bars": [(bar.lane, kinds[bar.kind], *bar[2 : 7 if bar.layers > 1 else 5]) for bar in scene.bars],
        "path": path,
        "stocks": [{"name": material.name, "levels": _stock(scene, material.name)} for material in shop.materials],
    }


def _stock(scene: Scene, material: str) -> list[tuple[float, float]]:
    level, levels = ZERO, {}
    for time, amount, _ in scene.layout.flows(material):
        level += amount
        if time <= scene.review.last:
            levels[float(time)] = float(level)
    return list(levels.items())
