from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class TabuSearch:
    """Tabu search for the makespan. It reads routings, durations and releases, and with `breaks` the closed times.

    A solution is an option for each operation, and an order of all operations that keeps each job's.
    """

    best_makespan: int
    """Of the best solution since `load`."""
    stale: int
    """The moves since it was found."""
    def __init__(self, shop: Shop, seed: int, tenure: int = 5, breaks: bool = False) -> None: ...
    def load(self, option: ArrayLike, order: ArrayLike) -> None:
        """Starts afresh from a solution."""
    def run(self, iterations: int, patience: int, floor: int = 0) -> int:
        """Stops early after `patience` moves without a new best, or at `floor`. Returns the moves made."""
    def sort(self) -> None:
        """Lists the best solution by time, so that a stretch of its order is a window of time."""
    def run_window(self, first: int, stop: int, patience: int) -> int:
        """Searches within these positions of the best order, without breaks. Returns the moves made."""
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
