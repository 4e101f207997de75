"""What makes a product's routing well formed, and which of its rules do not combine."""

from collections import Counter
from collections.abc import Mapping

from schedfolio.base.errors import InputError, Place
from schedfolio.base.exact import plain
from schedfolio.model.fields import require_known
from schedfolio.model.parts import Crew, Machine, Material, Option, Product, Step


def validate_routing(
    product: Product,
    place: Place,
    on_hoist: bool,
    machines: Mapping[str, Machine],
    crews: Mapping[str, Crew],
    materials: Mapping[str, Material],
) -> None:
    links = product.links()
    followers = Counter(earlier for before in links for earlier in before)
    for index, step in enumerate(product.steps):
        here, blocks = (*place, index), step.blocking and followers[index] > 0
        _order(product, index, here)
        if on_hoist:
            _on_hoist_line(step, links[index] == ((index - 1,) if index else ()), here)
        if blocks and followers[index] > 1:
            raise _clash("`blocking`", f"{followers[index]} steps that come `after` it", (*here, "blocking"))
        if step.transfer_batch is not None and (blocks or step.max_wait is not None):
            raise _clash("`transfer_batch`", "`blocking`" if blocks else "`max_wait`", (*here, "transfer_batch"))
        owners: list[tuple[Step | Option, Place]] = [(step, here)]
        for count, option in enumerate(step.options):
            machine = machines.get(option.machine)
            if machine is None or option.units > 1 or machine.max_load is not None:
                _machine(step, option, blocks, on_hoist, machines, (*here, "options", count))
            if option.crew or option.uses or option.makes:
                owners.append((option, (*here, "options", count)))
        for owner, where in owners:
            for count, use in enumerate(owner.crew):
                for name in use.crews:
                    require_known(name, crews, "crew", (*where, "crew", count, "crew"))
                if use.through is not None:
                    _tool(
                        use.through - 1, index, links, [crews[n] for n in use.crews], (*where, "crew", count, "through")
                    )
            for key, entries in (("uses", owner.uses), ("makes", owner.makes)):
                for count, entry in enumerate(entries):
                    require_known(entry.material, materials, "material", (*where, key, count, "material"))


def _clash(one: str, other: str, place: Place) -> InputError:
    return InputError(f"{one} does not combine with {other}", place)


def _order(product: Product, index: int, here: Place) -> None:
    step, before = product.steps[index], product.steps[index - 1]
    if index and (step.number is not None or before.number is not None):
        number, previous = (
            position if s.number is None else s.number for position, s in ((index + 1, step), (index, before))
        )
        if number < previous or (number == previous and not (step.name and before.name and step.name != before.name)):
            cause = f"step {number} follows step {previous}; numbers must rise, unless names tell the steps apart"
            raise InputError(cause, (*here, "number"))
    for number in step.after or ():
        if number > index:
            own = step.label(index + 1)
            other = product.steps[number - 1].label(number) if number <= len(product.steps) else number
            cause = f"step {own} can come only after earlier steps, which rules out a cycle, and not after step {other}"
            raise InputError(cause, (*here, "after"))
    if step.after and len(set(step.after)) < len(step.after):
        raise InputError("names a step twice", (*here, "after"))


def _on_hoist_line(step: Step, chained: bool, here: Place) -> None:
    if step.transfer <= 0:
        raise InputError("on a hoist line every transfer must be positive", (*here, "transfer"))
    if not chained:
        raise _clash("`after`", "a `hoist`, where a routing is a chain", (*here, "after"))
    if step.transfer_batch is not None:
        raise _clash("`transfer_batch`", "a `hoist`", (*here, "transfer_batch"))


def _machine(
    step: Step, option: Option, blocks: bool, on_hoist: bool, machines: Mapping[str, Machine], here: Place
) -> None:
    require_known(option.machine, machines, "machine", (*here, "machine"))
    machine = machines[option.machine]
    if option.units > machine.units:
        cause = f"needs {option.units} units, but machine {machine.name!r} has {machine.units}"
        raise InputError(cause, (*here, "units"))
    if machine.max_load is None:
        return
    oven = f"the `max_load` of {plain(machine.max_load)} that makes {machine.name!r} an oven"
    clashes = (
        (option.units > 1, "taking several `units`", (*here, "units")),
        (option.unit_duration, "`unit_duration`", (*here, "unit_duration")),
        (not option.duration, "a `duration` of 0", (*here, "duration")),
        (option.shortest < option.duration, "`min_duration`", (*here, "min_duration")),
        (blocks, "`blocking`", (*here[:-2], "blocking")),
        (step.pausable, "`pausable`", (*here[:-2], "pausable")),
        (on_hoist, "a `hoist`", (*here, "machine")),
    )
    for present, rule, place in clashes:
        if present:
            raise _clash(rule, oven, place)


def _tool(last: int, index: int, links: list[tuple[int, ...]], crews: list[Crew], here: Place) -> None:
    reached = {index}
    for later in range(index + 1, len(links)):
        if reached.intersection(links[later]):
            reached.add(later)
    if last not in reached:
        raise InputError("must be this step, or one that follows it, directly or not", here)
    for crew in crews:
        if not crew.always_there:
            raise _clash("`through`", f"the `shifts`, `holidays` or `downtime` of crew {crew.name!r}", here)
