from numpy.typing import ArrayLike

from schedfolio_core.common import Ints
from schedfolio_core.shop import Shop

def dispatch(shop: Shop, priority: ArrayLike) -> tuple[Ints, Ints]: ...
