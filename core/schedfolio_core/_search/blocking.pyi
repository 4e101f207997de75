from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class BlockingSearch(Annealer):
    """Anneals the makespan of a job shop whose steps may block. It reads routings, durations, releases and `after`."""

    def __init__(
        self,
        shop: Shop,
        seed: int,
        option: ArrayLike,
        start: ArrayLike,
        releases: ArrayLike | None = None,
        deadlines: ArrayLike | None = None,
        counted: int = ...,
    ) -> None:
        """Begins with these options and the order of these starts. If that deadlocks, it goes job by job.

        `releases` and `deadlines` (-1: none) are by operation. The makespan is that of the first `counted` jobs.
        """

    def best(self) -> Ints:
        """The start of each operation."""

    def best_options(self) -> Ints: ...
