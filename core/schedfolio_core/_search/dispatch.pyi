from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

def dispatch(shop: Shop, priority: ArrayLike) -> tuple[Ints, Ints]: ...
