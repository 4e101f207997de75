"""The rules of a shop, one function for each, as docs/model.md words them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from operator import itemgetter

from schedfolio.base.exact import plain
from schedfolio.checker.layout import INSTANT, Layout, Placed
from schedfolio.checker.terms import costs, terms
from schedfolio.checker.verdict import Verdict, Violation
from schedfolio.model.fields import ZERO

Broken = Iterator[Violation]
_RULES: list[Callable[[Layout], Broken]] = []


def check_shop(layout: Layout) -> Verdict:
    """Rows that are missing are told of last."""
    broken = [violation for violation in layout.unmatched if violation.machine is not None]
    broken += [violation for rule in _RULES for violation in rule(layout)] + layout.unmatched
    if broken:
        return Verdict(tuple(dict.fromkeys(broken)))
    parts = costs(layout)
    values = terms(layout, parts)
    ranks = tuple(sum((w * values[term] for term, w in rank.weights().items()), ZERO) for rank in layout.shop.ranks)
    return Verdict((), ranks[0], values, parts, ranks, tuple(job.name for job in layout.rejected))


def _rule(check: Callable[[Layout], Broken]) -> Callable[[Layout], Broken]:
    _RULES.append(check)
    return check


@_rule
def _duration(layout: Layout) -> Broken:
    """Rules 1, 13 and 23."""
    for op in layout.ops:
        least, most = layout.durations(op)
        if op.is_fact:
            if not (op.pin and op.pin.left):
                continue
            due = op.pauses.first_moment(op.pauses.clock(op.begin) + op.pin.left)
            if op.row.end < due or (op.row.end > due and op.row.machine not in layout.ovens):
                yield op.breaks(
                    "duration", f"ends at {plain(op.row.end)}, but the work that is left ends at {plain(due)}"
                )
        elif not least <= op.work <= most and op.row.machine not in layout.ovens:
            allowed = " to ".join(map(plain, sorted({least, most})))
            yield op.breaks("duration", f"takes {plain(op.work)} instead of {allowed}")


@_rule
def _leaving(layout: Layout) -> Broken:
    """Rule 2."""
    for op in layout.ops:
        row = op.row
        if row.end < row.start:
            yield op.breaks("duration", f"ends at {plain(row.end)}, before it starts at {plain(row.start)}")
        if row.leave != row.end and (row.leave < row.end or not op.blocks):
            yield op.breaks("leaving", f"leaves at {plain(row.leave)} but ends at {plain(row.end)}")


@_rule
def _units(layout: Layout) -> Broken:
    """Rule 3, for one operation."""
    for op in layout.ops:
        units, needed = op.row.units, op.option.units
        if op.begin < 0 and not op.is_fact:
            yield op.breaks("occupation", f"its setup begins at {plain(op.begin)}, before time 0")
        if units != (1,) or needed != 1:
            count = layout.machines[op.row.machine].units
            if not len(set(units)) == len(units) == needed or min(units) < 1 or max(units) > count:
                yield op.breaks("occupation", f"needs {needed} of units 1 to {count}, but has {list(units)}")


@_rule
def _occupation(layout: Layout) -> Broken:
    """Rules 3, 7 and 9: one occupation at a time, with the changeover's time between them."""
    for (_, unit), holds in layout.holds.items():
        latest, previous_end = None, ZERO  # only recorded occupations may overlap, and so end out of order
        for hold in holds:
            free = latest.end if latest else ZERO
            ready, previous_end = max(free, previous_end + hold.change_time), max(hold.end, ZERO)
            if hold.begin < ready and (latest or hold.change) and not hold.members[0].is_fact:
                until = plain(free) if len(plain(free)) < 60 else "just after " + plain(free - INSTANT)
                other = f", which {latest.members[0].name} holds until {until}" if latest else ""
                message = f"takes unit {unit} at {plain(hold.begin)}{other}"
                if hold.change and hold.begin >= free:
                    needed = (
                        f"the changeover from {hold.change.from_} to {hold.change.to} takes {plain(hold.change_time)}"
                    )
                    yield hold.members[0].breaks("changeover", f"{message}; {needed}")
                else:
                    yield hold.members[0].breaks("occupation", message)
            if hold.end > free:
                latest = hold


@_rule
def _downtime(layout: Layout) -> Broken:
    """Rules 3, 11 and 12."""
    for op in layout.ops:
        row, closed = op.row, layout.hours.closed[op.row.machine]
        if op.is_fact:
            continue
        if closed.spans:
            for span in (
                [(op.begin, row.start), (row.leave, op.finish)] if op.step.pausable else [(op.begin, op.finish)]
            ):
                for begin, end in closed.during(*span):
                    message = f"holds the machine while it is down or closed, {plain(begin)} to {plain(end)}"
                    yield op.breaks("downtime", message)
        for begin, end in op.pauses.during(row.start, row.end) if op.pauses.spans else ():
            if begin <= row.start or end >= row.end:
                yield op.breaks("pausing", f"starts or ends in the break that begins at {plain(begin)}")


