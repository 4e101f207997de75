from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class ListSearch(Annealer):
    """Each move changes the list or the options, and the list is timed again from the first position it touches."""

    def __init__(self, shop: Shop, seed: int, option: ArrayLike, order: ArrayLike) -> None: ...
    def load(self, option: ArrayLike, order: ArrayLike, work: ArrayLike | None = None) -> None:
        """Goes on from another solution. `work` is cut to each option's range; by default nothing is sped up."""

    def best(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Options, starts, ends and leaves of the best feasible solution."""
