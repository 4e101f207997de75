"""The peer `plain`: a textbook CP-SAT model with default parameters. It takes the suites' features, and no more."""

import time
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from schedfolio.plugin import NONE, Feature, Instance, PlanInstance, PlanSchedule, Schedule, ShopInstance, ShopSchedule

UNSUPPORTED = Feature.of("pausing downtime pins earliness late_jobs flow_time machine_durations")
Decoder = Callable[[Callable[[Any], int]], Schedule]


def _plan(plan: PlanInstance, model: Any) -> tuple[Any, Decoder]:
    slots = [(period, machine) for period in range(plan.period_count) for machine in range(plan.machine_count)]
    placed = [{slot: model.new_bool_var("") for slot in slots if slot[0] >= release} for release in plan.job_release]
    for choices in placed:
        model.add_exactly_one(choices.values())
    for slot in slots:
        model.add(
            sum(int(size) * choices[slot] for size, choices in zip(plan.job_duration, placed) if slot in choices)
            <= plan.period_length
        )
    for earlier, later in plan.after:
        model.add(
            sum(slot[0] * x for slot, x in placed[earlier].items())
            < sum(slot[0] * x for slot, x in placed[later].items())
        )
    cost = sum(int(plan.cost(job, slot[0])) * x for job, choices in enumerate(placed) for slot, x in choices.items())
    return cost, lambda value: PlanSchedule(
        *np.array([next(s for s, x in choices.items() if value(x)) for choices in placed]).T
    )


