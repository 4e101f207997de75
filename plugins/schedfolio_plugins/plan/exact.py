"""`plan-milp`, `plan-cuts` and `plan-flow`."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from schedfolio.plugin import (
    Bid,
    Context,
    Feature,
    Formulation,
    Ints,
    MilpModel,
    PlanInstance,
    PlanSchedule,
    Strategy,
    whole_bound,
)
from schedfolio_formulations.plan import flow, slots
from schedfolio_formulations.plan.milp import plan_model, plan_too_fine
from schedfolio_formulations.plan.packing import pack_periods
from schedfolio_plugins.plan.search import PlanAnnealing

_MOST_ARCS = 20_000  # in one period
_CREEP_SECONDS = 2
_PACKING_NODES = 200_000


class PlanMilp(Formulation[PlanInstance]):
    name = "plan-milp"
    summary = "monolithic MILP with a binary for each job, period and machine"
    features = Feature.of("plan after machine_durations")

    def declines(self, instance: PlanInstance, options: Any) -> str | None:
        return plan_too_fine(instance)

    def memory(self, instance: PlanInstance, options: Any) -> float:
        return 2e8 + 4000 * slots.candidate_count(instance) * instance.machine_count

    def bid(self, instance: PlanInstance) -> Bid:
        general = instance.features != Feature.PLAN
        return Bid(8 if general and slots.candidate_count(instance) * instance.machine_count <= 300_000 else 0)

    def build(self, context: Context[PlanInstance]) -> MilpModel:
        return plan_model(context.instance, context.cutoff)


def _started(context: Context[PlanInstance]) -> PlanAnnealing | None:
    """Runs the paper's heuristic before an exact method. None if the plan is plainly infeasible."""
    if slots.lower_bound(context.instance) is None:
        context.offer_infeasible()
        return None
    annealing = PlanAnnealing(context)
    annealing.climb()
    return annealing


@dataclass(frozen=True)
class CutOptions:
    cuts: Literal["all", "nogood"] = "all"


class PlanCuts(Strategy[PlanInstance]):
    name = "plan-cuts"
    summary = "branch-and-cut on jobs to periods, with bin-packing cuts (all) or no-good cuts alone"
    features = Feature.PLAN
    exact = True
    Options = CutOptions

    def declines(self, instance: PlanInstance, options: Any) -> str | None:
        return plan_too_fine(instance)

    def memory(self, instance: PlanInstance, options: Any) -> float:
        return 2e8 + 8000 * slots.candidate_count(instance)

    def bid(self, instance: PlanInstance) -> Bid:
        return Bid(1 if slots.candidate_count(instance) <= 50_000 else 0)

    def run(self, context: Context[PlanInstance]) -> None:
        from schedfolio_formulations.plan.hierarchy import Hierarchy

        annealing = _started(context)
        if annealing is None or context.should_stop():
            return
        limit = math.inf  # SCIP looks only below it

        def on_schedule(schedule: PlanSchedule) -> None:
            annealing.load(schedule)
            annealing.climb()

        def on_node() -> bool:
            nonlocal limit
            if context.best and context.best.objective < limit:
                limit = context.best.objective
                scip.setObjlimit(limit - 0.5)
            offer_bound()
            if context.should_stop():
                scip.interruptSolve()
            return not context.should_stop()

        def offer_bound() -> None:
            if hierarchy.sound and abs(bound := scip.getDualbound()) < 1e19:
                context.offer_bound(int(min(whole_bound(bound), limit)))

        hierarchy = Hierarchy(
            context.instance, context.cutoff, context.options.cuts == "all", on_node, on_schedule, context.report_cut
        )
        scip = hierarchy.model
        if context.best:
            limit = context.best.objective
            scip.setObjlimit(limit - 0.5)
        scip.setParams({"limits/time": context.seconds_left, "randomization/randomseedshift": context.seed % 2**20})
        scip.optimizeNogil()
        if hierarchy.failure:
            raise hierarchy.failure
        if not hierarchy.sound or scip.getStatus() not in ("optimal", "infeasible"):
            offer_bound()
        elif context.best:  # every schedule that SCIP accepted was offered, and nothing else lies below the limit
            context.offer_bound(context.best.objective)
        else:
            context.offer_infeasible()


