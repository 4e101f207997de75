from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

class StageSearch:
    """Anneals the order at each stage of a line of pools, in sweeps forwards and backwards, for the makespan.

    `lengths` are by stage and job. `lags` have one more row: the least times before each stage, and after the last.
    They may be negative.
    """

    effort: int
    """The work done so far, in steps of about ten nanoseconds."""
    best_makespan: int
    def __init__(self, seed: int, lengths: ArrayLike, lags: ArrayLike, units: ArrayLike) -> None: ...
    def load(self, starts: ArrayLike) -> None:
        """Goes on from the orders that these starts give, which are by stage and job."""
    def best(self) -> Ints:
        """The starts of the best schedule so far, by stage and job."""
    def run(self, effort: int, softness: float, temperature: float) -> None:
        """A path that is shorter than the makespan by the `softness` counts 1/e as much as the longest."""
