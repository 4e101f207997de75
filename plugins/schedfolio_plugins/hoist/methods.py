"""`hoist-milp`, `hoist-sequential`, `hoist-insertion` and `hoist-search`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schedfolio.plugin import Bid, Context, Formulation, Ints, Method, MilpModel, ShopInstance, ShopSchedule, Strategy
from schedfolio_core.hoist import HoistSearch as HoistKernel
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.hoist.milp import FEATURES, HoistModel, not_a_line, timed
from schedfolio_formulations.linear import shop_too_fine
from schedfolio_plugins.annealing import Annealing, Heat

_HEAT = Heat(0.1, 0.004)


class _LineMethod(Method[ShopInstance]):
    features = FEATURES

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return not_a_line(instance)


class _LineMilp(_LineMethod):
    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        return not_a_line(instance) or shop_too_fine(instance)

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return 2e8 + 3000 * float(instance.op_count) ** 2

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(0)


def _longest_first(shop: ShopInstance) -> list[int]:
    """The order of Nawaz, Enscore and Ham. Identical jobs keep theirs."""
    window = windows(shop)
    return np.argsort(-(window.shortest + window.tail)[shop.job_first_op[:-1]], kind="stable").tolist()


def _offer(context: Context[ShopInstance], sequence: Ints) -> int | None:
    """Times a sequence of all moves, offers it, and returns its makespan."""
    if (schedule := timed(context.instance, sequence)) is None:
        return None
    context.offer(schedule)
    return int(schedule.end.max())


class HoistMilp(_LineMilp, Formulation[ShopInstance]):
    name = "hoist-milp"
    summary = "full MILP of a hoist line, with identical jobs in order"

    def build(self, context: Context[ShopInstance]) -> MilpModel:
        shop = context.instance
        horizon = int(windows(shop, context.cutoff).latest_end.max())
        model = HoistModel(shop, horizon, range(shop.job_count)).model()
        return replace(model, decode=lambda: timed(shop, model.decode()))


@dataclass(frozen=True)
class _PositiveOptions:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value <= 0:
                raise ValueError(f"option {name} must be above 0")


@dataclass(frozen=True)
class SequentialOptions(_PositiveOptions):
    rounds: int = 10
    seconds: float = 20  # for one round


class HoistSequential(_LineMilp, Strategy[ShopInstance]):
    name = "hoist-sequential"
    summary = "MILP with overestimated empty trips, then exact timing; cuts give other job orders"
    Options = SequentialOptions

    def run(self, context: Context[ShopInstance]) -> None:
        shop = context.instance
        _offer(context, np.arange(shop.op_count))  # one job at a time, in case no round finds anything
        model = HoistModel(shop, shop.horizon, range(shop.job_count), overestimate=True)
        for _ in range(context.options.rounds):
            outcome = context.solve(
                model.model(), seconds=context.options.seconds, on_solution=lambda moves: _offer(context, moves)
            )
            if outcome.status == "infeasible" or context.should_stop():
                return
            if outcome.solution is not None:
                _offer(context, outcome.solution)
                model.exclude_entry_order(outcome.solution)


@dataclass(frozen=True)
class InsertionOptions(_PositiveOptions):
    inserted: int = 1  # jobs in one round of the constructive step
    released: int = 2  # jobs in one round of the improvement step
    seconds: float = 3  # for one round


class HoistInsertion(_LineMilp, Strategy[ShopInstance]):
    name = "hoist-insertion"
    summary = "MILPs that insert a few jobs at a time, then release and reinsert consecutive ones"
    Options = InsertionOptions

    def run(self, context: Context[ShopInstance]) -> None:
        sequence = self._construct(context)
        makespan = _offer(context, sequence)
        while makespan is not None and (shorter := self._improve(context, sequence, makespan)):
            sequence, makespan = shorter

    def _improve(self, context: Context[ShopInstance], sequence: Ints, makespan: int) -> tuple[Ints, int] | None:
        """Releases jobs that enter one after the other; and where that gains nothing, ones that lie further apart."""
        shop, released = context.instance, min(context.options.released, context.instance.job_count)
        entering = shop.op_job[sequence[np.isin(sequence, shop.job_first_op)]]
        for stride in range(1, shop.job_count + 1 if released > 1 else 2):
            for first in range(shop.job_count - (released - 1) * stride):
                if context.should_stop():
                    return None
                kept = sequence[~np.isin(shop.op_job[sequence], entering[first::stride][:released])]
                model = HoistModel(shop, makespan - 1, range(shop.job_count), kept.tolist()).model()
                found = context.solve(model, seconds=context.options.seconds).solution
                if found is not None and (shorter := _offer(context, found)) is not None and shorter < makespan:
                    return found, shorter
        return None

    def _construct(self, context: Context[ShopInstance]) -> Ints:
        """A round that finds nothing in its time puts its jobs at the end, one after the other."""
        shop, count, order = context.instance, context.options.inserted, _longest_first(context.instance)
        sequence, horizon = np.zeros(0, np.int64), int(shop.job_release.max())
        trip = int(np.abs(shop.machine_position).max()) + abs(shop.hoist_start)
        for done in range(0, shop.job_count, count):
            moves = np.concatenate([shop.ops(job) for job in order[done : done + count]])
            horizon += int((shop.op_transfer + shop.option_duration)[moves].sum()) + count * trip
            found = None
            if not context.should_stop():
                model = HoistModel(shop, horizon, order[: done + count], sequence.tolist()).model()
                rounds_left = (shop.job_count - done) / count
                outcome = context.solve(
                    model, seconds=min(context.options.seconds, context.seconds_left / (rounds_left + 1))
                )
                found = outcome.solution
                if outcome.objective is not None and shop.makespan_rate:
                    horizon = max(round(outcome.objective / shop.makespan_rate) + 1, int(shop.job_release.max()))
            sequence = np.concatenate([sequence, moves]) if found is None else found
        return sequence


class HoistSearch(_LineMethod, Strategy[ShopInstance]):
    name = "hoist-search"
    summary = "native insertion, and remove-and-reinsert, on the sequence of moves"
    repeatable = True
    spreads = "copies"

    def declines(self, instance: ShopInstance, options: Any) -> str | None:
        too_long = np.diff(instance.job_first_op).max(initial=0) > 1000
        return not_a_line(instance) or ("a job has more than 1,000 steps" if too_long else None)

    def bid(self, instance: ShopInstance) -> Bid:
        return Bid(10, copies=1 if instance.op_count <= 120 else 2)

    def run(self, context: Context[ShopInstance]) -> None:
        shop = context.instance
        kernel = HoistKernel(shop.kernel, context.seed)
        order = np.random.default_rng(context.seed).permutation(shop.job_count)
        for job in order[np.argsort(shop.job_release[order], kind="stable")].tolist():
            if context.should_stop():
                return
            kernel.add(job)

        def load(schedule: ShopSchedule) -> None:
            kernel.load(np.argsort(schedule.start))

        Annealing(context, kernel, _HEAT, lambda: ShopSchedule(*kernel.best()), load).run()
