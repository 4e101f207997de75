"""What can be known about the order of a hoist's moves. Move `op` brings a job into operation `op`."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from schedfolio.plugin import Ints, ShopInstance
from schedfolio_formulations.general.windows import is_mandatory, over_options, twins

Pair = tuple[int, int]


class Moves:
    """For a line on which all options of a step share one position; `fixed_positions` says whether it is one."""

    def __init__(self, shop: ShopInstance) -> None:
        self.shop = shop
        places = shop.machine_position[shop.option_machine]
        self.target: Ints = over_options(shop, np.minimum, places)
        self.fixed_positions = bool((self.target == over_options(shop, np.maximum, places)).all())
        self.origin: Ints = np.roll(self.target, 1)
        self.origin[shop.op_is_first] = 0
        # If no loaded move beats an empty one, travel between any two moves follows from that between neighbours.
        self.pairwise = self.fixed_positions and bool((shop.op_transfer >= np.abs(self.target - self.origin)).all())
        self.pairwise &= bool(is_mandatory(shop).all())
        tank = shop.option_machine[shop.op_first_option[:-1]]
        alone = (np.diff(shop.op_first_option) == 1) & (shop.machine_units[tank] == 1)
        takes_time = shop.option_min_duration[shop.op_first_option[:-1]] > 0
        self.held: Ints = np.where(alone & (takes_time | shop.op_lifted), tank, -1)  # the one unit that it takes, or -1
        self.tank: Ints = np.where(shop.op_lifted, self.held, -1)  # the same, if the job is lifted out again

    def travel(self, move: int, next_move: int) -> int:
        return abs(int(self.target[move] - self.origin[next_move]))

    def turnaround(self, op: int, next_op: int) -> int:
        """The least time between lifting one job out of a tank and dropping the next in."""
        return int(self.shop.op_transfer[op + 1] + self.shop.op_transfer[next_op]) + self.travel(op + 1, next_op)

    def visits(self) -> Iterator[list[int]]:
        """The operations in each tank that holds one job at a time."""
        for tank in np.unique(self.tank[self.tank >= 0]):
            yield np.flatnonzero(self.tank == tank).tolist()

    def sharing(self) -> Iterator[Pair]:
        """Pairs of operations of different jobs that take the same one unit."""
        for tank in np.unique(self.held[self.held >= 0]):
            pairs = combinations(np.flatnonzero(self.held == tank).tolist(), 2)
            yield from ((a, b) for a, b in pairs if self.shop.op_lot[a] != self.shop.op_lot[b])

    def twin_order(self) -> list[Pair]:
        """Pairs of moves in a known order, once identical jobs enter in order: none can overtake in a one-unit tank."""
        known = []
        for group in twins(self.shop):
            for earlier, later in pairwise(group):
                for ahead, behind in zip(self.shop.ops(earlier), self.shop.ops(later)):
                    known.append((ahead, behind))
                    if self.tank[ahead] < 0:
                        break
                    known.append((ahead + 1, behind))
        return known

    def implied_order(self, known: list[Pair]) -> np.ndarray:
        """`before[a, b]`: move a comes before move b, by the jobs' routes, by `known` and by transitivity."""
        count = self.shop.op_count
        later: list[list[int]] = [[] if not self.shop.op_lifted[op] else [op + 1] for op in range(count)]
        for first, second in known:
            later[first].append(second)
        before = np.zeros((count, count), bool)
        for move in reversed(range(count)):  # every known pair leads to a higher number
            for successor in later[move]:
                before[move] |= before[successor]
                before[move, successor] = True
        return before

    def decisions(self) -> list[list[Pair]]:
        """Pairs (a, b) of moves of different jobs, in groups within which all have a first or all have b first.

        Two visits to one tank cannot overlap, so the four pairs of their moves in and out go together.
        """
        job = self.shop.op_lot.tolist()
        parent = {pair: pair for pair in combinations(range(self.shop.op_count), 2) if job[pair[0]] != job[pair[1]]}

        def root(pair: Pair) -> Pair:
            while parent[pair] != pair:
                parent[pair] = parent[parent[pair]]
                pair = parent[pair]
            return pair

        lifted = self.shop.op_lifted.tolist()
        for a, b in self.sharing():
            for other in ((a + lifted[a], b), (a, b + lifted[b]), (a + lifted[a], b + lifted[b])):
                parent[root(other)] = root((a, b))
        groups: dict[Pair, list[Pair]] = {}
        for pair in parent:
            groups.setdefault(root(pair), []).append(pair)
        return list(groups.values())
