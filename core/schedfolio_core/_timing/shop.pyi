from typing import Any

from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints

class Shop:
    def __init__(self, instance: Any) -> None: ...
    def earliest_ends(self, starts: ArrayLike) -> Ints: ...
    def objective(self, option: ArrayLike, start: ArrayLike, end: ArrayLike, leave: ArrayLike) -> int: ...
