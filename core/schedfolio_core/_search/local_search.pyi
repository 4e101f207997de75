from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.timetable import Timetable

class LocalSearch(Annealer):
    """Anneals a complete timetable in place. Each kind of move is drawn by what it has lately gained for its effort."""

    window: int
    """Moves keep to so many operations at a time, which sweep through the schedule."""
    reach: int
    """In a window, operations more than so many ticks after a move are pushed but not pulled forward."""
    steps: int
    """A move is given up if timing it looks like taking more steps. Some moves may take several times as many."""
    doubt: float
    """A move is given up once it costs so much more than would be accepted, although later gains might repay that."""
    wear: float
    """Guides the search: what a tick of any machine's time counts, beside the objective."""
    rent: float
    """Likewise, for such a tick at the price that the timetable has for it."""
    haste: float
    """Likewise, what a tick of any job's completion counts."""
    focus: float
    """The power of the nearby cost by which a window gets its moves and its heat."""
    keeps_near_cost: bool
    """Windows that are far from any cost are passed over, and do not get their few moves."""
    tried: int
    """The moves tried so far."""
    def __init__(self, table: Timetable, seed: int, unavoidable: ArrayLike | None = None) -> None:
        """The `unavoidable` part of each job's cost draws no focus."""
    def resume(self, since: int = 0, until: int = ...) -> None:
        """Goes on from the timetable as it is, after something else has filled it.

        Only what lies between the two times then moves, and it stays between them.
        """
    def times_at(self, shares: ArrayLike) -> list[int]:
        """The times before which these shares of the moves fall, in a sweep through the whole schedule."""
    def best(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Options, starts, ends and leaves of the best feasible schedule."""
