"""The rules of a plan."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal

from schedfolio.base.exact import plain
from schedfolio.checker.verdict import Verdict, Violation
from schedfolio.model.plan import Plan
from schedfolio.model.rows import Assignment


def check_plan(plan: Plan, rows: Sequence[Assignment]) -> Verdict:
    counts = Counter(row.job for row in rows)
    placed = {row.job: row for row in rows}
    known = {job.name for job in plan.jobs}
    broken = [Violation("rows", "is no job of the problem", name) for name in counts if name not in known]
    slots: dict[tuple[int, int], dict[str, Decimal]] = defaultdict(dict)
    early = late = Decimal(0)
    for job in plan.jobs:
        if counts[job.name] != 1:
            broken.append(Violation("rows", f"has {counts[job.name]} assignments instead of one", job.name))
            continue
        _, period, machine = placed[job.name]
        if not job.release <= period <= plan.periods:
            message = f"runs in period {period}, outside periods {job.release} to {plan.periods}"
            broken.append(Violation("period", message, job.name))
        if 1 <= machine <= plan.machines:
            slots[period, machine][job.name] = job.duration_on(machine)
        else:
            broken.append(Violation("machine", f"there are {plan.machines} machines", job.name, machine=str(machine)))
        for name in job.after:
            if name in placed and placed[name].period >= period:
                message = f"runs in period {period}, not after job {name} in period {placed[name].period}"
                broken.append(Violation("after", message, job.name))
        early += job.earliness_cost * max(job.due - period, 0)
        late += job.lateness_cost * max(period - job.due, 0)
    for (period, machine), durations in sorted(slots.items()):
        if (load := sum(durations.values(), Decimal(0))) > plan.period_length:
            message = (
                f"is overloaded in period {period}: jobs {', '.join(durations)} take {plain(load)} "
                f"of {plain(plan.period_length)}"
            )
            broken.append(Violation("capacity", message, machine=str(machine)))
    return (
        Verdict(tuple(broken))
        if broken
        else Verdict((), early + late, {"earliness": early, "lateness": late}, objectives=(early + late,))
    )
