from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

def preemptive_bound(heads: ArrayLike, durations: ArrayLike, tails: ArrayLike) -> int:
    """The least possible maximum of end plus tail, if jobs may be interrupted. 0 for no jobs."""

def sequence(
    releases: ArrayLike, durations: ArrayLike, deadlines: ArrayLike, node_limit: int = 100_000
) -> tuple[bool | None, Ints | None]:
    """Looks for an order that keeps every deadline.

    Returns (True, order), (False, None) with a proof that there is none, or (None, None) if the nodes ran out.
    """
