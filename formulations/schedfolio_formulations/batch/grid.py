"""Gicquel and others' time-indexed model, in its printed form and in a compact one.

Both describe each step by the number of batches that have started it by each tick, from which the capacity rows
follow. A batch may also be left beyond the horizon, where it takes no resources and pays for completing one tick
after it. So the model is a relaxation for any horizon, and a solution that leaves none beyond is a schedule.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import linear_sum_assignment

from schedfolio.plugin import NONE, Ints, MilpModel, ShopInstance, ShopSchedule
from schedfolio_core.cuts import violated_cliques
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.linear import INFINITY, PROVING, Linear, Values

_CUTS_PER_STEP = 5


class Grid(ABC):
    """For shops with one option a step, so that operation and option share an index."""

    def __init__(self, shop: ShopInstance, horizon: int, cutoff: int | None) -> None:
        self.shop, self.horizon, self.linear = shop, horizon, Linear()
        self.window = windows(shop, cutoff)
        self.groups = self._groups()  # of jobs that the variables do not tell apart; the first stands for all
        self.ticks = np.arange(horizon + 1)
        self.variables: dict[int, Ints] = {}
        self._add_variables()
        self._add_capacities()

    @abstractmethod
    def _groups(self) -> list[list[int]]: ...

    @abstractmethod
    def _add_variables(self) -> None: ...

    @abstractmethod
    def started(self, op: int, ticks: Ints) -> Any:
        """A sparse row for each tick: how many of the group have started the operation by then."""

    def _select(self, rows: Ints, columns: Ints, count: int) -> Any:
        return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, self.linear.size))

    def completion_cost(self, job: Any, time: Any) -> Ints:
        shop, late = self.shop, time - self.shop.job_due[job]
        tardy = np.where(late > 0, late * shop.job_tardiness_rate[job] + shop.job_late_cost[job], 0)
        return tardy + shop.job_flow_rate[job] * (time - shop.job_release[job])

    def _beyond(self, job: int, count: int) -> Ints:
        last = self.shop.job_last_op[job]
        earliest = max(self.horizon + 1, self.window.earliest_start[last] + self.window.shortest[last])
        return self.linear.variables(
            1, 0, count * (self.window.latest_end[last] >= earliest), self.completion_cost(job, earliest)
        )

    def _may_start(self, op: int) -> Any:
        latest = min(self.window.latest_end[op], self.horizon - self.window.tail[op]) - self.window.shortest[op]
        return (self.ticks >= self.window.earliest_start[op]) & (self.ticks <= latest)

    def _add_capacities(self) -> None:
        """Equations 3 to 5: those that have taken a resource by a tick, less those that have freed it."""
        shop, duration = self.shop, self.shop.option_duration
        overhang = max(shop.option_cleanup.max(), (shop.use_offset + shop.use_length).max(initial=0))
        ticks = np.arange(self.horizon + overhang)
        taken: dict[int, Any] = defaultdict(int)
        for op in (op for group in self.groups for op in shop.ops(group[0])):
            setup, cleanup = shop.option_setup[op], shop.option_cleanup[op]
            freed = (
                self.started(op + 1, ticks - cleanup)
                if shop.op_blocking[op]
                else self.started(op, ticks - duration[op] - cleanup)
            )
            taken[shop.option_machine[op]] += shop.option_units[op] * (self.started(op, ticks + setup) - freed)
            for use in shop.uses(op):
                lead = setup - shop.use_offset[use]
                length = max(lead + duration[op], 0) if shop.use_length[use] == NONE else shop.use_length[use]
                busy = self.started(op, ticks + lead) - self.started(op, ticks + lead - length)
                taken[shop.machine_count + shop.use_crew[use]] += shop.use_amount[use] * busy
        sizes = np.concatenate([shop.machine_units, shop.crew_size])
        for resource, rows in taken.items():
            capacity = np.full(len(ticks), sizes[resource])
            for begin, end in shop.breaks(resource) if resource < shop.machine_count else ():
                capacity[begin:end] = 0
            self.linear.matrix(rows, upper=capacity)

    def decode(self, values: Values) -> ShopSchedule | None:
        """Batches pass the steps first in, first out, and then take the due dates in the cheapest way."""
        shop, start = self.shop, np.zeros(self.shop.op_count, np.int64)
        for group in self.groups:
            counts = [np.rint(self.started(op, self.ticks) @ values[: self.linear.size]) for op in shop.ops(group[0])]
            if counts[-1][-1] < len(group):
                return None
            starts = np.array([np.searchsorted(count, np.arange(len(group)) + 0.5) for count in counts])
            jobs, done = np.array(group)[:, None], starts[-1] + shop.option_duration[shop.job_last_op[group[0]]]
            costs = np.where(
                done > self.window.latest_end[shop.job_last_op[jobs]], 1e15, self.completion_cost(jobs, done)
            )
            for job, batch in zip(group, linear_sum_assignment(costs)[1]):
                start[shop.ops(job)] = starts[:, batch]
        end = start + shop.option_duration
        return ShopSchedule(np.arange(shop.op_count), start, end, np.where(shop.op_blocking, np.roll(start, -1), end))

    def model(self) -> MilpModel:
        return self._model(self.decode, False)

    def linear_relaxation(self) -> MilpModel:
        """For its bound. The simplex method takes many times as long."""
        return self.linear.model(lambda values: None, relaxed=True, solver="ipm", run_crossover="off")

    def relaxation(self, whole_until: int, **parameters: Any) -> MilpModel:
        """Batches may start in fractions after that tick. Its solution is the values of the variables."""
        late = np.concatenate([own[whole_until + 1 :] for own in self.variables.values()])
        return self._model(lambda values: values, late, **parameters)

    def is_whole(self, values: Values) -> bool:
        return all(np.abs(values[own] - np.rint(values[own])).max() < 1e-6 for own in self.variables.values())

    def fix(self, values: Values, until: int) -> None:
        """Keeps a solution's starts up to that tick. From then on the grid no longer holds every schedule."""
        early = np.unique(np.concatenate([own[: until + 1] for own in self.variables.values()]))
        self.linear.rows((early, 1), lower=np.rint(values[early]), upper=np.rint(values[early]))

    def _model(self, decode: Any, relaxed: bool | Ints, **parameters: Any) -> MilpModel:
        # Its linear programmes are slow, so strong branching and cuts at the nodes cost more than they save.
        quick_nodes: dict[str, Any] = {
            "mip_pscost_minreliable": 0,
            "mip_allow_cut_separation_at_nodes": False,
            "mip_pool_soft_limit": 50,
            "mip_detect_symmetry": False,
            "mip_lp_solver": "ipm" if self.linear.size > 8000 else "choose",  # at the root
        }
        return self.linear.model(decode, self._hint, relaxed, **quick_nodes, **PROVING, **parameters)

    @abstractmethod
    def _hint(self, schedule: ShopSchedule) -> Iterable[tuple[Ints, Any]]: ...


