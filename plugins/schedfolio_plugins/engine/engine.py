"""Shares the time among the operators that apply."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from schedfolio.plugin import Context, ShopInstance
from schedfolio_plugins.engine.constructing import Constructing
from schedfolio_plugins.engine.flow_line import FlowLine, HybridLine
from schedfolio_plugins.engine.job_shop import JobShop
from schedfolio_plugins.engine.operator import Operator
from schedfolio_plugins.engine.planning import Planning
from schedfolio_plugins.engine.project import Project
from schedfolio_plugins.engine.reshaping import Reordering, Reshaping
from schedfolio_plugins.engine.rigid import Rigid
from schedfolio_plugins.engine.unbuffered import Unbuffered
from schedfolio_plugins.engine.workshop import Workshop

OPERATORS: tuple[type[Operator], ...] = (
    Constructing,
    Planning,
    FlowLine,
    HybridLine,
    JobShop,
    Unbuffered,
    Rigid,
    Project,
    Reshaping,
    Reordering,
)
_MEMORY = 0.1  # the work, in about seconds, over which half of a success is forgotten


@dataclass
class _Turn:
    operator: Operator
    slices: Iterator[None]
    served: float = 0  # work over share: the least served runs next
    success: float = 0  # from 0 to 1: whether it has lately improved the best schedule


def run_engine(context: Context[ShopInstance], until: Callable[[], bool] = bool) -> None:
    """An operator's share is its own guess, raised up to fourfold while it improves the best schedule."""
    workshop = Workshop(context)
    operators = [kind(workshop) for kind in OPERATORS if kind.applies(kind.sees(context.instance))]
    turns = [_Turn(operator, operator.slices()) for operator in operators]
    turn = turns[0]
    while True:
        work, before = workshop.work, workshop.own_best
        next(turn.slices)
        if context.should_stop() or until():
            break
        work = workshop.work - work + 1e-4
        improved = workshop.own_best < before
        turn.success = 1 if improved else turn.success * 0.5 ** (work / _MEMORY)
        specialists = max(operator.fit() for operator in operators)
        turn.served += work / turn.operator.share(specialists) / (1 + 3 * turn.success)
        turn = min(turns, key=lambda turn: turn.served)
