from typing import Any

from numpy.typing import ArrayLike

class Shop:
    def __init__(self, instance: Any) -> None: ...
    def objective(self, option: ArrayLike, start: ArrayLike, end: ArrayLike, leave: ArrayLike) -> int: ...
