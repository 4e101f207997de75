from numpy.typing import ArrayLike

from schedfolio_core._base.annealer import Annealer
from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class FlowSearch(Annealer):
    """Iterated greedy for the makespan, and annealing for other objectives and for pools, on one order of the jobs.

    `durations`, `waits` (-1: no limit) and `blocking` are by job and stage. So are the `releases` and `deadlines`
    (-1: none), and the `options` (-1: none), which give the transfers and the `breaks`. `gaps` are by the `families` of
    two jobs and by stage, and may be empty.

    Stages with several `units` ignore waits, blocking, gaps and `after`. Iterated greedy ignores breaks and `after`,
    so one may ask that it `anneals` for the makespan too.
    """

    by_insertion: bool
    """Whether a move is a round of iterated greedy."""
    def __init__(
        self,
        shop: Shop,
        seed: int,
        order: ArrayLike,
        durations: ArrayLike,
        waits: ArrayLike,
        blocking: ArrayLike,
        units: ArrayLike,
        families: ArrayLike,
        gaps: ArrayLike,
        options: ArrayLike | None = None,
        releases: ArrayLike | None = None,
        deadlines: ArrayLike | None = None,
        breaks: bool = False,
        anneals: bool = False,
    ) -> None: ...
    def load(self, order: ArrayLike) -> None:
        """Goes on from this order."""
    def insert_in_turn(self, order: ArrayLike) -> None:
        """For the makespan: goes on from the order that giving each of these jobs in turn its best position makes."""
    def best(self) -> Ints:
        """The starts of the best order, by job and stage."""
