from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

class ProjectSearch:
    """A genetic search on orders of operations, each packed to the right and to the left again, for the makespan.

    Each `later` starts at least its gap after its `earlier` ends. Operation i takes `amounts` of `resources` from
    `first_need[i]` up to the next, for its whole duration.
    """

    effort: int
    """The work done so far, in steps of about ten nanoseconds."""
    stale: int
    """The children since one last improved the population."""
    def __init__(
        self,
        seed: int,
        durations: ArrayLike,
        releases: ArrayLike,
        earlier: ArrayLike,
        later: ArrayLike,
        gaps: ArrayLike,
        first_need: ArrayLike,
        resources: ArrayLike,
        amounts: ArrayLike,
        capacities: ArrayLike,
    ) -> None: ...
    @property
    def best_makespan(self) -> int:
        """Of all populations so far."""
    def best(self) -> Ints:
        """The starts of that schedule."""
    def restart(self, size: int) -> None:
        """Begins an empty population of this size."""
    def add(self, order: ArrayLike) -> None:
        """Offers the population an order that keeps the precedences."""
    def run(self, effort: int) -> None:
        """Breeds for so much effort."""
