"""A shop as the tabu search sees it, where all that counts is the length of longest paths."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_core.tabu import TabuSearch
from schedfolio_formulations.general.buckets import Floats
from schedfolio_formulations.general.windows import Windows
from schedfolio_plugins.engine.dates import deadlines
from schedfolio_plugins.engine.orders import Listing
from schedfolio_plugins.engine.soft_breaks import with_soft_breaks

LARGE = 3000  # operations
PATIENCE = 12_000
_MOST_OPERATIONS_AROUND_BREAKS = 1200
_CELLS_AT_HALF_APTNESS = 35_000  # operations times jobs
_MOST_LOTS_IN_OVEN = 10
_SLOWS = Feature.of("transfers setups changeovers after lots routing_graphs pins")
_NO_DELIVERY = -(2**61)


class AsJobShop(ABC):
    """`shop` has the real jobs, and after them one for each break of each unit."""

    needs_aim, first_aim = False, 0
    aptness = 1.0  # from 0 to 1, beside the annealing
    pace = 0.5  # the effort of a move, for each operation
    patience = PATIENCE  # moves without a new best that end a search

    def __init__(self, real: ShopInstance, window: Windows) -> None:
        real = _with_pools_for_ovens(real) if Feature.OVENS in real.features else real
        self._real, self._window = real, window
        load = np.bincount(real.option_machine, real.option_duration, real.machine_count) / real.machine_units
        self.work = int(load.max() + window.tail.max())  # about a makespan
        self._reach = min(int(real.job_release.max()) + 2 * self.work, real.span)

        softened = with_soft_breaks(real, self._reach)
        self.shop, self.keeps_breaks = softened or real, softened is None
        self._deadline = np.append(deadlines(real, self._reach), self.shop.job_deadline[real.job_count :])

    @abstractmethod
    def search(self, seed: int, waits: bool) -> TabuSearch:
        """It keeps the wait limits if it is asked to and can. Sets `pace` and `patience`."""

    @abstractmethod
    def priority(self, noise: Floats) -> Floats:
        """For dispatching the real operations, with a factor near 1 for each job."""

    @abstractmethod
    def objective(self, value: int) -> int:
        """For a value that the search reports."""

    @abstractmethod
    def value_for(self, objective: int) -> int: ...

    def deliveries(self, aim: int) -> Ints | None:
        return None

    def with_breaks(self, listing: Listing, start: Ints) -> Listing:
        """For real operations that start then."""
        added, begin = np.arange(self._real.op_count, self.shop.op_count), self.shop.job_release[self._real.job_count :]
        by_time = np.argsort(begin, kind="stable")
        places = np.searchsorted(np.maximum.accumulate(start[listing.order]), begin[by_time], side="right")
        return Listing(
            np.append(listing.option, self.shop.op_first_option[added]),
            np.insert(listing.order, places, added[by_time]),
        )


class LongestPath(AsJobShop):
    """The value is the makespan or, if only the largest tardiness counts, that plus the last due date.

    The search aims at a value, and each deadline becomes a delivery that lasts from then until that aim. To be some
    ticks late for a deadline is to miss the aim by as many, and whatever meets the aim keeps all breaks and deadlines.
    """

    def __init__(self, real: ShopInstance, window: Windows) -> None:
        super().__init__(real, window)
        self._rate, self._last_due, tail = real.makespan_rate, 0, np.zeros(real.job_count, np.int64)
        if not real.makespan_rate:
            self._rate, self._last_due = int(real.job_max_tardiness_rate.max()), int(real.job_due.max())
            tail = np.where(real.job_max_tardiness_rate > 0, self._last_due - real.job_due, 0)
        self._tail = np.full(self.shop.op_count, _NO_DELIVERY)
        self._tail[: real.op_count] = np.where(real.op_is_last, tail[real.op_job], _NO_DELIVERY)
        self.needs_aim = not self.keeps_breaks and bool((self._deadline != NONE).any())
        self.first_aim = self._reach + self._last_due
        if self.keeps_breaks:  # each move then times the whole shop, while the annealing keeps to a window
            self.aptness = 1 / (1 + (real.op_count / _MOST_OPERATIONS_AROUND_BREAKS) ** 4)

    def search(self, seed: int, waits: bool) -> TabuSearch:
        features, breaks = self._real.features, self.keeps_breaks
        is_rugged = waits or breaks or self.needs_aim or Feature.CHANGEOVERS in features  # so that estimates are rough
        tenure, self.patience = (8, PATIENCE // 4) if is_rugged and self._real.op_count <= LARGE else (5, PATIENCE)
        self.pace = 2 if waits else 1.5 if breaks else 1 if features & _SLOWS else 0.5
        return TabuSearch(self.shop.kernel, seed, tenure, breaks=breaks, rules=True, waits=waits)

    def priority(self, noise: Floats) -> Floats:
        """The most work remaining first."""
        return -(self._window.tail + self._window.shortest) * noise[self._real.op_job]

    def objective(self, value: int) -> int:
        return max(value - self._last_due, 0) * self._rate

    def value_for(self, objective: int) -> int:
        return objective // self._rate + self._last_due

    def deliveries(self, aim: int) -> Ints | None:
        if self.needs_aim:
            return np.maximum(np.where(self._deadline == NONE, _NO_DELIVERY, aim - self._deadline), self._tail)
        return self._tail if self._last_due else None

    def length(self, option: Ints, start: Ints) -> int:
        """The value of the real operations alone."""
        return int((start + self._real.option_duration[option] + self._tail[: len(start)]).max())


class SumOfPaths(AsJobShop):
    """The value has a term for each job, one for the makespan, one for the largest tardiness and one for deadlines."""

    def __init__(self, real: ShopInstance, window: Windows) -> None:
        super().__init__(real, window)
        self._rates = np.c_[real.job_flow_rate, real.job_tardiness_rate, real.job_late_cost]
        self._offset = int(real.job_flow_rate @ (real.job_due - real.job_release))
        cells = real.op_count * real.job_count
        self.aptness = 0 if self.keeps_breaks else 0.9 / (1 + (cells / _CELLS_AT_HALF_APTNESS) ** 2)
        self.pace, self.patience = 0.5 + real.job_count / 25, PATIENCE // 8

    def search(self, seed: int, waits: bool) -> TabuSearch:
        real, last = self._real, np.flatnonzero(self._real.op_is_last)
        job = real.op_job[last]
        entries, costs = [np.c_[job, last, -real.job_due[job]]], self._rates.tolist()
        limited, counts = np.flatnonzero(self._deadline != NONE), real.job_max_tardiness_rate[job] > 0
        for ops, delivery, rate in (
            (last, 0 * last, real.makespan_rate),
            (last[counts], -real.job_due[job[counts]], real.job_max_tardiness_rate.max()),
            (limited, -self._deadline[limited], self._rates.sum() + real.makespan_rate),
        ):
            if len(ops) and rate:
                entries.append(np.c_[np.full(len(ops), len(costs)), ops, delivery])
                costs.append([0, rate, 0])
        return TabuSearch(self.shop.kernel, seed, 11, rules=True, sums=(np.vstack(entries), costs))

    def priority(self, noise: Floats) -> Floats:
        """Jobs that are due early, short and heavy first."""
        real, weight = self._real, self._rates.sum(axis=1) + 1.0
        work = np.add.reduceat(self._window.shortest, real.job_first_op[:-1])
        return (np.maximum(real.job_due, work) * np.sqrt(noise * weight.min() / weight))[real.op_job]

    def objective(self, value: int) -> int:
        return value + self._offset

    def value_for(self, objective: int) -> int:
        return objective - self._offset


def _with_pools_for_ovens(shop: ShopInstance) -> ShopInstance:
    """Each has a unit for every usual lot that it holds."""
    count, machine = shop.machine_count, shop.option_machine
    usual = np.bincount(machine, shop.option_load, count) / np.bincount(machine, minlength=count).clip(1)
    lots = np.clip(shop.machine_max_load // usual.clip(1), 1, _MOST_LOTS_IN_OVEN).astype(np.int64)
    return replace(shop, machine_units=np.where(shop.machine_table == NONE, lots, 1) * shop.machine_units)
