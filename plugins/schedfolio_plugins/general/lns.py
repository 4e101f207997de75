"""`lns`: CP-SAT on neighbourhoods of the best schedule."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import (
    NONE,
    Bid,
    Context,
    Feature,
    Ints,
    ShopInstance,
    ShopSchedule,
    Strategy,
    bottleneck_path,
    completing,
)
from schedfolio_formulations.general import scope, size
from schedfolio_formulations.general.windows import least_job_costs
from schedfolio_plugins.engine.engine import run_engine

_KINDS = ("window", "jobs", "machines", "bottleneck")
_LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "max_presolve_iterations": 1, "symmetry_level": 0}
_FIRST_SIZE = 20  # free operations
_SECONDS = 0.4  # for one neighbourhood of a small shop


class Lns(Strategy[ShopInstance]):
    name = "lns"
    summary = "CP-SAT on time windows, jobs, machines and the bottleneck path of the best schedule"
    features = size.FEATURES
    repeatable = True
    spreads = "copies"

    def memory(self, instance: ShopInstance, options: Any) -> float:
        return size.memory(instance) / 4

    def bid(self, instance: ShopInstance) -> Bid:
        if instance.op_count > 5000 or size.constraint_count(instance) > 1e6:
            return Bid(0)
        return Bid(0.2 if instance.op_count > 250 or Feature.HOIST in instance.features else 2)

    def run(self, context: Context[ShopInstance]) -> None:
        if context.best is None and not context.instance.ceilings:
            run_engine(context, until=lambda: context.best is not None)
        if context.should_stop():
            return
        from schedfolio_formulations.general.shop import shop_model

        shop, random = context.instance, np.random.default_rng(context.seed)
        sizes = dict.fromkeys(_KINDS, float(_FIRST_SIZE))
        current, objective = None, 0
        while not context.should_stop() and (best := context.best):
            if current is None or best.objective < objective:
                current, objective = best
            assert isinstance(current, ShopSchedule)
            kind = _KINDS[random.integers(len(_KINDS))]
            free = _neighbourhood(shop, current, kind, int(sizes[kind]), random)
            model = shop_model(
                shop, scope.around(shop, current, free, _reach(shop, current, free, sizes[kind]), objective)
            )
            model = replace(model, parameters={**model.parameters, **_LIGHT_PRESOLVE})
            context.spend(shop.op_count * 1e-4)
            # Equally good schedules are taken too, which carries the search across plateaus.
            outcome = context.solve(
                model,
                seconds=_SECONDS + shop.op_count / 1500,
                cutoff=objective,
                hint=current,
                on_solution=context.offer,
            )
            if outcome.solution is not None:
                current, objective = outcome.solution, context.offer(outcome.solution)
            solved = outcome.status in ("optimal", "infeasible")
            sizes[kind] = min(max(sizes[kind] * (1.12 if solved else 0.8), 4), 2 * shop.op_count)


def _neighbourhood(
    shop: ShopInstance, current: ShopSchedule, kind: str, count: int, random: np.random.Generator
) -> NDArray[np.bool_]:
    """The operations to set free: the `count` that lie nearest to a random one, by the kind's measure."""
    placed, centre = current.option != NONE, random.integers(shop.op_count)
    done = shop.completions(current) * placed[shop.job_first_op[:-1]]
    costs = np.maximum(least_job_costs(shop, done), 0) * (done > 0)
    if kind == "bottleneck":
        job = random.choice(shop.job_count, p=costs / costs.sum()) if costs.any() else done.argmax()
        path = bottleneck_path(shop, current, completing(shop, current, int(job)))
        centre = random.choice(path)
    apart = np.abs(current.start - current.start[centre]) / (current.end.max() + 1)
    apart = np.where(placed, apart, random.random(shop.job_count)[shop.op_job] ** 2)
    machine = shop.option_machine[current.option]
    if kind == "jobs":
        by_job = np.minimum.reduceat(apart, shop.job_first_op[:-1]) + random.random(shop.job_count) * random.choice(
            [0.1, 1]
        )
        apart = by_job[shop.op_job]
    elif kind == "machines":
        apart = apart * 0.3 + np.where(machine == machine[centre], 0, random.random(shop.machine_count)[machine])
    elif kind == "bottleneck":
        apart = apart + ~np.isin(shop.op_job, shop.op_job[path]) * 0.5 + ~np.isin(np.arange(shop.op_count), path) * 0.2
    free = apart <= np.sort(apart)[min(count, shop.op_count) - 1]
    if shop.features & Feature.of("blocking wait_limits optional_jobs"):  # such a job can move, or go, only as a whole
        free = np.isin(shop.op_job, shop.op_job[free])
    return free


def _reach(shop: ShopInstance, current: ShopSchedule, free: NDArray[np.bool_], count: float) -> Ints:
    """Free operations may go anywhere among the free ones. Later ones may give way a little, and earlier ones stay."""
    if count >= shop.op_count:
        return np.full(shop.op_count, shop.horizon)
    give = int((shop.option_duration[current.option].mean() + 1) * (1 + count / 10))
    earlier = current.leave < current.start[free].min() - give
    return np.where(free, give + np.ptp(current.start[free]), np.where(earlier, 0, give))
