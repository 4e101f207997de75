"""The rules of a problem that a planner could give up, in the planner's words, and the problem without some of them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from schedfolio.base.exact import plain
from schedfolio.model.data import Problem, to_data
from schedfolio.model.fields import ZERO
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Objective, Shop


@dataclass(frozen=True)
class Rule:
    """`kind` and `subject` identify it, such as ``("deadline", ("A",))``."""

    kind: str
    subject: tuple[Any, ...]
    words: str = field(default="", compare=False)


def _said(time: Decimal | date) -> str:
    return plain(time) if isinstance(time, Decimal) else to_data(time).replace("T", " ")


def rules_of(problem: Problem) -> list[Rule]:
    """A shop's machines, routings, changeovers and hoist are taken as given. So are a plan's machines and periods."""
    found = list(_shop_rules(problem) if isinstance(problem, Shop) else _plan_rules(problem))
    for job in problem.jobs:
        found += [
            Rule("after", (job.name, name), f"job {job.name} comes after job {name}")
            for name in dict.fromkeys(job.after)
        ]
    return found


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


def _plan_rules(plan: Plan) -> Iterator[Rule]:
    yield from job_rules(plan)
    yield from (
        Rule("release", (j.name,), f"job {j.name} cannot run before period {j.release}")
        for j in plan.jobs
        if j.release > 1
    )


def _shop_rules(shop: Shop) -> Iterator[Rule]:
    for job in shop.jobs:
        if job.deadline is not None:
            yield Rule("deadline", (job.name,), f"job {job.name} must be complete by {_said(job.deadline)}")
        if shop.release(job):
            yield Rule("release", (job.name,), f"job {job.name} cannot begin before {_said(job.release)}")
    for product in shop.products:
        for number, step in enumerate(product.steps[:-1], 1):
            if step.max_wait is not None:
                words = f"product {product.name} may wait at most {plain(step.max_wait)} after step {number}"
                yield Rule("max_wait", (product.name, number), words)
    for machine in shop.machines:
        for index, (begin, end) in enumerate(machine.downtime):
            yield Rule(
                "downtime", (machine.name, index), f"machine {machine.name} is down from {_said(begin)} to {_said(end)}"
            )
        if machine.shifts:
            yield Rule("shifts", (machine.name,), f"machine {machine.name} works only in its shifts")
        yield from (
            Rule("holiday", (machine.name, str(day)), f"machine {machine.name} is closed on {day}")
            for day in set(machine.holidays)
        )
    yield from (
        Rule("holiday", (None, str(day)), f"the shop is closed on {day}")
        for day in set(shop.calendar.holidays if shop.calendar else ())
    )
    yield from (Rule("crew", (crew.name,), f"crew {crew.name} has a size of {crew.size}") for crew in shop.crews)
    yield from (
        Rule("forbidden_path", path, f"no job goes from {path[0]} to {path[1]}")
        for path in dict.fromkeys(shop.forbidden_paths)
    )
    for pin in shop.pins:
        fixed = [
            f"{verb} at {_said(time)}"
            for verb, time in (("starts", pin.start), ("ends", pin.end), ("leaves", pin.leave))
            if time is not None
        ]
        words = " and ".join([*([f"runs on {pin.machine}"] if pin.machine else []), *fixed])
        yield Rule("pin", (pin.job, pin.step), f"step {pin.step} of job {pin.job} {words or 'is pinned'}")
    if shop.time(shop.now) > 0:
        yield Rule("now", (), f"nothing new begins before {_said(shop.now)}")


def keeping(problem: Problem, rules: Collection[Rule]) -> Problem:
    """The problem with only these of its rules, and with no objective."""
    kept = set(rules)

    def has(kind: str, *subject: Any) -> bool:
        return Rule(kind, subject) in kept

    if isinstance(problem, Plan):
        jobs = [
            replace(
                job,
                release=job.release if has("release", job.name) else 1,
                after=tuple(name for name in job.after if has("after", job.name, name) and has("job", name)),
                earliness_cost=ZERO,
                lateness_cost=ZERO,
            )
            for job in problem.jobs
            if has("job", job.name)
        ]
        return replace(problem, jobs=tuple(jobs))
    shop, calendar = problem, problem.calendar
    return replace(
        shop,
        objective=Objective(),
        now=shop.now if has("now") else ZERO,
        calendar=calendar
        and replace(calendar, holidays=tuple(day for day in calendar.holidays if has("holiday", None, str(day)))),
        jobs=tuple(
            replace(
                job,
                release=job.release if has("release", job.name) else ZERO,
                deadline=job.deadline if has("deadline", job.name) else None,
                after=tuple(name for name in job.after if has("after", job.name, name)),
            )
            for job in shop.jobs
        ),
        products=tuple(
            replace(
                product,
                steps=tuple(
                    replace(
                        step,
                        max_wait=step.max_wait if has("max_wait", product.name, number) else None,
                        crew=tuple(use for use in step.crew if has("crew", use.crew)),
                    )
                    for number, step in enumerate(product.steps, 1)
                ),
            )
            for product in shop.products
        ),
        machines=tuple(
            replace(
                machine,
                downtime=tuple(
                    span for index, span in enumerate(machine.downtime) if has("downtime", machine.name, index)
                ),
                shifts=machine.shifts if has("shifts", machine.name) else (),
                holidays=tuple(day for day in machine.holidays if has("holiday", machine.name, str(day))),
            )
            for machine in shop.machines
        ),
        forbidden_paths=tuple(path for path in shop.forbidden_paths if has("forbidden_path", *path)),
        pins=tuple(pin for pin in shop.pins if has("pin", pin.job, pin.step)),
    )


def only_jobs(shop: Shop, names: Collection[str]) -> Shop:
    jobs = (
        replace(job, after=tuple(name for name in job.after if name in names)) for job in shop.jobs if job.name in names
    )
    return replace(shop, jobs=tuple(jobs), pins=tuple(pin for pin in shop.pins if pin.job in names))
