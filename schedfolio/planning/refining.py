"""A second look between the ticks, where a rule is a strict inequality."""

from dataclasses import replace

from schedfolio.base.errors import InputError
from schedfolio.instance.compiler import compile_problem
from schedfolio.instance.features import Feature
from schedfolio.model.shop import Shop
from schedfolio.race.request import Request
from schedfolio.race.running import Caller, run_race
from schedfolio.result.result import Result

# A feature with a strict inequality, and those beside which a schedule can gain from it.
_STRICT = {
    Feature.PAUSING: Feature.of("wait_limits blocking"),
    Feature.HOIST: Feature.of("setups changeovers"),
}


def refined(shop: Shop, result: Result, request: Request, caller: Caller) -> Result:
    """A proof ranges over whole ticks. If time is left, the race runs again on half ticks, and may do far better."""
    left = request.time_limit - result.seconds
    if result.status not in ("optimal", "infeasible") or result.exact_objective == 0 or left < 0.05:
        return result
    if shop.hoist is None and not any(step.pausable for product in shop.products for step in product.steps):
        return result
    features = compile_problem(shop).features
    if not any(strict in features and others & features for strict, others in _STRICT.items()):
        return result
    seconds = left if request.work_limit else min(left, 2 + 3 * result.seconds)
    again = replace(request, time_limit=seconds, start=result.rows, tick=result.tick / 2)
    try:
        finer = run_race(shop, again, caller._replace(on_progress=None))
    except InputError:  # the finer ticks would overflow, or a named method declines them
        return result
    gains = finer.rows is not None and (result.rows is None or finer.exact_objectives < result.exact_objectives)
    return replace(finer if gains else result, seconds=round(result.seconds + finer.seconds, 3))
