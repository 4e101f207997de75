from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

class LagGraph:
    """The earliest times of events under minimum lags. A maximum lag is a negative one the other way round."""

    def __init__(self, events: int) -> None: ...
    def add(self, source: int, target: int, lag: int) -> bool:
        """Demands that `target` is at least `lag` after `source`. False, with nothing changed, if that cannot be."""
    def times(self) -> Ints:
        """The earliest time of each event."""

def longest_paths(times: ArrayLike, sources: ArrayLike, targets: ArrayLike, lags: ArrayLike) -> Ints:
    """Raises `times` until each target is at least its lag after its source. Arcs into an event precede those out."""