@dataclass(frozen=True)
class FlowOptions:
    small: Literal["volume", "arcs"] = "volume"  # how jobs of at most a third of a period are packed at first


def _arc_count(plan: PlanInstance, small: int) -> int | None:
    sizes = plan.job_duration[(plan.job_duration > small) & (plan.job_duration <= plan.period_length)]
    graph = flow.arcs(flow.falling(sizes, plan.period_length), plan.period_length, _MOST_ARCS)
    return None if graph is None else len(graph)


def _small(plan: PlanInstance, options: FlowOptions) -> int:
    return plan.period_length // 3 if options.small == "volume" else 0


class PlanFlow(Strategy[PlanInstance]):
    name = "plan-flow"
    summary = "arc-flow packing in each period; small jobs count as volume until a period does not pack"
    features = Feature.PLAN
    exact = True
    Options = FlowOptions

    def declines(self, instance: PlanInstance, options: FlowOptions) -> str | None:
        if _arc_count(instance, _small(instance, options)) is None:
            return f"a period's graph would have more than {_MOST_ARCS:,} arcs"
        return plan_too_fine(instance)

    def memory(self, instance: PlanInstance, options: FlowOptions) -> float:
        periods = slots.last_periods(instance).max(initial=0) + 1
        return 2e8 + 8000 * (
            slots.candidate_count(instance) + periods * (_arc_count(instance, _small(instance, options)) or 0)
        )

    def bid(self, instance: PlanInstance) -> Bid:
        return Bid(20 if slots.candidate_count(instance) <= 300_000 else 0)

    def run(self, context: Context[PlanInstance]) -> None:
        if annealing := _started(context):
            _FlowRun(context, annealing).run()


class _FlowRun:
    def __init__(self, context: Context[PlanInstance], annealing: PlanAnnealing) -> None:
        self.context, self.plan, self.annealing = context, context.instance, annealing
        self.small = _small(self.plan, context.options)
        self.small_by_period: dict[int, int] = {}
        self.unpacked: list[int] = []  # the periods of the last solution that did not pack

    def run(self) -> None:
        context = self.context
        if (self.plan.job_duration <= self.small).all():
            self._creep()
        while not context.should_stop():
            model = self._model(context.best and context.best.objective)
            if context.solve_whole(model, self._pack).status == "optimal" and not self._refine():
                return

    def _model(self, most: int | None) -> MilpModel:
        return flow.flow_model(self.plan, most, self.small, self.small_by_period)

    def _creep(self) -> None:
        """Asks for a plan at the bound itself, then one step higher, and so on.

        Without large jobs the relaxation is tight, so reduced costs leave each such question only a few variables.
        """
        context = self.context
        context.offer_outcome(context.solve(flow.flow_model(self.plan, None, self.small, {}, relaxed=True)))
        while not context.should_stop() and context.best:
            target = context.bound + (context.best.objective - context.bound) // 50
            outcome = context.solve(self._model(target), cutoff=target, seconds=_CREEP_SECONDS)
            context.offer_outcome(outcome)
            if outcome.solution is not None:
                self._pack(outcome.solution)
            if outcome.status != "infeasible":
                return

    def _pack(self, period: Ints) -> None:
        schedule, failed, undecided = pack_periods(self.plan, period, _PACKING_NODES)
        self.unpacked = failed + undecided
        if self.unpacked:
            self.annealing.repair(schedule)
        else:
            self.context.offer(schedule)

    def _refine(self) -> bool:
        """Gives smaller jobs arcs in the periods that did not pack. False if there are no more to give."""
        finer = {
            period: size * 2 // 3 for period in self.unpacked if (size := self.small_by_period.get(period, self.small))
        }
        finer = {period: size for period, size in finer.items() if _arc_count(self.plan, size) is not None}
        self.small_by_period |= finer
        return bool(finer)
