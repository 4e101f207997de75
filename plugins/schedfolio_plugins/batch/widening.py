"""Bounds and schedules from a time grid in which only the first ticks are whole.

A plant's start is where fractions of batches gain most, so making it whole lifts the bound for little branching.
"""

from collections.abc import Callable

from schedfolio.plugin import Context, ShopInstance
from schedfolio_formulations.batch.grid import Grid
from schedfolio_formulations.linear import Values

_STEP_SECONDS = 5


def widen(context: Context[ShopInstance], new_grid: Callable[[], Grid], job_length: int) -> None:
    """Returns when the whole part would cover most of the grid."""
    grid, width = new_grid(), job_length // 3 + 1
    context.offer_outcome(context.solve(grid.linear_relaxation(), cutoff=context.cutoff))
    while not context.should_stop() and width < 0.7 * grid.horizon:
        grid = new_grid()
        outcome = context.solve(
            grid.relaxation(width),
            cutoff=context.cutoff,
            hint=context.best and context.best.schedule,
            on_bound=context.offer_bound,
        )
        context.offer_outcome(outcome)
        if outcome.solution is not None:
            _roll_on(context, grid, outcome.solution, width, job_length // 4 + 1)
        width = width * 7 // 4 + 1


def _roll_on(context: Context[ShopInstance], grid: Grid, values: Values, width: int, step: int) -> None:
    """Fixes most of the whole part, and makes the next ticks whole, until that is a schedule or cannot win."""
    while not grid.is_whole(values):
        grid.fix(values, width - step * 3 // 5)
        width += step
        outcome = context.solve(grid.relaxation(width, mip_rel_gap=0.002), seconds=_STEP_SECONDS)
        if outcome.objective is None or (context.cutoff is not None and outcome.objective > context.cutoff + 0.5):
            return
        values = outcome.solution
    if (schedule := grid.decode(values)) is not None:
        context.offer(schedule)
