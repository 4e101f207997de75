from numpy.typing import ArrayLike

class Modes:
    """The modes among which a `ProjectSearch` chooses. Operation i has those from `first_mode[i]` up to the next.

    `uses` are by mode and budget. Where a budget is passed, the search turns to modes that add little to the `burdens`.
    """

    def __init__(self, first_mode: ArrayLike, burdens: ArrayLike, uses: ArrayLike, budgets: ArrayLike) -> None: ...
