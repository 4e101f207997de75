from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class RigidSearch(Annealer):
    """Iterated greedy for the makespan of jobs that never wait. It reads setups, cleanups and changeovers."""

    def __init__(
        self, shop: Shop, seed: int, order: ArrayLike, option: ArrayLike, offsets: ArrayLike, releases: ArrayLike
    ) -> None:
        """Begins by inserting the jobs in this order. Each operation keeps its option, and its offset from its job's
        start. `releases` are by job.
        """

    def best(self) -> Ints:
        """The start of each job."""
