"""On a line without waits, jobs follow each other at fixed distances: the makespan is the length of a round trip."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import Feature, Ints, ShopInstance
from schedfolio_formulations.general.lines import common_route

_OTHER = Feature.of("pools ovens blocking pausing speedup zero_durations")


class Successors(NamedTuple):
    """The cheapest choice of a successor for each job, perhaps in several rings. The last "job" is the empty line."""

    distance: NDArray[np.float64]
    successor: Ints

    @property
    def bound(self) -> int:
        """On the makespan."""
        return int(self.distance[np.arange(len(self.successor)), self.successor].sum())

    def patched_order(self) -> Ints:
        """The jobs in one ring, after Karp: two of different rings trade successors, wherever that costs least."""
        distance, successor = self.distance, self.successor.copy()
        ring = np.full(len(successor), -1)
        for job in range(len(successor)):
            if ring[job] < 0:
                ring[_ring_from(successor, job)] = job
        while (sizes := np.bincount(ring)[ring]).max() < len(ring):
            inside = ring == ring[sizes.argmin()]
            ones, others = np.flatnonzero(inside)[:, None], np.flatnonzero(~inside)
            rise = distance[ones, successor[others]] + distance[others, successor[ones]]
            rise -= distance[ones, successor[ones]] + distance[others, successor[others]]
            row, column = divmod(int(rise.argmin()), len(others))
            one, other = ones[row, 0], others[column]
            successor[one], successor[other], ring[inside] = successor[other], successor[one], ring[other]
        return np.array(_ring_from(successor, len(successor) - 1)[1:])


def _ring_from(successor: Ints, first: int) -> list[int]:
    ring = [first]
    while successor[ring[-1]] != first:
        ring.append(int(successor[ring[-1]]))
    return ring


def successors(shop: ShopInstance) -> Successors | None:
    """None unless the shop is such a line."""
    if shop.features & _OTHER or shop.job_count > 1000 or shop.span > 2**40:
        return None
    route = common_route(shop)
    if route is None or (stages := len(route)) < 2 or shop.op_max_wait[~shop.op_is_last].any():
        return None
    from scipy.optimize import linear_sum_assignment

    ends = np.cumsum((shop.option_duration + shop.op_transfer).reshape(-1, stages), axis=1)
    starts = ends - shop.option_duration.reshape(-1, stages)
    distance = np.zeros((shop.job_count + 1,) * 2)
    distance[:-1, :-1], distance[:-1, -1] = [(own - starts).max(axis=1) for own in ends], ends[:, -1]
    np.fill_diagonal(distance, np.inf)
    return Successors(distance, linear_sum_assignment(distance)[1])
