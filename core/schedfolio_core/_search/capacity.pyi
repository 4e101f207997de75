from numpy.typing import ArrayLike

class Capacity:
    """The resources for one `ProjectSearch`, of these `sizes`.

    Mode i takes `amounts` of `resources` from `first_need[i]` up to the next, for all of `durations[i]`. Each of the
    `absences` is a resource, a begin, an end and an amount.
    """

    def __init__(
        self,
        durations: ArrayLike,
        first_need: ArrayLike,
        resources: ArrayLike,
        amounts: ArrayLike,
        sizes: ArrayLike,
        absences: list[tuple[int, int, int, int]],
    ) -> None: ...
