from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class Evaluation:
    heads: Ints
    ends: Ints
    tails: Ints
    objective: int
    breach: int
    makespan: int
    def __init__(self, shop: Shop, option: ArrayLike, order: ArrayLike) -> None: ...
    def bottleneck_path(self, op: int) -> list[int]: ...