class PrintedGrid(Grid):
    """A binary for each batch, step and tick: equations 1 to 9.

    The printed (6), (8) and (10) are off by one. Here, duration ≤ next start − start ≤ duration + max_wait.
    """

    def _groups(self) -> list[list[int]]:
        return [[job] for job in range(self.shop.job_count)]

    def started(self, op: int, ticks: Ints) -> Any:
        rows, columns = np.nonzero((self.ticks <= ticks[:, None]) & self._may_start(op))
        return self._select(rows, self.variables[op][columns], len(ticks))

    def _hint(self, schedule: ShopSchedule) -> Iterable[tuple[Ints, Any]]:
        return ((variables, self.ticks == schedule.start[op]) for op, variables in self.variables.items())

    def _add_variables(self) -> None:
        shop, linear = self.shop, self.linear
        for job in range(shop.job_count):
            beyond, last = self._beyond(job, 1), shop.job_last_op[job]
            for op in shop.ops(job):
                cost = self.completion_cost(job, self.ticks + shop.option_duration[op]) if op == last else 0
                self.variables[op] = linear.variables(len(self.ticks), 0, self._may_start(op), cost, integer=True)
                linear.row((self.variables[op], 1), (beyond, 1), lower=1, upper=1)
            for op in shop.ops(job)[:-1]:
                ticks = self.ticks[self._may_start(op)]
                if shop.op_max_wait[op] == 0:
                    linear.rows(
                        (self.variables[op][ticks], 1),
                        (self.variables[op + 1][ticks + shop.option_duration[op]], -1),
                        lower=0,
                        upper=0,
                    )
                else:
                    for tick in ticks:
                        self._add_clique(op, tick, tick, apart=True)

    def clique(self, op: int, first: int, last: int) -> tuple[Ints, Ints, Ints]:
        """Equation 10: starts of a step within a window, and the next step's that are too early or too late for all."""
        duration, wait, following = self.shop.option_duration[op], self.shop.op_max_wait[op], self.variables[op + 1]
        too_late = following[:0] if wait == NONE else following[last + duration + wait + 1 :]
        return self.variables[op][first : last + 1], following[: first + duration], too_late

    def _add_clique(self, op: int, first: int, last: int, apart: bool = False) -> None:
        """Equations 6 and 8 are the two halves of the clique of a single tick."""
        within, early, late = self.clique(op, first, last)
        for others in (early, late) if apart else (np.concatenate([early, late]),):
            self.linear.row((within, 1), (others, 1), upper=1)

    def add_violated_cliques(self, values: Values) -> int:
        """Step 2 of algorithm CPA."""
        shop, before = self.shop, self.linear.row_count
        for op in np.flatnonzero(shop.op_max_wait > 0).tolist():
            lags = shop.option_duration[op], shop.option_duration[op] + shop.op_max_wait[op]
            for window in violated_cliques(
                values[self.variables[op]], values[self.variables[op + 1]], *lags, _CUTS_PER_STEP
            ):
                self._add_clique(op, *window)
        return self.linear.row_count - before


