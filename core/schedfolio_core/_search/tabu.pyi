from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class TabuSearch:
    """Tabu search for the makespan. It reads routings, durations and releases, and what its flags name.

    A solution is an option for each operation, and an order of all operations that keeps each job's.

    Args:
        shop: The compiled shop.
        seed: For ties and tenures.
        tenure: About the least number of moves for which one may not be undone.
        breaks: Reads when the machines are closed.
        rules: Reads units, transfers, setups, cleanups, changeovers, lots, routing graphs and `after`, and starts
            nothing before `now` or its pin. An operation takes one unit. Orders must then keep `after` too.
        waits: Reads the wait limits of steps that have one follower, and lets a step that blocks not wait at all.
            `load` changes an order that cannot keep them, and drops a limit that fails even then.
        sums: Entries and costs. A sum of terms then takes the makespan's place, also in `best_makespan`. Entries are
            rows of (term, operation, delivery): a term's length is the largest end plus delivery among its own. Costs
            have a row for each term: for each tick of its length, for each above 0, and once if it is above 0.
            It goes with neither `breaks` nor `waits`.
    """

    best_makespan: int
    """Of the best solution since `load`."""
    stale: int
    """The moves since it was found."""
    taken_back: int
    """The moves so far that broke a wait limit."""
    def __init__(
        self,
        shop: Shop,
        seed: int,
        tenure: int = 5,
        breaks: bool = False,
        rules: bool = False,
        waits: bool = False,
        sums: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None: ...
    def load(self, option: ArrayLike, order: ArrayLike, delivery: ArrayLike | None = None) -> None:
        """Starts afresh from a solution. The makespan is then the largest end plus `delivery` of any operation."""
    def run(self, iterations: int, patience: int, floor: int = 0) -> int:
        """Stops early after `patience` moves without a new best, or at `floor`. Returns the moves made."""
    def sort(self) -> None:
        """Lists the best solution by time, so that a stretch of its order is a window of time."""
    def run_window(self, first: int, stop: int, patience: int) -> int:
        """Searches within these positions of the best order, without breaks, waits or sums. Returns the moves made."""
    def best(self) -> tuple[Ints, Ints]:
        """The options and the order of the best solution."""
    def best_starts(self) -> Ints:
        """Its earliest starts."""

def distance(shop: Shop, option: ArrayLike, order: ArrayLike, other_option: ArrayLike, other_order: ArrayLike) -> int:
    """Operations on different machines, plus pairs on one machine in different order."""

def relink(
    shop: Shop,
    option: ArrayLike,
    order: ArrayLike,
    guide_option: ArrayLike,
    guide_order: ArrayLike,
    share: float,
    seed: int,
) -> tuple[Ints, Ints]:
    """The solution that lies `share` of the way along a random path to the guide."""
