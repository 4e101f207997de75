from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class PricedJobs:
    """One shortest path for each job, over buckets of open time that have prices."""

    def __init__(self, shop: Shop, relaxed: Any) -> None:
        """`relaxed` has the arrays of `schedfolio_formulations.general.buckets.Buckets`."""

    def solve(self, prices: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        """The sum of the jobs' least costs, and what they take of each bucket. Both arrays run lane by lane."""

    def places(self) -> tuple[Ints, Ints]:
        """The option and about the start of each operation, as last solved."""