class CompactGrid(Grid):
    """Counts the batches of each recipe that have started by each tick. Steps without a wait share their variables.

    Only the last step tells batches apart, by a transport problem between completions and due dates.
    """

    def _groups(self) -> list[list[int]]:
        groups: dict[object, list[int]] = defaultdict(list)
        for job, recipe in enumerate(self.shop.likeness("lot").tolist()):
            groups[recipe, self.shop.job_release[job]].append(job)
        last = self.shop.job_last_op
        return [sorted(group, key=lambda job: -self.window.latest_end[last[job]]) for group in groups.values()]

    def started(self, op: int, ticks: Ints) -> Any:
        rows = np.flatnonzero(ticks >= self._delay[op])
        return self._select(
            rows, self.variables[op][np.minimum(ticks[rows] - self._delay[op], self.horizon)], len(ticks)
        )

    def _hint(self, schedule: ShopSchedule) -> Iterable[tuple[Ints, Any]]:
        for group in self.groups:
            for step, op in enumerate(self.shop.ops(group[0])):
                if not self._delay[op]:
                    starts = schedule.start[self.shop.job_first_op[group] + step]
                    yield self.variables[op], (starts[:, None] <= self.ticks).sum(axis=0)

    def _add_variables(self) -> None:
        self._delay: dict[int, int] = {}  # after the start of the step that owns the variables
        for group in self.groups:
            self._add_counts(group)
            self._add_due_dates(group)

    def _add_counts(self, group: list[int]) -> None:
        shop, linear, ops = self.shop, self.linear, self.shop.ops(group[0])
        for op in ops:
            if op > ops[0] and shop.op_max_wait[op - 1] == 0:
                self.variables[op], self._delay[op] = (
                    self.variables[op - 1],
                    self._delay[op - 1] + shop.option_duration[op - 1],
                )
            else:
                self.variables[op], self._delay[op] = linear.variables(len(self.ticks), 0, len(group), integer=True), 0
            newly = self.started(op, self.ticks) - self.started(op, self.ticks - 1)
            may = self._may_start(op)
            if self._delay[op]:
                linear.matrix(newly[~may], lower=0, upper=0)
            else:
                linear.matrix(newly, lower=0, upper=np.where(may, INFINITY, 0))
        for op, following in pairwise(ops):
            duration, wait = shop.option_duration[op], shop.op_max_wait[op]
            if wait:
                linear.matrix(self.started(following, self.ticks) - self.started(op, self.ticks - duration), upper=0)
                ticks = self.ticks[-1:] if wait == NONE else self.ticks
                linear.matrix(
                    self.started(op, ticks) - self.started(following, ticks + duration + max(wait, 0)), upper=0
                )

    def _add_due_dates(self, group: list[int]) -> None:
        shop, linear, last = self.shop, self.linear, int(self.shop.job_last_op[group[0]])
        alike: dict[bytes, list[int]] = defaultdict(list)
        for job in group:
            costs = self.completion_cost(job, np.arange(self.horizon + 2))
            alike[
                np.append(costs, [shop.job_due[job], self.window.latest_end[shop.job_last_op[job]]]).tobytes()
            ].append(job)
        shares = []
        for job, *others in alike.values():
            ticks, count = self.ticks[self._may_start(shop.job_last_op[job])], 1 + len(others)
            share = linear.variables(
                len(ticks), 0, count, self.completion_cost(job, ticks + shop.option_duration[last])
            )
            linear.row((share, 1), (self._beyond(job, count), 1), lower=count, upper=count)
            shares.append((ticks, share, -1))
        newly = (self.started(last, self.ticks) - self.started(last, self.ticks - 1)).tocoo()
        linear.sums(len(self.ticks), (newly.row, newly.col, newly.data), *shares, lower=0, upper=0)
