"""Why a problem has no schedule, and the least that would give it one."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from schedfolio.base.errors import listed
from schedfolio.base.exact import EXACT, plain
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.features import Feature
from schedfolio.model.data import Problem
from schedfolio.model.fields import ONE, ZERO
from schedfolio.model.parts import Objective
from schedfolio.model.plan import Plan
from schedfolio.model.rows import Assignment, Operation
from schedfolio.model.shop import Shop
from schedfolio.model.validation import ShortageError
from schedfolio.planning.remedies import remedies
from schedfolio.planning.replan import with_progress
from schedfolio.planning.rules import Rule, job_rules, keeping, only_jobs, rules_of
from schedfolio.planning.solving import solve
from schedfolio.result.outcome import Status
from schedfolio.result.result import Result


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """`status` is `feasible`, `infeasible` or `unknown`; the rest is for `infeasible`.

    `rules` cannot all hold. If `minimal`, they can once any one is given up. `extensions` says by how much to move
    which jobs' deadlines, and `extra_periods` how many periods to add to a plan. `extension_status` is `optimal` if
    no smaller total would do, `feasible` if one might, `infeasible` if none helps, and else `unknown`. `jobs` are
    enough to make the rules conflict, and `remedies` say what to try.
    """

    status: Status
    rules: tuple[Rule, ...] = ()
    minimal: bool = False
    extensions: dict[str, Decimal] = field(default_factory=dict)
    extra_periods: int = 0
    extension_status: Status = "unknown"
    given: str = ""
    unit: str = ""
    jobs: tuple[str, ...] = ()
    remedies: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.status != "infeasible":
            return {
                "feasible": "The problem is feasible: there is a schedule that keeps every rule.",
                "unknown": "Time ran out before a schedule was found or ruled out. Try a longer --time-limit.",
            }[self.status]
        lines = [f"The problem is infeasible. Given {self.given}, these rules cannot all hold:"]
        lines += [f"  - {rule.words}" for rule in self.rules]
        lines.append(
            "Without any one of them, the others can."
            if self.minimal
            else "Time ran out, so this set may not be minimal."
        )
        lines += [f"It concerns order{'s' * (len(self.jobs) > 1)} {listed(self.jobs, 12)}."] * bool(self.jobs)
        lines += ["", "What to try:", *(f"  - {remedy}" for remedy in self.remedies)] * bool(self.remedies)
        how = (
            "The smallest"
            if self.extension_status == "optimal"
            else "Time ran out, so it may not be the smallest, but this is an"
        )
        if self.extensions:
            total = plain(sum(self.extensions.values(), ZERO))
            lines += ["", f"{how} extension of deadlines that makes the problem feasible, {total}{self.unit} in all:"]
            lines += [f"  - job {job} by {plain(amount)}{self.unit}" for job, amount in self.extensions.items()]
        elif self.extra_periods:
            lines += ["", f"{how} extension that makes the plan feasible: {self.extra_periods} more period(s)."]
        else:
            lines += [
                "",
                "No extension of time would make it feasible."
                if self.extension_status == "infeasible"
                else "No extension of time was found.",
            ]
        return "\n".join(lines)

    def to_data(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "rules": [{"kind": rule.kind, "subject": rule.subject, "words": rule.words} for rule in self.rules],
            "minimal": self.minimal,
            "jobs": list(self.jobs),
            "remedies": list(self.remedies),
            "extensions": [{"job": job, "by": amount} for job, amount in self.extensions.items()],
            "extra_periods": self.extra_periods,
            "extension_status": self.extension_status,
        }


def explain(problem: Problem, *, time_limit: float = 60, cores: int | None = None) -> Explanation:
    """Finds a minimal set of conflicting rules, and the smallest extension of deadlines, within the time limit.

    Args:
        problem: A shop or a plan. For a replan, pass what `freeze` returns.
        time_limit: Seconds for the whole call.
        cores: As in `solve`.
    """
    return _Inquiry(with_progress(problem), time.monotonic() + time_limit, cores).run()


class _Inquiry:
    def __init__(self, problem: Problem, ends: float, cores: int | None) -> None:
        self.problem, self.ends, self.cores = problem, ends, cores
        self.separable = isinstance(problem, Shop) and _jobs_only_hinder(problem)

    def _solve(self, problem: Problem, share: float) -> Result | None:
        """With a share of the time that is left. None once there is none."""
        left = self.ends - time.monotonic()
        return solve(problem, time_limit=min(max(left * share, 2), left), cores=self.cores) if left > 0.01 else None

    def _status(self, problem: Problem, share: float = 0.1) -> Status:
        """Tries first with only the jobs that are tied to a time, as a proof for those is far quicker."""
        if self.separable and isinstance(problem, Shop):
            tied = {job.name for job in problem.jobs if job.deadline is not None} | {pin.job for pin in problem.pins}
            while more := {name for job in problem.jobs if job.name in tied for name in job.after} - tied:
                tied |= more
            if 0 < len(tied) < len(problem.jobs):
                result = self._solve(only_jobs(problem, tied), share / 2)
                if result and result.status == "infeasible":
                    return "infeasible"
        result = self._solve(problem, share)
        return "unknown" if result is None else "feasible" if result.rows is not None else result.status

    def run(self) -> Explanation:
        problem, rules = self.problem, rules_of(self.problem)
        if (status := self._status(keeping(problem, rules), share=1)) != "infeasible":
            return Explanation(status=status)
        extension = self._extend_shop(problem) if isinstance(problem, Shop) else self._extend_plan(problem)
        rules, minimal = self._shrink(rules, lambda kept: keeping(problem, kept))
        if isinstance(problem, Plan):
            length = plain(problem.period_length)
            given = f"{problem.machines} machine(s) and {problem.periods} period(s) of length {length}"
            return Explanation(status=status, rules=tuple(rules), minimal=minimal, given=given, **extension)
        given, calendar = "the machines and the routings", problem.calendar
        bare = keeping(problem, rules)
        assert isinstance(bare, Shop)
        culprits, fewest = self._shrink(
            job_rules(bare), lambda kept: only_jobs(bare, {rule.subject[0] for rule in kept})
        )
        jobs = tuple(rule.subject[0] for rule in culprits)
        extension |= {"jobs": jobs if fewest else (), "remedies": tuple(remedies(bare, rules, jobs))}
        if not rules:  # the jobs conflict under no rule at all
            rules, minimal = culprits, fewest
        if calendar:
            given = f"the machines, the routings and the calendar's {calendar.days} days"
        unit = f" {calendar.unit}s" if calendar else ""
        return Explanation(status=status, rules=tuple(rules), minimal=minimal, given=given, unit=unit, **extension)

    def _shrink(self, rules: list[Rule], problem_with: Callable[[list[Rule]], Problem]) -> tuple[list[Rule], bool]:
        """Drops rules in ever smaller batches, each only with a proof that the rest still conflict."""
        size = max(len(rules) // 2, 1)
        while True:
            index, before, decided = 0, len(rules), True
            while index < len(rules):
                if time.monotonic() >= self.ends:
                    return rules, False
                rest = rules[:index] + rules[index + size :]
                try:
                    status = self._status(problem_with(rest))
                except ShortageError:  # the jobs that make a material are gone, which says nothing of the conflict
                    status = "feasible"
                decided &= status != "unknown"
                rules, index = (rest, index) if status == "infeasible" else (rules, index + size)
            # Giving up a break can lengthen nothing but can shift a pinned pause, so the last pass must change nothing.
            if size == 1 and len(rules) == before:
                return rules, decided
            size = max(min(size, len(rules)) // 2, 1)

    def _extend_shop(self, shop: Shop) -> dict[str, Any]:
        if all(job.deadline is None for job in shop.jobs):
            return {"extension_status": "infeasible"}
        jobs = tuple(replace(job, due=job.deadline, deadline=None, weight=ONE) for job in shop.jobs)
        jobs = tuple(job if job.reject_cost is None else replace(job, reject_cost=ZERO) for job in jobs)
        result = self._solve(replace(shop, jobs=jobs, objective=Objective(tardiness=ONE, rejection=ONE)), share=0.3)
        rows = [row for row in (result and result.rows) or () if isinstance(row, Operation)]
        done = {row.job: row.end for row in sorted(rows, key=lambda row: row.end)}
        late = {
            job.name: EXACT.subtract(done[job.name], due)
            for job in shop.jobs
            if job.name in done and (due := shop.deadline(job)) is not None
        }
        return {
            "extensions": {job: by for job, by in late.items() if by > 0},
            "extension_status": result.status if result else "unknown",
        }

    def _extend_plan(self, plan: Plan) -> dict[str, Any]:
        """Enough periods for one job each settle whether any number helps; then one fewer at a time."""
        free = keeping(plan, rules_of(plan))
        assert isinstance(free, Plan)
        periods, enough = max(job.release for job in plan.jobs) + len(plan.jobs), None
        while (
            periods > plan.periods
            and (result := self._solve(replace(free, periods=periods), share=0.15))
            and result.rows
        ):
            enough = max(row.period for row in result.rows if isinstance(row, Assignment))
            periods = enough - 1
        proved = periods <= plan.periods or (result is not None and result.status == "infeasible")
        if enough is None:
            return {"extension_status": "infeasible" if proved else "unknown"}
        return {"extra_periods": enough - plan.periods, "extension_status": "optimal" if proved else "feasible"}


def _jobs_only_hinder(shop: Shop) -> bool:
    """Whether taking jobs out keeps a schedule valid. One can shorten changeovers or hoist trips, or make material."""
    instance = compile_problem(shop)
    if instance.features & Feature.of("changeover_rules ovens") or (instance.flow_amount > 0).any():
        return False
    families = instance.op_family[instance.option_op]
    for machine in np.flatnonzero(instance.machine_table >= 0):
        own = instance.option_machine == machine
        used = np.unique(families[own])
        times = instance.changeover_time[instance.machine_table[machine]][np.ix_(used, used)]
        for index, family in enumerate(used):
            between = instance.option_min_duration[own & (families == family)].min()
            if (times > times[:, [index]] + between + times[[index], :]).any():
                return False
    return shop.hoist is None
