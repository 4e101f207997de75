from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class Timetable:
    """A schedule under every rule of a shop, which constructions fill and searches change."""

    effort: int
    """The work done so far, in steps of about ten nanoseconds."""
    def __init__(self, shop: Shop, most_lanes: int = 12) -> None:
        """A pool of up to `most_lanes` units has a sequence for each. A larger one only counts its users."""

    def load(self, option: ArrayLike, start: ArrayLike, end: ArrayLike, leave: ArrayLike, exact: bool = True) -> bool:
        """Takes over a schedule's options and order, and says whether that order can be timed.

        With `exact` nothing starts earlier than it does there, so a valid schedule stays as it is.
        """
    def close_up(self) -> None:
        """Pulls every operation forward that can go without pushing another, unless that would cost more."""
    def set_prices(self, price: ArrayLike) -> None:
        """For each operation, the ticks that a tick of its machine would save the other jobs. They only guide."""
    @property
    def objective(self) -> int:
        """Of the jobs that are placed or left out."""
    @property
    def breach(self) -> int:
        """0 exactly if deadlines, pins, forbidden pairs and materials are kept. The other rules always are."""
    @property
    def is_complete(self) -> bool:
        """Whether every job is placed or left out."""
    def schedule(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Options, starts, ends and leaves."""
