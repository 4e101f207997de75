from numpy.typing import ArrayLike

from schedfolio_core._base.common import Ints
from schedfolio_core._timing.shop import Shop

class Evaluation:
    """The earliest schedule in which each machine takes its operations in the given order, at full duration.

    `order` lists every operation, each after its job's earlier steps and after the jobs that it comes after.
    `heads` are the starts. `tails` are the longest paths from each start to the end of the schedule, breaks aside.
    `breach` is 0 exactly if the deadlines, pins and forbidden paths are kept.
    """

    heads: Ints
    ends: Ints
    tails: Ints
    objective: int
    breach: int
    makespan: int
    def __init__(self, shop: Shop, option: ArrayLike, order: ArrayLike) -> None: ...
    def bottleneck_path(self, op: int) -> list[int]:
        """The chain of operations, first to last, each waiting for the one before, that ends with `op`."""
