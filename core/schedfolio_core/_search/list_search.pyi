from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class ListSearch(Annealer):
    def __init__(self, shop: Shop, seed: int, option: ArrayLike, order: ArrayLike) -> None: ...
    def load(self, option: ArrayLike, order: ArrayLike, work: ArrayLike | None = None) -> None: ...
    def best(self) -> tuple[Ints, Ints, Ints, Ints]: ...
