from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._search.capacity import Capacity
from schedfolio_core._search.modes import Modes
from schedfolio_core._timing.shop import Shop

class ProjectSearch:
    """A genetic search on modes and orders, each packed to the right and to the left again.

    Each `later` starts at least its gap after its `earlier` ends. `releases` and `deadlines` (-1: none) are by
    operation. The shop gives only the objective.
    """

    effort: int
    """The work done so far, in steps of about ten nanoseconds."""
    stale: int
    """The children since one last improved the population."""
    best_cost: int
    """Of all populations so far, within the budgets and deadlines. It is 2 ** 61 until there is one."""
    def __init__(
        self,
        shop: Shop,
        seed: int,
        modes: Modes,
        capacity: Capacity,
        releases: ArrayLike,
        deadlines: ArrayLike,
        earlier: ArrayLike,
        later: ArrayLike,
        gaps: ArrayLike,
    ) -> None: ...
    def best(self) -> tuple[Ints, Ints]:
        """The modes and the starts of that schedule."""
    def restart(self, size: int) -> None:
        """Begins an empty population of this size."""
    def add(self, order: ArrayLike, modes: ArrayLike, changes: int) -> None:
        """Offers the population an order that keeps the precedences, with so many random changes to the modes."""
    def run(self, effort: int) -> None:
        """Breeds for so much effort."""
