from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

def l1(sizes: ArrayLike, capacity: int) -> int:
    """The bins that the volume needs."""

def l2(sizes: ArrayLike, capacity: int) -> int:
    """Martello and Toth's bound on the number of bins."""

def fekete_schepers(sizes: ArrayLike, capacity: int, most_k: int = 10) -> int:
    """The best of L2 and of Fekete and Schepers' bounds for k = 2 to `most_k`."""

def inequality(sizes: ArrayLike, capacity: int, threshold: int, k: int) -> tuple[Ints, int]:
    """(weights, room): the weights of the items in any one bin add up to at most `room`. k = 0 gives L2's."""

def separate(sizes: ArrayLike, fractions: ArrayLike, capacity: int, bins: int) -> list[tuple[int, int]]:
    """The pairs (threshold, k) whose `inequality` these fractions violate: the worst for each k, worst first."""

def first_fit_decreasing(sizes: ArrayLike, capacity: int) -> Ints:
    """The bin of each item, from 0. It opens as many as it needs."""

def longest_processing_time(sizes: ArrayLike, bins: int) -> Ints:
    """The bin of each item, when each in turn, largest first, joins the emptiest."""

def pack(sizes: ArrayLike, capacity: int, bins: int, node_limit: int = 1_000_000) -> tuple[bool | None, Ints | None]:
    """Looks for a packing into `bins` bins.

    Returns (True, the bin of each item), (False, None) with a proof that there is none, or (None, None) if the nodes
    ran out.
    """
