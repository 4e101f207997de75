"""The sequencing subproblem, for an assignment or for a relaxation of one, in CP-SAT and as a MILP."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations, pairwise

import numpy as np

from schedfolio.plugin import CpSatModel, MilpModel, ShopInstance
from schedfolio_formulations.general.windows import Windows
from schedfolio_formulations.linear import Linear

_LATE_JOB_WEIGHT = 1000  # in time units of slack, as in the paper


class Sequencing:
    """The operations in `held` take their option's duration and machine, and those in `timed` only its duration.

    Every other operation takes its shortest duration and no machine. Both models decode to starts by operation. With
    `soft` they minimise slack and late jobs (equations 62 to 67); without, they only ask for feasibility.
    """

    def __init__(
        self, shop: ShopInstance, window: Windows, held: Mapping[int, int], timed: Mapping[int, int] | None = None
    ) -> None:
        self.shop = shop
        options = {**(timed or {}), **held}
        self.jobs = sorted({int(shop.op_job[op]) for op in options})
        self.duration = window.shortest.copy()
        self.duration[list(options)] = shop.option_duration[list(options.values())]
        self.deadline = window.latest_end[shop.job_last_op]
        self.on_machine: dict[int, list[int]] = defaultdict(list)
        for op, option in held.items():
            self.on_machine[int(shop.option_machine[option])].append(op)

    def _start_windows(self, soft: bool) -> dict[int, tuple[int, int]]:
        shop, found = self.shop, dict[int, tuple[int, int]]()
        horizon = int(shop.job_release.max() + sum(self.duration[shop.ops(job)].sum() for job in self.jobs))
        for job in self.jobs:
            durations = self.duration[shop.ops(job)]
            earliest = shop.job_release[job] + np.cumsum(durations) - durations
            slack = (horizon if soft else self.deadline[job]) - shop.job_release[job] - durations.sum()
            found |= {op: (int(start), int(start + slack)) for op, start in zip(shop.ops(job), earliest)}
        return found

    def cp_model(self, soft: bool = False) -> CpSatModel:
        from ortools.sat.python import cp_model

        shop, model, duration = self.shop, cp_model.CpModel(), self.duration.tolist()
        limits = self._start_windows(soft)
        start = {op: model.new_int_var(least, max(least, most), "") for op, (least, most) in limits.items()}
        penalties = []
        for job in self.jobs:
            for op, following in pairwise(shop.ops(job)):
                model.add(start[following] >= start[op] + duration[op])
            last = int(shop.job_last_op[job])
            latest = int(self.deadline[job]) - duration[last]
            if soft:
                slack, late = model.new_int_var(0, max(limits[last][1] - latest, 0), ""), model.new_bool_var("")
                model.add(slack == 0).only_enforce_if(~late)
                penalties.append(slack + _LATE_JOB_WEIGHT * shop.ticks_per_unit * late)
                latest += slack
            model.add(start[last] <= latest)
        for ops in self.on_machine.values():
            model.add_no_overlap(model.new_fixed_size_interval_var(start[op], duration[op], "") for op in ops)
        parameters = {
            "subsolvers": ["no_lp"],
            "cp_model_presolve": False,
            "cp_model_probing_level": 0,
            "symmetry_level": 0,
        }
        return CpSatModel(
            model, sum(penalties), lambda value: {op: value(x) for op, x in start.items()}, None, parameters
        )

    def milp_model(self, soft: bool = False) -> MilpModel:
        shop, linear, duration = self.shop, Linear(), self.duration
        limits = self._start_windows(soft)
        start = {op: int(linear.variables(1, *limit)[0]) for op, limit in limits.items()}
        for job in self.jobs:
            for op, following in pairwise(shop.ops(job)):
                linear.row((start[following], 1), (start[op], -1), lower=duration[op])
            last = int(shop.job_last_op[job])
            latest = self.deadline[job] - duration[last]
            if soft and limits[last][1] > latest:
                slack, late = linear.variables(1, cost=1), linear.binaries(1, _LATE_JOB_WEIGHT * shop.ticks_per_unit)
                linear.row((start[last], 1), (slack, -1), upper=latest)
                linear.row((slack, 1), (late, latest - limits[last][1]), upper=0)
        for ops in self.on_machine.values():
            for a, b in combinations(ops, 2):
                a_first = linear.binaries(1)
                big_a, big_b = (max(limits[x][1] + duration[x] - limits[y][0], 0) for x, y in ((a, b), (b, a)))
                linear.row((start[b], 1), (start[a], -1), (a_first, -big_a), lower=duration[a] - big_a)
                linear.row((start[a], 1), (start[b], -1), (a_first, big_b), lower=duration[b])
        return linear.model(lambda values: {op: values[x] for op, x in start.items()}, mip_feasibility_tolerance=1e-7)
