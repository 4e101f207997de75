from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

def preemptive_bound(heads: ArrayLike, durations: ArrayLike, tails: ArrayLike) -> int: ...
def sequence(
    releases: ArrayLike, durations: ArrayLike, deadlines: ArrayLike, node_limit: int = 100_000
) -> tuple[bool | None, Ints | None]: ...
