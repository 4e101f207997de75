"""Rule 21, materials, in CP-SAT."""

from collections import defaultdict
from typing import Any

from schedfolio_formulations.general.variables import Choice, Variables


def add_materials(v: Variables) -> None:
    """All that there will ever be is a capacity. A use takes from its start on, and a supply until it has come."""
    shop = v.shop
    flows: dict[int, list[tuple[Choice, int]]] = defaultdict(list)
    for choice in (choice for times in v.ops for choice in times.choices) if len(shop.flow_material) else ():
        for flow in shop.flows(choice.option):
            flows[shop.flow_material[flow]].append((choice, int(shop.flow_amount[flow])))
    far = int(v.scope.windows.latest_end.max(initial=0)) + 1
    for material, own in flows.items():
        arriving = slice(*shop.material_first_delivery[material : material + 2])
        deliveries = list(zip(shop.delivery_time[arriving].tolist(), shop.delivery_amount[arriving].tolist()))
        bought = int(shop.material_stock[material]) + sum(amount for _, amount in deliveries)
        v.require(bought + sum(amount * choice.chosen for choice, amount in own) >= 0)
        made = [(choice, amount) for choice, amount in own if amount > 0]
        if not made and not deliveries:
            continue
        ever = v.integer(bought, bought + sum(amount for _, amount in made))
        v.require(ever == bought + sum(amount * choice.chosen for choice, amount in made))
        intervals: list[Any] = [v.interval(0, min(time, far), min(time, far), True) for time, _ in deliveries]
        for choice, amount in own:
            times = v.ops[choice.op]
            span = (0, times.end, times.end) if amount > 0 else (times.start, far - times.start, far)
            intervals.append(v.interval(span[0], span[1], span[2], choice.chosen))
        v.model.add_cumulative(intervals, [abs(amount) for _, amount in [*deliveries, *own]], ever)
