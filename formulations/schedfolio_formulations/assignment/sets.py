"""Single-stage assignment as set partitioning: each machine takes one set of jobs that fits on it.

Given a price for each job, a set's profit is its jobs' prices less their costs. The prices, less each machine's best
profit, are a lower bound. An assignment costs that bound plus what its sets fall short of the best, so one near the
bound can use only a few sets.
"""

from typing import NamedTuple

import numpy as np

from schedfolio.plugin import Ints, MilpModel, ShopInstance
from schedfolio_core.cuts import profitable_sets
from schedfolio_core.one_machine import sequence
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.linear import Linear, Values

_NODES = 5_000_000  # for one machine
_MOST_SETS = 30_000


class Pricing(NamedTuple):
    prices: Values
    best: Values  # each machine's best profit
    sets: list[Ints]  # good ones that were met on the way, as options

    @property
    def bound(self) -> float:
        return float(self.prices.sum() - self.best.sum())


class SetModel:
    def __init__(self, shop: ShopInstance) -> None:
        self.shop, window = shop, windows(shop)
        self.head, self.due = window.earliest_start[shop.option_op], window.latest_end[shop.option_op]
        self.on_machine = [np.flatnonzero(shop.option_machine == machine) for machine in range(shop.machine_count)]

    def _sets(self, machine: int, prices: Values, least: float, rising: bool) -> tuple[list[Ints], Values] | None:
        """The non-empty sets with at least this profit, and their profits."""
        shop, options = self.shop, self.on_machine[machine]
        profits, fixed = prices[shop.option_op[options]] - shop.option_cost[options], shop.machine_fixed_cost[machine]
        times = self.head[options], shop.option_duration[options], self.due[options]
        if (found := profitable_sets(*times, profits, least + fixed, rising, _MOST_SETS, _NODES)) is None:
            return None
        offsets, members, profit = found
        filled = np.flatnonzero(np.diff(offsets))
        return [options[members[offsets[index] : offsets[index + 1]]] for index in filled], profit[filled] - fixed

    def price(self, prices: Values) -> Pricing | None:
        """None if a machine has too many sets to search."""
        best, met = np.zeros(self.shop.machine_count), []
        for machine in range(self.shop.machine_count):
            if (found := self._sets(machine, prices, 0, rising=True)) is None:
                return None
            best[machine] = found[1].max(initial=0)
            met += found[0][-8:]
        return Pricing(prices, best, met)

    def sets_within(self, pricing: Pricing, objective: int) -> list[Ints] | None:
        """Every set that an assignment of at most this cost can use. None if they are too many."""
        sets: list[Ints] = []
        for machine, best in enumerate(pricing.best):
            found = self._sets(machine, pricing.prices, best - (objective - pricing.bound) - 1e-4, rising=False)
            if found is None or len(sets) + len(found[0]) > _MOST_SETS:
                return None
            sets += [options for options in found[0] if self.order(options)[0] is not False]
        return sets

    def order(self, options: Ints) -> tuple[bool | None, Ints | None]:
        return sequence(self.head[options], self.shop.option_duration[options], self.due[options])

    def _columns(self, sets: list[Ints]) -> tuple[Ints, Ints, Ints, Ints]:
        """Each set's machine and cost, and the pairs of job and set."""
        shop, options = self.shop, np.concatenate([np.zeros(0, np.int64), *sets])
        column = np.repeat(np.arange(len(sets)), [len(members) for members in sets]).astype(np.int64)
        machine = shop.option_machine[[members[0] for members in sets]]
        cost = shop.machine_fixed_cost[machine]
        np.add.at(cost, column, shop.option_cost[options])
        return machine, cost, shop.option_op[options], column

    def dual_prices(self, sets: list[Ints], ceiling: float) -> tuple[float, Values]:
        """The linear optimum over these sets, in which a job may be left out at `ceiling`, and the jobs' prices."""
        from scipy.optimize import linprog
        from scipy.sparse import csr_array

        jobs, machines = self.shop.job_count, self.shop.machine_count
        machine, cost, job, column = self._columns(sets)
        rows = np.concatenate([job, np.arange(jobs), jobs + machine])
        columns = np.concatenate([column, len(sets) + np.arange(jobs), np.arange(len(sets))])
        signs = np.where(rows < jobs, -1.0, 1.0)  # every job at least once, and every machine at most once
        matrix = csr_array((signs, (rows, columns)), shape=(jobs + machines, len(sets) + jobs))
        solved = linprog(np.append(cost, np.full(jobs, ceiling)), matrix, np.repeat([-1, 1], [jobs, machines]))
        return solved.fun, -solved.ineqlin.marginals[:jobs]

    def partition(self, sets: list[Ints]) -> MilpModel:
        """It decodes to the chosen sets."""
        linear, (machine, cost, job, column) = Linear(), self._columns(sets)
        taken = linear.binaries(len(sets), cost)
        linear.sums(self.shop.job_count, (job, column, 1), lower=1, upper=1)
        linear.sums(self.shop.machine_count, (machine, taken, 1), upper=1)
        return linear.model(lambda values: [sets[index] for index in np.flatnonzero(values[taken] > 0.5)])
