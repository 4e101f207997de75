"""The hoist MILP of Aguirre and others, whole or for some of the jobs. It decodes to the sequence of moves."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from schedfolio.plugin import Feature, Ints, MilpModel, ShopInstance, ShopSchedule
from schedfolio_core.hoist import HoistSearch
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.hoist.moves import Moves, Pair
from schedfolio_formulations.linear import Linear, Values

FEATURES = Feature.of("shop routings releases transfers blocking wait_limits zero_durations hoist makespan")


def not_a_line(shop: ShopInstance) -> str | None:
    return None if shop.has_hoist else "the problem has no hoist"


def timed(shop: ShopInstance, sequence: Ints) -> ShopSchedule | None:
    """The earliest schedule with this sequence of moves, in integers. None if the soak windows do not allow it."""
    kernel = HoistSearch(shop.kernel, 0)
    return ShopSchedule(*kernel.best()) if kernel.load(sequence) else None


class HoistModel:
    """Schedules `jobs` by `horizon`. The moves in `kept` keep that order among themselves.

    With `overestimate`, every empty trip is taken to be the longest that could lead to its move.
    """

    def __init__(
        self,
        shop: ShopInstance,
        horizon: int,
        jobs: Sequence[int],
        kept: Sequence[int] = (),
        overestimate: bool = False,
    ) -> None:
        self.shop, self.moves, self.linear = shop, Moves(shop), Linear()
        self.present = np.isin(shop.op_job, jobs)
        self.ops = np.flatnonzero(self.present)
        self.travel = np.abs(self.moves.target[:, None] - self.moves.origin)
        if overestimate:
            self.travel = np.broadcast_to(self.travel.max(axis=0), self.travel.shape)
        self.exact_pairs = self.moves.pairwise or overestimate
        self._add_times(horizon)
        self._add_order(kept)
        if not self.exact_pairs:
            self._add_successions()

    def _add_times(self, horizon: int) -> None:
        """Equations 1 to 5 and 21: soak windows, loaded moves and the makespan."""
        shop, linear, window = self.shop, self.linear, windows(self.shop)
        self.earliest = window.earliest_start - shop.op_transfer  # pickup
        self.latest = np.where(self.present, horizon - window.tail - window.shortest, window.earliest_start)  # drop
        entering, ops = np.isin(np.arange(shop.op_count), shop.job_first_op), self.ops
        if self.exact_pairs:
            self.earliest = np.where(
                entering & self.present, np.maximum(self.earliest, abs(shop.hoist_start)), self.earliest
            )
        self.pickup = linear.variables(shop.op_count, self.earliest, self.latest - shop.op_transfer)
        self.drop = linear.variables(shop.op_count, window.earliest_start, self.latest)
        slowest = np.where(entering, shop.op_transfer, shop.op_max_transfer)
        linear.rows((self.drop[ops], 1), (self.pickup[ops], -1), lower=shop.op_transfer[ops], upper=slowest[ops])
        lifted, final = ops[shop.op_lifted[ops] == 1], ops[shop.op_lifted[ops] == 0]
        soak, wait = shop.option_duration[lifted], shop.op_max_wait[lifted]
        linear.rows(
            (self.pickup[lifted + 1], 1),
            (self.drop[lifted], -1),
            lower=soak,
            upper=np.where(wait < 0, np.inf, soak + wait),
        )
        makespan = linear.variables(1, cost=shop.makespan_rate)
        linear.rows((self.drop[final], -1), (makespan, 1), lower=shop.option_duration[final])

    def _add_order(self, kept: Sequence[int]) -> None:
        """Equations 6 to 11, with one binary for all the pairs that go together, and 19 and 20 for identical jobs."""
        shop, count = self.shop, self.shop.op_count
        before = self.moves.implied_order(self.moves.twin_order())
        rank = np.full(count, -1)
        rank[list(kept)] = np.arange(len(kept))
        before |= (rank[:, None] < rank) & (rank[:, None] >= 0)
        self.order: dict[Pair, int] = {}
        for group in self.moves.decisions():
            if self.present[list(group[0])].all():
                forward, backward = any(before[a, b] for a, b in group), any(before[b, a] for a, b in group)
                self.order |= dict.fromkeys(
                    group, int(self.linear.variables(1, forward, not backward, integer=True)[0])
                )
        a, b = np.array(list(self.order), np.int64).reshape(-1, 2).T
        a_first = np.array(list(self.order.values()), np.int64)
        for first, second, sign in ((a, b, 1), (b, a, -1)):
            gap = self.travel[first, second] * self.exact_pairs
            self._unless(self.pickup[second], first, gap, self.earliest[second], a_first, sign)
            # A job's last step frees its tank by the clock, and not by a move.
            final = (
                (shop.op_lifted[first] == 0)
                & (self.moves.held[first] >= 0)
                & (self.moves.held[first] == self.moves.held[second])
            )
            first, second = first[final], second[final]
            self._unless(
                self.drop[second], first, shop.option_duration[first], self.earliest[second], a_first[final], sign
            )

    def _unless(self, later: Ints, move: Ints, gap: Ints, least: Ints, switch: Ints, sign: int) -> None:
        """later ≥ the move's drop + gap, where `switch` is 1 (or 0, for a negative sign)."""
        big = np.maximum(self.latest[move] + gap - least, 0)
        self.linear.rows((later, 1), (self.drop[move], -1), (switch, -sign * big), lower=gap - big * (sign > 0))

    def _add_successions(self) -> None:
        """In place of equations 12 to 18: where a loaded move can beat an empty one, travel binds neighbours only."""
        shop, linear, job = self.shop, self.linear, self.shop.op_job
        pairs = [(a, b) for a, b in permutations(self.ops.tolist(), 2) if job[a] != job[b] or b == a + 1]
        a, b = np.array(pairs, np.int64).reshape(-1, 2).T
        entering = np.intersect1d(self.ops, shop.job_first_op)
        follows, opens = linear.binaries(len(pairs)), linear.binaries(len(entering))
        linear.row((opens, 1), lower=1, upper=1)
        linear.sums(shop.op_count, (a, follows, 1), upper=1)
        linear.sums(shop.op_count, (b, follows, 1), (entering, opens, 1), lower=self.present, upper=self.present)
        linear.rows((self.pickup[entering], 1), (opens, -abs(shop.hoist_start)), lower=0)
        self._unless(self.pickup[b], a, self.travel[a, b], self.earliest[b], follows, 1)

    def exclude_entry_order(self, sequence: Ints) -> None:
        """Equation 22: the jobs must enter in another order than in this sequence."""
        rank = np.argsort(sequence)
        pairs = list(combinations(self.shop.job_first_op[:-1].tolist(), 2))
        signs = np.array([1 if rank[a] < rank[b] else -1 for a, b in pairs])
        self.linear.row(([self.order[pair] for pair in pairs], signs), upper=int((signs > 0).sum()) - 1)

    def model(self) -> MilpModel:
        def decode(values: Values) -> Ints:
            return self.ops[np.argsort(values[self.drop[self.ops]])]

        return self.linear.model(decode, mip_feasibility_tolerance=1e-7)
