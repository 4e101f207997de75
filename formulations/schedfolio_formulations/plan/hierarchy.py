"""Kis and Kovács's hierarchical model, equations 7 to 11, with a SCIP constraint handler for the packing."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

from schedfolio.plugin import Cut, Ints, PlanInstance, PlanSchedule
from schedfolio_core import packing
from schedfolio_formulations.linear import Values
from schedfolio_formulations.plan.packing import bound_cut, capacity_of, no_good_cut, pack_periods, violated_bound_cuts
from schedfolio_formulations.plan.slots import candidates


class Hierarchy(Conshdlr):
    """`model` is ready to optimise. `on_node` is called throughout the search, and says whether to go on.

    `sound` turns false if a packing had to be left undecided. SCIP's bound and verdict then prove nothing.
    """

    def __init__(
        self,
        plan: PlanInstance,
        cutoff: int | None,
        all_cuts: bool,
        on_node: Callable[[], bool],
        on_schedule: Callable[[PlanSchedule], object],
        on_cut: Callable[[Cut], object],
    ) -> None:
        self.plan, self.all_cuts, self.sound = plan, all_cuts, True
        self.on_node, self.on_schedule, self.on_cut = on_node, on_schedule, on_cut
        self.failure: BaseException | None = None
        self.job, self.period = candidates(plan, cutoff)
        self.in_period = {int(t): np.flatnonzero(self.period == t) for t in np.unique(self.period)}
        scip = Model()
        scip.hideOutput()
        costs = plan.cost(self.job, self.period).tolist()
        self.placed = {
            key: scip.addVar(vtype="B", obj=c) for key, c in zip(zip(self.job.tolist(), self.period.tolist()), costs)
        }
        variables = list(self.placed.values())
        for indices in np.split(np.arange(len(self.job)), np.searchsorted(self.job, np.arange(1, plan.job_count))):
            scip.addCons(quicksum(variables[index] for index in indices) == 1)
        scip.includeConshdlr(self, "packing", "each period's jobs fit", 1, -1, -2_000_000, sepafreq=1)
        scip.addPyCons(scip.createCons(self, "packing"))
        for period, indices in self.in_period.items():
            for threshold, k in ((0, 0), ((capacity_of(plan) + 1) // 2, 0), (0, 2)):  # L1, L2 at a half, and 13'
                self._constrain(bound_cut(plan, self.job[indices], period, threshold, k))
        scip.setObjIntegral()
        # SCIP cannot see the handler's rule, so it must not reason from symmetry or from independent parts.
        scip.setParams({"misc/usesymmetry": 0, "constraints/components/maxprerounds": 0, "presolving/maxrestarts": 0})
        scip.setParams({"constraints/components/propfreq": -1, "misc/catchctrlc": False, "numerics/feastol": 1e-7})
        scip.setParams({"separating/maxroundsroot": 20, "separating/maxrounds": 2})

    def _constrain(self, cut: Cut) -> None:
        if cut.weights:
            self.on_cut(cut)
            self.model.addCons(quicksum(weight * self.placed[key] for key, weight in cut.weights.items()) <= cut.limit)

    def _values(self, solution: Any) -> Values:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.placed.values()])

    def _unpackable(self, values: Values) -> list[int] | None:
        """The periods of an integral point that do not pack; a point that does is a schedule. None if undecided."""
        taken = values > 0.5
        if not np.array_equal(self.job[taken], np.arange(self.plan.job_count)):
            return None
        nodes = 100_000
        while True:
            schedule, failed, undecided = pack_periods(self.plan, self.period[taken], nodes)
            if failed or not undecided:
                break
            nodes *= 4
            if not self.on_node():
                self.sound = False
                return None
        if not failed:
            self.on_schedule(schedule)
        return failed

    def _cuts(self, period: int, values: Values, integral: bool) -> Iterator[Cut]:
        indices = self.in_period[period]
        jobs, shares = self.job[indices], values[indices]
        found = list(violated_bound_cuts(self.plan, jobs, period, shares)) if self.all_cuts else []
        yield from found
        present: Ints = jobs[shares > (0.5 if integral else 0.1)]
        if integral or (not found and shares[shares > 0.1].sum() > len(present) - 1 and self._fails(present)):
            cut = no_good_cut(self.plan, jobs, period, present)
            if shares[np.isin(jobs, [job for job, _ in cut.weights])].sum() > cut.limit + 1e-4:
                yield cut

    def _fails(self, jobs: Ints) -> bool:
        return (
            packing.pack(self.plan.job_duration[jobs], capacity_of(self.plan), self.plan.machine_count, 2000)[0]
            is False
        )

    def _guarded(self, work: Callable[[], Any], otherwise: Any) -> dict[str, Any]:
        """SCIP swallows what a callback raises, so it is kept for the caller."""
        try:
            return {"result": work()}
        except BaseException as failure:
            self.failure, self.sound = failure, False
            self.model.interruptSolve()
            return {"result": otherwise}

    def _enforce(self) -> Any:
        self.on_node()
        values = self._values(None)
        failed = self._unpackable(values)
        if failed is None:
            return SCIP_RESULT.INFEASIBLE
        for period in failed:
            for cut in list(self._cuts(period, values, integral=True)):
                self._constrain(cut)
        return SCIP_RESULT.CONSADDED if failed else SCIP_RESULT.FEASIBLE

    def _separate(self) -> Any:
        if not self.on_node():
            return SCIP_RESULT.DIDNOTRUN
        scip, values, result = self.model, self._values(None), SCIP_RESULT.DIDNOTFIND
        for cut in (cut for period in self.in_period for cut in self._cuts(period, values, integral=False)):
            self.on_cut(cut)
            row = scip.createEmptyRowUnspec(lhs=None, rhs=cut.limit, local=False)
            for key, weight in cut.weights.items():
                scip.addVarToRow(row, scip.getTransformedVar(self.placed[key]), weight)
            empty = scip.addCut(row)
            scip.releaseRow(row)
            if empty:
                return SCIP_RESULT.CUTOFF
            result = SCIP_RESULT.SEPARATED
        return result

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        def check() -> Any:
            return SCIP_RESULT.FEASIBLE if self._unpackable(self._values(solution)) == [] else SCIP_RESULT.INFEASIBLE

        return self._guarded(check, SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.CUTOFF)

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.CUTOFF)

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        return self._guarded(self._separate, SCIP_RESULT.DIDNOTRUN)

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        """Placing one more job can break the rule, and taking one out cannot."""
        for variable in self.placed.values():
            own = variable if constraint.isOriginal() else self.model.getTransformedVar(variable)
            self.model.addVarLocksType(own, locktype, negative, positive)
