"""Operations that began before `now`, and which of those that are running can go on."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from schedfolio.checker.layout import Hours
from schedfolio.model.parts import Option, Step
from schedfolio.model.rows import Key, Operation
from schedfolio.model.shop import Shop


@dataclass
class Begun:
    """`row` has the times as far as they are known, and else as expected. `left` is None once it is finished."""

    row: Operation
    step: Step
    option: Option
    is_fact: bool
    left: Decimal | None
    is_timed: bool = False  # its end is not for the routing to say


def attending(step: Step, option: Option, row: Operation) -> Counter[str]:
    """The people that an operation needs while it is worked, by crew. A row that names no crews takes the first."""
    entries, needed = step.crew + option.crew, Counter[str]()
    for use, crew in zip(entries, row.crews or [use.crews[0] for use in entries]):
        if use.attends:
            needed[crew] += use.amount
    return needed


def interrupted(shop: Shop, hours: Hours, begun: dict[Key, Begun]) -> set[Key]:
    """Those for which there is no unit, or nobody, to go on with; or whose oven closes before they end.

    What is recorded goes first, and of that what started last: the others have been put aside for it.
    """
    now, machines = shop.time(shop.now), {machine.name: machine for machine in shop.machines}
    running = [(key, op) for key, op in begun.items() if op.left]
    is_disputed = any(op.is_fact for _, op in running)  # a plan alone needs no second look
    units, people, loads, stopped = Counter[str](), Counter[str](), set[tuple[str, Decimal]](), set[Key]()
    for key, op in sorted(running, key=lambda item: (not item[1].is_fact, -item[1].row.start, item[0])):
        row, machine = op.row, machines[op.row.machine]
        in_oven, needed = machine.max_load is not None, attending(op.step, op.option, row)
        taken = 0 if (row.machine, row.start) in loads else op.option.units
        short = any(people[c] + n > _fewest(hours.duty[c], now, row.end) for c, n in needed.items() if n)
        closes = in_oven and any(
            any(breaks.during(now, row.end + shop.rounded(op.option.cleanup)))
            for breaks in (hours.closed[row.machine], *(hours.away[crew] for crew in +needed))
        )
        if (op.is_fact and (closes or units[row.machine] + taken > machine.units)) or (is_disputed and short):
            stopped.add(key)
            continue
        units[row.machine] += taken
        people += needed
        loads |= {(row.machine, row.start)} if in_oven else set()
    return stopped


def _fewest(duty: list[tuple[Decimal, int]], begin: Decimal, end: Decimal) -> float:
    """The least number on duty over a span, leaving out the times at which work pauses as nobody is."""
    ends = [*(time for time, _ in duty[1:]), end]
    sizes = (size for (since, size), until in zip(duty, ends) if size and since < end and until > begin)
    return min(sizes, default=float("inf"))