class _Shop:
    def __init__(self, shop: ShopInstance, model: Any) -> None:
        self.shop, self.model, self.costs = shop, model, []
        self.start, self.end = ([self.time() for _ in range(shop.op_count)] for _ in range(2))
        self.leave = [self.time() if blocks else end for blocks, end in zip(shop.op_blocking, self.end)]
        self.chosen = [model.new_bool_var("") for _ in shop.option_op]
        self.held: dict[int, dict[int, Any]] = defaultdict(dict)
        self.attended: dict[int, list[tuple[Any, int]]] = defaultdict(list)
        for op in range(shop.op_count):
            self.operation(op)
        self.jobs()
        self.resources()
        if shop.has_hoist:
            self.hoist()

    def time(self) -> Any:
        return self.model.new_int_var(0, self.shop.horizon, "")

    def operation(self, op: int) -> None:
        shop, model, start = self.shop, self.model, self.start[op]
        model.add_exactly_one(self.chosen[option] for option in shop.options(op))
        model.add(self.leave[op] >= self.end[op])
        for option in shop.options(op):
            chosen, setup, cleanup = self.chosen[option], shop.option_setup[option], shop.option_hold_after[option]
            work = model.new_int_var(shop.option_min_duration[option], shop.option_duration[option], "")
            model.add(self.end[op] == start + work).only_enforce_if(chosen)
            model.add(start >= setup).only_enforce_if(chosen)
            self.costs += [
                shop.option_cost[option] * chosen,
                shop.option_speedup_rate[option] * (shop.option_duration[option] - work),
            ]
            if shop.op_blocking[op] or setup + shop.option_duration[option] + cleanup:
                size = self.time() if shop.op_blocking[op] else setup + work + cleanup
                self.held[shop.option_machine[option]][option] = model.new_optional_interval_var(
                    start - setup, size, self.leave[op] + cleanup, chosen, ""
                )
            for use in shop.uses(op):
                begin, length = start - setup + shop.use_offset[use], shop.use_length[use]
                until = (self.time(), self.end[op]) if length == NONE else (length, begin + length)
                self.attended[shop.use_crew[use]].append(
                    (model.new_optional_interval_var(begin, *until, chosen, ""), shop.use_amount[use])
                )

    def jobs(self) -> None:
        shop, model, makespan = self.shop, self.model, self.time()
        forbidden = set(map(tuple, shop.forbidden_paths))
        for job in range(shop.job_count):
            first, *others = shop.ops(job)
            model.add(self.start[first] >= shop.job_release[job] + shop.op_transfer[first])
            for op in others:
                longest = shop.op_max_transfer[op] if shop.op_blocking[op - 1] else shop.horizon
                model.add_linear_constraint(self.start[op] - self.leave[op - 1], shop.op_transfer[op], longest)
                moves_on = self.leave[op - 1] if shop.op_blocking[op - 1] else self.start[op] - shop.op_transfer[op]
                if shop.op_max_wait[op - 1] != NONE:
                    model.add(moves_on <= self.end[op - 1] + shop.op_max_wait[op - 1])
                for a, b in ((a, b) for a in shop.options(op - 1) for b in shop.options(op) if forbidden):
                    if (shop.option_machine[a], shop.option_machine[b]) in forbidden:
                        model.add_implication(self.chosen[a], ~self.chosen[b])
            done, late = (
                self.end[shop.job_last_op[job]],
                model.new_int_var(0, shop.horizon + abs(shop.job_due[job]), ""),
            )
            model.add(makespan >= done)
            model.add(late >= done - shop.job_due[job])
            if shop.job_deadline[job] != NONE:
                model.add(done <= shop.job_deadline[job])
            self.costs.append(shop.job_tardiness_rate[job] * late)
        for earlier, first in zip(shop.job_last_op[shop.after[:, 0]], shop.job_first_op[shop.after[:, 1]]):
            model.add(self.end[earlier] + shop.op_transfer[first] <= self.start[first])
        self.costs.append(shop.makespan_rate * makespan)

    def resources(self) -> None:
        shop, model = self.shop, self.model
        for crew, uses in self.attended.items():
            model.add_cumulative(*zip(*uses), shop.crew_size[crew])
        for machine, held in self.held.items():
            if shop.machine_units[machine] == 1:
                model.add_no_overlap(held.values())
            else:
                model.add_cumulative(held.values(), shop.option_units[list(held)], shop.machine_units[machine])
            if shop.machine_fixed_cost[machine]:
                model.add_max_equality(used := model.new_bool_var(""), [self.chosen[option] for option in held])
                self.costs.append(shop.machine_fixed_cost[machine] * used)
            if shop.machine_table[machine] != NONE:
                self.changeovers(shop.machine_table[machine], held)

    def changeovers(self, table: int, held: dict[int, Any]) -> None:
        shop, model = self.shop, self.model
        arcs = [(option + 1, option + 1, ~self.chosen[option]) for option in held]
        for a, b in [(-1, -1), *permutations([-1, *held], 2)]:
            arcs.append((a + 1, b + 1, follows := model.new_bool_var("")))
            if min(a, b) >= 0:
                cell = (table, *shop.job_family[shop.op_job[shop.option_op[[a, b]]]])
                model.add(held[b].start_expr() >= held[a].end_expr() + shop.changeover_time[cell]).only_enforce_if(
                    follows
                )
                self.costs.append(shop.changeover_cost[cell] * follows)
        model.add_circuit(arcs)

    def hoist(self) -> None:
        shop, model, entering = self.shop, self.model, set(self.shop.job_first_op.tolist())
        target = shop.machine_position[shop.option_machine[shop.op_first_option[:-1]]]
        moves = [
            (self.start[op] - shop.op_transfer[op], 0) if op in entering else (self.leave[op - 1], target[op - 1])
            for op in range(shop.op_count)
        ]
        model.add_no_overlap(
            model.new_interval_var(pickup, self.time(), drop, "") for (pickup, _), drop in zip(moves, self.start)
        )
        for a, b in combinations(range(shop.op_count), 2):
            if shop.op_job[a] != shop.op_job[b]:
                a_first = model.new_bool_var("")
                for first, second, condition in ((a, b, a_first), (b, a, ~a_first)):
                    model.add(
                        moves[second][0] >= self.start[first] + abs(target[first] - moves[second][1])
                    ).only_enforce_if(condition)

    def decode(self, value: Callable[[Any], int]) -> ShopSchedule:
        times = (np.array(list(map(value, column))) for column in (self.start, self.end, self.leave))
        return ShopSchedule(np.flatnonzero(list(map(value, self.chosen))), *times)


def solve(instance: Instance, seconds: float, cores: int) -> tuple[Schedule | None, float, list[tuple[float, int]]]:
    """The schedule, the bound, and the objective over time. Building the model is not charged to its time limit."""
    model, began, history = cp_model.CpModel(), time.monotonic(), []
    if isinstance(instance, PlanInstance):
        cost, decode = _plan(instance, model)
    else:
        shop = _Shop(instance, model)
        cost, decode = sum(shop.costs), shop.decode
    model.minimize(cost)

    class Log(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            history.append((time.monotonic() - began, round(self.objective_value)))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, cores
    status = solver.solve(model, Log())
    schedule = decode(solver.value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return schedule, np.inf if status == cp_model.INFEASIBLE else solver.best_objective_bound, history
