import numpy as np
from numpy.typing import ArrayLike, NDArray

from schedfolio_core._base.common import Ints

def profitable_sets(
    releases: ArrayLike,
    durations: ArrayLike,
    deadlines: ArrayLike,
    profits: ArrayLike,
    threshold: float,
    rising: bool,
    most_sets: int,
    node_limit: int,
) -> tuple[Ints, Ints, NDArray[np.float64]] | None: ...
