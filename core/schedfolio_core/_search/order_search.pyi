from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class OrderSearch(Annealer):
    """Anneals the order in which whole jobs are inserted into a timetable."""

    def __init__(self, shop: Shop, seed: int, order: ArrayLike, option: ArrayLike | None = None) -> None: ...
    def best(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The options, starts, ends and leaves of the best schedule."""
