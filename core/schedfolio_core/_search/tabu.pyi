from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class TabuSearch:
    best_makespan: int
    stale: int
    def __init__(self, shop: Shop, seed: int, tenure: int = 5, breaks: bool = False) -> None: ...
    def load(self, option: ArrayLike, order: ArrayLike) -> None: ...
    def run(self, iterations: int, patience: int, floor: int = 0) -> int: ...
    def best(self) -> tuple[Ints, Ints]: ...
    def best_starts(self) -> Ints: ...

def distance(
    shop: Shop, option: ArrayLike, order: ArrayLike, other_option: ArrayLike, other_order: ArrayLike
) -> int: ...
def relink(
    shop: Shop,
    option: ArrayLike,
    order: ArrayLike,
    guide_option: ArrayLike,
    guide_order: ArrayLike,
    share: float,
    seed: int,
) -> tuple[Ints, Ints]: ...
