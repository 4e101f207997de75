"""Optima by trying every whole time. It knows no model and no horizon argument: only the checker."""

import math
from decimal import Decimal
from itertools import combinations, product

from hypothesis import reject

from schedfolio import Assignment, Operation
from schedfolio.checker import Checker

_MOST_CHECKS = 15_000
_MAY_HEAL = (
    "rows",
    "changeover",
    "hoist",
    "load length",
    "material",
    "rejection",
)  # violations that a later row can remove


def plan_optimum(plan):
    check, slots = Checker(plan), list(product(range(1, plan.periods + 1), range(1, plan.machines + 1)))

    def best(rows):
        verdict = check(rows)
        if verdict.ok or any(violation.rule != "rows" for violation in verdict.violations):
            return verdict.objective
        found = (best([*rows, Assignment(plan.jobs[len(rows)].name, *slot)]) for slot in slots)
        return min((objective for objective in found if objective is not None), default=None)

    return best([])


def _work(shop, option, pieces):
    return [int(shop.rounded(x + pieces * option.unit_duration)) for x in (option.shortest, option.duration)]


def _generous_horizon(shop, steps):
    dates = [shop.now, *(end for owner in shop.machines + shop.crews for _, end in owner.downtime)]
    dates += [time for job in shop.jobs for time in (job.release, job.due or 0)]
    dates += [time or 0 for pin in shop.pins for time in (pin.start, pin.end, pin.leave)]
    dates += [time for material in shop.materials for time, _ in material.deliveries]
    between = max((changeover.time for changeover in shop.changeovers), default=0) + (4 if shop.hoist else 0)
    work = 0
    for job, lot, _, step in steps:
        work += between + 1 + step.transfer
        work += max(o.setup + _work(shop, o, job.lots()[lot - 1])[1] + o.cleanup for o in step.options)
        work += sum(use.offset + (use.length or 0) for owner in (step, *step.options) for use in owner.crew)
    return int(shop.calendar.days * 24 if shop.calendar else max(dates) + work + 2)


def _least_objectives(shop, placed):
    """What no further row can lower."""
    ends = {}
    for job, _, row in placed:
        ends[job] = max(ends.get(job, 0), row.end)
    late = {job: job.weight * max(end - job.due, 0) for job, end in ends.items() if job.due is not None}
    used = {row.machine for *_, row in placed}
    terms = {
        "makespan": max(ends.values()),
        "tardiness": sum(late.values()),
        "max_tardiness": max(late.values(), default=0),
        "late_jobs": sum(job.weight for job, amount in late.items() if amount),
        "flow_time": sum(job.weight * (end - job.release) for job, end in ends.items()),
        "cost": sum(option.cost + option.unit_cost * job.lots()[row.lot - 1] for job, option, row in placed)
        + sum(machine.fixed_cost for machine in shop.machines if machine.name in used),
    }
    return tuple(sum(w * terms.get(term, 0) for term, w in rank.weights().items()) for rank in shop.ranks)


class _Enumeration:
    def __init__(self, shop):
        self.shop, self.check, self.best, self.checks = shop, Checker(shop), None, 0
        self.machines = {machine.name: machine for machine in shop.machines}
        self.products = {item.name: item for item in shop.products}
        self.horizon = _generous_horizon(shop, self.steps(shop.jobs))
        self.longest = max(_work(shop, o, job.quantity)[1] for job, *_, s in self.steps(shop.jobs) for o in s.options)

    def steps(self, jobs):
        return [
            (job, lot, number, step)
            for job in jobs
            for lot in range(1, job.lot_count + 1)
            for number, step in enumerate(self.products[job.product].steps, 1)
        ]

    def placements(self, job, lot, number, step, placed):
        shop, item = self.shop, self.products[job.product]
        blocks = any(number - 1 in links for links in item.links()) and (step.blocking or shop.hoist)
        before = [placed[earlier - number + 1][2] for earlier in item.links()[number - 1]]
        earliest = max(
            (row.start if item.steps[row.step - 1].transfer_batch else row.leave for row in before), default=0
        )
        for start, (index, option) in product(range(int(earliest), self.horizon + 1), enumerate(step.options, 1)):
            machine, (least, most) = self.machines[option.machine], _work(shop, option, job.lots()[lot - 1])
            pauses = sum(end - begin for owner in (machine, *shop.crews) for begin, end in owner.downtime)
            most += (math.inf if shop.calendar else pauses) if step.pausable else 0
            for end in range(
                start + least, int(min(start + (self.longest if machine.max_load else most), self.horizon)) + 1
            ):
                waits = int(self.horizon - end if step.max_wait is None else step.max_wait) if blocks else 0
                for leave, units, crews in product(
                    range(end, end + waits + 1),
                    combinations(range(1, machine.units + 1), option.units),
                    product(*(use.crews for use in step.crew + option.crew)),
                ):
                    times = map(Decimal, (start, end, leave))
                    yield (
                        option,
                        Operation(job.name, number, option.machine, units, *times, lot=lot, option=index, crews=crews),
                    )

    def extend(self, steps, placed):
        if (verdict := self.check([row for *_, row in placed])).ok and not steps:
            self.best = min(self.best or verdict.objectives, verdict.objectives)
        if not steps or any(violation.rule not in _MAY_HEAL for violation in verdict.violations):
            return
        for option, row in self.placements(*steps[0], placed):
            more = [*placed, (steps[0][0], option, row)]
            if self.best is None or _least_objectives(self.shop, more) < self.best:
                self.checks += 1
                if self.checks > _MOST_CHECKS:
                    reject()
                self.extend(steps[1:], more)


def shop_optimum(shop):
    """The value of each rank, or None. Rejects the Hypothesis example if it would take too long."""
    search = _Enumeration(shop)
    for jobs in product(*([job] if job.reject_cost is None else [job, None] for job in shop.jobs)):
        search.extend(search.steps(list(filter(None, jobs))), [])
    return search.best
