"""A result in a few sentences, for the terminal and for the top of the report."""

from schedfolio.base.errors import listed
from schedfolio.base.exact import plain
from schedfolio.model.plan import Plan
from schedfolio.result.outcome import Outcome
from schedfolio.result.review import Review
from schedfolio.result.tables import plan_jobs
from schedfolio.result.words import counted, due_words, how_long, when

_USELESS_GAP = 0.95


def sentences(result: Outcome, review: Review | None = None) -> list[str]:
    """What a planner asks first, and last what is proved."""
    if result.rows is None:
        return [proof(result)]
    if isinstance(result.problem, Plan):
        jobs = plan_jobs(result.problem, result).rows
        late = [f"{row['job']} by {counted(row['tardiness'], 'period')}" for row in jobs if row["tardiness"]]
        return [_on_time(len(jobs), len(late)), *[f"Late: {listed(late)}."] * bool(late), proof(result)]
    review = review or Review(result)
    return [*_orders(review), *_bottleneck(review), *_changes(review), proof(result)]


def proof(result: Outcome) -> str:
    if result.exact_objective is None:
        if result.status == "infeasible":
            return f"Infeasible: no schedule exists, as {result.method} proved."
        return "No schedule was found in the time given, and none was ruled out."
    value = ", then ".join(map(plain, result.exact_objectives or [result.exact_objective]))
    if result.status == "optimal":
        return f"The objective is {value}, which is optimal: no schedule is better."
    if result.exact_bound is None or (result.gap or 0) > _USELESS_GAP:
        return (
            f"The objective is {value}; no useful bound was found, "
            "so it is not known how much better a schedule could be."
        )
    if not result.gap:
        return f"The objective is {value}; the first goal cannot be bettered, though the later ones might."
    return (
        f"The objective is {value}; none is below {plain(result.exact_bound)}, "
        f"so at most {max(result.gap, 0.001):.1%} could be saved."
    )


def _on_time(orders: int, late: int) -> str:
    if orders == 1:
        return f"The order is {'late' if late else 'on time'}."
    return f"{orders - late:,} of {orders:,} orders are on time." if late else f"All {orders:,} orders are on time."


def _orders(review: Review) -> list[str]:
    shop, ends = review.shop, [order.completion for order in review.orders if order.completion is not None]
    found = []
    if ends and any(order.due is not None for order in review.orders):
        found.append(f"{_on_time(len(ends), len(review.late))} All work ends at {when(shop, max(ends))}.")
    elif ends:
        found.append(f"{counted(len(ends), 'order')} with no due date: all work ends at {when(shop, max(ends))}.")
    if review.late:
        late = (f"{o.job.name} by {how_long(shop, o.tardiness)} (due {due_words(shop, o.job)})" for o in review.late)
        found.append(f"Late: {listed(late, 3)}.")
    return found + [f"Left out: {listed(review.result.rejected)}."] * bool(review.result.rejected)


def _bottleneck(review: Review) -> list[str]:
    if review.bottleneck is None or len(review.loads) < 2 or not review.bottleneck[0].held:
        return []
    load, waited = review.bottleneck
    delay = f", and late orders wait {how_long(review.shop, waited)} for it in all" if waited else ""
    return [
        f"The bottleneck is {load.kind} {load.name}: it is busy for {load.utilisation:.0%} of its open time{delay}."
    ]


def _changes(review: Review) -> list[str]:
    if review.result.start is None:
        return []
    moved, shifts = len(review.moves), review.shifts_in_completion()
    parts = [f"{counted(moved, 'operation')} moved" if moved else "nothing moved"]
    verbs = {"new": "came in", "later": "will be done later", "sooner": "will be done sooner"}
    parts += [f"{counted(shifts[key], 'order')} {verb}" for key, verb in verbs.items() if shifts[key]]
    return [f"Since the earlier schedule, {', '.join(parts)}."]
