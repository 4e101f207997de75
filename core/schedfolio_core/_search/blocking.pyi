from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class BlockingSearch(Annealer):
    """Anneals the makespan of a job shop whose steps may block. It reads routings, durations and releases."""

    def __init__(self, shop: Shop, seed: int, option: ArrayLike, start: ArrayLike) -> None:
        """Keeps these options, and begins with the order of these starts. If that deadlocks, it has no best."""

    def best(self) -> Ints:
        """The start of each operation."""