@_rule
def _moving(layout: Layout) -> Broken:
    """Rules 4, 5 and 14, and the forbidden paths."""
    forbidden = set(layout.shop.forbidden_paths)
    for op in layout.ops:
        row, transfer = op.row, op.step.transfer
        for before in () if op.is_fact else op.before:
            if forbidden and (before.row.machine, row.machine) in forbidden:
                yield op.breaks("forbidden path", f"the path from {before.row.machine} to {row.machine} is forbidden")
            by_the_piece = before.option.unit_duration and op.option.unit_duration
            if by_the_piece and before.step.transfer_batch and not before.is_finished:
                yield from _overlap(layout, before, op, min(before.step.transfer_batch, op.pieces))
                continue
            took = row.start - before.row.leave
            if took < transfer:
                arrival = plain(before.row.leave + transfer)
                yield op.breaks("moving", f"starts at {plain(row.start)}, but the job arrives at {arrival}")
            elif before.is_fact and ((op.pin and op.pin.resumes) or (before.blocks and before.has_left)):
                continue  # the job has been put aside
            elif before.blocks and took > op.step.slowest_transfer:
                yield op.breaks("moving", f"the move takes {plain(took)}, more than {plain(op.step.slowest_transfer)}")
            if (limit := before.step.max_wait) is not None:
                wait = (before.row.leave if before.blocks else row.start - transfer) - before.row.end
                if wait > limit and not (before.is_finished and before.row.end + limit < layout.now):
                    yield before.breaks("waiting", f"waits {plain(wait)}, more than {plain(limit)}")


def _overlap(layout: Layout, before: Placed, op: Placed, batch: Decimal) -> Broken:
    """Rule 15."""
    rest = layout.shop.rounded((op.pieces - batch) * before.option.unit_duration, down=True)
    first = before.pauses.first_moment(before.pauses.clock(before.row.end) - rest) + op.step.transfer
    if op.row.start < first:
        yield op.breaks("overlap", f"starts at {plain(op.row.start)}, but the first batch arrives at {plain(first)}")
    reached = op.pauses.last_moment(op.pauses.clock(op.row.end) - layout.shop.rounded(batch * op.option.unit_duration))
    if reached < (last := before.row.end + op.step.transfer):
        yield op.breaks("overlap", f"reaches the last batch at {plain(reached)}, which arrives at {plain(last)}")


@_rule
def _dates(layout: Layout) -> Broken:
    """Rules 4, 6 and 11: releases, `after`, deadlines and the calendar's end."""
    shop, done = layout.shop, layout.completions
    for op in (op for op in layout.ops if op.first and not op.is_fact):
        pickup = op.row.start - op.step.transfer
        if pickup < (release := shop.release(op.job)):
            yield op.breaks("release", f"begins at {plain(pickup)}, before its release at {plain(release)}")
        for name in op.job.after:
            if name in done and pickup < (end := done[name].row.end):
                yield op.breaks("after", f"begins at {plain(pickup)}, before job {name} completes at {plain(end)}")
    length = shop.calendar.length if shop.calendar else None
    for op in (op for op in done.values() if not op.is_finished):
        if (deadline := shop.deadline(op.job)) is not None and op.row.end > deadline:
            yield op.breaks("deadline", f"completes at {plain(op.row.end)}, after its deadline {plain(deadline)}")
        if shop.calendar and length is not None and op.row.end > length:
            yield op.breaks("calendar", f"completes after the calendar's {shop.calendar.days} days")


@_rule
def _crews(layout: Layout) -> Broken:
    """Rules 8, 17 and 18. At one time, people are first freed, then the shift changes, and then they are taken."""
    events: dict[str, list[tuple[Decimal, int, int, Placed | None]]] = defaultdict(list)
    for claim in layout.claims() if layout.shop.crews else ():
        events[claim.crew] += [(claim.begin, 2, claim.amount, claim.op), (claim.end, 0, -claim.amount, claim.op)]
        for begin, _ in () if claim.pauses else layout.hours.away[claim.crew].during(claim.begin, claim.end):
            yield claim.op.breaks("crew", f"at {plain(max(begin, claim.begin))} nobody of crew {claim.crew} is on duty")
    for crew, changes in events.items():
        changes += [(time, 1, size, None) for time, size in layout.hours.duty[crew]]
        taken = on_duty = 0
        busy: list[Placed] = []
        for time, kind, amount, op in sorted(changes, key=itemgetter(0, 1)):
            taken, on_duty = (taken + amount, on_duty) if op else (taken, amount)
            if op:
                (busy.append if kind else busy.remove)(op)
            if kind and taken > on_duty > 0:
                yield busy[-1].breaks("crew", f"at {plain(time)} crew {crew} needs {taken} people and has {on_duty}")


