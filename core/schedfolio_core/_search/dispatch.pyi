from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

def dispatch(shop: Shop, priority: ArrayLike) -> tuple[Ints, Ints]:
    """Simulates the shop: a free unit takes the waiting operation with the lowest `priority`.

    An operation joins the queue of the machine that would finish it first. Returns options and an order for
    `Evaluation`. Changeovers and breaks are not simulated.
    """
