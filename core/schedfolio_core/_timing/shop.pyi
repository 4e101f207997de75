from typing import Any

from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

class Shop:
    """Built from any object with the arrays of a `schedfolio.ShopInstance`."""

    def __init__(self, instance: Any) -> None: ...
    def earliest_ends(self, starts: ArrayLike) -> Ints:
        """For each operation, a time before which it cannot end, given its earliest start and the breaks."""

    def objective(self, option: ArrayLike, start: ArrayLike, end: ArrayLike, leave: ArrayLike) -> int:
        """The objective of a schedule, which is taken to be valid."""
