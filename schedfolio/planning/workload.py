"""How much work the orders bring to each machine, before anything is scheduled."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from schedfolio.checker.breaks import Breaks
from schedfolio.model.fields import ZERO
from schedfolio.model.shop import Shop


class Workload(NamedTuple):
    """Unit time, with setups. `own` is what no other machine can do, and `shared` adds an even share of the rest.

    `open` runs from `now` to the last due date, and is None if no order is due after `now`.
    """

    machine: str
    own: Decimal
    shared: Decimal
    open: Decimal | None


def last_due(shop: Shop) -> Decimal | None:
    dates = (shop.deadline(job) if job.due is None else shop.due(job) for job in shop.jobs)
    return max((due for due in dates if due is not None and due > shop.time(shop.now)), default=None)


def workloads(shop: Shop) -> list[Workload]:
    """An oven's loads are taken to be full."""
    machines, steps = {m.name: m for m in shop.machines}, {product.name: product.steps for product in shop.products}
    own, shared = dict.fromkeys(machines, ZERO), dict.fromkeys(machines, ZERO)
    for (product, pieces), count in Counter(
        (job.product, pieces) for job in shop.jobs for pieces in job.lots()
    ).items():
        for step, option in ((each, option) for each in steps[product] for option in each.options):
            held = shop.rounded(option.duration + pieces * option.unit_duration) + option.setup + option.cleanup
            room = machines[option.machine].max_load
            share = count * held * option.units * (pieces * option.load / room if room else 1) / len(step.options)
            shared[option.machine] += share
            own[option.machine] += share * all(other.machine == option.machine for other in step.options)
    now, until = shop.time(shop.now), last_due(shop)
    clocks = {name: Breaks(shop.closed(machine)).clock for name, machine in machines.items()}
    return [
        Workload(
            name,
            round(own[name], 6),
            round(shared[name], 6),
            until and m.units * (clocks[name](until) - clocks[name](now)),
        )
        for name, m in machines.items()
    ]
