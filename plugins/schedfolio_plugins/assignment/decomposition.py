"""The loop between the assignment master and the sequencing subproblems."""

import math
from collections.abc import Iterable

import numpy as np

from schedfolio.plugin import Context, Cut, Feature, Ints, Outcome, ShopInstance, ShopSchedule
from schedfolio_core.one_machine import sequence
from schedfolio_core.sequences import Evaluation
from schedfolio_core.shop_search import ListSearch
from schedfolio_formulations.assignment import cuts
from schedfolio_formulations.assignment.master import Master, timed
from schedfolio_formulations.assignment.sequencing import Sequencing
from schedfolio_formulations.linear import PROVING
from schedfolio_plugins.annealing import Annealing, Heat

_PROBE_SECONDS = 0.5  # for a subproblem whose answer would only make a cut stronger
_REPAIR_EFFORT = 3000  # for each option


class Decomposition:
    def __init__(self, context: Context[ShopInstance]) -> None:
        self.context, self.shop, self.options = context, context.instance, context.options
        self.master = Master(self.shop)
        self.exact = True  # until a cut that may remove the optimum is in the master
        self.seen_cuts: set[frozenset[int]] = set()
        self.repairer = ListSearch(
            self.shop.kernel, context.seed, self.shop.op_first_option[:-1], np.arange(self.shop.op_count)
        )
        self.annealing = Annealing(context, self.repairer, Heat(0.8, 0.1), lambda: ShopSchedule(*self.repairer.best()))

    def run(self) -> None:
        context, master = self.context, self.master
        if self.options.loads:
            self._tighten_relaxation()
        while not context.should_stop():
            passed: list[Ints] = []
            outcome = context.solve(
                master.linear.model(master.options_in, master.hint, **(PROVING if context.best else {})),
                hint=context.best and context.best.schedule,
                cutoff=context.cutoff,
                on_solution=passed.append,
                on_bound=context.offer_bound if self.exact else None,
            )
            if self.exact:
                context.offer_outcome(outcome)
            if outcome.status != "optimal" or context.should_stop():
                return
            rows = master.linear.row_count
            self._examine(outcome.solution)
            if master.linear.row_count == rows:  # it was scheduled, or time ran out
                return
            for option in passed[-6:-1] if self.options.cut == "minimal" else ():
                self._cut_overloads(option)
            if self.options.repair:
                self._repair(outcome.solution)

    def _tighten_relaxation(self) -> None:
        """Adds the load rows that the linear relaxation violates, and at last those that it nearly does."""
        while True:
            outcome = self.context.solve(self.master.linear.model(lambda values: values, relaxed=True))
            self.context.offer_outcome(outcome)
            if outcome.status != "optimal":
                return
            if not self.master.add_violated_loads(outcome.solution):
                self.master.add_violated_loads(outcome.solution, margin=self.shop.option_duration.mean() / 2, most=10)
                return

    def _add(self, found: Iterable[Cut], exact: bool = True) -> bool:
        added = False
        for cut in found:
            if (key := frozenset([*cut.weights, -1 - cut.limit])) not in self.seen_cuts:
                self.seen_cuts.add(key)
                self.master.add_cut(cut)
                self.exact &= exact
                added = True
                if exact:
                    self.context.report_cut(cut)
        return added

    def _by_machine(self, option: Ints) -> list[list[int]]:
        machine = self.shop.option_machine[option]
        return [option[machine == used].tolist() for used in np.unique(machine)]

    def _cut_overloads(self, option: Ints) -> bool:
        """Cuts that one machine justifies by itself, with every other step at its shortest."""
        if self.options.loads:
            self.master.add_violated_loads(np.isin(self.master.chosen, option).astype(float))
        overloaded = [options for options in self._by_machine(option) if cuts.overloads(self.master, options)]
        return self._add(cut for options in overloaded for cut in cuts.machine_cuts(self.master, options))

    def _examine(self, option: Ints) -> None:
        """Offers the assignment's schedule, or cuts the assignment off. After a time-out it does neither."""
        native = self.options.subproblem == "native" and self.options.cut == "minimal"
        if native and self._cut_overloads(option):
            return
        if Feature.ROUTINGS in self.shop.features:
            self._examine_stages(option)
        else:
            self._examine_machines(option)
        if self.options.loads:
            self.master.add_violated_loads(np.isin(self.master.chosen, option).astype(float))

    def _solve(self, options: Iterable[int], soft: bool = False, seconds: float = math.inf) -> Outcome:
        held = {int(self.shop.option_op[option]): option for option in options}
        return self._solve_sequencing(Sequencing(self.shop, self.master.window, held), soft, seconds)

    def _solve_sequencing(self, problem: Sequencing, soft: bool, seconds: float) -> Outcome:
        model = problem.milp_model(soft) if self.options.subproblem == "milp" else problem.cp_model(soft)
        return self.context.solve(model, seconds=seconds)

    def _examine_machines(self, option: Ints) -> None:
        master, starts = self.master, np.full(self.shop.op_count, np.nan)
        for options in self._by_machine(option):
            ops, verdict, order = self.shop.option_op[options], None, None
            if self.options.subproblem == "native":
                verdict, order = sequence(master.head[options], self.shop.option_duration[options], master.due[options])
            if order is not None:
                starts[ops[order]] = np.arange(len(ops))
            elif verdict is None:
                outcome = self._solve(options)
                verdict = outcome.status != "infeasible"
                for op, start in (outcome.solution or {}).items():
                    starts[op] = start
            if verdict is False:  # on one machine the paper's three cuts are the same, and valid
                minimal = self.options.cut == "minimal" and self._add(cuts.machine_cuts(master, options))
                self._add([] if minimal else [cuts.no_good(options)])
        if not np.isnan(starts).any():
            self._offer_if_feasible(option, starts)

    def _offer_if_feasible(self, option: Ints, starts: np.ndarray) -> Evaluation:
        schedule, evaluation = timed(self.shop, option, starts)
        if not evaluation.breach:
            self.context.offer(schedule)
        return evaluation

    def _least_late(self, option: Ints, soft: bool, seconds: float) -> tuple[Outcome, Evaluation | None]:
        outcome = self._solve(option.tolist(), soft, seconds)
        if outcome.solution is None:
            return outcome, None
        return outcome, self._offer_if_feasible(
            option, np.array([outcome.solution[op] for op in range(self.shop.op_count)])
        )

    def _examine_stages(self, option: Ints) -> None:
        kind = self.options.cut
        if kind == "minimal":
            if self._least_late(option, soft=False, seconds=math.inf)[0].status == "infeasible":
                self._cut_minimally(option)
            return
        outcome, evaluation = self._least_late(option, soft=True, seconds=math.inf)
        if evaluation is None or not evaluation.breach or outcome.status != "optimal" or not outcome.bound:
            return
        if kind == "nogood":
            self._add([cuts.no_good(option)])
            return
        paths = cuts.late_paths(self.master, evaluation)
        if kind == "prefix":
            paths = [cuts.with_prefixes(self.shop, option, evaluation, path) for path in paths]
        self._add((cuts.no_good(option[path]) for path in paths), exact=False)

    def _cut_minimally(self, option: Ints) -> None:
        """The whole assignment is proved infeasible. A bottleneck path is a better start, if it can be proved too."""

        def infeasible(problem: Sequencing) -> bool:
            return self._solve_sequencing(problem, False, _PROBE_SECONDS).status == "infeasible"

        candidates: list[list[int]] = []
        if evaluation := self._least_late(option, soft=True, seconds=_PROBE_SECONDS / 10)[1]:
            paths = cuts.late_paths(self.master, evaluation)[:3]
            candidates = paths + [cuts.with_prefixes(self.shop, option, evaluation, path) for path in paths]
        proved = (
            ops
            for ops in candidates
            if self._solve(option[ops].tolist(), seconds=_PROBE_SECONDS).status == "infeasible"
        )
        self._add([cuts.minimal_cut(self.master, option, next(proved, list(range(self.shop.op_count))), infeasible)])

    def _repair(self, option: Ints) -> None:
        """Anneals gently from the master's assignment, with lateness as a penalty."""
        window = self.master.window
        self.repairer.load(option, np.argsort(window.earliest_start + window.latest_end, kind="stable"))
        self.annealing.cool(_REPAIR_EFFORT * len(self.shop.option_machine) + 10**6, warmth=0.4)