@_rule
def _hoist(layout: Layout) -> Broken:
    """Rule 9."""
    if (hoist := layout.shop.hoist) is None:
        return
    position = {name: machine.position or ZERO for name, machine in layout.machines.items()}
    moves = [(op.row.start - op.step.transfer, op.row.start, hoist.input_position, op) for op in layout.ops if op.first]
    moves += [(old.row.leave, op.row.start, position[old.row.machine], op) for op in layout.ops for old in op.before]
    free, place = ZERO, hoist.parked_at
    for pickup, drop, origin, op in sorted(moves, key=itemgetter(0, 1)):
        if pickup < (ready := free + hoist.travel_time * abs(origin - place)):
            yield op.breaks("hoist", f"is lifted at {plain(pickup)}, but the hoist arrives at {plain(ready)}")
        free, place = drop, position[op.row.machine]


@_rule
def _pins(layout: Layout) -> Broken:
    """Rule 10."""
    for op in layout.ops if layout.now > 0 or layout.shop.pins else ():
        if op.begin < layout.now and layout.now > 0 and not op.start_is_pinned:
            yield op.breaks("now", f"begins at {plain(op.begin)}, before now ({plain(layout.now)})")
        if (pin := op.pin) is None:
            continue
        if pin.machine not in (None, op.row.machine):
            yield op.breaks("pin", f"is pinned to machine {pin.machine}")
        if pin.option is not None and op.step.options[pin.option - 1] != op.option:
            yield op.breaks("pin", f"is pinned to option {pin.option}")
        if pin.crews not in (None, tuple(crew for _, crew in op.crews)):
            yield op.breaks("pin", f"is pinned to the crews {', '.join(pin.crews or ())}")
        for field in ("start", "end", "leave"):
            fixed, actual = getattr(pin, field), getattr(op.row, field)
            if fixed is not None and (time := layout.shop.time(fixed)) != actual:
                yield op.breaks("pin", f"its {field} is pinned to {plain(time)}, not {plain(actual)}")


@_rule
def _changeovers(layout: Layout) -> Broken:
    """Rule 19."""
    for hold, change in layout.changes():
        if hold.members[0].is_fact:
            continue
        op, begin, pair = hold.members[0], hold.begin - hold.change_time, f"from {change.from_} to {change.to}"
        if change.forbidden:
            yield op.breaks("changeover", f"the changeover {pair} is forbidden")
        if not change.is_worked:
            continue
        for closes, opens in layout.hours.closed[change.machine].during(begin, hold.begin):
            yield op.breaks("changeover", f"the changeover {pair} meets the break {plain(closes)} to {plain(opens)}")
        if begin < layout.now and not any(member.start_is_pinned for member in hold.members):
            yield op.breaks(
                "changeover", f"the changeover {pair} begins at {plain(begin)}, before now ({plain(layout.now)})"
            )


@_rule
def _ovens(layout: Layout) -> Broken:
    """Rule 20."""
    for (machine, _), holds in layout.holds.items():
        if (room := layout.machines[machine].max_load) is None:
            continue
        for first, *others in (hold.members for hold in holds if not all(op.is_fact for op in hold.members)):
            longest = max(layout.durations(op)[1] for op in (first, *others))
            for op in (first, *others):
                if op.family != first.family:
                    yield op.breaks(
                        "load", f"is {op.family}, and shares a load with {first.name}, which is {first.family}"
                    )
                if op.work != longest:
                    yield op.breaks("load length", f"takes {plain(op.work)}, but its load takes {plain(longest)}")
            if (size := sum((op.pieces * op.option.load for op in (first, *others)), ZERO)) > room:
                yield first.breaks("load", f"its load comes to {plain(size)}, and the oven holds {plain(room)}")


@_rule
def _materials(layout: Layout) -> Broken:
    """Rule 21."""
    for material in layout.shop.materials:
        stock, forgiven = ZERO, False
        for time, amount, op in layout.flows(material.name):
            if not forgiven and (time > layout.now or (op and not op.is_fact)):  # what was recorded was there
                stock, forgiven = max(stock, ZERO), True
            stock += amount
            if op and amount < 0 and stock < 0 and not op.is_fact:
                yield op.breaks(
                    "material", f"at {plain(time)} it lacks {plain(min(-stock, -amount))} of {material.name}"
                )


@_rule
def _optional_jobs(layout: Layout) -> Broken:
    """Rule 22."""
    rejected = {job.name for job in layout.rejected}
    for name in sorted(rejected.intersection(pin.job for pin in layout.shop.pins)):
        yield Violation("rejection", "has a pin, so it cannot be left out", name)
    for job in layout.shop.jobs if rejected else ():
        for name in () if job.name in rejected else sorted(rejected.intersection(job.after)):
            yield Violation("rejection", f"comes after job {name}, which is left out", job.name)
