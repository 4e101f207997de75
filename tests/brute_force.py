"""Optima by trying every whole time. It knows no model and no horizon argument: only the checker."""

from decimal import Decimal
from itertools import combinations, product

from hypothesis import reject

from schedfolio import Assignment, Operation
from schedfolio.checker import Checker

_MOST_CHECKS = 25_000
_MAY_HEAL = ("rows", "changeover", "hoist")  # violations that a later row can remove


def plan_optimum(plan):
    check, slots = Checker(plan), list(product(range(1, plan.periods + 1), range(1, plan.machines + 1)))

    def best(rows):
        verdict = check(rows)
        if verdict.ok or any(violation.rule != "rows" for violation in verdict.violations):
            return verdict.objective
        found = (best([*rows, Assignment(plan.jobs[len(rows)].name, *slot)]) for slot in slots)
        return min((objective for objective in found if objective is not None), default=None)

    return best([])


def _generous_horizon(shop, steps):
    dates = [shop.now, *(end for machine in shop.machines for _, end in machine.downtime)]
    dates += [time for job in shop.jobs for time in (job.release, job.due or 0)]
    dates += [time or 0 for pin in shop.pins for time in (pin.start, pin.end, pin.leave)]
    between = max((changeover.time for changeover in shop.changeovers), default=0) + (4 if shop.hoist else 0)
    crews = sum(use.offset + (use.length or 0) for *_, step in steps for use in step.crew)
    work = sum(
        between + 1 + step.transfer + max(o.setup + o.duration + o.cleanup for o in step.options) for *_, step in steps
    )
    return int(max(dates) + work + crews + 2)


def _own_cost(shop, job, option, row, is_last):
    """A part of the objective that no other row can lower."""
    weights, cost = shop.objective, option.cost + option.speedup_cost * max(option.duration - (row.end - row.start), 0)
    total = weights.cost * cost
    if is_last:
        late = 0 if job.due is None else row.end - job.due
        dated = weights.tardiness * max(late, 0) + weights.earliness * max(-late, 0) + weights.late_jobs * (late > 0)
        total += job.weight * (dated + weights.flow_time * (row.end - job.release))
    return total


def shop_optimum(shop):
    """Rejects the Hypothesis example if it would take too long."""
    check, machines = Checker(shop), {machine.name: machine for machine in shop.machines}
    routes = {item.name: item.steps for item in shop.products}
    steps = [(job, number, step) for job in shop.jobs for number, step in enumerate(routes[job.product], 1)]
    horizon, best, checks = _generous_horizon(shop, steps), None, 0

    def placements(job, number, step, earliest):
        blocks = number < len(routes[job.product]) and (step.blocking or shop.hoist)
        for start, option in product(range(earliest, horizon + 1), step.options):
            machine = machines[option.machine]
            pauses = sum(end - begin for begin, end in machine.downtime) if step.pausable else 0
            for end in range(start + int(option.shortest), start + int(option.duration + pauses) + 1):
                waits = int(horizon - end if step.max_wait is None else step.max_wait) if blocks else 0
                for leave, units in product(
                    range(end, end + waits + 1), combinations(range(1, machine.units + 1), option.units)
                ):
                    yield option, Operation(job.name, number, option.machine, units, *map(Decimal, (start, end, leave)))

    def extend(rows, cost):
        nonlocal best, checks
        job, number, step = steps[len(rows)]
        for option, row in placements(job, number, step, int(rows[-1].leave) if number > 1 else 0):
            more = cost + _own_cost(shop, job, option, row, number == len(routes[job.product]))
            shared = shop.objective.makespan * max(other.end for other in [*rows, row])
            shared += shop.objective.cost * sum(
                machines[name].fixed_cost for name in {other.machine for other in [*rows, row]}
            )
            if best is not None and more + shared >= best:
                continue
            if (checks := checks + 1) > _MOST_CHECKS:
                reject()
            verdict = check([*rows, row])
            if verdict.ok:
                best = verdict.objective if best is None else min(best, verdict.objective)
            elif len(rows) + 1 < len(steps) and all(violation.rule in _MAY_HEAL for violation in verdict.violations):
                extend([*rows, row], more)

    extend([], 0)
    return best
