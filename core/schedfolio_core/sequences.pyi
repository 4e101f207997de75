from numpy.typing import ArrayLike

from schedfolio_core.common import Ints
from schedfolio_core.shop import Shop

class Evaluation:
    heads: Ints
    ends: Ints
    tails: Ints
    objective: int
    breach: int
    makespan: int
    def __init__(self, shop: Shop, option: ArrayLike, order: ArrayLike) -> None: ...
    def bottleneck_path(self, op: int) -> list[int]: ...
