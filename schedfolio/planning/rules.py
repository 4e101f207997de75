"""The rules of a problem that a planner could give up, in the planner's words, and the problem without some of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from schedfolio.base import limits
from schedfolio.base.exact import plain
from schedfolio.model.calendar import Calendar
from schedfolio.model.data import Problem, to_data
from schedfolio.model.fields import ONE, ZERO, columns
from schedfolio.model.parts import Changeover, Crew, Job, Machine, Objective, Pin, Product, Step
from schedfolio.model.plan import Plan, PlanJob
from schedfolio.model.shop import Shop


@dataclass(frozen=True)
class Rule:
    """`kind` and `subject` identify it, such as ``("deadline", ("A",))``."""

    kind: str
    subject: tuple[Any, ...]
    words: str = field(default="", compare=False)


def _said(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_said, value))
    return (
        plain(value)
        if isinstance(value, Decimal)
        else to_data(value).replace("T", " ")
        if isinstance(value, date)
        else value
    )


def rules_of(problem: Problem) -> list[Rule]:
    """Those that the model marks as waivable, and each crew, material and pin. The rest is taken as given."""
    found = job_rules(problem) if isinstance(problem, Plan) else []
    _waiving(problem, lambda rule: found.append(rule) or True)  # type: ignore[func-returns-value]
    return list(dict.fromkeys(found))


def job_rules(problem: Problem) -> list[Rule]:
    if isinstance(problem, Shop):
        return [
            Rule("job", (job.name,), f"job {job.name} must be made by the routing of {job.product}")
            for job in problem.jobs
        ]
    lengths = (" or ".join(map(plain, job.durations or [job.duration or ZERO])) for job in problem.jobs)
    return [
        Rule("job", (job.name,), f"job {job.name} must run, and takes {length}")
        for job, length in zip(problem.jobs, lengths)
    ]


def keeping(problem: Problem, rules: Collection[Rule]) -> Problem:
    """The problem with only these of its rules, and with no objective."""
    kept = set(rules)
    changes = _waiving(problem, kept.__contains__)
    jobs = changes.get("jobs", problem.jobs)
    if isinstance(problem, Plan):
        names = {job.name for job in jobs if Rule("job", (job.name,)) in kept}
        free = (replace(job, earliness_cost=ZERO, lateness_cost=ZERO) for job in jobs if job.name in names)
        return replace(
            problem, jobs=tuple(replace(job, after=tuple(n for n in job.after if n in names)) for job in free)
        )
    jobs = tuple(job if job.reject_cost is None else replace(job, reject_cost=ZERO) for job in jobs)
    changes.update(jobs=jobs, objective=Objective(rejection=ONE))
    return replace(problem, **changes)


def _waiving(problem: Problem, keeps: Callable[[Rule], bool]) -> dict[str, Any]:
    """Asks of each rule whether to keep it, and returns the problem's fields that then change."""
    if isinstance(problem, Plan):
        return _changes(problem, (), "", keeps)
    changes = _changes(problem, (), "", keeps)
    if any(pin.recorded for pin in problem.pins):  # the record is of that moment
        changes.pop("now", None)
    crews = {crew.name: crew for crew in changes.get("crews", problem.crews)}
    for old in problem.crews:
        most = max(size for _, size in problem.duty(old))
        if not keeps(Rule("crew", (old.name,), f"crew {old.name} has a size of {most}")):
            crews[old.name] = Crew(name=old.name, size=limits.COUNT)
        elif old.shifts and not crews[old.name].shifts:
            crews[old.name] = replace(crews[old.name], size=most)
    materials = []
    for material in problem.materials:
        later = "".join(f", and {plain(amount)} at {_said(time)}" for time, amount in material.deliveries[:5])
        words = f"there are {plain(material.stock)} of material {material.name}{later}"
        materials.append(
            material if keeps(Rule("material", (material.name,), words)) else replace(material, stock=Decimal(10**12))
        )
    steps = (
        {job.name: next(p.steps for p in problem.products if p.name == job.product) for job in problem.jobs}
        if problem.pins
        else {}
    )
    pins = tuple(  # what has happened cannot be given up
        pin
        for pin in problem.pins
        if pin.recorded or pin.resumes or keeps(_pin_rule(pin, steps[pin.job][pin.step - 1]))
    )
    return changes | {"crews": tuple(crews.values()), "materials": tuple(materials), "pins": pins}


def _pin_rule(pin: Pin, step: Step) -> Rule:
    times = (("starts", pin.start), ("ends", pin.end), ("leaves", pin.leave))
    facts = [f"runs on {pin.machine}"] * bool(pin.machine) + [
        f"{verb} at {_said(at)}" for verb, at in times if at is not None
    ]
    lot = (pin.lot,) * (pin.lot > 1)
    what = f"step {step.label(pin.step)} of job {pin.job}" + "".join(f", lot {number}," for number in lot)
    return Rule("pin", (pin.job, pin.step, *lot), f"{what} {' and '.join(facts) or 'is pinned'}")


def _changes(part: Any, subject: tuple[Any, ...], owner: str, keeps: Callable[[Rule], bool]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for column in columns(part.__class__):
        value, mark = getattr(part, column.name), column.waivable
        if mark and value != column.default:
            kind = f"crew_{mark.rule}" if isinstance(part, Crew) else mark.rule
            items = [(_item_key(kind, i, item), item) for i, item in enumerate(value)] if mark.each else [((), value)]
            rules = (
                (Rule(kind, subject + key, mark.words.format(owner=owner, value=_said(item))), item)
                for key, item in items
            )
            kept = tuple(item for rule, item in rules if keeps(rule))
            changes[column.name] = kept if mark.each else value if kept else column.default
        elif isinstance(value, Calendar):
            changes[column.name] = replace(value, **_changes(value, (None,), "the shop", keeps))
        elif (
            isinstance(value, tuple)
            and value
            and isinstance(value[0], Machine | Crew | Product | Step | Job | PlanJob | Changeover)
        ):
            found = ((item, _changes(item, *_identity(item, part, i), keeps)) for i, item in enumerate(value, 1))
            changes[column.name] = tuple(replace(item, **own) if own else item for item, own in found)
    return {name: value for name, value in changes.items() if value != getattr(part, name)}


def _identity(item: Any, parent: Any, position: int) -> tuple[tuple[Any, ...], str]:
    """What tells a part from the others, and what a planner calls it."""
    if isinstance(item, Step):
        return (parent.name, position), f"step {item.label(position)} of product {parent.name}"
    if isinstance(item, Changeover):
        return (item.machine, item.from_, item.to), f"going from {item.from_} to {item.to} on machine {item.machine}"
    return (item.name,), f"{type(item).__name__.lower().removeprefix('plan')} {item.name}"


def _item_key(kind: str, index: int, item: Any) -> tuple[Any, ...]:
    return (index,) if kind.endswith("downtime") else item if isinstance(item, tuple) else (str(item),)


def only_jobs(shop: Shop, names: Collection[str]) -> Shop:
    jobs = (
        replace(job, after=tuple(name for name in job.after if name in names)) for job in shop.jobs if job.name in names
    )
    return replace(shop, jobs=tuple(jobs), pins=tuple(pin for pin in shop.pins if pin.job in names))
